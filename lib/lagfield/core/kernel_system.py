"""The one linear system behind linear prediction, splines, radial interpolation and kriging."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from lagfield.core.labels import column_labels, match_columns, match_rows, row_labels
from lagfield.core.validation import Array, InputError, matrix

ILL_CONDITIONED = (
    "The kernel matrix is not positive definite, or is too ill-conditioned to solve. With a very "
    "smooth model such as the Gaussian, or with sites that nearly coincide, add a small nugget (or "
    "smoothing) or shorten the scale. Otherwise the kernel is not a valid covariance."
)


class KernelSystem:
    """The equations of interpolation and of kriging, factored once and solved for any right side.

    K, the `kernel`, is the n by n matrix of covariances between the sites. The columns of F, the
    `drift`, are the functions that must be reproduced exactly, at the n sites. The data y give the
    `coefficients` of an interpolant. A target's covariances k and drift values f give its
    `weights`. Both lead to the same prediction, k'a + f'β = w'y::

        K a + F β = y,   F'a = 0        (coefficients)
        K w + F μ = k,   F'w = f        (weights)

    K need only be positive definite on the contrasts, the vectors u with F'u = 0. So the system is
    solved by choosing p anchor sites that determine the drift, and factoring the covariance of what
    the other sites have beyond the drift through the anchors. See sections 15.3 and 15.4.

    >>> system = lf.KernelSystem([[1, 0.5], [0.5, 1]], drift=[1, 1])
    >>> system.weights([0.8, 0.6], [1]).round(2)
    array([0.7, 0.3])
    """

    _sites: pd.Index | None = None
    _terms: list[Hashable] | None = None

    def __init__(self, kernel: ArrayLike, drift: ArrayLike | None = None) -> None:
        if isinstance(kernel, pd.DataFrame) and set(kernel.columns) == set(kernel.index):
            kernel = match_columns(kernel, kernel.index, "kernel", "its rows")
        drift = match_rows(drift, row_labels(kernel), "drift", "kernel")
        self._sites = row_labels(kernel if isinstance(kernel, pd.DataFrame) else drift)
        self._terms = column_labels(drift)
        K = matrix(kernel, "kernel", copy=False)
        n = self._size = len(K)
        F = np.empty((n, 0)) if drift is None else matrix(drift, "drift")
        if K.shape != (n, n) or len(F) != n or np.abs(K - K.T).max() > 1e-9 * np.abs(K).max():
            raise InputError(
                f"kernel must be a symmetric matrix, and drift have a row for each of its rows; "
                f"their shapes are {K.shape} and {F.shape}."
            )
        p, order = F.shape[1], refuse_undetermined(F)
        self._anchors, self._rest = order[:p], np.sort(order[p:])
        self._through = np.linalg.inv(F[self._anchors])
        self._lagrange = F[self._rest] @ self._through
        self._to_anchors = K[:, self._anchors]
        self._both = np.hstack([self._lagrange, self._contrasts(self._to_anchors)])
        self._factor = _cholesky(self._contrasts(self._contrasts(K).T))

    def coefficients(self, values: ArrayLike) -> tuple[Array, Array]:
        """a and b such that K a + F b = values and F'a = 0. The interpolant is k'a + f'b."""
        y = self._at_sites(values, "values")
        a = self._spread(self._solve(self._contrasts(y)))
        b = self._through @ (y[self._anchors] - self._to_anchors.T @ a)
        return (a, b) if np.ndim(values) > 1 else (a[:, 0], b[:, 0])

    def weights(self, k: ArrayLike, f: ArrayLike | None = None) -> Array:
        """The w of least error variance with F'w = f. Give one column for each target."""
        _, anchored, left = self._split(k, f)
        w = self._spread(self._solve(left))
        w[self._anchors] += anchored
        return w if np.ndim(k) > 1 else w[:, 0]

    def variance(self, own: Any, k: ArrayLike, f: ArrayLike | None = None) -> Any:
        """own - 2 w'k + w'K w for those weights, where `own` is the target's own variance."""
        columns, anchored, left = self._split(k, f)
        if isinstance(k, pd.DataFrame):
            own = np.asarray(match_rows(own, k.columns, "own", "the columns of k"))
        among = self._to_anchors[self._anchors]
        total = own + np.sum(anchored * (among @ anchored - 2 * columns[self._anchors]), axis=0)
        if left.size:  # the transposed product works in place on the rows of `left`
            gained = scipy.linalg.blas.dtrmm(1.0, self._factor, left.T, 1, 1, 1, overwrite_b=1)
            total -= np.einsum("ij,ij->i", gained, gained)
        return np.maximum(total, 0) if np.ndim(k) > 1 else max(float(total[0]), 0.0)

    def leave_one_out(self, values: ArrayLike) -> tuple[Array, Array]:
        """Each value minus its prediction from all the others, and the variance of that error."""
        y = values if isinstance(values, pd.Series | pd.DataFrame) else np.ravel(values)
        precision = np.sum(self._spread(self._factor.T) ** 2, axis=1)
        if (needed := np.flatnonzero(precision <= 1e-14 * precision.max())).size:
            raise InputError(
                f"Without site {needed[0]} the others cannot determine the drift. Drop a term."
            )
        return np.ravel(self.coefficients(y)[0]) / precision, 1 / precision

    def _split(self, k: Any, f: Any) -> tuple[Array, Array, Array]:
        """k; the weights on the anchors alone; their error's covariance with the contrasts."""
        columns, p = self._at_sites(k, "k"), len(self._anchors)
        if not p:
            return columns, np.empty((0, columns.shape[1])), columns.copy()
        if f is None:
            raise InputError("f is needed: the values of the drift's terms at the target.")
        if self._terms:
            f = match_rows(f, pd.Index(self._terms), "f", "the columns of drift")
        f = match_columns(f, column_labels(k), "f", "k")
        anchored = self._through.T @ self._rows(f, "f", p)
        known = np.vstack([columns[self._anchors], anchored])
        return columns, anchored, _less(columns.take(self._rest, axis=0), self._both, known)

    def _contrasts(self, rows: Array) -> Array:
        return _less(rows.take(self._rest, axis=0), self._lagrange, rows[self._anchors])

    def _spread(self, rows: Array) -> Array:
        """The transpose of `_contrasts`."""
        full = np.empty((self._size, rows.shape[1]))
        full[self._rest], full[self._anchors] = rows, -self._lagrange.T @ rows
        return full

    def _solve(self, rows: Array) -> Array:
        return self._factor.T @ (self._factor @ rows)

    def _at_sites(self, given: Any, name: str) -> Array:
        return self._rows(match_rows(given, self._sites, name, "kernel"), name, self._size)

    @staticmethod
    def _rows(given: Any, name: str, count: int) -> Array:
        rows = matrix(given, name, copy=False)
        if len(rows) != count:
            raise InputError(f"{name} must have {count} row(s); it has {len(rows)}.")
        return rows


def refuse_undetermined(F: Array) -> Any:
    """The rows of a drift matrix in an order whose first p determine the drift well, if any do."""
    n, p = F.shape
    if not p:
        return np.arange(n)
    sizes = np.linalg.norm(F, axis=0)
    triangle, order = scipy.linalg.qr((F / np.maximum(sizes, 1e-300)).T, mode="r", pivoting=True)
    if p > n or abs(triangle[p - 1, p - 1]) <= 1e-8 * abs(triangle[0, 0]):
        raise undetermined(n, p)
    return order


def undetermined(n: int, p: int) -> InputError:
    """The error for n sites that do not determine a drift of p terms."""
    return InputError(
        f"These {n} sites cannot determine a drift of {p} term(s): they are too few, or lie on a "
        "line or curve, or one is very far from the rest, or one term repeats the others. Check "
        "the coordinates, lower the degree of the trend, or drop a term."
    )


def _less(rows: Array, first: Array, second: Array) -> Array:
    """rows - first @ second, in place and in one pass."""
    if not rows.size or not second.size:
        return rows
    return scipy.linalg.blas.dgemm(-1.0, second.T, first.T, 1.0, rows.T, overwrite_c=1).T


def _cholesky(reduced: Array) -> Array:
    """The inverse of the lower Cholesky factor, if the matrix is safely positive definite."""
    if not reduced.size:
        return reduced
    lapack = scipy.linalg.lapack
    factor, failed = lapack.dpotrf(reduced, lower=1, clean=1)
    if failed or lapack.dpocon(factor, np.abs(reduced).sum(0).max(), "L")[0] < 1e-14:
        raise InputError(ILL_CONDITIONED)
    return lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
