"""Score forecasters on values that they have not seen."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lagfield.core.time_axis import calendar_positions, implied_period, like, on_calendar, period_of
from lagfield.core.validation import (
    Array,
    DataWarning,
    FitWarning,
    InputError,
    integer,
    series,
    vector,
    warn,
)
from lagfield.temporal.forecast import Forecast

Forecaster = Callable[[Any, int], Any]


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """`errors[name]` is observed minus forecast: a row for each origin, a column for each step.

    `table` has a row for each forecaster: rmse, mae, bias (the mean error), ratio (its rmse over
    the naive one's) and coverage (the share of values inside its intervals, if it gave any).
    `by_horizon` is the rmse at each step. `notes` counts the warnings of the fits. The error at a
    missing value is NaN, and counts in no score.
    """

    table: pd.DataFrame
    by_horizon: pd.DataFrame
    errors: dict[str, pd.DataFrame]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        origins, h = self.errors["naive"].shape
        table = self.table.to_string(float_format="{:.4g}".format, na_rep="")
        title = f"Errors up to {h} step(s) ahead, from {origins} origin(s)"
        return "\n".join([title, table, *self.notes])


def backtest(
    x: ArrayLike,
    forecasters: Forecaster | Mapping[str, Forecaster],
    h: int,
    *,
    origins: int = 1,
    step: int = 1,
    period: int | None = None,
) -> Backtest:
    """Score forecasters on values of x that they have not seen.

    x is cut at `origins` dates, `step` apart, and the next h values are forecast from each past.
    The last origin leaves h values, so one origin is a hold-out. The main score is::

        rmse = √(mean of (observed - forecast)²)

    A forecaster is a function (past, h) that returns h numbers or a `.forecast(h)`; pass one, or a
    dict of them by name. They are joined by "naive", which repeats the last observed value, and, if
    `period` is given or implied by the dates, by "seasonal naive", which repeats the last observed
    value of each season.

    A missing value (NaN) is not scored, and the forecasters see it in their past. So it is with a
    skipped date, except that trading days count as consecutive unless `period` is given.
    See section 4.8.

    >>> def smoothing(past, h):
    ...     return lf.holt_winters(past).forecast(h)
    >>> test = lf.backtest(lf.load("co2"), {"Holt-Winters": smoothing}, h=12)
    >>> test.table["rmse"].round(1).to_dict()
    {'Holt-Winters': 0.4, 'naive': 2.4, 'seasonal naive': 1.2}
    """
    h, origins, step = integer(h, "h", 1), integer(origins, "origins", 1), integer(step, "step", 1)
    span = h + (origins - 1) * step
    x, d = _on_steps(x, period, span)
    rivals: dict[str, Forecaster] = {"naive": lambda past, h: _last_cycle(past, h, 1)}
    if d > 1:
        rivals["seasonal naive"] = lambda past, h: _last_cycle(past, h, d)
    own = dict(forecasters) if isinstance(forecasters, Mapping) else {"forecaster": forecasters}
    for name, forecaster in own.items():
        if name in rivals or not callable(forecaster):
            raise InputError(
                f"The forecaster {name!r} must be a function of (past, h), such as lambda past, h: "
                "lf.holt_winters(past).forecast(h), under a name other than the naive ones'."
            )
    values = series(x, at_least=span + d, purpose=f"h={h} from {origins} origin(s)", allow_nan=True)
    data, cuts = like(x, values), np.arange(len(values) - span, len(values) - h + 1, step)
    truth = np.array([values[cut : cut + h] for cut in cuts])
    index = pd.Index(x.index[cuts - 1] if isinstance(x, pd.Series) else cuts, name="origin")
    scored = ~np.isnan(truth)
    if not scored.any() or np.isnan(values[: cuts[0]]).all():
        raise InputError(
            "x has only missing values (NaN) before the first origin, or among the values to be "
            "forecast. Drop those at its ends, or change h or origins."
        )

    errors, rows, notes = {}, {}, []
    for name, forecaster in {**own, **rivals}.items():
        results, warned = _run(name, forecaster, data, cuts, h)
        error, coverage = truth - results["mean"], np.nan
        if len(results["lower"]) == origins:
            coverage = np.mean(((results["lower"] <= truth) & (truth <= results["upper"]))[scored])
        errors[name] = pd.DataFrame(error, index, pd.RangeIndex(1, h + 1, name="step"))
        known = error[scored]
        rows[name] = [np.sqrt(np.mean(known**2)), np.abs(known).mean(), known.mean(), 0, coverage]
        notes += [f"{name} warned at {warned} origin(s)."] * bool(warned)
    if not scored.all():
        notes.append(f"{np.sum(~scored)} forecast(s) of missing values are not scored.")
    table = pd.DataFrame(rows, ["rmse", "mae", "bias", "ratio", "coverage"]).T
    table["ratio"] = table["rmse"] / table["rmse"]["naive"]
    by_horizon = pd.DataFrame({name: (e**2).mean() ** 0.5 for name, e in errors.items()})
    return Backtest(table, by_horizon, errors, tuple(notes))


def _on_steps(x: Any, period: int | None, span: int) -> tuple[Any, int]:
    """x oldest first with a row for each step, and its period, or 1. `span` rows will be scored."""
    if period is not None:
        return on_calendar(x, period_of(x, period)), period_of(x, period)
    x = on_calendar(x)
    d = implied_period(x) or 1
    positions = calendar_positions(x, d) if d > 1 else np.zeros(1)
    if d == 1 or positions[-1] < len(x):
        return x, d
    if np.any(np.diff(positions[-span - 1 :]) > 1):
        warn(
            "x skips some dates, and steps are counted row by row. If a forecaster has a season, "
            f"pass period={d} to count them on the calendar.",
            DataWarning,
        )
    return x, 1


def _last_cycle(past: Any, h: int, d: int) -> Array:
    """Repeat the last observed value of each of d seasons; the very last, for one never seen."""
    values = np.asarray(past)
    seen = np.flatnonzero(~np.isnan(values))
    newest = np.full(d, -1)  # which then stands for the last of all
    np.maximum.at(newest, (seen - len(values)) % d, np.arange(len(seen)))
    return np.resize(values[seen[newest]], h)


def _run(name: str, forecaster: Forecaster, data: Any, cuts: Any, h: int) -> tuple[Any, int]:
    """The "mean", and any "lower" and "upper", from each origin; and at how many it warned."""
    results, warned = defaultdict(list), 0
    advice = "A forecaster must give a number for each step, even if its past holds NaN."
    for cut in cuts:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FitWarning)
            result = forecaster(getattr(data, "iloc", data)[:cut].copy(), h)
        warned += bool(caught)
        parts = {"mean": result}
        if isinstance(result, Forecast):
            parts = {"mean": result.mean, "lower": result.lower, "upper": result.upper}
        for part, numbers in parts.items():
            results[part].append(vector(numbers, f"the forecast of {name!r}", if_missing=advice))
        if len(results["mean"][-1]) != h:
            raise InputError(f"{name!r} gave {len(results['mean'][-1])} forecast(s), not {h}.")
    return results, warned
