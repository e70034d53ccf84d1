"""Maximise many ARMA likelihoods side by side, each only as far as it matters to a comparison.

All take their Levenberg-Marquardt steps together, so one call of NumPy serves them all. Their
numbers u (see `Block`) stand in one table, padded with zeros, which change no polynomial.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from lagfield.core.validation import Array
from lagfield.temporal.arima.likelihood import Likelihood
from lagfield.temporal.linear.banded_batch import whiten_batch

_NAMES = ("ar", "ma", "sar", "sma")
_STEP = 1e-6  # of the differences that stand in for derivatives
_MOST_STEPS = 25
# A search stops when a step promises less than this gain, plus this share of what it still needs.
_GAIN, _SHARE = 2e-3, 0.02
_CLOSE = 1.0  # a model that needs less is within 2 of the best AICc, so it is fitted as fully
_LARGEST_U = 6.0  # tanh(6) is 0.99999
# A larger banded matrix than this gains nothing from a batch, and would fill the memory.
_LARGEST_BAND = 15_000

Indices = NDArray[np.intp]


class _Batch:
    """Likelihoods of one differenced series, with no held coefficients and no transfer function."""

    def __init__(self, likelihoods: Sequence[Likelihood]) -> None:
        self.likelihoods = likelihoods
        sizes = [{block.name: block.order for block in each.blocks} for each in likelihoods]
        orders = np.array([[size.get(name, 0) for name in _NAMES] for size in sizes])
        self.period = max((block.step for each in likelihoods for block in each.blocks), default=1)
        self.ends = np.cumsum(orders.max(axis=0))
        self.free = np.hstack([np.arange(order.max()) < order[:, None] for order in orders.T])
        self.degrees = orders[:, :2] + self.period * orders[:, 2:]

        rows = [each.rows([]) for each in likelihoods]
        self.n, self.nobs = rows[0].shape[1], rows[0].shape[1] - likelihoods[0].gaps
        band = self.n * (self.degrees.max() + max(map(len, rows)))
        self.together = band <= _LARGEST_BAND and all(type(e) is Likelihood for e in likelihoods)
        if self.together:
            # Rows of zeros pad the regressors in front, so that the gaps' dummies come last.
            self.rows = np.zeros((len(rows), max(map(len, rows)), self.n))
            for padded, own in zip(self.rows, rows, strict=True):
                padded[0], padded[len(padded) - len(own) + 1 :] = own[0], own[1:]

    def residuals(self, u: Array, models: Indices) -> Array:
        """`Point.scaled` of each model at its row of u; huge where there is no likelihood."""
        found = np.full((len(u), self.n), 1e50)
        if self.together:
            bandwidth = self.degrees[models].max(axis=1) // 12  # like goes with like
            with suppress(np.linalg.LinAlgError):
                for width in set(bandwidth.tolist()):
                    alike = bandwidth == width
                    found[alike] = self._residuals(u[alike], models[alike])
                return found
        for row, numbers, model in zip(found, u, models, strict=True):
            if point := self.likelihoods[model].at(numbers[self.free[model]]):
                row[:] = point.scaled
        return found

    def _residuals(self, u: Array, models: Indices) -> Array:
        (first, second, third, _), (p, q) = self.ends, self.degrees[models].max(axis=0)
        ar, sar = _autoregression(u[:, :first]), _autoregression(u[:, second:third])
        phi = _multiply(-ar, -sar, self.period)[:, : p + 1]
        theta = _multiply(u[:, first:second], u[:, third:], self.period)[:, : q + 1]
        e, sd = whiten_batch(phi, theta, self.rows[models])
        logdet, first_dummy = 2 * np.log(sd).sum(axis=1), e.shape[1] - (self.n - self.nobs)
        for k in range(e.shape[1] - 1, 0, -1):  # Gram and Schmidt take out each regressor in turn
            products = np.einsum("mrt,mt->mr", e[:, : k + 1], e[:, k])
            slopes = products[:, :k] / np.maximum(products[:, k:], 1e-300)
            e[:, :k] -= slopes[:, :, None] * e[:, k, None]
            if k >= first_dummy:
                logdet += np.log(products[:, k])
        return e[:, 0] * np.exp(logdet / (2 * self.nobs))[:, None]

    def expand(self, u: Array, models: Indices) -> tuple[Array, Array, Array]:
        """The log-likelihoods at u, their gradients, and their Gauss-Newton information."""
        count, size = u.shape
        row, column = np.nonzero(self.free[models])
        nudged = u[row] + _STEP * np.eye(size)[column]
        found = self.residuals(np.concatenate([u, nudged]), np.concatenate([models, models[row]]))
        table = np.zeros((count, size + 1, self.n))  # the Jacobian, and below it the residuals
        table[:, -1] = found[:count]
        table[row, column] = (found[count:] - found[row]) / _STEP
        products = table @ table.transpose(0, 2, 1)
        variance = products[:, -1, -1] / self.nobs
        products /= variance[:, None, None]
        loglik = -self.nobs / 2 * (np.log(2 * np.pi * variance) + 1)
        return loglik, -products[:, :-1, -1], products[:, :-1, :-1]


def screen(
    likelihoods: Sequence[Likelihood], starts: Sequence[Array], needed: Sequence[float]
) -> list[tuple[float, Array]]:
    """The greatest log-likelihood found from each start, and its u.

    Each model has a log-likelihood that is `needed` for it to win. The further it is from that,
    the sooner its search stops.
    """
    batch = _Batch(likelihoods)
    u: Array = np.zeros(batch.free.shape)
    u[batch.free] = np.concatenate(starts)
    active, identity = np.arange(len(u)), np.eye(u.shape[1])
    loglik, gradient, information = batch.expand(u, active)
    damping = np.full(len(u), 0.02 * batch.nobs)
    for _ in range(_MOST_STEPS if u.size else 0):
        damped = information[active] + damping[active, None, None] * identity
        step = np.linalg.solve(damped, gradient[active, :, None])[:, :, 0]
        promised = (step * gradient[active]).sum(axis=1) / 2
        behind = np.maximum(np.asarray(needed)[active] - loglik[active] - _CLOSE, 0)
        worthwhile = promised > _GAIN + _SHARE * behind
        active, step, promised = active[worthwhile], step[worthwhile], promised[worthwhile]
        if not active.size:
            break
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        trial = np.clip(u[active] + step, -_LARGEST_U, _LARGEST_U)
        new_loglik, new_gradient, new_information = batch.expand(trial, active)

        # A step that keeps its promise earns less damping. One that fails is not taken.
        kept = (new_loglik - loglik[active]) / promised
        damping[active] *= np.where(kept > 0.75, 0.3, np.where(kept > 0.25, 1, 4))
        rose = kept > 0
        damping[active[~rose]] += 0.2 * batch.nobs
        moved = active[rose]
        u[moved], loglik[moved] = trial[rose], new_loglik[rose]
        gradient[moved], information[moved] = new_gradient[rose], new_information[rose]
    return [(top, row[free]) for top, row, free in zip(loglik.tolist(), u, batch.free, strict=True)]


def _autoregression(u: Array) -> Array:
    """Each row's coefficients, from its partial autocorrelations tanh(u) (Durbin and Levinson)."""
    c = np.tanh(u)
    for k in range(1, u.shape[1]):
        c[:, :k] -= c[:, k, None] * c[:, k - 1 :: -1]
    return c


def _multiply(ordinary: Array, seasonal: Array, period: int) -> Array:
    """Each row's (1 + ordinary_1 B + ...)(1 + seasonal_1 B^period + ...), multiplied out."""
    size = ordinary.shape[1] + 1
    product = np.zeros((len(ordinary), size + period * seasonal.shape[1]))
    product[:, 0], product[:, 1:size] = 1, ordinary
    factor = product[:, :size].copy()
    for j, column in enumerate(seasonal.T, 1):
        product[:, j * period : j * period + size] += column[:, None] * factor
    return product
