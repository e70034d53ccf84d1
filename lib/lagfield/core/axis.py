"""The time axis of a series: its index, read once, in this one place."""

from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lagfield.core.spellings import names_time, read_times, spelled_like
from lagfield.core.steps import (
    DAY,
    Fixed,
    Months,
    Positions,
    Step,
    find_step,
    step_of_offset,
    widened,
)

_TWICE_A_MONTH = pd.offsets.SemiMonthBegin(), pd.offsets.SemiMonthEnd()


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """What the index of a series says about time. Everything in it runs oldest first."""

    labels: pd.Index
    """The user's own labels."""
    positions: Positions
    """The number of steps from the first time to each; 0, 1, 2, ... if there is no step."""
    times: Any = None
    """The labels as a DatetimeIndex, or as numbers or durations; None if they only name rows."""
    step: Step | None = None
    """None if the times are irregular."""
    offset: Any = None
    """The pandas frequency, if one fits all the dates."""
    order: Positions | None = None
    """The rows in time order; None if they were given so."""
    fault: str = ""
    """Why these labels cannot be those of a series."""
    doubt: str = ""
    """What had to be guessed."""

    @property
    def is_dated(self) -> bool:
        return isinstance(self.times, pd.DatetimeIndex)

    @property
    def cycle(self) -> int | None:
        """The number of steps in a year, a week or a day, whichever is natural."""
        return self.step.cycle if self.step else None

    @property
    def skipped(self) -> int:
        """How many times are absent between the first and the last."""
        return int(self.positions[-1]) + 1 - len(self.positions) if len(self.positions) else 0

    @property
    def has_holes(self) -> bool:
        """Whether a weekly or slower calendar lacks a date, which no closed day explains."""
        if (
            not self.is_dated
            or len(self.times) < 3
            or self.offset
            or self.step
            and not self.skipped
        ):
            return False
        if self.step is not None:
            weekly = isinstance(self.step, Fixed) and self.step.size > 6 * DAY
            return weekly or isinstance(self.step, Months)
        moves = self.times[1:] - self.times[:-1]
        return bool(moves.min() > 6 * DAY and moves.max() > 1.6 * moves.min())

    def first_gap(self) -> str:
        """Where the first time is skipped, in words."""
        moves = np.diff(self.positions if self.step else self.times.asi8)
        row = np.argmax(moves > 1.6 * moves.min())
        return f"between {shown(self.labels[row])} and {shown(self.labels[row + 1])}"

    def times_at(self, positions: Any) -> pd.Index:
        """The times at any positions, even before the first or after the last. It needs a step."""
        assert self.step is not None
        found = self.step.times_at(np.asarray(positions, np.int64), self.times, self.positions)
        return self._in_own_unit(found)

    def labels_at(self, positions: Any) -> pd.Index:
        """The same in the user's spelling. Without a step, they are the positions themselves."""
        if self.step is None:
            return pd.Index(positions)
        return spelled_like(self.times_at(positions), self.labels, self.times)

    def next_times(self, h: int) -> pd.Index | None:
        """The h times that follow, if they can be told."""
        if self.offset is not None:
            last = widened(self.times[-1:])
            try:
                dates = pd.date_range(last[0], periods=h + 1, freq=self.offset, unit=last.unit)
                return self._in_own_unit(dates[1:])
            except (ValueError, OverflowError):  # an hour that summer time skips, or the year 10000
                pass
        return self.times_at(self.positions[-1] + np.arange(1, h + 1)) if self.step else None

    def next_labels(self, h: int) -> pd.Index:
        """The same in the user's spelling; failing that, the row numbers n, n + 1, ..."""
        times, n = self.next_times(h), len(self.labels)
        if times is not None:
            return spelled_like(times, self.labels, self.times)
        if pd.api.types.is_integer_dtype(self.labels):
            moves = np.unique(np.diff(self.labels.to_numpy(np.int64)))
            if len(moves) == 1:
                following = int(self.labels[-1]) + moves[0] * np.arange(1, h + 1)
                return pd.Index(following, name=self.labels.name)
        return pd.RangeIndex(n, n + h)

    def _in_own_unit(self, times: pd.Index) -> pd.Index:
        try:
            return times.as_unit(self.times.unit) if self.is_dated else times
        except pd.errors.OutOfBoundsDatetime:
            return times


# A fit asks for the axis of one series many times, so the last few are remembered.
_RECENT: deque[tuple[pd.Index, Any, TimeAxis]] = deque(maxlen=6)


def axis_of(x: Any) -> TimeAxis:
    """The time axis of a Series or of a table's rows. A list or an array has only row numbers."""
    if not isinstance(x, pd.Series | pd.DataFrame):
        return TimeAxis(pd.RangeIndex(len(x)), np.arange(len(x)))
    index = x.index
    changeable = index.name, getattr(index, "freq", None)
    for known, state, axis in tuple(_RECENT):
        if index.is_(known) and state == changeable:
            return axis
    axis = _read(index)
    _RECENT.appendleft((index, changeable, axis))
    return axis


def oldest_first(x: Any) -> Any:
    """A Series or a table with its rows in time order. Anything else is returned as it is."""
    if not isinstance(x, pd.Series | pd.DataFrame):
        return x
    axis = axis_of(x)
    return x if axis.order is None else x.iloc[axis.order].set_axis(axis.labels)


def shown(label: Any) -> str:
    """A label as it is written in a message."""
    return str(label).removesuffix(" 00:00:00")


def _read(index: pd.Index) -> TimeAxis:
    rows = TimeAxis(index.view(), np.arange(len(index)))
    counts_from_start = isinstance(index, pd.RangeIndex) and index.step > 0 and index.start < 1000
    if not len(index) or counts_from_start and not names_time(index):
        return rows
    times = read_times(index)
    if times is None:
        return rows
    if times.hasnans:
        return replace(rows, fault="has a missing date (NaT). Correct its index.")
    if times.dtype.kind in "if" or index.dtype.kind in "iuf":
        return _read_numbers(rows, times)
    if not times.is_unique and not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return _read_repeated(rows, times)
    return _read_times(rows, times)


def _read_times(rows: TimeAxis, times: pd.Index) -> TimeAxis:
    """The axis of labels that are known to be times."""
    labels, order = rows.labels, None
    if not times.is_unique:
        twice = shown(labels[times.duplicated()][0])
        return replace(rows, fault=f"has the date {twice} twice. Keep one value for each date.")
    if not times.is_monotonic_increasing:
        order = times.argsort()
        labels, times = labels[order], times[order]
    offset = _frequency(times, labels)
    step = step_of_offset(offset, times[0]) if offset else None
    positions = rows.positions
    if step is None and len(times) > 1 and offset not in _TWICE_A_MONTH:
        step, positions = find_step(times) or (None, positions)
    return TimeAxis(labels, positions, times, step, offset, order)


def _read_numbers(rows: TimeAxis, times: pd.Index) -> TimeAxis:
    """Numbers may be times, or only the row numbers that a filter or a sort has left."""
    labels = rows.labels
    if isinstance(times, pd.DatetimeIndex):
        if labels.name is None and labels.dtype.kind in "iu" and labels.max() < 10_000:
            return _read_possible_years(rows, times)
        return _read_times(rows, times) if times.is_unique else _read_repeated(rows, times)
    if not times.is_unique:
        return rows
    if names_time(labels):
        # Weeks 40 to 52 and then 1 to 20 are in time order already.
        wraps_round = len(times) > 2 and np.sum(np.diff(times) < 0) == 1 and times[-1] < times[0]
        return rows if wraps_round else _read_times(rows, times)
    if labels.dtype.kind == "f" and times.is_monotonic_increasing:
        return _read_times(rows, times)
    if labels.dtype.kind == "f" and times.is_monotonic_decreasing:
        doubt = "falls. The rows are taken in the order given; if it is time, use .sort_index()."
        return replace(rows, doubt=doubt)
    return rows


def _read_possible_years(rows: TimeAxis, times: pd.Index) -> TimeAxis:
    """Unnamed whole numbers such as 1871. Where it matters whether they are years, say so."""
    labels = rows.labels
    if times.nunique() <= 0.6 * len(times):
        return _read_repeated(rows, times)
    years = _read_times(rows, times)
    if years.order is None and years.step and not years.skipped or len(labels) == 1:
        return years
    ways_out = "If it holds years, say so with .rename_axis('year'); if not, use .to_numpy()."
    if times.is_monotonic_decreasing and times.is_unique:
        doubt = f"falls from {labels[0]} to {labels[-1]}, and is read as years, newest first."
        return replace(years, doubt=f"{doubt} {ways_out}")
    doubt = "looks like years, but does not rise evenly, and is read as row numbers."
    return replace(rows, doubt=f"{doubt} {ways_out}")


def _read_repeated(rows: TimeAxis, times: pd.Index) -> TimeAxis:
    """A few repeats are a mistake. Many are coarse labels, such as the year of each month."""
    if times.nunique() > 0.6 * len(times):
        return _read_times(rows, times)
    if times.is_monotonic_decreasing and times[0] != times[-1]:
        fault = (
            "runs newest first, and repeats its labels, so the order within each is not known. "
            "Give each value its own date, or put them oldest first, as with [::-1]."
        )
        return replace(rows, fault=fault)
    return rows


def _frequency(times: pd.Index, labels: pd.Index) -> Any:
    """The pandas frequency of rising dates, stated or evident."""
    if not isinstance(times, pd.DatetimeIndex):
        return None
    if times.freq is not None:
        return times.freq
    if isinstance(labels, pd.PeriodIndex) and len(labels) < 3:
        if len(labels) == 1 or labels[0] + 1 == labels[1]:
            return _frequency(read_times(pd.period_range(labels[0], periods=9)), times)
    offset = pd.DatetimeIndex(times.copy(deep=True), freq="infer").freq
    if offset is None and len(times) > 4 and times.day.nunique() <= 5 and 15 in times.day:
        offset = next((f for f in _TWICE_A_MONTH if _follows(times, f)), None)
    if offset is not None and not isinstance(step_of_offset(offset, times[0]), Months):
        # A few dates in mid-month may be equally far apart, and pandas guesses business hours.
        found = find_step(times) if len(times) < 6 else None
        if isinstance(offset, pd.offsets.BusinessHour) or found and isinstance(found[0], Months):
            return None
    return offset


def _follows(times: pd.DatetimeIndex, frequency: Any) -> bool:
    return bool(np.all(pd.date_range(times[0], periods=len(times), freq=frequency) == times))
