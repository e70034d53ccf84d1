"""Linear Gaussian state-space models, with their Kalman filter and smoother.

An unknown start is handled exactly. Every estimate is linear in the k unknown components of S_1, so
the filter carries k more columns beside its mean, holding the coefficients of those components. The
unknowns are then estimated from the innovations by least squares, and put back.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from lagfield.core.time_axis import Values, like
from lagfield.core.validation import Array, InputError, Seed, frozen, integer, matrix, series
from lagfield.temporal.forecast import Forecast, make_forecast
from lagfield.temporal.linear.arma import ARMA


@dataclass(frozen=True, eq=False, init=False)
class StateSpace:
    """The state moves by S_{t+1} = F S_t + V_t, and we observe Y_t = G S_t + W_t.

    F is `transition` and G `observation`; the noises have the covariance matrices Q, `state_noise`,
    and R, `observation_noise`. A number stands for a 1 by 1 matrix, and a list for G's one row.

    S_1 has mean `start_mean` and covariance `start_covariance`, but nothing is assumed of the
    components listed in `unknown`: their variance is infinite, exactly. With neither a covariance
    nor `unknown`, S_1 has the stationary law if there is one, and is otherwise wholly unknown.
    """

    transition: Array
    observation: Array
    state_noise: Array
    observation_noise: Array
    start_mean: Array
    start_covariance: Array
    unknown: tuple[int, ...]

    def __init__(
        self,
        transition: ArrayLike,
        observation: ArrayLike,
        state_noise: ArrayLike,
        observation_noise: ArrayLike,
        start_mean: ArrayLike | None = None,
        start_covariance: ArrayLike | None = None,
        unknown: Sequence[int] | None = None,
    ) -> None:
        r = len(np.atleast_2d(np.array(transition, object)))
        m = len(np.atleast_2d(np.array(observation, object)))
        F, G = _sized(transition, "transition", r, r), _sized(observation, "observation", m, r)
        Q = _covariance(state_noise, "state_noise", r)
        R = _covariance(observation_noise, "observation_noise", m)
        mean = np.zeros(r) if start_mean is None else _sized(start_mean, "start_mean", 1, r)[0]
        P: Array = np.zeros((r, r))
        if start_covariance is not None:
            P = _covariance(start_covariance, "start_covariance", r)
        elif unknown is None and np.abs(np.linalg.eigvals(F)).max() < 1 - 1e-7:
            P = scipy.linalg.solve_discrete_lyapunov(F, Q)
        elif unknown is None:
            unknown = range(r)
        listed = tuple(sorted({integer(k, "each of unknown") for k in unknown or ()}))
        if listed and listed[-1] >= r:
            raise InputError(f"unknown lists components of the state, from 0 to {r - 1}.")
        parts = {"transition": F, "observation": G, "state_noise": Q, "observation_noise": R}
        parts |= {"start_mean": mean, "start_covariance": (P + P.T) / 2}
        for name, value in parts.items():
            object.__setattr__(self, name, frozen(value))
        object.__setattr__(self, "unknown", listed)

    @classmethod
    def local_level(cls, level: float, noise: float) -> "StateSpace":
        """A random walk with steps of variance `level`, seen through noise of variance `noise`."""
        return cls(1, 1, level, noise)

    @classmethod
    def from_arma(cls, model: ARMA) -> "StateSpace":
        """A causal ARMA of mean zero, as the first of max(p, q + 1) stationary states."""
        model._require_causal()
        r = max(len(model.ar), len(model.ma) + 1)
        F, shock = np.eye(r, k=1), np.zeros(r)
        F[: len(model.ar), 0], shock[: len(model.ma) + 1] = model.ar, model._theta
        Q = model.sigma2 * np.outer(shock, shock)
        P = scipy.linalg.solve_discrete_lyapunov(F, Q, "direct" if r < 30 else "bilinear")
        return cls(F, np.eye(1, r), Q, 0, start_covariance=(P + P.T) / 2)

    def filter(self, y: ArrayLike) -> "Filtered":
        """Run the Kalman filter on a series, or on a table with a column for each component."""
        return Filtered(self, y)

    def smooth(self, y: ArrayLike) -> "States":
        """The law of each state given all the observations."""
        return self.filter(y).smoothed

    def simulate(self, n: int, *, rng: Seed = None) -> tuple[Array, Array]:
        """n states and n observations, one a row. Unknown components start at `start_mean`."""
        n, generator = integer(n, "n", 1), np.random.default_rng(rng)

        def draw(covariance: Array, count: int) -> Array:
            # The symmetric root does not depend on the signs that the eigenvectors are given.
            values, vectors = np.linalg.eigh(covariance)
            root = vectors * np.sqrt(values * (values > 1e-14 * values[-1])) @ vectors.T
            return generator.standard_normal((count, len(root))) @ root

        first = self.start_mean + draw(self.start_covariance, 1)
        states = np.vstack([first, draw(self.state_noise, n - 1)])
        for t in range(1, n):
            states[t] += self.transition @ states[t - 1]
        y = states @ self.observation.T + draw(self.observation_noise, n)
        return states, y[:, 0] if y.shape[1] == 1 else y


@dataclass(frozen=True, eq=False)
class States:
    """The mean (n by r) and covariance (n by r by r) of a vector at each of n dates.

    A component of which the data say nothing yet has mean NaN and infinite variance. `data` holds
    the observations.
    """

    mean: Array
    covariance: Array
    data: Any

    @property
    def se(self) -> Array:
        """The standard deviation of each component, n by r."""
        return np.sqrt(np.maximum(np.diagonal(self.covariance, axis1=1, axis2=2), 0))


class Filtered:
    """What the filter finds. `loglik` leaves out as many values as the start has unknowns.

    `predicted`, `filtered` and `smoothed` are the `States` given the earlier observations, those up
    to the present, and all of them. `one_step` is the law of each observation given its past.
    """

    def __init__(self, model: StateSpace, y: Any) -> None:
        self.model, self._y = model, _observations(y, len(model.observation))
        labelled = isinstance(y, pd.Series | pd.DataFrame)
        self.data: Any = y.copy() if labelled else frozen(np.asarray(y, float))
        F, G, Q, R = model.transition, model.observation, model.state_noise, model.observation_noise
        (n, m), r, unknown = self._y.shape, len(F), list(model.unknown)
        a, P = np.c_[model.start_mean, np.eye(r)[:, unknown]], model.start_covariance.copy()
        P[unknown, unknown] += max(Q.max(), R.max())  # infinity plus this is still infinity
        means, covariances = np.empty((2, n, *a.shape)), np.empty((2, n, r, r))
        # Innovations and the rows of G, divided by the Cholesky factor of the former's variance.
        errors, loadings, roots = np.zeros((n, m, a.shape[1])), np.zeros((n, m, r)), np.ones((n, m))
        seen, lapack = ~np.isnan(self._y), scipy.linalg.lapack
        for t, count in enumerate(seen.sum(axis=1).tolist()):
            means[0, t], covariances[0, t] = a, P
            if count:
                rows = slice(None) if count == m else seen[t]
                g = G[rows]
                factor, failed = lapack.dpotrf(g @ P @ g.T + R[rows][:, rows], lower=1)
                if failed:
                    raise InputError(
                        f"The model predicts the observation at position {t} with no error at all. "
                        "Give one of its noises a positive variance."
                    )
                whiten, innovation = lapack.dtrtri(factor, lower=1)[0], -g @ a
                innovation[:, 0] += self._y[t, rows]
                e, g = whiten @ innovation, whiten @ g
                errors[t, :count], loadings[t, :count], roots[t, :count] = e, g, factor.diagonal()
                gain = P @ g.T
                a, P = a + gain @ e, P - gain @ gain.T
            means[1, t], covariances[1, t] = a, P
            a, P = F @ a, F @ P @ F.T + Q
            P = (P + P.T) / 2
        self._means, self._covariances = means, covariances
        self._errors, self._loadings = errors, loadings
        self._nobs = int(seen.sum()) - len(unknown)
        self.loglik = _loglik(errors.reshape(n * m, -1), roots, int(seen.sum()))

    @cached_property
    def predicted(self) -> States:
        """Each state given the observations before it."""
        return self._states(self._means[0], self._covariances[0], self._sums[:-1])

    @cached_property
    def filtered(self) -> States:
        """Each state given the observations up to its own."""
        return self._states(self._means[1], self._covariances[1], self._sums[1:])

    @cached_property
    def one_step(self) -> States:
        """Each observation given those before it."""
        G, R = self.model.observation, self.model.observation_noise
        return self._states(G @ self._means[0], G @ self._covariances[0] @ G.T + R, self._sums[:-1])

    @cached_property
    def smoothed(self) -> States:
        """Each state given all the observations, by a backward pass that inverts nothing."""
        F = self.model.transition
        means, covariances = self._means[0].copy(), self._covariances[0].copy()
        score, information = np.zeros_like(means[0]), np.zeros_like(F)
        for t in reversed(range(len(means))):
            g, P = self._loadings[t], self._covariances[0, t]
            onward = F - F @ P @ g.T @ g  # carries one prediction error to the next
            score = g.T @ self._errors[t] + onward.T @ score
            information = g.T @ g + onward.T @ information @ onward
            means[t] += P @ score
            covariances[t] -= P @ information @ P
        return self._states(means, covariances, self._sums[-1:])

    @property
    def residuals(self) -> Values:
        """The one-step errors over their standard deviations; NaN where there is none."""
        scaled = (self._y - self.one_step.mean) / self.one_step.se
        return like(self.data, scaled[:, 0]) if scaled.shape[1] == 1 else frozen(scaled)

    def forecast(self, h: int, level: float = 0.95, *, column: Any = None) -> Forecast:
        """The next h observations. For a table, `column` is the name or position of one."""
        h, m = integer(h, "h", 1), self._y.shape[1]
        labels = list(getattr(self.data, "columns", []))
        j = labels.index(column) if column in labels else 0 if m == 1 else column
        if j not in range(m):
            raise InputError(
                f"column must say which to forecast: one of {labels or list(range(m))}."
            )
        last = self._states(self._means[1, -1:], self._covariances[1, -1:], self._sums[-1:])
        model, a, P, mean, variance = self.model, last.mean[0], last.covariance[0], [], []
        F, g = model.transition, model.observation[j]
        for _ in range(h):
            a, P = F @ a, F @ P @ F.T + model.state_noise
            mean.append(g @ a)
            variance.append(g @ P @ g + model.observation_noise[j, j])
        history = self.data.iloc[:, j] if labels else like(self.data, self._y[:, j])
        return make_forecast(history, np.array(mean), np.sqrt(variance), level)

    def __repr__(self) -> str:
        missing = int(np.isnan(self._y).sum())
        title = f"Kalman filter on {len(self._y)} dates, {missing} value(s) missing"
        return f"{title}; log-likelihood = {self.loglik:.2f}"

    @cached_property
    def _sums(self) -> Array:
        """The cross-products of the innovations' columns over the first 0, 1, ..., n dates."""
        products = self._errors.swapaxes(1, 2) @ self._errors
        return np.cumsum([0 * products[0], *products], axis=0)

    def _states(self, columns: Array, covariances: Array, sums: Array) -> States:
        """Put in the least-squares estimate of the unknown start, and add its variance."""
        mean, slopes = columns[..., 0], columns[..., 1:]
        if not self.model.unknown:
            return States(frozen(mean), frozen(covariances), self.data)
        unit = np.sqrt(np.diag(self._sums[-1])[1:])
        gram, slopes = sums[:, 1:, 1:] / np.outer(unit, unit), slopes / unit
        spread = slopes @ np.linalg.pinv(gram, 1e-11, hermitian=True)
        mean = mean - (spread @ (sums[:, 1:, :1] / unit[:, None]))[..., 0]
        covariances = covariances + spread @ slopes.swapaxes(1, 2)
        undetermined = np.linalg.norm(slopes - spread @ gram, axis=2)
        lost = undetermined > 1e-4 * np.linalg.norm(slopes, axis=2) + 1e-150
        mean[lost], (t, j) = np.nan, np.nonzero(lost)
        covariances[lost[:, :, None] | lost[:, None, :]] = np.nan
        covariances[t, j, j] = np.inf
        return States(frozen(mean), frozen(covariances), self.data)


def _loglik(errors: Array, roots: Array, count: int) -> float:
    """The log-likelihood of `count` values, with the unknown start integrated out.

    `errors` holds the standardised innovations, then their coefficients on each unknown.
    """
    k, norms = errors.shape[1] - 1, np.linalg.norm(errors[:, 1:], axis=0)
    triangle = np.abs(np.diag(np.linalg.qr(np.roll(errors, -1, axis=1), mode="r")))
    if count <= k or np.any(triangle[:k] <= 1e-10 * norms):
        raise InputError(
            f"The {count} observed value(s) cannot determine the {k} unknown component(s) of "
            "the first state. Give more data, or a start_covariance."
        )
    logdet = 2 * np.log(roots).sum() + 2 * np.log(triangle[:k]).sum()
    return float(-((count - k) * np.log(2 * np.pi) + logdet + triangle[k] ** 2) / 2)


def _observations(y: Any, m: int) -> Array:
    table = matrix(y, "y", allow_nan=True)
    if table.shape[1] != m:
        raise InputError(f"y has {table.shape[1]} column(s), and the model observes {m}.")
    if isinstance(y, pd.Series | pd.DataFrame):  # its dates must be evenly spaced
        series(pd.Series(0.0, y.index), "y", at_least=1, allow_constant=True)
    return table


def _sized(given: Any, name: str, rows: int, columns: int) -> Array:
    found = matrix(np.atleast_2d(np.array(given, object)).tolist(), name)
    if found.shape != (rows, columns):
        raise InputError(f"{name} must be {rows} by {columns}; its shape is {found.shape}.")
    return found


def _covariance(given: Any, name: str, size: int) -> Array:
    found = _sized(given, name, size, size)
    slack = 1e-8 * np.abs(found).max()
    if np.abs(found - found.T).max() > slack or np.linalg.eigvalsh(found)[0] < -slack:
        raise InputError(f"{name} must be a covariance: symmetric, with no negative eigenvalue.")
    return found
