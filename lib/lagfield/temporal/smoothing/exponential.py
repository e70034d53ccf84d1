"""Exponential smoothing: simple, double, Holt's and Holt-Winters', with R's starting values."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from lagfield.core.time_axis import Values, like
from lagfield.core.validation import Array, InputError, choice, integer, number, series, warn
from lagfield.temporal.describe.decomposition import decompose, seasonal_series
from lagfield.temporal.forecast import Forecast, make_forecast


@dataclass(frozen=True)
class _Smoother:
    """The values to smooth, and the state before the first of them."""

    x: Array
    level: float
    slope: float = 0.0
    season: tuple[float, ...] = (0.0,)
    multiplicative: bool = False

    def run(self, alpha: Any, beta: Any, gamma: Any) -> tuple[list[Any], ...]:
        """The Holt-Winters recursion: one-step forecasts, levels, slopes and seasonal terms."""
        level, slope, seasons = self.level, self.slope, list(self.season)
        fitted, levels, slopes = [], [], []
        for t, x in enumerate(self.x.tolist()):
            ahead, s, previous = level + slope, seasons[t], level
            if self.multiplicative:
                fitted.append(ahead * s)
                level = alpha * x / s + (1 - alpha) * ahead
                seasons.append(gamma * x / level + (1 - gamma) * s)
            else:
                fitted.append(ahead + s)
                level = alpha * (x - s) + (1 - alpha) * ahead
                seasons.append(gamma * (x - level) + (1 - gamma) * s)
            slope = beta * (level - previous) + (1 - beta) * slope
            levels.append(level)
            slopes.append(slope)
        return fitted, levels, slopes, seasons[len(self.season) :]

    def errors(self) -> Callable[..., Any]:
        """The one-step errors as a function of the weights; without a loop, if additive.

        What the starting state fails to predict is psi(B) applied to the errors, and
        (1 - B)(1 - B^d) psi(B) is a polynomial. So the errors come from one recursive filter.
        """
        if self.multiplicative:
            return lambda *weights: self.x - np.array(self.run(*weights)[0])
        d, t = len(self.season), np.arange(len(self.x))
        surprise = self.x - self.level - (t + 1) * self.slope - np.array(self.season)[t % d]
        differences = np.convolve([1, -1], np.r_[1, np.zeros(d - 1), -1])
        steps = scipy.signal.lfilter(differences, [1], surprise)

        def additive(*weights: Any) -> Any:
            theta = np.convolve(differences, _psi(d + 2, d, *weights))[: d + 2]
            return scipy.signal.lfilter([1], theta, steps)

        return additive


@dataclass(frozen=True, eq=False, repr=False)
class SmoothingFit:
    """`params` holds the weights. `fitted` are the one-step forecasts and `residuals` their errors.

    `level`, `slope` and `season` are the states after each of those observations. `sse` is the sum
    of the squared residuals. `notes` repeats the warnings of the fit.
    """

    method: str
    params: pd.Series
    sse: float
    level: Values
    slope: Values
    season: Values
    fitted: Values
    residuals: Values
    data: Values
    notes: tuple[str, ...]
    _weights: tuple[float, ...]
    _smoother: _Smoother

    def forecast(self, h: int, level: float = 0.95) -> Forecast:
        """Extend the last level and slope, with the newest seasonal terms.

        The intervals take the one-step errors for independent and normal, with their sample
        variance. In a multiplicative model this is assumed of the relative errors, to first order.
        """
        h, d = integer(h, "h", 1), len(self._smoother.season)
        line = np.asarray(self.level)[-1] + np.asarray(self.slope)[-1] * np.arange(1, h + 1)
        season, errors = np.resize(np.asarray(self.season)[-d:], h), np.asarray(self.residuals)
        psi = _psi(h, d, *self._weights)
        if not self._smoother.multiplicative:
            se = errors.std(ddof=1) * np.sqrt(np.cumsum(psi**2))
            return make_forecast(self.data, line + season, se, level)
        # An error made j steps before the target moves the line in proportion to its height then,
        # and the seasonal factor in proportion to its height at the target.
        on_line = _psi(h, d, self._weights[0], self._weights[1], 0)
        effects = [
            on_line[: k + 1] * line[k::-1] + (psi - on_line)[: k + 1] * line[k] for k in range(h)
        ]
        sigma = np.std(errors / np.asarray(self.fitted), ddof=1)
        se = sigma * np.abs(season) * np.array([np.linalg.norm(effect) for effect in effects])
        return make_forecast(self.data, line * season, se, level)

    def __repr__(self) -> str:
        weights = ", ".join(f"{name} = {value:.4f}" for name, value in self.params.items())
        errors = f"sum of {len(self.residuals)} squared one-step errors = {self.sse:.6g}"
        title = f"{self.method} of {len(self.data)} values"
        return "\n".join([title, weights, errors, *self.notes])


def holt_winters(
    x: ArrayLike,
    period: int | None = None,
    *,
    trend: bool = True,
    seasonal: str | None = "additive",
    alpha: float | None = None,
    beta: float | None = None,
    gamma: float | None = None,
) -> SmoothingFit:
    """Smooth a level (weight `alpha`), a slope (`beta`) and a season (`gamma`).

    Each weight multiplies the new observation. Those not given minimise the sum of squared
    one-step errors. `seasonal` may be "multiplicative", or None for Holt's method; with
    `trend=False` as well, this is simple exponential smoothing.

    The start is R's. Simple smoothing starts from the level x_1, and Holt's from the level x_2 and
    the slope x_2 - x_1. A seasonal smoother decomposes the first two periods, takes its level and
    slope from a line through their trend, and first predicts the value after one period.
    """
    given = {"alpha": alpha, "beta": beta, "gamma": gamma}
    switches = ("beta", trend, "trend=False"), ("gamma", seasonal, "seasonal=None")
    for name, wanted, switch in switches:
        if not wanted and given.pop(name) is not None:
            raise InputError(f"{name} has no use with {switch}. Leave one of them out.")
    if seasonal is None:
        smoother = _without_season(x, trend)
        method = "Holt's smoothing" if trend else "Simple exponential smoothing"
    else:
        kind = choice(seasonal, "seasonal, unless None,", ["additive", "multiplicative"])
        smoother = _with_season(x, period, trend, kind)
        method = f"{kind.capitalize()} Holt-Winters smoothing"
    return _fit(x, smoother, method, given, lambda alpha, beta=0, gamma=0: (alpha, beta, gamma))


def double_smoothing(x: ArrayLike, alpha: float | None = None) -> SmoothingFit:
    """Brown's method: a line fitted by least squares, with old errors discounted by 1 - alpha.

    It is run as Holt's method with the weights alpha (2 - alpha) and alpha / (2 - alpha).
    """

    def as_holt(alpha: Any) -> tuple[Any, ...]:
        return alpha * (2 - alpha), alpha / (2 - alpha), 0

    smoother = _without_season(x, trend=True)
    return _fit(x, smoother, "Double exponential smoothing", {"alpha": alpha}, as_holt)


def _without_season(x: Any, trend: bool) -> _Smoother:
    values = series(x, at_least=4 if trend else 3, purpose="exponential smoothing")
    first, second = values[:2].tolist()
    return _Smoother(values[2:], second, second - first) if trend else _Smoother(values[1:], first)


def _with_season(x: Any, period: int | None, trend: bool, kind: str) -> _Smoother:
    values, d = seasonal_series(x, period, kind)
    level, slope, season = values[0], 0.0, np.full(d, float(kind == "multiplicative"))
    if np.ptp(values[: 2 * d]) > 4 * np.spacing(np.abs(values[: 2 * d]).max()):
        parts = decompose(values[: 2 * d], d, kind)
        known, season = parts.trend[~np.isnan(parts.trend)], parts.seasonal[:d]
        slope, level = np.polyfit(np.arange(1, len(known) + 1), known, 1)
    start = float(level), float(slope) if trend else 0.0, tuple(season.tolist())
    return _Smoother(values[d:], *start, multiplicative=kind == "multiplicative")


def _psi(count: int, d: int, alpha: Any, beta: Any, gamma: Any) -> Any:
    """How much of one error the additive smoother carries 0, 1, ..., count - 1 steps on."""
    j = np.arange(count)
    psi = alpha * (1.0 + j * beta) + (j % d == 0) * (gamma * (1 - alpha))
    psi[0] = 1
    return psi


def _fit(
    x: Any, smoother: _Smoother, method: str, given: dict[str, Any], spread: Callable[..., Any]
) -> SmoothingFit:
    """`spread` turns the named weights into Holt-Winters' three; those that are None are fitted."""
    params = {k: number(v, k, 0, 1, closed=True) for k, v in given.items() if v is not None}
    free, notes = [name for name in given if name not in params], []
    if free:
        errors = smoother.errors()

        def residuals(point: Any) -> Any:
            return errors(*spread(**params, **dict(zip(free, point, strict=True))))

        if np.abs(residuals([0.5] * len(free))).max() <= 1e-13 * np.abs(smoother.x).max():
            raise InputError(
                f"x is predicted exactly whatever the weights, so {' and '.join(free)} cannot be "
                "fitted. Give the weights yourself."
            )
        best, converged = _minimise(residuals, len(free))
        params |= dict(zip(free, best, strict=True))
        if edges := [f"{k} = {params[k]:.0f}" for k in free if not 1e-6 < params[k] < 1 - 1e-6]:
            notes.append(f"The fit ends on the boundary, at {' and '.join(edges)}.")
        if not converged:
            notes.append("The search for the weights did not converge.")
    weights = spread(**params)
    try:
        fitted, level, slope, season = np.array(smoother.run(*weights))
    except ZeroDivisionError:
        fitted = np.full(len(smoother.x), np.inf)
    if not np.abs(fitted).max() < 1e150:
        raise InputError("The recursion blows up with these weights. Choose smaller ones.")
    if smoother.multiplicative and min(fitted.min(), level.min()) <= 0:
        notes.append("A level or a forecast is not positive, so prefer the additive model.")
    residual = smoother.x - fitted
    return SmoothingFit(
        method=method,
        params=pd.Series(params)[list(given)],
        sse=float(residual @ residual),
        level=like(x, level),
        slope=like(x, slope),
        season=like(x, season),
        fitted=like(x, fitted),
        residuals=like(x, residual),
        data=like(x, series(x)),
        notes=warn(notes),
        _weights=weights,
        _smoother=smoother,
    )


def _minimise(residuals: Callable[[Any], Any], size: int) -> tuple[list[float], bool]:
    """Least squares on the unit cube. It can have several minima, so a grid gives the starts."""

    def cost(point: Any) -> Any:
        with np.errstate(all="ignore"):
            errors = residuals(point)
            value = np.log(np.sum(errors * errors))
        return value if np.isfinite(value) else 1e3

    def with_gradient(point: Array) -> tuple[float, Array]:
        # f(p + ih) = f(p) + ih f'(p) to rounding error, with no cancellation.
        values = np.array([cost(row) for row in (point + 1e-30j * np.eye(size)).tolist()])
        return values[0].real - floor, values.imag * 1e30

    grid = sorted(itertools.product([0.02, 0.2, 0.55, 0.95], repeat=size), key=cost)
    floor, options = cost(grid[0]), {"ftol": 1e-13, "gtol": 1e-8}
    found = [
        scipy.optimize.minimize(
            with_gradient, start, jac=True, bounds=[(0, 1)] * size, options=options
        )
        for start in (*grid[:2], (0.3, 0.1, 0.1)[:size])
    ]
    best = min(found, key=lambda result: result.fun)
    return best.x.tolist(), any(r.success and r.fun < best.fun + 1e-9 for r in found)
