"""Carry a Series' dates into results, and read the season from them."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from lagfield.core.validation import Array, InputError, frozen, integer

Values: TypeAlias = Array | pd.Series

# Observations in the natural cycle (a year, a week, a day) for each unit of pandas frequency.
_CYCLE = {
    **dict.fromkeys(["M", "MS", "ME", "BMS", "BME"], 12),
    **dict.fromkeys(["Q", "QS", "QE", "BQS", "BQE"], 4),
    **{"W": 52, "D": 7, "B": 5, "h": 24, "min": 1440},
}


def like(x: Any, values: Array) -> Values:
    """`values` on the last dates of x if x is a Series, else as a read-only array."""
    if isinstance(x, pd.Series):
        index = x.index if len(values) == len(x) else x.index[len(x) - len(values) :]
        return pd.Series(values, index=index, name=x.name)
    return frozen(values)


def after(x: Any, values: Array) -> Values:
    """`values` on the dates that follow those of x; without a calendar, on positions n, n+1..."""
    if not isinstance(x, pd.Series):
        return frozen(values)
    index, h, step = x.index, len(values), frequency(x)
    if isinstance(index, pd.PeriodIndex):
        future = pd.period_range(index[-1], periods=h + 1, freq=step)[1:]
    elif step is not None:
        future = pd.date_range(index[-1], periods=h + 1, freq=step)[1:]
    elif pd.api.types.is_integer_dtype(index) and len(set(np.diff(index))) == 1:
        future = pd.Index(index[-1] + (index[1] - index[0]) * np.arange(1, h + 1))
    else:
        return pd.Series(values, index=pd.RangeIndex(len(x), len(x) + h), name=x.name)
    return pd.Series(values, index=future.rename(index.name), name=x.name)


def frequency(x: Any) -> pd.DateOffset | None:
    """The step between the dates of x, stated or evident."""
    index = x.index if isinstance(x, pd.Series) else None
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return None
    return pd.DatetimeIndex(index, freq="infer").freq if index.freq is None else index.freq


def period_of(x: Any, period: int | None) -> int:
    """The period given, or else the one that the dates of x imply."""
    if period is not None:
        return integer(period, "period", 2)
    cycle = implied_period(x)
    if cycle is None:
        raise InputError(
            "period is needed, because x has no dates that imply a season. "
            "Give the number of observations in one cycle, as in period=12."
        )
    return cycle


def in_calendar_year(x: Any, period: int) -> bool:
    """Whether a cycle of `period` values of x is a year of months or of quarters."""
    return period in (4, 12) and _CYCLE.get(_unit(x)) in (4, 12) and implied_period(x) == period


def first_season(x: Any, period: int) -> int:
    """Where in its cycle x starts, from 0. Months and quarters count from January."""
    return int((x.index[0].month - 1) * period // 12) if in_calendar_year(x, period) else 0


def time_unit(x: Any) -> tuple[float, str]:
    """How long one step of x lasts: a number, and a unit in words."""
    step, code = frequency(x), _unit(x)
    words = {"Y": "years", "Q": "quarters", "M": "months", "W": "weeks", "D": "days", "h": "hours"}
    word = {"B": "business days", "min": "minutes", "s": "seconds"}.get(code)
    word = word or words.get(code.removeprefix("B")[:1])
    if step is not None and word:
        return (step.n / 60, "hours") if word == "minutes" and step.n >= 10 else (step.n, word)
    if isinstance(x, pd.Series) and x.index.name and x.index.dtype.kind in "if":
        steps = np.diff(x.index)
        if np.allclose(steps, steps[0], atol=0) and steps[0] > 0:
            return float(steps[0]), str(x.index.name)
    return 1, "observations"


def _unit(x: Any) -> str:
    step = frequency(x)
    return "" if step is None else step.rule_code.split("-")[0]


def implied_period(x: Any) -> int | None:
    """The number of values in the natural cycle of the dates of x, if they have one."""
    step, units = frequency(x), _CYCLE.get(_unit(x), 0)
    if step is None or units % step.n or units // step.n < 2:
        return None
    return int(units // step.n)
