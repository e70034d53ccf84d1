"""Series of curves: cutting them from a series, their principal components, and scores."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lagfield.core.time_axis import oldest_first, period_of
from lagfield.core.validation import Array, InputError, frozen, integer, series, vector
from lagfield.temporal.curves.cycles import cells, cycle_labels, on_even_steps, refuse_too_large
from lagfield.temporal.curves.tables import (
    Layout,
    curve_matrix,
    curve_positions,
    for_later_curves,
    layout_of,
)


@dataclass(frozen=True, eq=False, repr=False)
class Components:
    """The `mean` curve, and the principal `components`, one a row, with their `eigenvalues`.

    The inner product of two curves is the mean of their product, so a component has mean square 1.
    `explained` is each one's share of the total variance.
    """

    mean: Array
    components: Array
    eigenvalues: Array
    explained: Array
    _layout: Layout = Layout()

    def scores(self, curves: ArrayLike) -> Array:
        """The coordinates of each centred curve; NaN for a curve with a missing value."""
        m = len(self.mean)
        rows = curve_matrix(curves, width=m, columns=self._layout.columns)
        return (rows - self.mean) @ self.components.T / m

    def reconstruct(self, curves: ArrayLike, k: int | None = None) -> Array:
        """Each curve from its first k components."""
        k = len(self.components) if k is None else integer(k, "k")
        return self.mean + self.scores(curves)[:, :k] @ self.components[:k]

    def __repr__(self) -> str:
        shares = ", ".join(f"{share:.1%}" for share in self.explained[:6])
        return f"{len(self.components)} principal component(s); the first explain {shares}"


def cut_curves(x: Any, period: int | None = None, *, max_gap: int = 0) -> pd.DataFrame:
    """Cut the series x into a table of curves, with one row for each cycle of `period` values.

    By default the dates give the period, such as the hours of a day or the months of a year. A day
    starts at midnight on the local clock, a year in January, and any other cycle at the first
    value. Each row is labelled by its first date. NaN pads the ends, and stands for absent dates.
    So the hour that summer time skips is NaN; the hour that comes twice gets its two values' mean.

    A gap of at most `max_gap` values is bridged from its own curve alone, so nothing leaks from the
    next. The methods for curves take a row that still has a NaN as missing. See section 21.1.

    >>> lf.cut_curves([1, 2, 3, 4, 5, 6, 7], period=3)
         0    1    2
    0  1.0  2.0  3.0
    1  4.0  5.0  6.0
    2  7.0  NaN  NaN
    >>> lf.cut_curves(lf.load("electricity")["demand"]).shape  # days by half-hours
    (365, 48)
    """
    values, max_gap = series(x, allow_nan=True, allow_gaps=True), integer(max_gap, "max_gap")
    x = on_even_steps(x, values, None if period is None else integer(period, "period", 2))
    values, d = vector(oldest_first(x), "x", allow_nan=True), period_of(x, period)
    place = cells(x, d)
    size = (int(place.max()) // d + 1) * d
    refuse_too_large(size, len(values))

    # A cell gets two values only when the clock is put back.
    seen = ~np.isnan(values) & (place >= 0)
    totals = np.bincount(place[seen], values[seen], size)
    counts = np.bincount(place[seen], minlength=size)
    rows = np.divide(totals, counts, out=np.full(size, np.nan), where=counts > 0).reshape(-1, d)
    for row in rows if max_gap else ():
        known = np.flatnonzero(~np.isnan(row))
        longest_gap = np.diff(known, prepend=-1, append=d).max() - 1
        if known.size and longest_gap <= max_gap:
            row[:] = np.interp(np.arange(d), known, row[known])
    return pd.DataFrame(rows, cycle_labels(x, d, place))


def fpca(curves: ArrayLike, k: int | None = None) -> Components:
    """Functional principal component analysis: the main shapes in which curves vary.

    The components v_j are the eigenfunctions of the covariance operator Γ, and give each curve
    its Karhunen-Loève expansion, with the scores ξ_j::

        Γ v_j = λ_j v_j        X = mean + ξ_1 v_1 + ξ_2 v_2 + ...

    `curves` has one curve a row, and a row with a NaN is left out. `k` is the number of
    components, by default all that the data support. See section 21.2.

    >>> demand = lf.cut_curves(lf.load("electricity")["demand"])
    >>> lf.fpca(demand, k=2).explained.round(2).tolist()
    [0.82, 0.09]
    """
    rows = curve_matrix(curves)
    rows = rows[~np.isnan(rows).any(axis=1)]
    if len(rows) < 2:
        raise InputError(f"There are {len(rows)} complete curve(s), and at least 2 are needed.")
    (n, m), mean = rows.shape, rows.mean(axis=0)
    _, sizes, vectors = np.linalg.svd(rows - mean, full_matrices=False)
    rounding = 1e-9 * sizes[0] + 4 * np.spacing(np.abs(rows).max()) * (n * m) ** 0.5
    rank = min(int(np.sum(sizes > rounding)), n - 1)
    if not rank:
        raise InputError("The curves are all the same, so there is no variation to study.")
    k = rank if k is None else supported_dimension(k, rank)
    tilt = np.exp(-np.arange(m) / m)  # fixes each sign: positive on average, early times first
    signs = np.where(vectors[:k] @ tilt < 0, -1, 1)
    components = vectors[:k] * signs[:, None] * m**0.5
    variances = sizes**2 / (n * m)
    explained = variances[:k] / variances.sum()
    arrays = frozen(mean), frozen(components), frozen(variances[:k]), frozen(explained)
    return Components(*arrays, layout_of(curves))


def score_curves(curves: ArrayLike, predictions: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """Compare predictions of curves with each other and with persistence, which repeats a curve.

    `predictions` is a dict of tables. Each predicts curves[1:], as `.predict(curves[:-1])` does.
    The result has a row for each method. Over all the points of all the curves scored::

        rmse = √(mean of error²)        mae = mean of |error|

    `ratio` is the RMSE over that of persistence. All methods are scored on the same days, those
    that every one of them has, and the column `curves` counts these. See section 21.9.

    >>> lf.score_curves([[0, 0], [2, 2], [4, 4]], {"mine": [[1, 1], [5, 5]]})
                 rmse  mae  ratio  curves
    persistence   2.0  2.0    1.0       2
    mine          1.0  1.0    0.5       2
    """
    table, layout = oldest_first(curves), layout_of(curves)
    rows = curve_matrix(table)
    (n, m), follows = rows.shape, np.diff(curve_positions(curves, len(rows))) == 1
    truth = np.where(follows[:, None], rows[1:], np.nan)
    errors = {"persistence": truth - rows[:-1]}
    for name, prediction in predictions.items():
        prediction = for_later_curves(prediction, curves, repr(name), layout.step)
        errors[name] = truth - curve_matrix(prediction, repr(name), m, n - 1, layout.columns)
    every = np.array(list(errors.values()))
    every = every[:, ~np.isnan(every).any(axis=(0, 2))]
    if not every.size:
        raise InputError("No day has a complete curve and a prediction from every method.")
    rmse, mae = np.sqrt(np.mean(every**2, axis=(1, 2))), np.abs(every).mean(axis=(1, 2))
    return pd.DataFrame(
        {"rmse": rmse, "mae": mae, "ratio": rmse / rmse[0], "curves": every.shape[1]}, list(errors)
    )


def supported_dimension(k: Any, rank: int, name: str = "the curves") -> int:
    if integer(k, "k", 1) > rank:
        raise InputError(f"k = {k} is more components than the data support: {name} span {rank}.")
    return int(k)
