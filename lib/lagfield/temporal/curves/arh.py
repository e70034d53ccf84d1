"""Autoregression of curves, with exogenous curves (ARHX) or without (ARH), and its kernel rival."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from lagfield.core.time_axis import oldest_first
from lagfield.core.validation import Array, InputError, Seed, frozen, integer, matrix, number, warn
from lagfield.temporal.curves.components import fpca, supported_dimension
from lagfield.temporal.curves.estimation import Bases, training_count, validation_errors
from lagfield.temporal.curves.tables import (
    Layout,
    as_next_curves,
    curve_matrix,
    curve_positions,
    layout_of,
    next_days,
    rows_in_time_order,
    same_days,
    with_skipped_rows,
)
from lagfield.temporal.state_space.kalman import StateSpace

_MOST_ENTRIES = 100_000_000  # of the operators, which then take 800 MB


@dataclass(frozen=True, eq=False, repr=False)
class ARHFit:
    """A fitted ARH(1) or ARHX(1). With each curve less its mean::

        X_{n+1} = rho @ X_n + the sum of a[name] @ Z_{n+1} + noise

    The operators `rho` and `a[name]` are matrices on the grid; times its number of columns, a
    matrix is the operator's kernel. `mean` is the mean curve. `k` holds the dimension of each
    basis, and `candidates` the validation errors, if k was chosen. `exog_models` has the ARH(1) of
    each exogenous variable, and `notes` repeats the warnings of the fit.
    """

    rho: Array
    a: dict[str, Array]
    mean: Array
    k: int | tuple[int, ...]
    exog_models: dict[str, "ARHFit"]
    candidates: pd.Series | None
    notes: tuple[str, ...]
    _centres: list[Array]
    _layout: Layout = Layout()

    def predict(self, curves: ArrayLike, *, exog_next: Any = None, exog_now: Any = None) -> Any:
        """For each row, the curve that follows it; NaN after a missing curve.

        Each exogenous variable goes in one of two arguments. `exog_next` holds its curve for the
        day to be predicted, taken as known. `exog_now` holds its curve for the day of the row, and
        its own ARH(1) predicts the next: that is a true forecast.
        """
        m, layout = len(self.mean), self._layout
        rows = curve_matrix(rows_in_time_order(curves, m), width=m, columns=layout.columns)
        days = None if np.ndim(curves) == 1 and m > 1 else curves  # one curve has no row label
        known, present = _named(exog_next), _named(exog_now)
        if sorted([*known, *present]) != sorted(self.a):
            raise InputError(
                f"The exogenous variables are {list(self.a)}. Give each one either in exog_next "
                "(its curves a day later, as if known) or in exog_now (to be predicted too)."
            )
        ahead = self.mean + (rows - self._centres[0]) @ self.rho.T
        for (name, a), centre in zip(self.a.items(), self._centres[1:], strict=True):
            model, width = self.exog_models[name], len(centre)
            given = known[name] if name in known else present[name]
            label = f"exog_{'next' if name in known else 'now'}[{name!r}]"
            if width == 1 or not isinstance(given, pd.Series):  # a Series is else one curve
                given = (next_days if name in known else same_days)(given, days, label, layout.step)
            z = curve_matrix(given, label, width, len(rows), model._layout.columns)
            ahead += ((z if name in known else model.predict(z)) - centre) @ a.T
        return as_next_curves(curves, ahead, layout)

    def __repr__(self) -> str:
        model = f"ARHX(1) with {', '.join(self.a)}" if self.a else "ARH(1)"
        title = f"{model} on curves of {len(self.mean)} points: k = {self.k}"
        if self.candidates is not None:
            title += f", chosen by validation (RMSE {self.candidates.min():.4g})"
        return "\n".join([title, *self.notes])


def fit_arh(
    curves: ArrayLike,
    k: int | Sequence[int] | None = None,
    *,
    exog: Any = None,
    joint: bool = False,
    validation: float = 0.2,
    max_k: int = 20,
) -> ARHFit:
    """Fit an autoregression of curves, with exogenous curves Z (ARHX) or without (ARH)::

        X_n = ρ X_{n-1} + a Z_n + ε_n

    `curves` has one curve a row. A row with a NaN is a missing curve, and so is a skipped date.
    `exog` is a table of curves for the same days, or a dict of them; a variable may also be one
    number a day.

    The operators are estimated by Δ Γ⁻¹ on the first `k` principal components of the centred
    T_n = (X_n, Z_{n+1}). Γ is their covariance, and Δ the covariance of successive pairs. With
    gaps, Γ takes the first vector of each complete pair, and the second of the last.

    With `joint=True`, T_n has one basis of k components. Otherwise each variable has its own, and k
    lists their sizes, X's first; one number serves for all, as far as each allows. Unless given, k
    minimises the error on the last `validation` share of the curves, fitted on the earlier ones
    with at most `max_k` components a variable; the result is then fitted to all.
    See sections 21.4 to 21.6.

    >>> demand = lf.cut_curves(lf.load("electricity")["demand"])
    >>> fit = lf.fit_arh(demand[:274], k=10)
    >>> ahead = fit.predict(demand[273:-1])
    >>> lf.score_curves(demand[273:], {"ARH": ahead})["rmse"].round(2).to_dict()
    {'persistence': 0.47, 'ARH': 0.42}
    """
    others = _named(exog)
    parts = _aligned(curves, others)
    widths = [part.shape[1] for part in parts]
    if (entries := widths[0] * sum(widths) + sum(m * m for m in widths[1:])) > _MOST_ENTRIES:
        raise InputError(
            f"On curves of {max(widths):,} points the operators have {entries:,} entries, and the "
            f"limit is {_MOST_ENTRIES:,}. Keep fewer points, as with np.asarray(curves)[:, ::10]."
        )
    candidates, notes = None, []
    if k is None:
        limit = integer(max_k, "max_k", 1) * (len(parts) if joint else 1)
        first = training_count(len(parts[0]), validation, "k")
        candidates = validation_errors(parts, joint, first, limit)
        k = candidates.idxmin()
        if np.max(k) == limit:
            notes.append(f"k ends on the boundary, at {limit}. Raise max_k.")
    bases = Bases(parts, joint)
    ranks = [len(basis) for basis in bases.bases]
    listed = np.ravel(k).tolist()
    if np.ndim(k) == 0:
        listed += [min(integer(listed[0], "k", 1), rank) for rank in ranks[1:]]
    if len(listed) != len(ranks):
        raise InputError(f"k must be one number, or {len(ranks)}: one for each basis.")
    names = ["the curves", *(f"the curves of {name!r}" for name in others)]
    sizes = [supported_dimension(*each) for each in zip(listed, ranks, names, strict=False)]
    factors = bases.operator(sizes)
    if factors is None:
        raise InputError(
            f"k = {k} is more components than the data support: the curves are too few, or some "
            "variables repeat each other. Lower k."
        )
    to_grid, to_scores = factors
    rho, *a = (frozen(to_grid @ part) for part in np.split(to_scores, bases.edges, axis=1))
    centres, models = np.split(bases.centre, bases.edges), {}
    for j, (name, z) in enumerate(zip(others, parts[1:], strict=True), 1):
        size = min(sizes[0 if joint else j], len(fpca(z).components), len(bases.pairs) - 1)
        models[name] = replace(fit_arh(z, size), _layout=layout_of(others[name]))
    return ARHFit(
        rho=rho,
        a=dict(zip(others, a, strict=True)),
        mean=frozen(centres[0]),
        k=sizes[0] if len(sizes) == 1 else tuple(sizes),
        exog_models=models,
        candidates=candidates,
        notes=warn(notes),
        _centres=centres,
        _layout=layout_of(curves),
    )


@dataclass(frozen=True, eq=False, repr=False)
class CurveKernel:
    """A kernel predictor of curves, with its `bandwidth`.

    `before` and `after` hold the past pairs of successive curves, and `candidates` the validation
    errors, if the bandwidth was chosen.
    """

    bandwidth: float
    before: Array
    after: Array
    candidates: pd.Series | None = None
    notes: tuple[str, ...] = ()
    _layout: Layout = Layout()

    def weights(self, curves: ArrayLike) -> Array:
        """For each row, the weight of each past pair."""
        rows = curve_matrix(curves, width=self.before.shape[1], columns=self._layout.columns)
        return _kernel_weights(_squared_distances(rows, self.before), self.bandwidth)

    def predict(self, curves: ArrayLike) -> Any:
        """For each row, the curve that follows it; NaN after a missing curve."""
        m, layout = self.before.shape[1], self._layout
        rows = curve_matrix(rows_in_time_order(curves, m), width=m, columns=layout.columns)
        ahead = [self.weights(rows[block]) @ self.after for block in _blocks(len(rows))]
        return as_next_curves(curves, np.vstack(ahead), layout)

    def __repr__(self) -> str:
        title = f"Kernel predictor on {len(self.before)} pairs, bandwidth {self.bandwidth:.3g}"
        return "\n".join([title, *self.notes])


def fit_curve_kernel(
    curves: ArrayLike, bandwidth: float | None = None, *, validation: float = 0.2
) -> CurveKernel:
    """Predict the next curve by a weighted mean of what followed similar curves in the past::

        prediction of X_{n+1} = Σ w_i X_{i+1} / Σ w_i,   w_i = exp(-‖X_i - X_n‖² / (2 h²))

    ‖.‖ is the root mean square over the points of a curve. `curves` has one curve a row, and h is
    the `bandwidth`. Unless given, it minimises the error on the last `validation` share of the
    curves. See section 21.8.

    >>> curves = [[0, 0], [5, 6], [0, 0], [5, 8], [0, 0]]
    >>> lf.fit_curve_kernel(curves, bandwidth=1).predict([0, 0]).round(2).tolist()
    [5.0, 7.0]
    """

    def pairs(part: Array) -> tuple[Array, Array]:
        usable = ~np.isnan(part[:-1] + part[1:]).any(axis=1)
        if not usable.any():
            raise InputError(
                "There is no pair of successive complete curves to fit or validate on."
            )
        return frozen(part[:-1][usable]), frozen(part[1:][usable])

    (rows,), layout = _aligned(curves, {}, allow_series=True), layout_of(curves)
    if bandwidth is not None:
        return CurveKernel(number(bandwidth, "bandwidth", above=0), *pairs(rows), _layout=layout)
    first = training_count(len(rows), validation, "the bandwidth")
    (before, after), (past, truth) = pairs(rows[:first]), pairs(rows[first - 1 :])
    spread = fpca(rows[:first]).eigenvalues.sum() ** 0.5
    grid, sse = spread * np.geomspace(0.01, 10, 61), np.zeros(61)
    for block in _blocks(len(past)):
        squares = _squared_distances(past[block], before)
        sse += [np.sum((truth[block] - _kernel_weights(squares, h) @ after) ** 2) for h in grid]
    errors = np.sqrt(sse / truth.size)
    table = pd.Series(errors, pd.Index(grid, name="bandwidth"), name="Validation RMSE")
    at_an_end = table.argmin() in (0, len(grid) - 1)
    notes = ["The bandwidth ends on the boundary of its grid."] if at_an_end else []
    return CurveKernel(float(table.idxmin()), *pairs(rows), table, warn(notes), layout)


def simulate_arh(
    rho: ArrayLike,
    noise: ArrayLike,
    n: int,
    *,
    inputs: Iterable[tuple[ArrayLike, ArrayLike]] = (),
    rng: Seed = None,
) -> Array:
    """Simulate n curves, one a row, from an ARH(1) or ARHX(1) with known operators::

        X_n = ρ X_{n-1} + a Z_n + ε_n

    `rho` is the matrix of ρ on the grid, and `noise` the covariance matrix of the Gaussian ε.
    `inputs` lists the pairs (a, Z), with a row of Z for each curve. `rng` is a seed. The noise's
    part is stationary from the start, and the inputs are zero before it. See section 21.3.

    >>> curves = lf.simulate_arh(0.5 * np.eye(3), np.eye(3), 5000, rng=1)
    >>> curves.shape
    (5000, 3)
    >>> lf.fit_arh(curves, k=3).rho.diagonal().round(1).tolist()
    [0.5, 0.5, 0.5]
    """
    operator = matrix(rho, "rho")
    m, n = len(operator), integer(n, "n", 1)
    if operator.shape != (m, m) or np.abs(np.linalg.eigvals(operator)).max() >= 1 - 1e-7:
        raise InputError(
            "rho must be a square matrix whose eigenvalues have modulus below 1. For a kernel on m "
            "points, divide its values by m."
        )
    driven, inputs = np.zeros((n, m)), list(inputs)
    for j, (a, z) in enumerate(inputs):
        weights = curve_matrix(a, "a", None, m)
        z = same_days(z, inputs[0][1], "Z") if j else oldest_first(z)
        columns = a.columns if isinstance(a, pd.DataFrame) else None
        driven += curve_matrix(z, "Z", weights.shape[1], n, columns) @ weights.T
    for t in range(1, n):
        driven[t] += operator @ driven[t - 1]
    return driven + StateSpace(operator, np.eye(1, m), noise, 0).simulate(n, rng=rng)[0]


def _aligned(curves: Any, exog: dict[str, Any], allow_series: bool = False) -> list[Array]:
    """The curves, then each exogenous variable, oldest first and with a row for every day."""
    rows = curve_matrix(oldest_first(curves))
    if np.ndim(curves) == 1 and not allow_series:
        raise InputError("curves is one series. Cut it into rows with lf.cut_curves(x, period).")
    positions, parts = curve_positions(curves, len(rows)), [rows]
    for name, given in exog.items():
        label = f"exog[{name!r}]"
        parts.append(curve_matrix(same_days(given, curves, label), label, None, len(rows)))
    return [with_skipped_rows(part, positions) for part in parts]


def _blocks(count: int) -> list[slice]:
    """A few rows at a time, so that the distances between all pairs are never stored."""
    return [slice(start, start + 128) for start in range(0, count, 128)]


def _squared_distances(rows: Array, others: Array) -> Array:
    return scipy.spatial.distance.cdist(rows, others, "sqeuclidean") / rows.shape[1]


def _kernel_weights(squared_distances: Array, bandwidth: float) -> Array:
    return scipy.special.softmax(-squared_distances / (2 * bandwidth**2), axis=1)


def _named(exog: Any) -> dict[str, Any]:
    if exog is None or isinstance(exog, Mapping):
        return {str(name): curves for name, curves in (exog or {}).items()}
    if isinstance(exog, list | tuple) and exog and all(np.ndim(z) == 2 for z in exog):
        return {f"exog{j + 1}": curves for j, curves in enumerate(exog)}
    return {"exog": exog}
