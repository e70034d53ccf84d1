"""Choose an ARIMA: first the differences, then the orders by a stepwise search on AICc."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lagfield.core.time_axis import implied_period, period_of
from lagfield.core.validation import Array, InputError, integer, series, warn
from lagfield.temporal.arima.differences import ordinary_differences, seasonal_differences
from lagfield.temporal.arima.fit import ARIMAFit
from lagfield.temporal.arima.specification import Observed, Problem, Regression
from lagfield.temporal.arima.stepwise import Candidate, Orders, search


def select_arima(
    x: ArrayLike,
    period: int | None = None,
    *,
    d: int | None = None,
    D: int | None = None,
    max_order: int = 5,
    max_seasonal: int = 2,
    boxcox: float | None = None,
    progress: bool = True,
    regressors: Any = None,
) -> ARIMAFit:
    """Choose a seasonal ARIMA by Hyndman and Khandakar's stepwise search, and fit it.

    Unless they are given, D is 1 if the strength of the season is above 0.64, and d then grows, up
    to 2, while KPSS rejects stationarity at 5%. With those settled, the search moves to the best
    neighbouring model until none has a lower::

        AICc = -2 log L + 2 k n / (n - k - 1)

    It tries a mean if d + D = 0 and a drift if d + D = 1, and sets aside a fit that has a root of
    modulus below 1.01.

    `period` is the length of the season. By default the dates give it, and 1 rules a season out.
    `max_order` bounds p and q, and `max_seasonal` bounds P and Q. The four add up to at most 5, or
    to the larger bound if that is more, and P and Q are at most a third of the number of cycles.
    `boxcox` and `regressors` are as in `fit_arima`. Every model has all the regressors, and d and D
    are chosen on the residuals from them. `progress` shows a bar if the search is long.

    The result is a fit like those of `fit_arima`. Its table `.candidates` has the `loglik`, `aicc`
    and `bic` of each model tried, the best first, and the reason if it was `set_aside`. A model
    that is clearly losing is not fitted to the end, so its likelihood there may be too low.
    See section 11.7.

    >>> best = lf.select_arima(lf.load("air_passengers"), boxcox=0)
    >>> best.name
    'ARIMA(0,1,1)(0,1,1)[12]'
    >>> best.candidates["aicc"].head(2).round(1).tolist()
    [-483.2, -481.6]
    """
    series(x, at_least=6, purpose="choosing a model", allow_nan=True, allow_gaps=True)
    most, most_seasonal = integer(max_order, "max_order"), integer(max_seasonal, "max_seasonal")
    d = None if d is None else integer(d, "d")
    D = None if D is None else integer(D, "D")
    s = _period(x, period, D)
    if D == 0 and most_seasonal == 0:
        s = 1

    levels = Observed(x, (0, 0, 0), (0, 0, 0), s, boxcox)
    columns = levels.columns(regressors)
    d, D = _differences(levels.y, np.array(list(columns.values())), s, d, D)
    observed = Observed(x, (0, d, 0), (0, D, 0), s, boxcox) if d or D else levels

    def problem_of(orders: Orders) -> Problem:
        p, q, P, Q, constant = orders
        mean, drift = (bool(constant) and d + D == count for count in (0, 1))
        regression = Regression(mean, drift, lambda _: columns)
        return Problem(observed.with_orders((p, d, q), (P, D, Q)), regression)

    most_seasonal = min(most_seasonal, len(observed.y) // (3 * s)) if s > 1 else 0
    limits = Orders(most, most, most_seasonal, most_seasonal, constant=int(d + D < 2))
    fit, candidates = search(problem_of, limits, progress)
    warn(fit.notes)
    return replace(fit, candidates=_table(candidates))


def _period(x: Any, period: int | None, D: int | None) -> int:
    """The length of the season, or 1 if there is none."""
    if period is None:
        return period_of(x, None) if D else implied_period(x) or 1
    s = integer(period, "period", 1)
    if D and s == 1:
        raise InputError(
            f"D={D} asks for a seasonal difference, but period=1 rules out a season. Leave D out, "
            "or give the number of observations in one cycle, as in period=12."
        )
    return s


def _differences(
    y: Array, regressors: Array, s: int, d: int | None, D: int | None
) -> tuple[int, int]:
    """d and D, where they are not given. No difference is chosen that would erase a regressor."""
    seen = np.flatnonzero(~np.isnan(y))
    errors = y[seen]
    if regressors.size:
        changes = regressors[:, seen] - regressors[:, seen[:1]]
        design = np.vstack([np.ones(len(seen)), _unit_rows(changes)]).T
        errors = errors - design @ np.linalg.lstsq(design, errors)[0]
    filled = np.interp(np.arange(seen[0], seen[-1] + 1), seen, errors)

    if D is None:
        D = seasonal_differences(filled, s)
        if _erases(regressors, [s] * D + [1] * (d or 0)):
            D = 0
    for _ in range(D):
        filled = filled[s:] - filled[:-s]
    if d is None:
        d = ordinary_differences(filled)
        while d and _erases(regressors, [s] * D + [1] * d):
            d -= 1
    return d, D


def _erases(regressors: Array, lags: list[int]) -> bool:
    """Whether differences at these lags make the regressors collinear."""
    if not regressors.size:
        return False
    rows = _unit_rows(regressors)
    for lag in lags:
        rows = rows[:, lag:] - rows[:, :-lag]
    known = rows[:, ~np.isnan(rows).any(axis=0)]
    return not known.size or bool(np.linalg.matrix_rank(known, tol=1e-10) < len(rows))


def _unit_rows(rows: Array) -> Array:
    """Each row divided by its largest size, so that the units of a regressor do not matter."""
    sizes = np.nanmax(np.abs(rows), axis=1, keepdims=True)
    return rows / np.where(sizes > 0, sizes, 1)


def _table(candidates: list[Candidate]) -> pd.DataFrame:
    rows = [(each.loglik, each.aicc, each.bic, each.set_aside) for each in candidates]
    index = pd.Index([each.label for each in candidates], name="model")
    return pd.DataFrame(rows, index, columns=["loglik", "aicc", "bic", "set_aside"])
