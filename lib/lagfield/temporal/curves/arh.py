"""Autoregression of curves, with exogenous curves (ARHX) or without (ARH), and its kernel rival."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from lagfield.core.validation import Array, InputError, Seed, frozen, integer, matrix, number, warn
from lagfield.temporal.curves.components import (
    as_next_curves,
    curve_matrix,
    fpca,
    next_curve_dates,
    refuse_other_dates,
    supported_dimension,
    training_count,
)
from lagfield.temporal.state_space.kalman import StateSpace


@dataclass(frozen=True, eq=False, repr=False)
class ARHFit:
    """X_{n+1} - mean = rho @ (X_n - mean) + the sum of a[name] @ (Z_{n+1} - its mean) + noise.

    The operators are matrices on the grid; times its number of columns, a matrix is the operator's
    kernel. `k` holds the dimension of each basis, and `candidates` the validation errors, if k was
    chosen. `exog_models` has the ARH(1) of each exogenous variable.
    """

    rho: Array
    a: dict[str, Array]
    mean: Array
    k: int | tuple[int, ...]
    exog_models: dict[str, "ARHFit"]
    candidates: pd.Series | None
    notes: tuple[str, ...]
    _centres: list[Array]

    def predict(self, curves: ArrayLike, *, exog_next: Any = None, exog_now: Any = None) -> Any:
        """For each row, the curve that follows it; NaN after a missing curve.

        Each exogenous variable goes in one of two arguments. `exog_next` holds its curve for the
        day to be predicted, taken as known. `exog_now` holds its curve for the day of the row, and
        its own ARH(1) predicts the next: that is a true forecast.
        """
        rows = curve_matrix(curves, width=len(self.mean))
        known, present = _named(exog_next), _named(exog_now)
        if sorted([*known, *present]) != sorted(self.a):
            raise InputError(
                f"The exogenous variables are {list(self.a)}. Give each one either in exog_next "
                "(its curves a day later, as if known) or in exog_now (to be predicted too)."
            )
        ahead = self.mean + (rows - self._centres[0]) @ self.rho.T
        for (name, a), centre in zip(self.a.items(), self._centres[1:], strict=True):
            if name in known:
                given, label, dates = known[name], f"exog_next[{name!r}]", next_curve_dates(curves)
            else:
                given, label = present[name], f"exog_now[{name!r}]"
                dates = getattr(curves, "index", None)
            refuse_other_dates(given, dates, label)
            z = curve_matrix(given, label, len(centre), len(rows))
            ahead += ((z if name in known else self.exog_models[name].predict(z)) - centre) @ a.T
        return as_next_curves(curves, ahead)

    def __repr__(self) -> str:
        model = f"ARHX(1) with {', '.join(self.a)}" if self.a else "ARH(1)"
        title = f"{model} on curves of {len(self.mean)} points: k = {self.k}"
        if self.candidates is not None:
            title += f", chosen by validation (RMSE {self.candidates.min():.4g})"
        return "\n".join([title, *self.notes])


class _Bases:
    """The vectors T_n = (X_n, Z_{n+1}, ...), and the components of the whole or of each part."""

    def __init__(self, parts: list[Array], joint: bool) -> None:
        self.vectors, self.m = _stack(parts), parts[0].shape[1]
        self.edges = np.cumsum([part.shape[1] for part in parts])[:-1]
        self.complete = np.asarray(~np.isnan(self.vectors).any(axis=1))
        self.pairs = np.flatnonzero(self.complete[:-1] & self.complete[1:])
        if len(self.pairs) < 3:
            raise InputError(
                f"There are {len(self.pairs)} pair(s) of successive complete curves; 3 are needed."
            )
        own = np.split(self.vectors[self.complete], self.edges, axis=1)
        found = [fpca(part) for part in own]
        self.centre = np.concatenate([part.mean for part in found])
        # Each variable is scaled to a total variance of 1, so that its units do not matter.
        self.unit = np.concatenate(
            [np.full(len(f.mean), (f.eigenvalues.sum() * len(f.mean)) ** 0.5) for f in found]
        )
        if joint:
            found = [fpca(np.hstack(own) / self.unit)]
        self.bases = [part.components / len(part.mean) ** 0.5 for part in found]

    def operator(self, k: Sequence[int]) -> Array | None:
        """The rows of Delta Gamma^-1 that predict X, on the grid; None if Gamma is singular."""
        basis = scipy.linalg.block_diag(*(b[:size] for b, size in zip(self.bases, k, strict=True)))
        scores = (self.vectors - self.centre) / self.unit @ basis.T
        # A vector just before a gap is in no product of Delta's, so it stays out of Gamma too.
        used = scores[[*self.pairs, self.pairs[-1] + 1]]
        gamma = used.T @ used / len(used)
        delta = scores[self.pairs + 1].T @ scores[self.pairs] / len(self.pairs)
        if len(gamma) >= len(self.pairs):
            return None
        size = np.sqrt(np.diag(gamma))
        if np.linalg.eigvalsh(gamma / np.outer(size, size))[0] < 1e-10:
            return None
        to_grid = (basis[:, : self.m] * self.unit[: self.m]).T
        return to_grid @ np.linalg.solve(gamma, delta.T).T @ basis / self.unit


def fit_arh(
    curves: ArrayLike,
    k: int | Sequence[int] | None = None,
    *,
    exog: Any = None,
    joint: bool = False,
    validation: float = 0.2,
    max_k: int = 20,
) -> ARHFit:
    """Estimate the operators on k principal components. One curve a row; one with a NaN is missing.

    On the centred scores of T_n = (X_n, Z_{n+1}), the estimate is Delta Gamma^-1, where Gamma
    averages over the vectors and Delta over the successive pairs. With gaps, Gamma takes the first
    vector of each complete pair, and the second of the last. `exog` is a table of curves, or a dict
    of them, on the same days as `curves`; a variable may also be one number a day.

    With `joint`, T_n has one basis of k components. Otherwise each variable has its own, and k
    lists their sizes, X's first; one number serves for all, as far as each allows. Unless given, k
    minimises the error on the last `validation` share of the curves, fitted on the earlier ones
    with at most `max_k` components a variable; the result is then fitted to all.
    """
    rows, others = curve_matrix(curves), _named(exog)
    if rows.shape[1] < 2 and np.ndim(curves) == 1:
        raise InputError("curves is one series. Cut it into rows with lf.cut_curves(x, period).")
    for name, given in others.items():
        refuse_other_dates(given, getattr(curves, "index", None), f"exog[{name!r}]")
    parts = [
        rows,
        *(curve_matrix(z, f"exog[{name!r}]", None, len(rows)) for name, z in others.items()),
    ]
    candidates, notes = None, []
    if k is None:
        limit = integer(max_k, "max_k", 1) * (len(parts) if joint else 1)
        candidates = _validate(parts, joint, training_count(len(rows), validation), limit)
        k = candidates.idxmin()
        notes += [f"k ends on the boundary, at {limit}. Raise max_k."] * bool(np.max(k) == limit)
    bases = _Bases(parts, joint)
    ranks = [len(basis) for basis in bases.bases]
    listed = np.ravel(k).tolist()
    if np.ndim(k) == 0:
        listed += [min(integer(listed[0], "k", 1), rank) for rank in ranks[1:]]
    if len(listed) != len(ranks):
        raise InputError(f"k must be one number, or {len(ranks)}: one for each basis.")
    names = ["the curves", *(f"the curves of {name!r}" for name in others)]
    sizes = [supported_dimension(*each) for each in zip(listed, ranks, names, strict=False)]
    operator = bases.operator(sizes)
    if operator is None:
        raise InputError(
            f"k = {k} is more components than the data support: the curves are too few, or some "
            "variables repeat each other. Lower k."
        )
    rho, *a = map(frozen, np.split(operator, bases.edges, axis=1))
    centres, models = np.split(bases.centre, bases.edges), {}
    for j, (name, z) in enumerate(zip(others, parts[1:], strict=True), 1):
        size = min(sizes[0 if joint else j], len(fpca(z).components), len(bases.pairs) - 1)
        models[name] = fit_arh(z, size)
    return ARHFit(
        rho=rho,
        a=dict(zip(others, a, strict=True)),
        mean=frozen(centres[0]),
        k=sizes[0] if len(sizes) == 1 else tuple(sizes),
        exog_models=models,
        candidates=candidates,
        notes=warn(notes),
        _centres=centres,
    )


def _validate(parts: list[Array], joint: bool, first: int, limit: int) -> pd.Series:
    """The RMSE from curve `first` on, changing one dimension at a time until none improves it."""
    bases = _Bases([part[:first] for part in parts], joint)
    past = _stack(parts)[first - 1 : len(parts[0]) - 1] - bases.centre
    truth = parts[0][first:] - bases.centre[: bases.m]
    usable = ~np.isnan(np.c_[past, truth]).any(axis=1)
    if not usable.any():
        raise InputError("No pair of complete curves is left to validate on. Give k yourself.")
    ranks, errors = [min(len(basis), limit) for basis in bases.bases], {}

    def rmse(k: tuple[int, ...]) -> float:
        if k not in errors:
            errors[k] = np.inf
            if (operator := bases.operator(k)) is not None:
                errors[k] = np.sqrt(np.mean((truth - past @ operator.T)[usable] ** 2))
        return float(errors[k])

    best, previous = tuple(min(rank, 3) for rank in ranks), None
    while best != previous:
        previous = best
        for j, rank in enumerate(ranks):
            rivals = [(*best[:j], size, *best[j + 1 :]) for size in range(1, rank + 1)]
            best = min([best, *rivals], key=rmse)
    table = pd.Series(errors, name="Validation RMSE").sort_index()
    return table.set_axis(table.index.get_level_values(0).rename("k")) if len(ranks) == 1 else table


@dataclass(frozen=True, eq=False, repr=False)
class CurveKernel:
    """Predicts by what followed the past curves, weighted by exp(-(distance / bandwidth)² / 2).

    The distance is the root mean square of the difference. `before` and `after` hold the past
    pairs, and `candidates` the validation errors, if the bandwidth was chosen.
    """

    bandwidth: float
    before: Array
    after: Array
    candidates: pd.Series | None = None
    notes: tuple[str, ...] = ()

    def weights(self, curves: ArrayLike) -> Array:
        """For each row, the weight of each past pair."""
        rows = curve_matrix(curves, width=self.before.shape[1])
        squares = scipy.spatial.distance.cdist(rows, self.before, "sqeuclidean") / rows.shape[1]
        return scipy.special.softmax(-squares / (2 * self.bandwidth**2), axis=1)

    def predict(self, curves: ArrayLike) -> Any:
        """For each row, the curve that follows it; NaN after a missing curve."""
        return as_next_curves(curves, self.weights(curves) @ self.after)

    def __repr__(self) -> str:
        title = f"Kernel predictor on {len(self.before)} pairs, bandwidth {self.bandwidth:.3g}"
        return "\n".join([title, *self.notes])


def fit_curve_kernel(
    curves: ArrayLike, bandwidth: float | None = None, *, validation: float = 0.2
) -> CurveKernel:
    """The functional kernel predictor. Unless given, the bandwidth is validated as in `fit_arh`."""

    def pairs(part: Array) -> tuple[Array, Array]:
        usable = ~np.isnan(part[:-1] + part[1:]).any(axis=1)
        if not usable.any():
            raise InputError(
                "There is no pair of successive complete curves to fit or validate on."
            )
        return frozen(part[:-1][usable]), frozen(part[1:][usable])

    rows = curve_matrix(curves)
    if bandwidth is not None:
        return CurveKernel(number(bandwidth, "bandwidth", above=0), *pairs(rows))
    first = training_count(len(rows), validation)
    earlier, (past, truth) = pairs(rows[:first]), pairs(rows[first - 1 :])
    grid = fpca(rows[:first]).eigenvalues.sum() ** 0.5 * np.geomspace(0.01, 10, 61)
    errors = [np.sqrt(np.mean((truth - CurveKernel(h, *earlier).predict(past)) ** 2)) for h in grid]
    table = pd.Series(errors, pd.Index(grid, name="bandwidth"), name="Validation RMSE")
    at_an_end = table.argmin() in (0, len(grid) - 1)
    notes = ["The bandwidth ends on the boundary of its grid."] if at_an_end else []
    return CurveKernel(float(table.idxmin()), *pairs(rows), table, warn(notes))


def simulate_arh(
    rho: ArrayLike,
    noise: ArrayLike,
    n: int,
    *,
    inputs: Iterable[tuple[ArrayLike, ArrayLike]] = (),
    rng: Seed = None,
) -> Array:
    """n curves of X_n = rho @ X_{n-1} + the sum of a @ Z_n + Gaussian noise of covariance `noise`.

    `inputs` lists the pairs (a, Z), with a row of Z for each curve. The noise's part is stationary
    from the start, and the inputs are zero before it.
    """
    operator = matrix(rho, "rho")
    m, n = len(operator), integer(n, "n", 1)
    if operator.shape != (m, m) or np.abs(np.linalg.eigvals(operator)).max() >= 1 - 1e-7:
        raise InputError(
            "rho must be a square matrix whose eigenvalues have modulus below 1. For a kernel on m "
            "points, divide its values by m."
        )
    driven = np.zeros((n, m))
    for a, z in inputs:
        weights = curve_matrix(a, "a", None, m)
        driven += curve_matrix(z, "Z", weights.shape[1], n) @ weights.T
    for t in range(1, n):
        driven[t] += operator @ driven[t - 1]
    return driven + StateSpace(operator, np.eye(1, m), noise, 0).simulate(n, rng=rng)[0]


def _stack(parts: list[Array]) -> Array:
    return np.hstack([parts[0][:-1], *(z[1:] for z in parts[1:])]) if parts[1:] else parts[0]


def _named(exog: Any) -> dict[str, Any]:
    if exog is None or isinstance(exog, Mapping):
        return {str(name): curves for name, curves in (exog or {}).items()}
    if isinstance(exog, list | tuple) and exog and all(np.ndim(z) == 2 for z in exog):
        return {f"exog{j + 1}": curves for j, curves in enumerate(exog)}
    return {"exog": exog}
