"""Where each value of a series belongs in a table of cycles, and the date of each cycle."""

from typing import Any

import numpy as np
import pandas as pd

from lagfield.core.axis import TimeAxis, axis_of
from lagfield.core.spellings import spelled_like
from lagfield.core.steps import DAY, Fixed, OpenTimes, Positions, in_zone
from lagfield.core.time_axis import calendar_positions, first_season
from lagfield.core.validation import Array, DataWarning, InputError, warn
from lagfield.temporal.curves.tables import step_of

_MOST_CELLS = 50_000_000


def on_even_steps(x: Any, values: Array, period: int | None) -> Any:
    """x, or x with NaN on every skipped step where its dates alone do not settle the step."""
    axis = axis_of(x)
    if not axis.is_dated or axis.offset is not None or _has_usable_step(axis, period):
        return x
    moves = axis.times[1:] - axis.times[:-1]
    step = moves.min()
    if np.any((moves % step).asi8):
        raise InputError(
            "The dates of x are not evenly spaced. Average them over equal steps, as in "
            'x.resample("h").mean() for hours.'
        )
    refuse_too_large((axis.times[-1] - axis.times[0]) // step, len(values))
    return pd.Series(values, axis.times).asfreq(step)


def cells(x: Any, period: int) -> Positions:
    """The cell of each value, oldest first, counted along the rows of the table."""
    axis = axis_of(x)
    positions = calendar_positions(x, period, local_clock=True)
    if period == axis.cycle and axis.skipped:  # in its natural cycle, every skipped date counts
        positions = positions - calendar_positions(x, period) + axis.positions
    _warn_if_off_the_clock(axis, period)
    return positions + _first_cell(x, period)


def cycle_labels(x: Any, period: int, place: Positions) -> pd.Index | None:
    """The first date of each cycle, spelled as in x; `place` holds the cells of its values."""
    axis, step = axis_of(x), axis_of(x).step
    if not axis.is_dated:
        return None
    starts = np.arange(0, place.max() + 1, period) - place[0]
    if isinstance(step, Fixed) and axis.times.tz and not (period * step.size) % DAY:
        clock = axis.times[0].tz_localize(None) + pd.TimedeltaIndex(starts * step.size)
        times = in_zone(clock, axis.times.tz).as_unit(axis.times.unit)
        frequency = pd.offsets.Day(period * step.size // DAY)
    else:
        by_calendar = step is not None and place[-1] - place[0] == axis.positions[-1]
        times = axis.times_at(starts) if by_calendar else axis.times[::period]
        frequency = step_of(x)
        frequency = None if frequency is None else period * frequency
    try:
        times = pd.DatetimeIndex(times, freq=frequency)
    except Exception:  # the dates do not follow it; in pandas 2 the time zone raises its own error
        pass
    labels = spelled_like(times, axis.labels, axis.times)
    return labels if labels.nlevels > 1 else labels.rename(None)


def refuse_too_large(size: int, count: int) -> None:
    if size > max(_MOST_CELLS, 10 * count):
        raise InputError(
            f"The table would have {size:,} cells for {count:,} values, and the limit is "
            f"{_MOST_CELLS:,}. Look for a mistyped date or period, or keep one stretch of x."
        )


def _has_usable_step(axis: TimeAxis, period: int | None) -> bool:
    step = axis.step
    if isinstance(step, OpenTimes) and len(step.hours) > 1:
        # Opening hours make a shorter curve, unless the cycle covers whole days, nights included.
        count = period or len(step.hours)
        return count % len(step.hours) == 0 and bool(count * min(np.diff(step.hours)) % DAY)
    if isinstance(step, OpenTimes):  # a week of 7 days includes the days that are closed
        return period is None or period % 7 != 0 or period % sum(step.weekdays) == 0
    if isinstance(step, Fixed) and step.size < DAY:  # each value must be exactly on a step
        readings = axis.times, axis.times.tz_localize(None)
        return any(not np.any(((times - times[0]) % step.size).asi8) for times in readings)
    return step is not None


def _warn_if_off_the_clock(axis: TimeAxis, period: int) -> None:
    step = axis.step
    if axis.is_dated and axis.times.tz and isinstance(step, Fixed) and period * step.size == DAY:
        clock = axis.times.tz_localize(None)
        if np.any(((clock - clock[0]) % step.size).asi8):
            warn(
                "Summer time moves the times of x by less than a step, so a column is not always "
                'the same hour on the local clock. For days in UTC, pass x.tz_convert("UTC").',
                DataWarning,
            )


def _first_cell(x: Any, period: int) -> int:
    """A day starts at midnight or at its opening hour, and a year in January."""
    axis, step = axis_of(x), axis_of(x).step
    if not axis.is_dated:
        return 0
    clock = axis.times[0].tz_localize(None)
    time_of_day = clock - clock.normalize()
    if isinstance(step, Fixed) and period * step.size == DAY:
        return int(time_of_day // step.size)
    if isinstance(step, OpenTimes) and period == len(step.hours):
        return step.hours.index(time_of_day)
    return first_season(x, period)
