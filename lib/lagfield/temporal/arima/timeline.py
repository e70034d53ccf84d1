"""Lay a series out on the steps that an ARIMA counts, which include the dates that it skips."""

from typing import Any

import numpy as np
import pandas as pd

from lagfield.core.axis import axis_of
from lagfield.core.labels import is_numbering
from lagfield.core.time_axis import calendar_positions, like, on_calendar
from lagfield.core.validation import Array, InputError, series
from lagfield.temporal.arima.boxcox import BoxCox
from lagfield.temporal.arima.future_regressors import past_columns


class Timeline:
    """The `values` of a series at every step in time, with NaN on the dates that it skips.

    `data` is the series oldest first, and `rows` says where its values stand among the steps.
    Closed days count as steps only under a `season`, which must stay on its weekday.
    """

    def __init__(self, x: Any, season: int | None, **demands: Any) -> None:
        given = series(x, allow_nan=True, allow_gaps=True, **demands)
        self.given, self.season, self.data = x, season, like(x, given)
        steps = len(on_calendar(self.data, season))
        self.rows = None if steps == len(given) else axis_of(self.data).positions
        self.values = self.spread(given, np.nan)

    def spread(self, column: Array, fill: float) -> Array:
        """A column with one value for each of `data`, with `fill` put in on the skipped dates."""
        if self.rows is None:
            return column
        spread = np.full(self.rows[-1] + 1, fill)
        spread[self.rows] = column
        return spread

    def transformed(self, boxcox: BoxCox) -> Array:
        """The `values` after a Box-Cox transform."""
        return self.spread(boxcox.forward(self.data, np.asarray(self.data)), np.nan)

    def columns(self, regressors: Any, names: list[str] | None = None) -> dict[str, Array]:
        """The user's regressors by name, at every step. They may be NaN where the series is."""
        if regressors is None and not names:
            return {}
        columns = past_columns(regressors, self.given, names)
        return {name: self.spread(column, np.nan) for name, column in columns.items()}

    def steps_since(self, earlier: Any, closed_days: bool) -> int:
        """The steps from the start of the series `earlier` to the start of this one.

        It is 0 if their labels cannot be compared. `closed_days` says whether those are steps.
        """
        old, new = axis_of(earlier), axis_of(self.data)
        if old.labels.dtype.kind in "iu" and new.labels.dtype.kind in "iu":
            moves = np.unique(np.diff(old.labels))
            unrelated = is_numbering(old.labels) and new.is_dated or is_numbering(new.labels)
            if unrelated:
                return 0
            if len(moves) == 1:
                return int((new.labels[0] - old.labels[0]) // moves[0])
        if old.times is None or new.times is None or old.is_dated != new.is_dated:
            return 0
        joined = axis_of(pd.Series(0.0, old.times.union(new.times)))
        first, second = joined.times.get_indexer([old.times[0], new.times[0]])
        if old.step is None or old.skipped and not closed_days:
            return int(second - first)
        if joined.step is None or joined.step.length != old.step.length:
            raise InputError(
                "The dates of x are not on the calendar of the fitted series, so the drift cannot "
                "be carried on to them. Date both series in the same way."
            )
        return int(joined.positions[second] - joined.positions[first])


def steps_ahead(data: Any, season: int, h: int, dates: pd.Index | None) -> Any:
    """The steps, from 0, at which the next h dates fall. The user may have given the `dates`."""
    if dates is None:
        positions = calendar_positions(data, season, ahead=h)
    else:
        past, future = axis_of(data).times, axis_of(pd.Series(0.0, dates)).times
        if past.tz is None or future.tz is None:
            past, future = past.tz_localize(None), future.tz_localize(None)
        else:
            future = future.tz_convert(past.tz)
        positions = calendar_positions(pd.Series(0.0, past.append(future)), season)
    return positions[-h:] - positions[-h - 1] - 1
