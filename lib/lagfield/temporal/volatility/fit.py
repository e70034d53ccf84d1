"""Fit a GARCH by Gaussian quasi-maximum likelihood, with exact derivatives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lagfield.core.curvature import inverse
from lagfield.core.summaries import LikelihoodFit, summary
from lagfield.core.time_axis import Values, like
from lagfield.core.validation import Array, InputError, integer, series, warn
from lagfield.temporal.forecast import Forecast, make_forecast
from lagfield.temporal.volatility.garch import GARCH, lagged_rows, variance_recursion


@dataclass(frozen=True, eq=False, repr=False)
class GARCHFit(LikelihoodFit):
    """`params` holds mu (if fitted), omega, alpha1... and beta1..., in the units of the data.

    `stderr` holds for normal Z, and `robust_stderr`, the sandwich, for any Z of finite kurtosis; a
    coefficient that ends at zero has neither. `volatility` is sigma_t, and `residuals` are the
    standardised (x_t - mu) / sigma_t. `notes` repeats the warnings of the fit.
    """

    robust_stderr: pd.Series
    model: GARCH
    volatility: Values
    residuals: Values
    data: Values

    def forecast(self, h: int, level: float = 0.95) -> Forecast:
        """`.se` is the volatility forecast, the root of the expected sigma².

        The intervals are normal ones. Beyond one step that is an approximation, even for normal Z.
        """
        h, model = integer(h, "h", 1), self.model
        squares = list((np.asarray(self.data)[-len(model.alpha) :] - model.mu) ** 2)
        variances = list(np.asarray(self.volatility)[-len(model.beta) - 1 :] ** 2)
        for _ in range(h):
            ahead = model.omega + model.alpha @ squares[: -len(model.alpha) - 1 : -1]
            variances.append(ahead + model.beta @ variances[: -len(model.beta) - 1 : -1])
            squares.append(variances[-1])
        return make_forecast(self.data, np.full(h, model.mu), np.sqrt(variances[-h:]), level)

    def __repr__(self) -> str:
        orders = f"arch={len(self.model.alpha)}, garch={len(self.model.beta)}"
        return summary(
            f"GARCH({orders}) fitted by quasi-likelihood to {len(self.data)} values",
            self.params,
            self.stderr,
            f"persistence = {self.model.persistence:.3f}, log-likelihood = {self.loglik:.2f}, "
            f"AIC = {self.aic:.2f}",
            *self.notes,
            digits=4,
            robust=self.robust_stderr,
        )


def fit_garch(x: ArrayLike, arch: int = 1, garch: int = 1, *, mean: bool = True) -> GARCHFit:
    """Fit `arch` lags of e² and `garch` lags of sigma² to returns, as fractions or as percent."""
    p, q = integer(arch, "arch", 1), integer(garch, "garch")
    values = series(x, at_least=10 * (1 + p + q), purpose="this GARCH")
    centred = values - values.mean()
    if (memory := centred[1:] @ centred[:-1] / (centred @ centred)) > 0.9:
        raise InputError(
            f"x looks like prices, not returns: its lag-1 autocorrelation is {memory:.2f}. Pass "
            "np.log(x).diff().dropna(), or the residuals of a model for its mean."
        )
    centre = values.mean() if mean else 0.0
    scale = float(np.sqrt(np.mean((values - centre) ** 2)))
    cost, theta, free, converged, errors = _search(_Problem((values - centre) / scale, p, mean), q)
    units = np.array([scale, scale**2, *[1] * (p + q)])
    estimates = theta * units + centre * np.eye(1, len(theta))[0]
    model = GARCH(estimates[1], estimates[2 : 2 + p], estimates[2 + p :], estimates[0])
    lags = [*(f"alpha{j + 1}" for j in range(p)), *(f"beta{j + 1}" for j in range(q))]
    names = pd.Index(["mu", "omega", *lags])
    notes = [f"The fit ends on the boundary, at {name} = 0." for name in names[1:][~free[1:]]]
    notes += [model._not_stationary] * (model.persistence >= 1)
    notes += ["The search did not converge. Try a smaller model."] * (not converged)
    kept, volatility = slice(int(not mean), None), np.asarray(model.volatility(values))
    columns = [pd.Series(row[kept], names[kept]) for row in (estimates, *(errors * units))]
    return GARCHFit(
        params=columns[0],
        stderr=columns[1],
        robust_stderr=columns[2],
        loglik=float(-cost - len(values) * np.log(2 * np.pi * scale**2) / 2),
        nobs=len(values),
        model=model,
        volatility=like(x, volatility),
        residuals=like(x, (values - model.mu) / volatility),
        data=like(x, values),
        notes=warn(notes),
    )


def _search(problem: "_Problem", q: int) -> tuple[float, Array, Any, bool, Array]:
    """The best of the descents from a few starts, then its plain and robust standard errors."""
    p, found = problem.p, []
    shares = [(0.05, 0.9), (0.15, 0.75), (0.3, 0.3), (0.02, 0.97)] if q else [(0.1, 0), (0.5, 0)]
    starts = [np.array([0, 1 - a - b, *[a / p] * p, *[b / max(q, 1)] * q]) for a, b in shares]
    for start in sorted(starts, key=problem.cost):
        found.append(problem.descend(start))
        cost, theta, free, converged = min(found, key=lambda result: result[0])
        scores, hessian = problem.derivatives(theta)[:2]
        plain, errors = inverse(hessian[free][:, free]), np.full((2, len(theta)), np.nan)
        errors[:, free] = np.sqrt([np.diag(plain), np.sum((plain @ scores[free]) ** 2, axis=1)])
        # A strong, sharp effect has no rival; a weak one, or a larger model, may have several.
        if p == 1 and q < 2 and free[1:].all() and theta[2] > 4 * errors[0, 2]:
            break
    return cost, theta, free, converged, errors


@dataclass(frozen=True)
class _Problem:
    """Minus the log-likelihood of the standardised y, at theta = (mu, omega, alpha, beta)."""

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
        alpha, beta, slope = theta[2 : 2 + p], theta[2 + p :], -2 * (self.y - theta[0])
        slopes, start = lagged_rows(slope, slope.mean(), p), np.eye(len(theta), 1) * slope.mean()
        earlier = lagged_rows(h, u.mean(), len(beta))
        inputs = np.vstack([np.dot(alpha, slopes), np.ones(len(u)), past, earlier])
        dh, weight = variance_recursion(beta, inputs, start), (1 - u / h) / (2 * h)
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

    def descend(self, theta: Array) -> tuple[float, Array, Array, bool]:
        """Newton's method within the bounds: the cost, theta, which are free, and success."""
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
                return cost, theta, free, True
            room = np.min((floor - theta)[step < 0] / step[step < 0], initial=1) * (1 + 1e-12)
            for length in room * 0.5 ** np.arange(30):
                trial = np.maximum(theta + length * step, floor)
                if (lower := self.cost(trial)) <= cost:
                    theta, cost = trial, lower
                    break
            else:
                break
        return cost, theta, free, bool(-step @ gradient < 1e-3)
