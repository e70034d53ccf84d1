"""The predictions of an ARIMA, and the Kalman filter that gives them when values are missing.

Write phi(B) delta(B) = 1 - a_1 B - a_2 B² - ... and theta(B) = 1 + b_1 B + b_2 B² + ... The state
S_t holds what the past contributes to x_t, x_{t+1}, and so on::

    x_t = S_t[0] + eps_t,    S_{t+1}[j] = S_t[j + 1] + a_{j+1} x_t + b_{j+1} eps_t.

Only the present state is kept, and its covariance is kept as a square root, which gains one column
at each missing value. So a long season costs little. The noise variance is 1 throughout.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from lagfield.core.validation import Array
from lagfield.temporal.linear import banded
from lagfield.temporal.linear.arma import ARMA

_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class Predictions:
    """The prediction of each value from those before it, with its error variance.

    The values that differencing uses up are left out. A value that the earlier ones say nothing
    of is predicted as NaN. `log_jacobian` is what such values take from the log-likelihood.
    """

    mean: Array
    variance: Array
    log_jacobian: float = 0.0

    def loglik(self, x: Array, sigma2: float) -> tuple[float, int]:
        """The log-likelihood of the series x that was predicted, and the number of its terms."""
        errors = x[len(x) - len(self.mean) :] - self.mean
        seen = ~np.isnan(errors)
        variance = sigma2 * self.variance[seen]
        terms = np.log(2 * np.pi * variance) + errors[seen] ** 2 / variance
        return float(-terms.sum() / 2 - self.log_jacobian), int(seen.sum())


def predictions(model: ARMA, delta: Array, x: Array) -> Predictions:
    """The one-step predictions of x, where delta(B) x is the ARMA `model`."""
    if _needs_the_filter(model, delta, x):
        return Filter(model, delta, x).predictions
    differenced = np.convolve(x, delta, "valid")
    scaled, sd = banded.whiten(np.r_[1, -model.ar], np.r_[1, model.ma], differenced[None])
    return Predictions(x[len(delta) - 1 :] - scaled[0] * sd, sd**2)


def forecasts(model: ARMA, delta: Array, x: Array, h: int) -> tuple[Array, Array]:
    """The forecasts of the h values after x, and their error variances."""
    if _needs_the_filter(model, delta, x):
        return Filter(model, delta, x).forecast(h)
    return banded.predict(np.r_[1, -model.ar], np.r_[1, model.ma], delta, x, h)


def _needs_the_filter(model: ARMA, delta: Array, x: Array) -> bool:
    """The banded method is quicker, but needs a complete series that is longer than its lags."""
    return bool(np.isnan(x).any()) or len(x) < len(model.ar) + len(delta)


class Filter:
    """Run through x, where delta(B) x is the ARMA `model`, and keep the `predictions`.

    The state is `mean` + `root` z + `unknown` u, where z is standard normal. Nothing is assumed of
    u, which stands for the missing ones among the values that differencing uses up.
    """

    def __init__(self, model: ARMA, delta: Array, x: Array) -> None:
        d, phi, theta = len(delta) - 1, np.r_[1, -model.ar], np.r_[1, model.ma]
        self.size = max(len(phi) + d, len(theta), 2) - 1
        self.ar = _padded(np.convolve(phi, delta), self.size + 1)
        self.ma = _padded(theta, self.size + 1)
        self.shock = (self.ma - self.ar)[1:]  # a + b, the effect of eps_t on the next state

        def state_after(first: Array) -> Array:
            carried = -np.convolve(first, delta)[d:] if d else np.zeros(1)
            return _padded(np.convolve(carried, phi), self.size)

        self.mean = state_after(np.nan_to_num(x[:d]))
        missing = [state_after(np.eye(1, d, int(t))[0]) for t in np.flatnonzero(np.isnan(x[:d]))]
        self.unknown: Array = np.reshape(missing, (-1, self.size)).T
        self.root = _padded(_stationary_root(model), self.size)
        self._log_jacobian = 0.0
        self.predictions = self._run(x[d:])

    def forecast(self, h: int) -> tuple[Array, Array]:
        """The next h values and their error variances: NaN and infinity if the data say nothing."""
        psi = scipy.signal.lfilter(self.ma, self.ar, np.eye(1, h)[0])
        variance = np.cumsum(psi**2)
        for column in self.root.T:
            variance += self._continued(column, h) ** 2
        for column in self.unknown.T:
            variance[np.abs(self._continued(column, h)) > 1e-6] = np.inf
        return np.where(np.isinf(variance), np.nan, self._continued(self.mean, h)), variance

    def forecast_errors(self, h: int, paths: int, generator: np.random.Generator) -> Array:
        """Draws of the errors of `forecast`, one path a row."""
        shocks = generator.standard_normal((paths, h))
        states = generator.standard_normal((paths, self.root.shape[1])) @ self.root.T
        return scipy.signal.lfilter(self.ma, self.ar, shocks, zi=states)[0]

    def _continued(self, state: Array, h: int) -> Array:
        """The h values that follow from a state if no more shocks come."""
        return scipy.signal.lfilter(self.ma, self.ar, np.zeros(h), zi=state)[0]

    def _run(self, x: Array) -> Predictions:
        n, t = len(x), 0
        mean, variance = np.empty(n), np.ones(n)
        stops = np.r_[np.flatnonzero(np.isnan(x)), n]
        while t < n:
            certain = not self.root.size and not self.unknown.size
            if certain and not np.isnan(x[t]):  # the plain recursion is exact up to the next gap
                stop = stops[np.searchsorted(stops, t)]
                shocks, state = scipy.signal.lfilter(self.ar, self.ma, x[t:stop], zi=-self.mean)
                mean[t:stop], self.mean, t = x[t:stop] - shocks, -state, stop
                continue
            mean[t], variance[t] = self._step(x[t])
            t += 1
            if t % (self.size + 16) == 0:
                self.root = _fewest_columns(self.root)
        return Predictions(mean, variance, self._log_jacobian)

    def _step(self, value: float) -> tuple[float, float]:
        """Predict one value, then take it in. Returns the prediction and its error variance."""
        predicted, loading, on_unknown = self.mean[0], self.root[0], self.unknown[0]
        variance, error = 1 + loading @ loading, value - predicted
        undetermined = on_unknown.size > 0 and np.abs(on_unknown).max() > 1e-6
        self.mean, self.root = self._advanced(self.mean), self._advanced(self.root)
        if on_unknown.size:
            self.unknown = self._advanced(self.unknown)

        if np.isnan(value):
            self.root = np.column_stack([self.root, self.shock])
        elif undetermined:  # the value is spent on solving for one unknown
            j = int(np.abs(on_unknown).argmax())
            gain = self.unknown[:, j] / on_unknown[j]
            self.mean += gain * error
            self.unknown = np.delete(self.unknown - np.outer(gain, on_unknown), j, axis=1)
            self.root = np.column_stack([self.root - np.outer(gain, loading), self.shock - gain])
            self._log_jacobian += np.log(abs(on_unknown[j]))
        else:  # Kalman's update, in square-root form
            shared, sd = self.root @ loading, variance**0.5
            self.mean += (shared + self.shock) * (error / variance)
            self.root -= np.outer((shared / (sd + 1) + self.shock) / sd, loading)
        return (np.nan, np.inf) if undetermined else (predicted, variance)

    def _advanced(self, state: Array) -> Array:
        """A state, or each column of states, one step later if no shock comes."""
        later = np.multiply.outer(self.ar[1:], -state[0])
        later[:-1] += state[1:]
        return later


def _stationary_root(model: ARMA) -> Array:
    """A square root of the covariance of the ARMA's own state."""
    size = max(len(model.ar), len(model.ma))
    if not size:
        return np.zeros((0, 0))

    def convolution(weights: Array) -> Array:
        return np.tril(scipy.linalg.toeplitz(_padded(weights, size)))

    # The next values are their forecasts plus shocks to come, and the state is phi(B) forecasts.
    gamma = np.asarray(model.acvf(size))[:size] / model.sigma2
    phi, theta = convolution(np.r_[1, -model.ar]), convolution(np.r_[1, model.ma])
    values, vectors = np.linalg.eigh(phi @ scipy.linalg.toeplitz(gamma) @ phi.T - theta @ theta.T)
    # The symmetric root does not depend on the signs that the eigenvectors are given.
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)


def _fewest_columns(root: Array) -> Array:
    """Another square root of the same covariance, with no more columns than it needs."""
    root = root[:, np.abs(root).max(axis=0) > _NEGLIGIBLE]
    if root.shape[1] > len(root):
        return np.asarray(np.linalg.qr(root.T, mode="r")).T.copy()
    return root


def _padded(values: Array, length: int) -> Array:
    """The first `length` values or rows, with zeros after the last."""
    padded = np.zeros((length, *values.shape[1:]))
    padded[: len(values)] = values[:length]
    return padded
