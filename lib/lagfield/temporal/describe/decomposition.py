"""The classical decomposition into trend, season and remainder."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lagfield.core.steps import Positions
from lagfield.core.time_axis import (
    Values,
    calendar_positions,
    check_coverage,
    first_season,
    like,
    period_of,
)
from lagfield.core.validation import Array, InputError, choice, positive, series
from lagfield.temporal.describe.filters import moving_average


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition:
    """The parts of a series: data = trend + seasonal + remainder, or their product.

    `trend` and `remainder` are NaN for half a period at each end. `adjusted` is the data without
    its season. `effects` holds season1..season<period>, numbered as in `fit_trend`.
    """

    trend: Values
    seasonal: Values
    remainder: Values
    adjusted: Values
    effects: pd.Series
    kind: str
    data: Values

    def __repr__(self) -> str:
        effects = np.array2string(self.effects.to_numpy(), formatter={"all": "{:.4g}".format})
        return (
            f"{self.kind.capitalize()} decomposition of {len(self.data)} values, period "
            f"{len(self.effects)}\nSeasonal effects: {effects}"
        )


def decompose(x: ArrayLike, period: int | None = None, kind: str = "additive") -> Decomposition:
    """Split a series into trend, season and remainder: the classical decomposition.

    The trend m_t is the centred moving average over one period d. The effect of a season is the
    mean of x_t - m_t over that season, shifted so that the d effects have mean 0::

        x_t = m_t + s_t + remainder_t

    With `kind="multiplicative"` the parts multiply, and the effects have mean 1. `period` defaults
    to the one that the dates imply. Seasons go by the calendar and the local clock, so a holiday
    or summer time does not shift them. This is R's `decompose`. See section 2.9.

    >>> lf.decompose(lf.load("johnson_johnson"), kind="multiplicative").effects.round(2).tolist()
    [0.99, 1.03, 1.11, 0.86]
    """
    kind = choice(kind, "kind", ["additive", "multiplicative"])
    values, d = seasonal_series(x, period, kind)
    remove = np.subtract if kind == "additive" else np.divide
    positions = calendar_positions(x, d, local_clock=True)
    check_coverage(x, positions)
    season = (positions + first_season(x, d)) % d
    trend, effects = _trend_and_effects(values, positions, first_season(x, d), d, kind)
    adjusted, known = remove(values, effects[season]), ~np.isnan(trend)
    if np.abs(adjusted - trend)[known].max() <= 64 * np.spacing(np.abs(values).max()):
        trend = np.where(known, adjusted, np.nan)  # pass no rounding error on as a remainder
    return Decomposition(
        trend=like(x, trend),
        seasonal=like(x, effects[season]),
        remainder=like(x, remove(adjusted, trend)),
        adjusted=like(x, adjusted),
        effects=pd.Series(effects, index=[f"season{j + 1}" for j in range(d)]),
        kind=kind,
        data=like(x, values),
    )


def seasonal_series(x: Any, period: int | None, kind: str) -> tuple[Array, int]:
    """The values and the period of a series that holds two whole cycles."""
    series(x, at_least=4, purpose="a season, which must be seen for two periods,")
    d = period_of(x, period)
    values = series(x, at_least=2 * d, purpose=f"a season of {d}, to be seen for two periods,")
    if kind == "multiplicative":
        positive(x, values, "a multiplicative model", "Use the additive model.")
    return values, d


def _trend_and_effects(
    values: Array, positions: Positions, first: int, d: int, kind: str
) -> tuple[Array, Array]:
    """The trend at each value, and the d effects.

    The moving average needs every date. A skipped one is filled with its season's effect and a
    line between its adjusted neighbours, and the effects are found again until they settle.
    """
    remove, restore = (np.subtract, np.add) if kind == "additive" else (np.divide, np.multiply)
    start = positions.min()
    rows = positions - start
    counts = np.bincount(rows)  # 0 on a skipped date, 2 on the hour that summer time repeats
    seen, skipped = np.flatnonzero(counts), np.flatnonzero(counts == 0)
    filled = np.bincount(rows, values) / np.maximum(counts, 1)
    season = (np.arange(len(filled)) + start + first) % d

    inside = (rows >= d // 2) & (rows < len(filled) - d // 2)  # where the average is defined
    season_inside = season[rows[inside]]
    sizes = np.bincount(season_inside, minlength=d)
    if not sizes.all():
        raise InputError(
            f"x has no value in season {sizes.argmin() + 1} of {d}, away from its ends, so that "
            "effect cannot be estimated. Use a longer series, or lf.fit_trend with harmonics."
        )
    average, effects = moving_average(d), np.full(d, float(restore.identity))
    for _ in range(500):
        adjusted = remove(filled[seen], effects[season[seen]])
        filled[skipped] = restore(np.interp(skipped, seen, adjusted), effects[season[skipped]])
        trend = np.asarray(average.apply(filled))[rows]
        means = np.bincount(season_inside, remove(values, trend)[inside]) / sizes
        previous, effects = effects, remove(means, means.mean())
        size = np.abs(values if kind == "additive" else effects).max()
        if not skipped.size or np.abs(effects - previous).max() <= 8 * np.spacing(size):
            break
    return trend, effects
