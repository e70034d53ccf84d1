"""Match regressors to a series or to its future: the columns by name, and the rows by label."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lagfield.core.axis import axis_of
from lagfield.core.labels import is_numbering, match_rows
from lagfield.core.time_axis import at_times_of, oldest_first
from lagfield.core.validation import Array, InputError, matrix, vector
from lagfield.temporal.forecast import Forecast


def past_columns(regressors: Any, x: Any, names: list[str] | None = None) -> dict[str, Array]:
    """The columns by name, with a row for each value of x, oldest first.

    A regressor may be missing where x is. `names` are those of an earlier fit, if there was one.
    """
    unused = np.isnan(vector(oldest_first(x), "x", allow_nan=True))
    columns = {}
    for name, given in _named_columns(regressors, names, len(x), "regressors").items():
        what = f"the regressor {name!r}"
        column = rows_beside(x, given, what)
        values = _sized(vector(column, what, allow_nan=True), name, len(x), "regressors")
        lacking = np.flatnonzero(np.isnan(values) & ~unused)
        if lacking.size:
            raise InputError(
                f"The regressor {name!r} has {lacking.size} missing value(s) (NaN) where x has "
                f"none, the first at position {lacking[0]}. Supply them, or set x to NaN there too."
            )
        columns[name] = values
    return columns


def future_columns(
    regressors: Any, x: Any, h: int, names: list[str]
) -> tuple[dict[str, Array], pd.Index | None]:
    """The columns `names` for the h steps after x; and their dates, if x cannot tell those."""
    columns, dates = {}, None
    for name, given in _named_columns(regressors, names, h, "future regressors").items():
        what = f"the future regressor {name!r}"
        column = rows_after(x, given, h, what)
        columns[name] = _sized(vector(column, what), name, h, "future regressors")
        if gives_the_dates(x, column):
            if dates is not None and not dates.equals(column.index):
                raise InputError("The future regressors are on different dates. Use one table.")
            dates = column.index
    return columns, dates


def rows_beside(x: Any, column: Any, name: str) -> Any:
    """The rows of `column` that go with those of x, oldest first."""
    if isinstance(x, pd.Series) and isinstance(column, pd.Series):
        if axis_of(x).times is None and not axis_of(column).is_dated:
            return match_rows(column, x.index, name, "the series")
    return at_times_of(x, column, name)


def rows_after(x: Any, column: Any, h: int, name: str) -> Any:
    """The rows of `column` for the h steps after x; all its rows, if labels cannot pick them."""
    if not (isinstance(x, pd.Series) and isinstance(column, pd.Series)):
        return oldest_first(column)
    own, other = axis_of(x), axis_of(column)
    if gives_the_dates(x, column):
        last, times = own.times[-1], other.times
        if last.tz is None or times.tz is None:
            last, times = last.tz_localize(None), times.tz_localize(None)
        later = np.flatnonzero(times > last)[:h]
        # A closure may be a little longer than any so far, but the dates must carry on from x.
        longest = (own.times[1:] - own.times[:-1]).max()
        if len(later) == h and np.all(times[later].insert(0, last).diff()[1:] <= 2 * longest):
            return oldest_first(column).iloc[later]
    if is_numbering(column.index):
        following = own.next_labels(h)
        whole_table = is_numbering(x.index) and following.isin(column.index).all()
        return column.loc[following] if whole_table else column
    both_numbers = x.index.dtype.kind in "iuf" and column.index.dtype.kind in "iuf"
    if own.is_dated and other.is_dated or both_numbers or x.index.dtype.kind == "m":
        return at_times_of(x, column, name, ahead=h)
    return oldest_first(column)


def gives_the_dates(x: Any, column: Any) -> bool:
    """Whether x skips closed days or is irregular, so that only `column` knows what comes next."""
    if not (isinstance(x, pd.Series) and isinstance(column, pd.Series)):
        return False
    own = axis_of(x)
    uneven = own.offset is None and (own.step is None or own.skipped > 0) and not own.has_holes
    return own.is_dated and uneven and len(x) > 1 and axis_of(column).is_dated


def on_dates(forecast: Forecast, dates: pd.Index | None) -> Forecast:
    """The forecast on the dates that its regressors gave, if they gave any."""
    if dates is None:
        return forecast
    parts = ("mean", "se", "lower", "upper")
    return replace(forecast, **{name: getattr(forecast, name).set_axis(dates) for name in parts})


def _named_columns(given: Any, names: list[str] | None, count: int, what: str) -> dict[str, Any]:
    """Each column under its name. If the `names` are known, spare columns are left out."""
    if given is None:
        if names:
            raise InputError(
                f"The {what} are missing. Pass regressors= with {count} row(s) of "
                f"{', '.join(names)}."
            )
        return {}
    if isinstance(given, pd.Series) and names and set(names) <= set(map(str, given.index[:1000])):
        given = {name: [value] for name, value in given.items()} if count == 1 else given
    pairs: list[tuple[str, Any]]
    if isinstance(given, pd.Series):
        named = given.name is not None and (names is None or len(names) != 1)
        pairs = [(str(given.name) if named else (names or ["x1"])[0], given)]
    elif isinstance(given, pd.DataFrame | dict):
        pairs = [(str(name), column) for name, column in given.items()]
    else:
        columns = matrix(given, what, allow_nan=True).T
        pairs = [(f"x{k + 1}", column) for k, column in enumerate(columns)]
        if names and len(names) == len(columns):
            pairs = list(zip(names, columns, strict=True))
        elif names:
            raise InputError(f"The {what} have {len(columns)} column(s), and need {names}.")
    found = [name for name, _ in pairs]
    wanted = found if names is None else names
    if found and not wanted or any(found.count(name) != 1 for name in wanted):
        need = "each name once" if names is None else f"those of the fit, {names}"
        raise InputError(f"The {what} have the columns {found}, and need {need}.")
    return {name: pairs[found.index(name)][1] for name in wanted}


def _sized(values: Array, name: str, count: int, what: str) -> Array:
    if len(values) != count:
        raise InputError(
            f"The {what} are misaligned: {name!r} has {len(values)} row(s), and {count} are "
            "needed, one for each date."
        )
    return values
