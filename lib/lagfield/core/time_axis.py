"""What the methods ask of a series' dates: labels for results, the season, and matching rows."""

from datetime import timezone
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from lagfield.core.axis import TimeAxis, axis_of, shown
from lagfield.core.axis import oldest_first as oldest_first
from lagfield.core.spellings import month_numbers, read_times
from lagfield.core.steps import DAY, Fixed, Months, OpenTimes, Positions
from lagfield.core.validation import (
    Array,
    DataWarning,
    InputError,
    check_times,
    frozen,
    integer,
    warn,
)

Values: TypeAlias = Array | pd.Series
_LABELLED = pd.Series | pd.DataFrame


def like(x: Any, values: Array) -> Values:
    """`values` on the last dates of x if x is a Series, else as a read-only array."""
    if not isinstance(x, pd.Series):
        return frozen(values)
    labels = x.index if axis_of(x).order is None else axis_of(x).labels
    if len(values) != len(x):
        labels = labels[len(x) - len(values) :]
    return pd.Series(values, index=labels, name=x.name)


def after(x: Any, values: Array) -> Values:
    """`values` on the dates that follow those of x; without a calendar, on positions n, n+1..."""
    if not isinstance(x, pd.Series):
        return frozen(values)
    return pd.Series(values, index=axis_of(x).next_labels(len(values)), name=x.name)


def drawing_times(x: pd.Series | pd.DataFrame) -> pd.Index:
    """Where to draw the rows of x, oldest first: at timestamps, or else at their own labels."""
    axis = axis_of(x)
    are_years = axis.is_dated and axis.labels.dtype.kind in "iuf" and axis.labels.max() < 10_000
    return axis.times.rename(x.index.name) if axis.is_dated and not are_years else axis.labels


def frequency(x: Any) -> pd.DateOffset | None:
    """The pandas frequency of the dates of x, stated or evident."""
    return axis_of(x).offset if isinstance(x, _LABELLED) else None


def time_unit(x: Any) -> tuple[float, str]:
    """How long one step of x lasts: a number, and a unit in words."""
    if not isinstance(x, pd.Series):
        return 1, "observations"
    axis = axis_of(x)
    if axis.labels.dtype.kind in "if" and len(x) > 1:
        moves = np.diff(axis.labels)
        if x.index.name and moves[0] > 0 and np.allclose(moves, moves[0], atol=0):
            return float(moves[0]), str(x.index.name)
        if np.all(moves == 1):  # years or row numbers, there is no telling
            return 1, "observations"
    return axis.step.length if axis.step else (1, "observations")


def implied_period(x: Any) -> int | None:
    """The number of values in the natural cycle of the dates of x, if they have one."""
    return axis_of(x).cycle if isinstance(x, _LABELLED) else None


def period_of(x: Any, period: int | None) -> int:
    """The period given, or else the one that the dates of x imply."""
    if period is not None:
        return integer(period, "period", 2)
    cycle = implied_period(x)
    if cycle is None:
        check_times(x, allow_gaps=True)  # a fault in the dates is the likelier cause
        raise InputError(
            "period is needed, because x has no dates that imply a season. "
            "Give the number of observations in one cycle, as in period=12."
        )
    return cycle


def in_calendar_year(x: Any, period: float) -> bool:
    """Whether a cycle of `period` values of x is a year of months or of quarters."""
    return period in (4, 12) and implied_period(x) == period and isinstance(axis_of(x).step, Months)


def first_season(x: Any, period: float) -> int:
    """Where in its cycle x starts, from 0. Months and quarters count from January."""
    if not in_calendar_year(x, period):
        return 0
    axis = axis_of(x)
    first = axis.labels[0] if isinstance(axis.labels, pd.PeriodIndex) else axis.times[0]
    return int((first.month - 1) * period // 12)


def calendar_positions(
    x: Any, period: float | None, ahead: int = 0, *, local_clock: bool = False
) -> Positions:
    """The steps from the first date of x to each date, and to the `ahead` dates that follow.

    A skipped date counts as a step if a season of `period` steps runs on through it. Without a
    season, only the holes in a weekly or slower calendar count. On the `local_clock`, the start of
    summer time skips an hour and its end repeats one.
    """
    if not isinstance(x, _LABELLED) or not len(x):
        return np.arange(len(x) + ahead)
    axis = axis_of(x)
    counted = axis.has_holes or period is not None and _season_runs_through_gaps(axis, period)
    past = axis.positions if counted else np.arange(len(x))
    moves = np.arange(1, ahead + 1)
    if ahead and period and isinstance(axis.offset, pd.offsets.CustomBusinessDay) and axis.cycle:
        days = axis.times[-1:].append(axis.next_times(ahead)).date.astype("M8[D]")
        if period % axis.cycle == 0:  # the frequency knows the holidays to come
            moves = np.busday_count(days[0], days[1:], weekmask=axis.offset.weekmask)
    positions = np.r_[past, past[-1] + moves]
    return positions + _clock_shifts(axis, period, ahead) if local_clock else positions


def seasons(x: Any, period: int, ahead: int = 0) -> Positions:
    """The place in its cycle, from 0, of each date of x and of the `ahead` dates that follow."""
    positions = calendar_positions(x, period, ahead, local_clock=True)
    return (positions + first_season(x, period)) % period


def on_calendar(x: Any, period: float | None = None, *, local_clock: bool = False) -> Any:
    """x oldest first, with NaN on the skipped dates that `calendar_positions` counts.

    With `local_clock`, dates that cross a change of the clock lose their time zone: the hour that
    is skipped gets NaN, and the hour that is repeated gets the mean of its two values.
    """
    if not isinstance(x, _LABELLED) or not len(x):
        return x
    check_times(x, allow_gaps=True)
    axis, x = axis_of(x), oldest_first(x)
    if np.any(_clock_shifts(axis, period)):
        if local_clock:
            return on_calendar(x.groupby(axis.times.tz_localize(None)).mean(), period)
        warn(
            "The dates of x cross a change of summer time. This method counts elapsed time, so "
            "its season moves on the local clock. To follow that clock instead, pass "
            "x.groupby(x.index.tz_localize(None)).mean().",
            DataWarning,
        )
    positions = calendar_positions(x, period)
    span = int(positions[-1]) + 1
    if span == len(x):
        return x
    check_coverage(x, positions)
    skipped = np.setdiff1d(np.arange(span), positions)
    restored = axis.labels_at(skipped)
    own = axis.labels if restored.inferred_type == axis.labels.inferred_type else axis.times
    labels = own.append(restored)[np.argsort(np.r_[positions, skipped])]
    return x.set_axis(positions).reindex(range(span)).set_axis(labels.set_names(x.index.names))


def check_coverage(x: Any, positions: Positions) -> None:
    """Refuse to restore so many dates that nine in ten would be missing."""
    if (span := int(positions[-1]) + 1) > 10 * len(x):
        axis, row = axis_of(x), np.diff(positions).argmax()
        raise InputError(
            f"x has values on only {len(x):,} of the {span:,} dates that it spans, and at least a "
            f"tenth are needed. Its longest gap is between {shown(axis.labels[row])} and "
            f"{shown(axis.labels[row + 1])}. Look for a mistyped date, or keep one stretch."
        )


def on_given_dates(given: Any, result: Any) -> Any:
    """A result that ends with `on_calendar(given)`, without the dates that were restored."""
    if not isinstance(given, _LABELLED) or not isinstance(result, _LABELLED):
        return result
    axis = axis_of(given)
    if not axis.skipped or result.index[-len(given) :].equals(axis.labels[-len(result) :]):
        return result
    rows = axis.positions - (axis.positions[-1] + 1 - len(result))
    return result.iloc[rows[rows >= 0]].set_axis(axis.labels[rows >= 0])


def require_complete(x: Any, period: float, name: str = "x") -> None:
    """Refuse skipped dates, for a seasonal method that cannot do without a value."""
    if isinstance(x, _LABELLED) and len(on_calendar(x, period)) > len(x):
        axis = axis_of(x)
        raise InputError(
            f"{name} skips {axis.skipped} date(s), the first {axis.first_gap()}, so values "
            f"{period:g} rows apart are not in the same season. Restore the dates with .reindex() "
            "and fill them, or keep a stretch without gaps."
        )


def at_times_of(x: Any, other: Any, name: str, *, ahead: int = 0) -> Any:
    """The rows of `other` on the dates of x, oldest first, or on the `ahead` dates after them.

    Without labels on both sides, the rows are paired by position.
    """
    if not isinstance(x, _LABELLED):
        return _by_position(x, other, name, ahead)
    axis = axis_of(x)
    if not isinstance(other, _LABELLED):
        return _by_position(x, other, name, ahead)
    labels = axis.next_labels(ahead) if ahead else axis.labels
    if other.index.equals(labels):
        return other
    numbered = [index.equals(pd.RangeIndex(len(index))) for index in (x.index, other.index)]
    if numbered[1] and (ahead or axis.times is not None) or numbered[0] and axis_of(other).is_dated:
        return _by_position(x, other, name, ahead)
    wanted, offered = labels, other.index
    if axis.is_dated and isinstance(dates := read_times(other.index), pd.DatetimeIndex):
        own = axis.next_times(ahead) if ahead else axis.times
        if own is None:  # irregular dates do not say which come next
            return oldest_first(other)
        wanted, offered = _comparable(axis, own, dates)
    if not offered.is_unique:
        twice = shown(other.index[offered.duplicated()][0])
        raise InputError(f"{name} has more than one row for {twice}. Keep one for each date.")
    rows = offered.get_indexer(wanted)
    if (rows < 0).any():
        raise InputError(
            f"{name} is misaligned: it has no row for {shown(labels[np.argmax(rows < 0)])}, and "
            f"needs the dates from {shown(labels[0])} to {shown(labels[-1])}. Give it those dates, "
            "or pass an array to pair the rows by position."
        )
    return other.iloc[rows].set_axis(labels)


def on_same_times(x: Any, y: Any) -> bool:
    """Whether two Series or tables stand on the same times, in whatever spelling and order."""
    first, second = axis_of(x), axis_of(y)
    if not (first.is_dated and second.is_dated):
        return bool(first.labels.equals(second.labels))
    return any(
        len(x) == len(y) and np.all(np.equal(*_comparable(a, a.times, b.times)))
        for a, b in ((first, second), (second, first))
    )


def _by_position(x: Any, other: Any, name: str, ahead: int) -> Any:
    if ahead:
        return oldest_first(other)
    if other is not None and any(oldest_first(given) is not given for given in (x, other)):
        raise InputError(
            f"{name} cannot be paired with the series: one has dates that are not in time order, "
            "and the other has no dates. Give both their dates, or put both oldest first."
        )
    return other


def _comparable(axis: TimeAxis, own: Any, dates: pd.DatetimeIndex) -> tuple[pd.Index, pd.Index]:
    """Two sets of dates in one spelling: a month is the same month on whichever day it is dated."""
    if isinstance(axis.step, Months):
        months = month_numbers(own), month_numbers(dates)
        if not np.isin(*months).all():  # a quarter or a year may be dated by its last month
            months = months[0] // axis.step.size, months[1] // axis.step.size
        if len(np.unique(months[1])) == dates.nunique():
            return pd.Index(months[0]), pd.Index(months[1])
    if isinstance(axis.labels, pd.PeriodIndex):
        return own.to_period(axis.labels.freq), dates.tz_localize(None).to_period(axis.labels.freq)
    if own.tz is None or dates.tz is None:
        return own.tz_localize(None), dates.tz_localize(None)
    return own, dates


def _season_runs_through_gaps(axis: TimeAxis, period: float) -> bool:
    """Whether `period` counts steps of the calendar, and not just the rows that are there."""
    if axis.step is None:
        _warn_if_uneven(axis)
    if not axis.skipped:
        return False
    gaps = np.flatnonzero(np.diff(axis.positions) > 1) + 1
    throughout = gaps[0] <= period and len(axis.labels) - gaps[-1] <= period
    if len(gaps) > 1 and throughout and np.all(np.diff(gaps) == period):
        return False  # one stretch of each cycle is there, such as each summer
    if axis.skipped > 9 * len(axis.labels) and not np.any((np.diff(axis.positions) - 1) % period):
        return False  # far more is left out than is there, but always whole cycles
    if isinstance(axis.step, OpenTimes) and len(axis.step.hours) == 1:
        week = sum(axis.step.weekdays)
        if week < 7:  # a year of 252 trading days has already left out the holidays
            return period % week == 0 and period < 50 * week or period >= 52 * week
        after_gaps = axis.times[gaps]
        only_leap_days = axis.skipped == len(gaps) and all(after_gaps.strftime("%m%d") == "0301")
        return not (only_leap_days and period == 365)
    return True


def _warn_if_uneven(axis: TimeAxis) -> None:
    labels = axis.labels
    filtered = labels.dtype.kind in "iu" and labels.is_unique and labels.is_monotonic_increasing
    irregular = axis.times is not None and axis.offset is None and len(labels) > 2
    if irregular or filtered and len(np.unique(np.diff(labels))) > 1:
        warn(
            "The index of x is not evenly spaced, so the season is counted row by row. That is "
            "wrong if values were dropped: restore them as NaN. If none were, pass x.to_numpy().",
            DataWarning,
        )


def _clock_shifts(axis: TimeAxis, period: float | None, ahead: int = 0) -> Any:
    """The steps by which the local clock has been put forward since the first date."""
    step = axis.step
    if not (period and axis.is_dated and axis.times.tz and isinstance(step, Fixed)):
        return 0
    if step.by_clock or (period * step.size) % DAY:
        return 0
    if isinstance(axis.times.tz, timezone) and not isinstance(axis.labels, pd.DatetimeIndex):
        if axis.labels.map(str).str[-6:].nunique() > 1:
            warn(
                "The labels of x change their offset from UTC and name no time zone, so the season "
                "is counted in elapsed time. To follow summer time, give x the index "
                "pd.to_datetime(x.index, utc=True).tz_convert(zone).",
                DataWarning,
            )
    times = axis.times.append(axis.next_times(ahead)) if ahead else axis.times
    offsets = times.tz_localize(None) - times.tz_convert(None)
    return np.rint((offsets - offsets[0]) / step.size).to_numpy().astype(np.int64)
