"""Score forecasters on values that they have not seen."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lagfield.core.time_axis import implied_period, like, period_of
from lagfield.core.validation import FitWarning, InputError, integer, series, vector
from lagfield.temporal.forecast import Forecast

Forecaster = Callable[[Any, int], Any]


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """`errors[name]` is observed minus forecast: a row for each origin, a column for each step.

    `table` has a row for each forecaster: rmse, mae, bias (the mean error), ratio (its rmse over
    the naive one's) and coverage (the share of values inside its intervals, if it gave any).
    `by_horizon` is the rmse at each step. `notes` counts the warnings of the fits.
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
    """Cut x at `origins` dates, `step` apart, and forecast the next h values from each past.

    The last origin leaves h values, so one origin is a hold-out. A forecaster is a function
    (past, h) that returns h numbers or a `.forecast(h)`; pass one, or a dict of them by name. They
    are joined by "naive", which repeats the last value, and, if the period is given or implied by
    the dates, by "seasonal naive", which repeats the last cycle.
    """
    h, origins, step = integer(h, "h", 1), integer(origins, "origins", 1), integer(step, "step", 1)
    rivals: dict[str, Forecaster] = {"naive": lambda past, h: np.full(h, np.asarray(past)[-1])}
    d = 1
    if period is not None or implied_period(x):
        d = period_of(x, period)
        rivals["seasonal naive"] = lambda past, h: np.resize(np.asarray(past)[-d:], h)
    own = dict(forecasters) if isinstance(forecasters, Mapping) else {"forecaster": forecasters}
    for name, forecaster in own.items():
        if name in rivals or not callable(forecaster):
            raise InputError(
                f"The forecaster {name!r} must be a function of (past, h), such as lambda past, h: "
                "lf.holt_winters(past).forecast(h), under a name other than the naive ones'."
            )
    span = h + (origins - 1) * step
    values = series(x, at_least=span + d, purpose=f"h={h} from {origins} origin(s)")
    data, cuts = like(x, values), np.arange(len(values) - span, len(values) - h + 1, step)
    truth = np.array([values[cut : cut + h] for cut in cuts])
    index = pd.Index(x.index[cuts - 1] if isinstance(x, pd.Series) else cuts, name="origin")

    errors, rows, notes = {}, {}, []
    for name, forecaster in {**own, **rivals}.items():
        results, warned = _run(name, forecaster, data, cuts, h)
        error, coverage = truth - results["mean"], np.nan
        if len(results["lower"]) == origins:
            coverage = np.mean((results["lower"] <= truth) & (truth <= results["upper"]))
        errors[name] = pd.DataFrame(error, index, pd.RangeIndex(1, h + 1, name="step"))
        rows[name] = [np.sqrt(np.mean(error**2)), np.abs(error).mean(), error.mean(), 0, coverage]
        notes += [f"{name} warned at {warned} origin(s)."] * bool(warned)
    table = pd.DataFrame(rows, ["rmse", "mae", "bias", "ratio", "coverage"]).T
    table["ratio"] = table["rmse"] / table["rmse"]["naive"]
    by_horizon = pd.DataFrame({name: (e**2).mean() ** 0.5 for name, e in errors.items()})
    return Backtest(table, by_horizon, errors, tuple(notes))


def _run(name: str, forecaster: Forecaster, data: Any, cuts: Any, h: int) -> tuple[Any, int]:
    """The "mean", and any "lower" and "upper", from each origin; and at how many it warned."""
    results, warned = defaultdict(list), 0
    for cut in cuts:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FitWarning)
            result = forecaster(getattr(data, "iloc", data)[:cut].copy(), h)
        warned += bool(caught)
        parts = {"mean": result}
        if isinstance(result, Forecast):
            parts = {"mean": result.mean, "lower": result.lower, "upper": result.upper}
        for part, numbers in parts.items():
            results[part].append(vector(numbers, f"the forecast of {name!r}"))
        if len(results["mean"][-1]) != h:
            raise InputError(f"{name!r} gave {len(results['mean'][-1])} forecast(s), not {h}.")
    return results, warned
