"""Exponential smoothing: simple, double, Holt's and Holt-Winters'."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lagfield.core.time_axis import (
    Values,
    calendar_positions,
    like,
    on_calendar,
    on_given_dates,
    period_of,
)
from lagfield.core.validation import Array, InputError, choice, integer, number, series, warn
from lagfield.temporal.forecast import Forecast, make_forecast
from lagfield.temporal.smoothing.recursion import Gains, Smoother, psi_weights
from lagfield.temporal.smoothing.search import Brown, HoltWinters, best_weights
from lagfield.temporal.smoothing.start import with_season, without_season


@dataclass(frozen=True, eq=False, repr=False)
class SmoothingFit:
    """`params` holds the weights. `fitted` are the one-step forecasts and `residuals` their errors.

    `level`, `slope` and `season` are the states after each of those dates. A missing value has a
    forecast, and its residual is NaN. `sse` is the sum of the squares of the other residuals, and
    `nobs` is their number. `notes` repeats the warnings of the fit.
    """

    method: str
    params: pd.Series
    sse: float
    nobs: int
    level: Values
    slope: Values
    season: Values
    fitted: Values
    residuals: Values
    data: Values
    notes: tuple[str, ...]
    _gains: Gains
    _last: Smoother  # the state after the last observed value, and the missing values that follow

    def forecast(self, h: int, level: float = 0.95) -> Forecast:
        """Extend the last level and slope by h steps, with the newest seasonal terms.

        The intervals take the one-step errors for independent and normal, with their sample
        variance. In a multiplicative model this is assumed of the relative errors, to first order.
        If the series ends in missing values, the steps count from the last observed one.
        """
        h, last, d = integer(h, "h", 1), self._last, len(self._last.season)
        positions = calendar_positions(self.data, d if d > 1 else None, ahead=h)
        steps = len(last.x) + positions[-h:] - positions[-h - 1]
        line = last.level + last.slope * np.arange(1, steps[-1] + 1)
        season, psi = np.resize(last.season, len(line)), psi_weights(len(line), d, self._gains)
        errors, wanted = np.asarray(self.residuals), steps - 1
        if not last.multiplicative:
            se = np.nanstd(errors, ddof=1) * np.sqrt(np.cumsum(psi**2))
            return make_forecast(self.data, (line + season)[wanted], se[wanted], level)
        # An error made j steps before the target moves the line in proportion to its height then,
        # and the seasonal factor in proportion to its height at the target.
        on_line = psi_weights(len(line), d, (*self._gains[:2], 0))
        on_season = psi - on_line
        effects = (on_line[: k + 1] * line[k::-1] + on_season[: k + 1] * line[k] for k in wanted)
        sigma = np.nanstd(errors / np.asarray(self.fitted), ddof=1)
        se = sigma * np.abs(season[wanted]) * [np.linalg.norm(effect) for effect in effects]
        return make_forecast(self.data, (line * season)[wanted], se, level)

    def __repr__(self) -> str:
        weights = ", ".join(f"{name} = {value:.4f}" for name, value in self.params.items())
        errors = f"sum of {self.nobs} squared one-step errors = {self.sse:.6g}"
        title = f"{self.method} of {np.isfinite(self.data).sum()} values"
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
    """Follow the level, slope and season of x by exponential smoothing, in order to forecast it.

    With a season of d = `period` values, the additive Holt-Winters method is::

        level     ℓ_t = α (x_t - s_{t-d}) + (1 - α) (ℓ_{t-1} + b_{t-1})
        slope     b_t = β (ℓ_t - ℓ_{t-1}) + (1 - β) b_{t-1}
        season    s_t = γ (x_t - ℓ_t) + (1 - γ) s_{t-d}
        forecast  ℓ_n + h b_n + s_{n+h-d},  for h ≤ d

    The weights `alpha`, `beta` and `gamma` lie between 0 and 1. Those not given minimise the sum of
    squared one-step errors. `seasonal` may be "multiplicative", or None for Holt's method; with
    `trend=False` as well, this is simple exponential smoothing. `period` is read from the dates if
    it is not given. A missing value (NaN, or a skipped date) corrects nothing and is not scored:
    the level just moves on by the slope.

    The start is R's. Simple smoothing starts from the level x_1, and Holt's from the level x_2 and
    the slope x_2 - x_1. A seasonal smoother decomposes the first two periods, takes its level and
    slope from a line through their trend, and first predicts the value after one period. For this
    start alone, gaps in those periods are filled from a line plus seasonal effects.

    See sections 4.1, 4.4 and 4.5.

    >>> fit = lf.holt_winters(lf.load("co2"))
    >>> fit.params.round(2).to_dict()
    {'alpha': 0.51, 'beta': 0.01, 'gamma': 0.47}
    >>> fit.forecast(2).mean.round(1).tolist()
    [365.1, 366.0]
    """
    given = {"alpha": alpha, "beta": beta, "gamma": gamma}
    switches = ("beta", trend, "trend=False"), ("gamma", seasonal, "seasonal=None")
    for name, wanted, switch in switches:
        if not wanted and given.pop(name) is not None:
            raise InputError(f"{name} has no use with {switch}. Leave one of them out.")
    if seasonal is None:
        smoother = without_season(filled := on_calendar(x), trend)
        title = "Holt's smoothing" if trend else "Simple exponential smoothing"
    else:
        kind = choice(seasonal, "seasonal, unless None,", ["additive", "multiplicative"])
        purpose = "a season, which must be seen for two periods,"
        series(x, at_least=4, purpose=purpose, allow_nan=True, allow_gaps=True)
        d = period_of(x, period)
        smoother = with_season(filled := on_calendar(x, d), d, trend, kind == "multiplicative")
        title = f"{kind.capitalize()} Holt-Winters smoothing"
    return _fit(x, filled, smoother, HoltWinters, given, title)


def double_smoothing(x: ArrayLike, alpha: float | None = None) -> SmoothingFit:
    """Forecast x by Brown's method: a line fitted by least squares that discount old errors.

    The level ℓ and the slope b at date n minimise::

        sum over j ≥ 0 of (1 - α)^j (x_{n-j} - ℓ + b j)²

    If `alpha` is not given, it minimises the sum of squared one-step errors. The method is run as
    Holt's, with the weights α (2 - α) and α / (2 - α), so its start, its result and its treatment
    of missing values are those of `holt_winters`. See section 4.3.

    >>> lf.double_smoothing([1, 3, 5, 8], alpha=0.5).forecast(2).mean.round(2).tolist()
    [10.0, 12.25]
    """
    smoother = without_season(filled := on_calendar(x), trend=True)
    return _fit(x, filled, smoother, Brown, {"alpha": alpha}, "Double exponential smoothing")


def _fit(
    x: Any,
    filled: Any,
    smoother: Smoother,
    method: type[HoltWinters],
    given: dict[str, Any],
    title: str,
) -> SmoothingFit:
    """Smooth `filled`, which is x with its skipped dates restored. Report on the dates of x."""
    weights, notes = _weights(smoother, method, given)
    gains = method.gains(**weights)
    try:
        fitted, level, slope, season = np.array(smoother.run(gains))
    except ZeroDivisionError:
        fitted = np.full(len(smoother.x), np.inf)
    if not np.abs(fitted).max() < 1e150:
        raise InputError("The recursion blows up with these weights. Choose smaller ones.")
    if smoother.multiplicative and min(fitted.min(), level.min()) <= 0:
        notes.append("A level or a forecast is not positive, so prefer the additive model.")

    residuals, d = smoother.x - fitted, len(smoother.season)
    seen = np.flatnonzero(~np.isnan(residuals))
    end = seen[-1]
    newest = tuple([*smoother.season, *season[: end + 1].tolist()][-d:])
    last = Smoother(smoother.x[end + 1 :], level[end], slope[end], newest, smoother.multiplicative)

    def dated(values: Array) -> Values:
        return like(x, values) if len(filled) == len(x) else on_given_dates(x, like(filled, values))

    return SmoothingFit(
        method=title,
        params=pd.Series({name: weights[name] for name in given}),
        sse=float(residuals[seen] @ residuals[seen]),
        nobs=len(seen),
        level=dated(level),
        slope=dated(slope),
        season=dated(season),
        fitted=dated(fitted),
        residuals=dated(residuals),
        data=like(x, series(x, allow_nan=True, allow_gaps=True)),
        notes=warn(notes),
        _gains=gains,
        _last=last,
    )


def _weights(
    smoother: Smoother, method: type[HoltWinters], given: dict[str, Any]
) -> tuple[dict[str, float], list[str]]:
    """All three weights, and notes. Those that are None are fitted, and those left out are 0."""
    free = [name for name, value in given.items() if value is None]
    weights = {"alpha": 0.0, "beta": 0.0, "gamma": 0.0}
    weights |= {k: number(v, k, 0, 1, closed=True) for k, v in given.items() if k not in free}
    if not free:
        return weights, []
    errors = smoother.x - smoother.run((0.5, 0.1, 0.1))[0]
    if np.nanmax(np.abs(errors)) <= 1e-13 * np.nanmax(np.abs(smoother.x)):
        raise InputError(
            f"x is predicted exactly whatever the weights, so {' and '.join(free)} cannot be "
            "fitted. Give the weights yourself."
        )
    held = [None if name in free else value for name, value in weights.items()]
    best, converged = best_weights(smoother, method, held)
    weights, notes = dict(zip(weights, best, strict=True)), []
    if edges := [f"{k} = {weights[k]:.0f}" for k in free if not 1e-6 < weights[k] < 1 - 1e-6]:
        notes.append(f"The fit ends on the boundary, at {' and '.join(edges)}.")
    if not converged:
        notes.append("The search for the weights did not converge.")
    return weights, notes
