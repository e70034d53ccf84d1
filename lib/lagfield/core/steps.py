"""The step of a series: some months, an open day or hour, or a fixed length.

Each kind of step knows its natural `cycle`, its `length` in words, and the times at any positions,
a position being the number of steps since the first time.
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lagfield.core.spellings import month_numbers

Positions: TypeAlias = NDArray[np.int64]
DAY, WEEK, MINUTE = pd.Timedelta(days=1), pd.Timedelta(days=7), pd.Timedelta(minutes=1)
_EVERY_DAY, _WEEKDAYS = (True,) * 7, (True,) * 5 + (False,) * 2


@dataclass(frozen=True)
class Months:
    """A step of `size` months, on whatever day of the month."""

    size: int

    @property
    def cycle(self) -> int | None:
        return _whole_cycle(12 / self.size)

    @property
    def length(self) -> tuple[float, str]:
        months, word = next(
            unit
            for unit in ((12, "years"), (3, "quarters"), (1, "months"))
            if not self.size % unit[0]
        )
        return self.size // months, word

    def times_at(self, wanted: Positions, times: Any, positions: Positions) -> pd.Index:
        clock = _on_the_clock(times)
        months = month_numbers(clock[:1]) + self.size * wanted
        first = months.astype("M8[M]").astype("M8[D]")
        last = (months + 1).astype("M8[M]").astype("M8[D]") - 1
        day, days_left = clock.day.to_numpy(), (clock.days_in_month - clock.day).to_numpy()
        only_weekdays = len(clock) >= 12 and clock.day_of_week.max() < 5
        same_day = np.array_equal(day, np.minimum(day.max(), day + days_left))
        if same_day and days_left.any():
            days = np.minimum(first + (day.max() - 1), last)
        elif days_left.max() <= 4:
            days = (
                np.busday_offset(last, 0, "backward") if only_weekdays and days_left.any() else last
            )
        elif day.max() <= 5 and only_weekdays:
            days = np.busday_offset(first, 0, "forward")
        else:
            days = np.minimum(first + (int(np.median(day)) - 1), last)
        hour = (clock[-1] - clock[-1].normalize()).as_unit("us").to_timedelta64()
        return in_zone(pd.DatetimeIndex(days + hour), times.tz)


@dataclass(frozen=True)
class OpenTimes:
    """A step to the next open day, or to the next of the times of day `hours` on such a day."""

    weekdays: tuple[bool, ...]
    hours: tuple[pd.Timedelta, ...]

    @property
    def cycle(self) -> int | None:
        return _whole_cycle(len(self.hours) if len(self.hours) > 1 else sum(self.weekdays))

    @property
    def length(self) -> tuple[float, str]:
        if len(self.hours) > 1:
            return 1, "observations"
        return 1, "days" if all(self.weekdays) else "business days"

    def times_at(self, wanted: Positions, times: Any, positions: Positions) -> pd.Index:
        start, hours = _on_the_clock(times[:1]), pd.TimedeltaIndex(self.hours)
        first_hour = hours.searchsorted(start[0] - start[0].normalize()) if len(hours) > 1 else 0
        day, hour = np.divmod(wanted + first_hour, len(hours))
        days = np.busday_offset(start.to_numpy().astype("M8[D]"), day, weekmask=self.weekdays)
        clock = days.astype("M8[us]") + hours.to_numpy().astype("m8[us]")[hour]
        return in_zone(pd.DatetimeIndex(clock), times.tz)


@dataclass(frozen=True)
class Fixed:
    """A step of one `size`, a duration or a number: in elapsed time, or `by_clock`."""

    size: Any
    by_clock: bool = False

    @property
    def cycle(self) -> int | None:
        if not isinstance(self.size, pd.Timedelta) or self.size < MINUTE:
            return None
        if self.size >= DAY:
            return 7 if self.size == DAY else _whole_cycle(52 * WEEK / self.size, self.size % WEEK)
        return _whole_cycle(DAY / self.size)

    @property
    def length(self) -> tuple[float, str]:
        if not isinstance(self.size, pd.Timedelta):
            return 1, "observations"
        seconds = self.size / pd.Timedelta(seconds=1)
        if 600 <= seconds < 86_400 and not seconds % 60:
            return seconds / 3600, "hours"
        for unit, word in ((604_800, "weeks"), (86_400, "days"), (3600, "hours"), (60, "minutes")):
            if not seconds % unit:
                return seconds // unit, word
        return (seconds, "seconds") if seconds >= 1 else (1, "observations")

    def times_at(self, wanted: Positions, times: Any, positions: Positions) -> pd.Index:
        if not isinstance(self.size, pd.Timedelta):
            return pd.Index(times[-1] + self.size * (wanted - positions[-1]))
        known = _on_the_clock(times) if self.by_clock else widened(times)
        size = widened(pd.TimedeltaIndex([self.size])).to_numpy()
        # The median of the last few, since a weekly date may have been moved by a holiday.
        ends = (known[-5:] + size * (positions[-1] - positions[-5:])).sort_values()
        found = ends[len(ends) // 2] + pd.TimedeltaIndex(size * (wanted - positions[-1]))
        return in_zone(found, times.tz) if self.by_clock else found


Step: TypeAlias = Months | OpenTimes | Fixed


def step_of_offset(offset: Any, start: pd.Timestamp) -> Step | None:
    """The step that a common pandas frequency stands for."""
    code = "" if type(offset) is pd.DateOffset else offset.rule_code.split("-")[0]
    if code.removeprefix("B") in ("MS", "ME", "QS", "QE", "YS", "YE"):
        return Months(offset.n * {"M": 1, "Q": 3, "Y": 12}[code[-2]])
    if code in ("D", "B") and offset.n == 1:
        hour = start.tz_localize(None) - start.tz_localize(None).normalize()
        return OpenTimes(_EVERY_DAY if code == "D" else _WEEKDAYS, (hour,))
    if code in ("D", "W"):
        return Fixed(offset.n * (DAY if code == "D" else WEEK), by_clock=True)
    return Fixed(pd.Timedelta(offset)) if isinstance(offset, pd.offsets.Tick) else None


def find_step(times: pd.Index) -> tuple[Step, Positions] | None:
    """The step of two or more rising times, and their positions; None if they are irregular."""
    if not isinstance(times, pd.DatetimeIndex):
        return _fixed(times)
    clock = times.tz_localize(None)
    usual = pd.Timedelta(np.median(np.diff(clock.to_numpy())))
    if usual >= 25 * DAY:
        return _months(clock) or _fixed(clock, by_clock=True)
    if usual > 0.9 * DAY:
        fixed = _fixed(clock, by_clock=True)
        if usual >= 6 * DAY or fixed and usual > 1.1 * DAY and _is_complete(fixed):
            return fixed
        return _open_times(clock, daily=True) or fixed
    elapsed = _fixed(times)
    if times.tz is not None and len(np.unique(np.diff(clock.asi8))) == 1:
        return _fixed(clock, by_clock=True)
    if elapsed and _is_complete(elapsed) or clock[-1] - clock[0] < 2 * DAY:
        return elapsed
    sessions = _open_times(clock, daily=False)  # closed at night or at the weekend
    if sessions and (not elapsed or sessions[1][-1] < 0.95 * elapsed[1][-1]):
        return sessions
    return elapsed


def widened(times: Any) -> Any:
    """The times in microseconds, if that loses nothing. Nanoseconds end in the year 2262."""
    return times if times.unit == "ns" and np.any(times.asi8 % 1000) else times.as_unit("us")


def _is_complete(found: tuple[Step, Positions]) -> bool:
    positions = found[1]
    return bool(positions[-1] == len(positions) - 1)


def _months(clock: pd.DatetimeIndex) -> tuple[Step, Positions] | None:
    months = month_numbers(clock)
    moves = np.diff(months)
    spread = min(np.ptp(clock.day), np.ptp(clock.days_in_month - clock.day))
    equal_lengths = len(np.unique(np.diff(clock.asi8))) == 1  # such as four weeks
    if moves.min() < 1 or spread and equal_lengths:
        return None
    if spread > 6 and np.ptp(moves):  # on any day of the month, if none is skipped
        return None
    size = int(np.gcd.reduce(moves))
    return (Months(size), (months - months[0]) // size) if np.mean(moves == size) >= 0.5 else None


def _open_weekdays(days: Any) -> tuple[bool, ...]:
    """The days of the week that occur. It takes three weeks to show that one is always closed."""
    seen = tuple(bool(count) for count in np.bincount((days.astype(int) + 3) % 7, minlength=7))
    span = int((days[-1] - days[0]).astype(int))
    if span >= 21:
        return seen
    spans_weekend = np.busday_count(days[0], days[-1]) < span
    return _WEEKDAYS if spans_weekend and not any(seen[5:]) else _EVERY_DAY


def _open_times(clock: pd.DatetimeIndex, daily: bool) -> tuple[Step, Positions] | None:
    days = clock.to_numpy().astype("M8[D]")
    time_of_day, weekdays = clock.to_numpy() - days, _open_weekdays(days)
    hours, hour = np.unique(time_of_day, return_inverse=True)
    if daily:
        hours, hour = time_of_day[-1:], np.zeros_like(hour)
    positions = np.busday_count(days[0], days, weekmask=weekdays) * len(hours) + hour - hour[0]
    moves = np.diff(positions)
    if moves.min() < 1 or np.mean(moves == 1) < 0.6 or len(hours) > len(clock) / 2:
        return None
    return OpenTimes(weekdays, tuple(pd.TimedeltaIndex(hours))), positions


def _fixed(times: pd.Index, by_clock: bool = False) -> tuple[Step, Positions] | None:
    """A fixed step, from which each time may stray a little, as rounded or logged times do."""
    ticks = times.to_numpy() if times.dtype.kind in "if" else times.asi8
    moves = np.diff(ticks)
    size = np.sort(moves)[(len(moves) - 1) // 2]
    if size <= 0:
        return None
    counts = np.rint(moves / size).astype(np.int64)
    strays = np.abs(moves / size - counts).max()
    if counts.min() < 1 or strays > (0.3 if times.dtype.kind != "i" else 0):
        return None
    positions = np.r_[0, np.cumsum(counts)]
    mean = (float(ticks[-1]) - float(ticks[0])) / positions[-1]
    if times.dtype.kind == "f":
        size = mean
    elif abs(mean / size - 1) > 0.03:  # the strays add up, as in months of 4, 4 and 5 weeks
        return None
    elif times.dtype.kind != "i":
        size = pd.Timedelta(np.timedelta64(size, times.unit))
        size = size.round("min") if strays and size >= 10 * MINUTE else size
    return Fixed(size, by_clock), positions


def _whole_cycle(count: float, remainder: Any = 0) -> int | None:
    return int(count) if count >= 2 and not count % 1 and not remainder else None


def _on_the_clock(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return widened(times).tz_localize(None)


def in_zone(clock: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """Times on the local clock, with their zone. In a few zones summer time starts at midnight."""
    return clock.tz_localize(zone, ambiguous=np.ones(len(clock), bool), nonexistent="shift_forward")
