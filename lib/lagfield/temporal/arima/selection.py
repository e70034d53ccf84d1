"""Choose an ARIMA: the differences by tests, then the orders by a stepwise search on AICc."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lagfield.core.progress import ProgressBar
from lagfield.core.time_axis import implied_period
from lagfield.core.validation import Array, InputError, integer, series, warn
from lagfield.temporal.arima.fit import ARIMAFit, make_fit
from lagfield.temporal.arima.likelihood import Likelihood
from lagfield.temporal.arima.maximisation import Maximum, maximise, maximise_quickly
from lagfield.temporal.arima.specification import Observed, Problem, Regression, transform
from lagfield.temporal.arima.unitroot import kpss
from lagfield.temporal.describe.decomposition import decompose

Key = tuple[int, ...]  # p, q, P, Q, and 1 if there is a constant
Search = Callable[[Likelihood], Maximum]
_STARTS = [(0, 0, 0, 0, 0), (0, 0, 0, 0, 1), (1, 0, 1, 0, 1), (0, 1, 0, 1, 1), (2, 2, 0, 1, 1)]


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
) -> ARIMAFit:
    """The best fit found by Hyndman and Khandakar's procedure, with its table of `candidates`.

    Unless given, D is 1 if the season explains over 64% of the detrended variance, and d grows, up
    to 2, while KPSS rejects at 5%. All candidates share them, so their likelihoods are comparable.
    The search then moves to the best neighbouring model until none lowers AICc. It tries a mean if
    d + D = 0 and a drift if d + D = 1, and sets aside a fit with a root of modulus below 1.01.
    `max_order` bounds p and q, and `max_seasonal` P and Q. period=1 rules out a season.

    Candidates get a quicker search than `fit_arima`'s, and only a winner the full one. So a large
    losing model may show a lower likelihood here than it can reach.
    """
    values = series(x, at_least=8, purpose="choosing a model", allow_nan=True)
    values = transform(x, values, boxcox)
    s = (implied_period(x) or 1) if period is None else integer(period, "period", 1)
    most, most_seasonal = integer(max_order, "max_order"), integer(max_seasonal, "max_seasonal")
    filled = pd.Series(values).interpolate(limit_area="inside").dropna().to_numpy()  # for the tests
    D = int(s > 1 and _seasonal_strength(filled, s) > 0.64) if D is None else integer(D, "D")
    for _ in range(D):
        filled = filled[s:] - filled[:-s]
    d = _differences_needed(filled) if d is None else integer(d, "d")

    def fit(key: Key, search: Search) -> ARIMAFit:
        p, q, P, Q, constant = key
        regression = Regression(
            mean=bool(constant) and d + D == 0, drift=bool(constant) and d + D == 1
        )
        problem = Problem(Observed(x, (p, d, q), (P, D, Q), s, boxcox), regression)
        return make_fit(problem, search(problem.likelihood))

    limits = [most, most, *[most_seasonal if s > 1 else 0] * 2, int(d + D < 2)]
    fits = _stepwise(fit, limits, progress)
    rows = {_label(each): (each.loglik, each.aicc, each.bic, _fault(each)) for each in fits}
    table = pd.DataFrame.from_dict(rows, "index", columns=["loglik", "aicc", "bic", "set_aside"])
    warn(fits[0].notes)
    return replace(fits[0], candidates=table.rename_axis("model"))


def _stepwise(
    fit: Callable[[Key, Search], ARIMAFit], limits: list[int], progress: bool
) -> list[ARIMAFit]:
    """Every model fitted on the way to one that no neighbour beats, the best first."""
    fits: dict[Key, Any] = {}

    def aicc(key: Key) -> float:
        if key not in fits:
            try:
                fits[key] = fit(key, maximise_quickly)
            except InputError:
                if not fits:
                    raise
                fits[key] = None  # too large for these data
            bar.update()
        return np.inf if fits[key] is None or _fault(fits[key]) else fits[key].aicc

    with ProgressBar(None, "Models fitted", progress) as bar:
        for start in _STARTS:
            aicc(tuple(map(min, start, limits)))
        explored, confirmed = set(), set()
        while (best := min(fits, key=aicc)) not in confirmed:
            if best in explored:
                fits[best] = fit(best, maximise)
                confirmed.add(best)
            for key in _neighbours(best, limits):
                aicc(key)
            explored.add(best)
    return [fits[key] for key in sorted(fits, key=aicc) if fits[key]]


def _neighbours(key: Key, limits: list[int]) -> list[Key]:
    """One order, or an AR order and its MA order together, changed by one; or the constant."""
    moves = [(0, 0, 0, 0, 1), (0, 0, 0, 0, -1)]
    for i, j in itertools.product((-1, 0, 1), repeat=2):
        moves += [(i, j, 0, 0, 0), (0, 0, i, j, 0)] * bool(i or j)
    found = np.add(key, moves)
    return [tuple(row) for row in found[((found >= 0) & (found <= limits)).all(axis=1)].tolist()]


def _label(fit: ARIMAFit) -> str:
    return fit.name + "".join(f" with {name}" for name in ("mean", "drift") if name in fit.params)


def _fault(fit: ARIMAFit) -> str:
    if fit._margin > 1 / 1.01:
        return "root near the circle"
    return "no clear maximum" if fit.notes else ""


def _seasonal_strength(values: Array, s: int) -> float:
    """The adjusted R² of the seasonal means, after a centred moving average has been removed."""
    if len(values) < 3 * s:
        return 0.0
    parts = decompose(values, s)
    detrended, count = values - parts.trend, np.isfinite(parts.trend).sum()
    if np.nanstd(detrended) <= 64 * np.spacing(np.abs(values).max()):
        return 0.0
    return float(1 - np.nanvar(parts.remainder) / np.nanvar(detrended) * (count - 1) / (count - s))


def _differences_needed(values: Array) -> int:
    for d in range(2):
        if np.ptp(values) <= 1e-12 * np.abs(values).max():
            return d
        if kpss(values, int(3 * len(values) ** 0.5 / 13)).pvalue > 0.05:
            return d
        values = np.diff(values)
    return 2
