"""The classical decomposition into trend, season and remainder."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lagfield.core.time_axis import Values, first_season, like, period_of
from lagfield.core.validation import Array, choice, positive, series
from lagfield.temporal.describe.filters import moving_average


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition:
    """data = trend + seasonal + remainder, or their product.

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
    """Take a centred moving average for the trend, and average what is left, season by season.

    The effects have mean 0, or mean 1 if `kind` is "multiplicative". This is R's `decompose`.
    """
    kind = choice(kind, "kind", ["additive", "multiplicative"])
    values, d = seasonal_series(x, period, kind)
    remove = np.subtract if kind == "additive" else np.divide
    trend = np.asarray(moving_average(d).apply(values))
    season = (np.arange(len(values)) + first_season(x, d)) % d
    known = ~np.isnan(trend)
    effects = np.bincount(season[known], remove(values, trend)[known]) / np.bincount(season[known])
    effects = remove(effects, effects.mean())
    adjusted = remove(values, effects[season])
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
