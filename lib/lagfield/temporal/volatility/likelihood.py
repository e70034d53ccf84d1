"""The Gaussian likelihood of a GARCH, its exact derivatives, and the search for its maximum."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagfield.core.curvature import inverse
from lagfield.core.validation import Array
from lagfield.temporal.volatility.garch import lagged_rows, variance_recursion


class Estimate(NamedTuple):
    """A local minimum of the cost. `free` marks the entries of theta that are not on a bound."""

    cost: float
    theta: Array
    free: NDArray[np.bool_]
    converged: bool


@dataclass(frozen=True)
class Likelihood:
    """Minus the log-likelihood of the standardised y, at theta = (mu, omega, alpha, beta).

    `p` is the number of alphas, and mu stays at 0 unless `mean`. Below, u is e² and h is sigma².
    """

    y: Array
    p: int
    mean: bool

    def variances(self, theta: Array) -> tuple[Array, Array, Array]:
        """e², its lags, and sigma²."""
        u = (self.y - theta[0]) ** 2
        start = u.sum() / len(u)
        past = lagged_rows(u, start, self.p)
        alpha, beta = theta[2 : 2 + self.p], theta[2 + self.p :]
        return u, past, variance_recursion(beta, theta[1] + np.dot(alpha, past), start)

    def cost(self, theta: Array) -> float:
        """Minus the log-likelihood, without its constant; infinite where theta is not allowed."""
        if theta[2 + self.p :].sum() >= 1:
            return np.inf
        u, _, h = self.variances(theta)
        return float(np.sum(np.log(h) + u / h)) / 2 if h.min() > 0 else np.inf

    def derivatives(self, theta: Array) -> tuple[Array, Array, Array]:
        """Each date's gradient, the Hessian, and its expectation under the model.

        The derivatives of sigma² obey its own recursion. The second ones enter only through a
        weighted sum, so the recursion is run backwards once, on the weights.
        """
        (u, past, h), p = self.variances(theta), self.p
        alpha, beta = theta[2 : 2 + p], theta[2 + p :]
        slope = -2 * (self.y - theta[0])  # the derivative of u in mu
        slopes = lagged_rows(slope, slope.mean(), p)
        start = np.eye(len(theta), 1) * slope.mean()  # before the data, h depends on mu alone
        earlier = lagged_rows(h, u.mean(), len(beta))
        inputs = np.vstack([np.dot(alpha, slopes), np.ones(len(u)), past, earlier])
        dh = variance_recursion(beta, inputs, start)  # a row for each entry of theta
        weight = (1 - u / h) / (2 * h)  # the derivative of the cost in h
        back = variance_recursion(beta, weight[::-1], 0)[::-1]
        half = np.zeros((len(theta), len(theta)))  # the Hessian gains this and its transpose
        half[0] = dh @ (-slope / (2 * h * h))
        half[0, 0] += np.sum(0.5 / h + weight) + back.sum() * (theta[2:].sum() - 1)
        half[0, 2 : 2 + p] += slopes @ back
        for j in range(1, len(beta) + 1):
            half[1 + p + j] += dh[:, :-j] @ back[j:] + start[:, 0] * back[:j].sum()
        scores, relative = dh * weight, dh / h
        scores[0] += slope / (2 * h)
        expected = relative @ relative.T / 2
        hessian = (relative * (u / h)) @ relative.T - expected + half + half.T
        expected[0, 0] += np.sum(1 / h)
        return scores, hessian, expected

    def minimise(self, theta: Array) -> Estimate:
        """Newton's method from theta, within the bounds omega > 0, alpha >= 0 and beta >= 0."""
        floor, cost = np.array([-np.inf, 1e-9, *[0] * (len(theta) - 2)]), self.cost(theta)
        for _ in range(200):
            scores, hessian, expected = self.derivatives(theta)
            gradient = scores.sum(axis=1)
            free = (theta > floor) | (gradient < 0)
            free[0] = self.mean
            for _ in theta:  # hold also a coefficient that the step would push through its bound
                block, step = hessian[free][:, free], np.zeros(len(theta))
                if np.linalg.eigvalsh(block)[0] <= 0:
                    block = expected[free][:, free] + 1e-6 * np.eye(len(block))
                step[free] = -np.linalg.solve(block, gradient[free])
                if not (blocked := (theta <= floor) & (step < 0)).any():
                    break
                free &= ~blocked
            if -step @ gradient < 1e-9:
                return Estimate(cost, theta, free, True)
            # Go no further than the nearest bound, and halve the step until the cost falls.
            room = np.min((floor - theta)[step < 0] / step[step < 0], initial=1) * (1 + 1e-12)
            for length in room * 0.5 ** np.arange(30):
                trial = np.maximum(theta + length * step, floor)
                if (lower := self.cost(trial)) <= cost:
                    theta, cost = trial, lower
                    break
            else:
                break
        return Estimate(cost, theta, free, bool(-step @ gradient < 1e-3))

    def standard_errors(self, estimate: Estimate) -> Array:
        """Two rows: the errors from the Hessian, and those of the sandwich. NaN on a bound."""
        free = estimate.free
        scores, hessian, _ = self.derivatives(estimate.theta)
        covariance = inverse(hessian[free][:, free])
        sandwich = np.sum((covariance @ scores[free]) ** 2, axis=1)
        errors = np.full((2, len(free)), np.nan)
        errors[:, free] = np.sqrt([np.diag(covariance), sandwich])
        return errors


def _start(mu: float, omega: float, alpha: float, beta: float, p: int, q: int) -> Array:
    """theta, with the totals alpha and beta shared equally among their lags."""
    return np.array([mu, omega, *[alpha / p] * p, *[beta / max(q, 1)] * q], dtype=float)


def maximise(likelihood: Likelihood, q: int) -> tuple[Estimate, Array]:
    """The best estimate with q betas from a few starting values, and its standard errors."""
    p, found = likelihood.p, []
    totals = [(0.05, 0.9), (0.15, 0.75), (0.3, 0.3), (0.02, 0.97)] if q else [(0.1, 0), (0.5, 0)]
    starts = [_start(0, 1 - a - b, a, b, p, q) for a, b in totals]
    if np.abs(likelihood.y).max() > 8:
        # One wild value makes maxima far from the usual ones: at a slow drift, or a huge alpha.
        shifts = (-0.15, 0.15) if likelihood.mean else (0,)
        starts += [_start(mu, 0.05, 5, 0.2, p, q) for mu in shifts]
        starts += [_start(0, 0.001, 0, 0.998, p, q)] if q else []
    for start in sorted(starts, key=likelihood.cost):
        found.append(likelihood.minimise(start))
        best = min(found, key=lambda estimate: estimate.cost)
        errors = likelihood.standard_errors(best)
        # A strong, sharp effect has no rival; a weak one, or a larger model, may have several.
        if p == 1 and q < 2 and best.free[1:].all() and best.theta[2] > 4 * errors[0, 2]:
            break
    return best, errors
