"""The result of every `.forecast(h)`."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import scipy

from lagfield.core.time_axis import Values, after, oldest_first
from lagfield.core.validation import Array, frozen, number


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Forecasts of the h values that follow the series `history`.

    `mean` holds the forecasts, and `se` the standard deviations of their errors. Each future value
    lies between `lower` and `upper` with probability `level`; the whole path need not. If `history`
    is a Series, all four stand on the dates that follow it. After trading days these are the next
    weekdays, since the holidays to come are not known.
    """

    mean: Values
    se: Values
    lower: Values
    upper: Values
    level: float
    history: Values

    def to_frame(self) -> pd.DataFrame:
        """One row for each step ahead."""
        columns = {"mean": self.mean, "se": self.se, "lower": self.lower, "upper": self.upper}
        table = pd.DataFrame(columns)
        if isinstance(self.mean, pd.Series):
            return table
        return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="step"))

    def __repr__(self) -> str:
        table = self.to_frame().to_string(float_format="{:.5g}".format, max_rows=24)
        return f"Forecast with {100 * self.level:g}% intervals\n{table}"


def make_forecast(
    history: Any, mean: Array, se: Array, level: float, df: int | None = None
) -> Forecast:
    """mean ± quantile × se, with the normal quantile or, given `df`, Student's."""
    level = number(level, "level", 0, 1)
    tail = (1 + level) / 2
    half = se * (scipy.special.ndtri(tail) if df is None else scipy.special.stdtrit(df, tail))
    dated = after(history, mean)

    def labelled(values: Array) -> Values:
        if isinstance(dated, pd.Series):
            return pd.Series(values, index=dated.index, name=dated.name)
        return frozen(values)

    lower, upper = labelled(mean - half), labelled(mean + half)
    return Forecast(dated, labelled(se), lower, upper, level, oldest_first(history))
