"""A table of curves, one a row: its numbers, which rows are successive, and how tables match."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lagfield.core.axis import axis_of, oldest_first, shown
from lagfield.core.labels import is_numbering, match_columns, match_entries, match_rows, row_labels
from lagfield.core.spellings import month_numbers, spelled_like
from lagfield.core.steps import DAY, Fixed, Months, OpenTimes, Positions, in_zone
from lagfield.core.time_axis import at_times_of
from lagfield.core.validation import Array, DataWarning, InputError, check_times, matrix, warn


@dataclass(frozen=True, eq=False)
class Layout:
    """What a fit remembers of its table: the `columns`, and the `step` from a curve to the next."""

    columns: pd.Index | None = None
    step: pd.DateOffset | None = None


def layout_of(curves: Any) -> Layout:
    return Layout(curves.columns if isinstance(curves, pd.DataFrame) else None, step_of(curves))


def curve_matrix(
    given: Any,
    name: str = "curves",
    width: int | None = None,
    count: int | None = None,
    columns: pd.Index | None = None,
) -> Array:
    """One curve a row. A flat list is one curve if `width` is above 1, else one value a row."""
    given = _in_column_order(given, columns, name)
    rows = matrix(given, name, allow_nan=True)
    if width and width > 1 and np.ndim(given) == 1:
        rows = rows.T
    if rows.shape != (len(rows) if count is None else count, width or rows.shape[1]):
        wanted = [] if count is None else [f"{count} row(s)"]
        wanted += [f"{width} point(s) a curve"] if width else []
        raise InputError(f"{name} has the shape {rows.shape}, and needs {' and '.join(wanted)}.")
    return rows


def step_of(curves: Any) -> pd.DateOffset | None:
    """The time from one curve to the next, if the rows have dates."""
    if row_labels(curves) is None or not (axis := axis_of(curves)).is_dated:
        return None
    step = axis.step
    if axis.offset is not None or len(axis.times) < 2:
        return axis.offset
    if isinstance(step, Months):
        return pd.DateOffset(months=step.size)
    if isinstance(step, OpenTimes) and len(step.hours) == 1:
        every_day = all(step.weekdays)
        return pd.offsets.Day() if every_day else pd.offsets.CDay(weekmask=list(step.weekdays))
    clock = axis.times.tz_localize(None).unique().sort_values()
    size = step.size if isinstance(step, Fixed) else (clock[1:] - clock[:-1]).min()
    return pd.tseries.frequencies.to_offset(size) if size % DAY else pd.offsets.Day(size // DAY)


def curve_positions(curves: Any, count: int) -> Positions:
    """The place in time of each of the `count` curves, oldest first. A skipped day is counted."""
    if row_labels(curves) is None or count < 2:
        return np.arange(count)
    check_times(curves, "curves", allow_gaps=True)
    axis = axis_of(curves)
    if axis.step is not None or axis.offset is not None or axis.doubt:
        return axis.positions
    if axis.is_dated:
        clock = axis.times.tz_localize(None)
        moves = np.diff(clock.to_numpy())
        if not np.any(moves % moves.min()):
            return np.r_[0, np.cumsum(moves // moves.min())]
    elif axis.labels.dtype.kind not in "iu" or len(np.unique(np.diff(axis.labels))) == 1:
        return axis.positions
    warn(
        "The index of curves is not evenly spaced, so each row is taken to follow the one above. "
        "That is wrong if curves were dropped: keep them as rows of NaN. If none were, pass "
        "curves.to_numpy().",
        DataWarning,
    )
    return axis.positions


def with_skipped_rows(rows: Array, positions: Positions) -> Array:
    """The rows at their positions, with a missing curve on each day that is skipped."""
    if positions[-1] > 10 * len(rows):  # one missing curve is enough to stand for a long gap
        positions = np.r_[0, np.cumsum(np.minimum(np.diff(positions), 2))]
    spread = np.full((positions[-1] + 1, rows.shape[1]), np.nan)
    spread[positions] = rows
    return spread


def rows_in_time_order(curves: Any, width: int) -> Any:
    """A table oldest first. One curve, even if it is a Series, is left as it is."""
    return curves if isinstance(curves, pd.Series) and width > 1 else oldest_first(curves)


def as_next_curves(curves: Any, rows: Array, layout: Layout) -> Any:
    """`rows` in the form of `curves`; a table with dates gets those of the next curves."""
    if not isinstance(curves, pd.DataFrame):
        return rows[0] if np.ndim(curves) == 1 and rows.shape[1] > 1 else rows
    axis, times = axis_of(curves), _next_times(curves, layout.step or step_of(curves))
    labels = None if times is None else spelled_like(times, axis.labels, axis.times)
    return pd.DataFrame(rows, labels, _in_column_order(curves, layout.columns, "curves").columns)


def same_days(given: Any, curves: Any, name: str, step: pd.DateOffset | None = None) -> Any:
    """The row of `given` for the day of each of the curves, oldest first."""
    if _are_dated(given, curves):
        return _on_dates(given, axis_of(curves).times, curves, name, step or step_of(curves))
    if not _are_comparable(given, curves):
        return _by_position(given, curves, name)
    return match_rows(given, axis_of(curves).labels, name, "curves")


def next_days(given: Any, curves: Any, name: str, step: pd.DateOffset | None = None) -> Any:
    """The row of `given` for the day after each of the curves, oldest first."""
    step = step or step_of(curves)
    if _are_dated(given, curves) and step is not None:
        return _on_dates(given, _next_times(curves, step), curves, name, step)
    if not _are_comparable(given, curves) or curves.index.dtype.kind not in "iu":
        return _by_position(given, curves, name)
    # Row numbers. Those of `.predict` start again at 0, and .shift(-1) keeps those of the curves.
    labels, own = axis_of(curves).labels, given.index
    if len(own) == len(labels) and (is_numbering(own) or own.equals(labels)):
        return _by_position(given, curves, name)
    if own[:-1].equals(labels[1:]) and len(own) == len(labels) > 1:
        return given
    step_size = np.diff(labels).min() if len(labels) > 1 else 1
    return match_rows(given, labels + step_size, name, "the rows after the curves")


def for_later_curves(given: Any, curves: Any, name: str, step: pd.DateOffset | None) -> Any:
    """The row of `given` for each of the curves but the first, oldest first."""
    if not _are_comparable(given, curves):
        return _by_position(given, curves, name)
    table = oldest_first(curves)
    if table.index.dtype.kind in "iu" or _are_dated(table):
        return next_days(given, table.iloc[:-1], name, step)
    if given.index.equals(table.index[:-1]):  # labelled by the curve that each was made from
        return given
    return match_rows(given, table.index[1:], name, "curves")


def _in_column_order(given: Any, columns: pd.Index | None, name: str) -> Any:
    if isinstance(given, pd.Series) and columns is not None and len(given) == len(columns) > 1:
        if axis_of(given).is_dated and not given.index.isin(columns).all():  # a piece of a series
            return oldest_first(given)
        return match_entries(given, columns, name, "the fitted curves")
    if isinstance(given, pd.DataFrame) and columns is not None and len(columns) > 1:
        if given.shape[1] == len(columns):  # a finer grid must not be cut down to its first points
            return match_columns(given, columns, name, "the other curves")
    return given


def _are_dated(*tables: Any) -> bool:
    return all(row_labels(table) is not None and axis_of(table).is_dated for table in tables)


def _are_comparable(given: Any, curves: Any) -> bool:
    """Whether both have row labels of one kind, and not dates beside row numbers."""
    if row_labels(given) is None or row_labels(curves) is None:
        return False
    numbered = given.index.dtype.kind in "iu" and curves.index.dtype.kind in "iu"
    return numbered or _are_dated(given) == _are_dated(curves)


def _by_position(given: Any, curves: Any, name: str) -> Any:
    """`given` itself; refused if either is out of time order, which leaves the pairs in doubt."""
    for table in (given, curves):
        at_times_of(table, [], name)
    return given


def _counts_elapsed_time(step: pd.DateOffset | None) -> bool:
    return isinstance(step, pd.offsets.Tick) and not isinstance(step, pd.offsets.Day)


def _next_times(curves: Any, step: pd.DateOffset | None) -> pd.DatetimeIndex | None:
    if step is None or not _are_dated(curves):
        return None
    times = axis_of(curves).times
    if _counts_elapsed_time(step):
        return times + step
    clock = times.tz_localize(None) if times.tz else times
    if isinstance(step, pd.offsets.CDay):  # pandas can add this one only date by date
        later = pd.DatetimeIndex([time + step for time in clock], name=times.name)
    else:
        later = clock + step
    return in_zone(later, times.tz)


def _on_dates(given: Any, wanted: Any, curves: Any, name: str, step: Any) -> Any:
    """The rows on these dates. A date that `given` or `curves` skips is a missing curve."""
    offered, own = axis_of(given).times, axis_of(curves).times
    given = oldest_first(given)
    if offered.equals(wanted):
        return given
    offered_days, wanted_days, own_days = (_days(t, step, own) for t in (offered, wanted, own))
    if offered_days.has_duplicates:
        twice = shown(offered[offered_days.duplicated()][0])
        raise InputError(f"{name} has more than one row for the curve of {twice}. Keep only one.")
    lacking = ~wanted_days.isin(offered_days)
    inside = (offered_days[0] < wanted_days) & (wanted_days < offered_days[-1])
    skipped_by_curves = (wanted_days < own_days[-1]) & ~wanted_days.isin(own_days)
    if lacking.all() or np.any(lacking & ~inside & ~skipped_by_curves):
        raise InputError(
            f"{name} must have the dates from {shown(wanted[0])} to {shown(wanted[-1])}, one a "
            f"row; it runs from {shown(offered[0])} to {shown(offered[-1])}."
        )
    return given.set_axis(offered_days).reindex(wanted_days).set_axis(wanted)


def _days(times: pd.DatetimeIndex, step: Any, own: pd.DatetimeIndex) -> pd.Index:
    """What identifies a curve, however its date is spelled: its year, its month or its day."""
    last = own[-1].tz_localize(None)
    length = DAY if step is None else (last + step + step) - (last + step)
    if length >= 28 * DAY and not isinstance(step, pd.offsets.Tick | pd.offsets.Day):
        return pd.Index(month_numbers(times) // round(length / (30.44 * DAY)))
    if length >= DAY:
        return times.tz_localize(None).normalize()
    return times.tz_convert(None) if times.tz and own.tz else times.tz_localize(None)
