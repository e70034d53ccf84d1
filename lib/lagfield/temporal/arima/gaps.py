"""The missing values of an ARIMA: which of them the data determine, and how to fill many at once.

A missing value is an unknown, which the likelihood integrates out. For a few, each gets a dummy
regressor. That takes memory for their number times the length, so many are found from one sparse
system instead. Let z be the series after phi(B) delta(B), K its banded covariance matrix, and M the
dummies after the same filter. The corrections c that minimise (z - M c)' K^-1 (z - M c) solve::

    [ K   M ] [ v ]   [ z ]
    [ M'  0 ] [ c ] = [ 0 ]

and the determinant of that matrix is, but for its sign, det K times det(M' K^-1 M).
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from lagfield.core.validation import Array, InputError
from lagfield.temporal.arima.likelihood import Block, Likelihood, Point
from lagfield.temporal.linear.arma import ARMA

# Dummies are the quicker way for a few gaps, or while their table has few cells.
_FEW, _FEW_CELLS, _MOST_CELLS = 80, 250_000, 20_000_000


class Gaps:
    """The `count` missing values of y. Those at `positions` are the unknowns of the likelihood."""

    def __init__(self, y: Array, delta: Array) -> None:
        self._delta, self._length, self.count = delta, len(y), int(np.isnan(y).sum())
        self.check_size(0)
        self.positions = _determined_gaps(y, delta)

    def check_size(self, reach: int) -> None:
        """Refuse what would fill the memory, for an ARMA whose lags add up to `reach`."""
        reach += len(self._delta) - 1
        if min(self.count, reach) * self._length > _MOST_CELLS:
            raise InputError(
                f"x has {self.count:,} missing values, and the model reaches back {reach:,} steps. "
                f"The smaller of these, times the length of {self._length:,}, may be at most "
                f"{_MOST_CELLS:,}. Fit a shorter stretch, or fill some of the gaps."
            )

    def are_few(self, ma_degree: int) -> bool:
        """Whether a dummy for each is better than the sparse system."""
        count = len(self.positions)
        cells = count * self._length
        return cells <= _FEW_CELLS or count <= max(_FEW, ma_degree) and cells <= _MOST_CELLS

    @cached_property
    def dummies(self) -> Any:
        """A sparse matrix with a column for each gap: delta(B) applied to a 1 at that position."""
        n, d, lags = self._length, len(self._delta) - 1, np.flatnonzero(self._delta)
        differences = scipy.sparse.diags_array(
            self._delta[lags], offsets=d - lags, shape=(n - d, n)
        )
        return differences.tocsc()[:, self.positions]

    @cached_property
    def dense_dummies(self) -> Array:
        """The same as an array, with a row for each gap."""
        return self.dummies.T.toarray() if self.positions.size else np.zeros((0, 0))

    def fill(self, rows: Array) -> Array:
        """Differenced rows, with the values in the gaps that would suit white noise."""
        if not self.positions.size:
            return rows
        return self._for_white_noise.fill(rows)

    @cached_property
    def _for_white_noise(self) -> "Interpolator":
        return Interpolator(self.dummies, np.ones(1), np.ones(1))


def _determined_gaps(y: Array, delta: Array) -> NDArray[np.intp]:
    """The positions of the NaN in y, less one for each pattern that differencing cannot see.

    If every August is missing under a seasonal difference, then adding 1 to all of them changes
    nothing. So the first August may be given any value, and only the others are unknowns.
    """
    missing, d = np.isnan(y), len(delta) - 1
    gaps = np.flatnonzero(missing)
    early = gaps[gaps < d]
    if not early.size or len(y) <= d:
        return gaps
    # A pattern that delta(B) removes follows from its first d values, which must be 0 where seen.
    starts = np.zeros((len(early), len(y)))
    for row, t in zip(starts, early, strict=True):
        row[t:d] = delta[: d - t]
    patterns = scipy.signal.lfilter([1.0], delta, starts)[:, ~missing]
    triangle, order = scipy.linalg.qr(patterns.T, mode="r", pivoting=True)
    sizes = np.abs(np.diag(triangle))
    rank = np.count_nonzero(sizes > 1e-12 * sizes.max(initial=0) + 1e-6)
    return np.setdiff1d(gaps, early[order[rank:]])


class Interpolator:
    """Fills the gaps of a differenced series with their best values under one ARMA."""

    def __init__(self, dummies: Any, phi: Array, theta: Array) -> None:
        n = dummies.shape[0]
        self._dummies, self._filter = dummies, _ar_filter(phi, n)
        filtered = self._filter @ dummies
        blocks = [[_covariance(phi, theta, n), filtered], [filtered.T, None]]
        self._factors = scipy.sparse.linalg.splu(scipy.sparse.block_array(blocks, format="csc"))

    @property
    def log_determinant(self) -> float:
        """log det K + log det(M' K^-1 M)."""
        return float(np.log(np.abs(self._factors.U.diagonal())).sum())

    def fill(self, rows: Array) -> Array:
        """Each row, less the combination of the dummies that suits it best."""
        n, count = self._dummies.shape
        right = np.vstack([self._filter @ rows.T, np.zeros((count, len(rows)))])
        corrections = self._factors.solve(right)[n:]
        return np.ascontiguousarray(rows - (self._dummies @ corrections).T)


class ManyGapsLikelihood(Likelihood):
    """The same likelihood, from `rows` without dummies, in a time proportional to the length."""

    def __init__(
        self, blocks: list[Block], rows: Callable[[list[float]], Array], dummies: Any
    ) -> None:
        super().__init__(blocks, rows, dummies.shape[1])
        self._dummies = dummies

    def at(self, u: Array, conditional: bool = False) -> Point | None:
        if conditional:  # it serves only to find a start, so the gaps stay as they were filled
            return Likelihood(self.blocks, self.rows, 0).at(u, conditional)
        try:
            phi, theta, denominator = self.polynomials(u)
            interpolator = Interpolator(self._dummies, phi, theta)
        except (np.linalg.LinAlgError, InputError, RuntimeError):  # not causal, or singular
            return None
        filled = interpolator.fill(self.rows(denominator))
        complete = Likelihood(self.blocks, lambda _: filled, 0).at(u)
        if complete is None:
            return None
        # The filled series has the right sum of squares, but not the right count or determinant.
        length = filled.shape[1]
        n, logdet = length - self.gaps, interpolator.log_determinant
        sigma2 = complete.sigma2 * length / n
        loglik = -(n * (math.log(2 * math.pi * sigma2) + 1) + logdet) / 2
        norm = math.sqrt(n * sigma2 * math.exp(logdet / n))
        scaled = complete.scaled * (norm / np.linalg.norm(complete.scaled))
        return complete._replace(loglik=loglik, scaled=scaled, sigma2=sigma2)


def _ar_filter(phi: Array, n: int) -> Any:
    """The sparse matrix that keeps the first p values, and applies phi(B) to the others."""
    p, lags = len(phi) - 1, np.flatnonzero(phi)
    later = scipy.sparse.diags_array(phi[lags], offsets=p - lags, shape=(n - p, n), format="csr")
    return scipy.sparse.vstack([scipy.sparse.eye_array(p, n, format="csr"), later], format="csr")


def _covariance(phi: Array, theta: Array, n: int) -> Any:
    """K, the sparse covariance matrix of an ARMA after that filter."""
    p, q = len(phi) - 1, len(theta) - 1
    moving = np.correlate(theta, theta, "full")
    lags = np.flatnonzero((moving != 0) & (np.abs(np.arange(-q, q + 1)) < n))
    matrix = scipy.sparse.diags_array(moving[lags], offsets=lags - q, shape=(n, n), format="csc")
    if not p:
        return matrix
    # So far every value is a moving average. Correct the rows and columns of the first p.
    model = ARMA(-phi[1:], theta[1:])
    with_later = np.correlate(theta, np.asarray(model.psi(q)), "full")[q:]
    corner = scipy.linalg.toeplitz(np.r_[with_later, np.zeros(p)][:-1])
    corner[:p, :p] = scipy.linalg.toeplitz(np.asarray(model.acvf(p))[:p])
    corner -= scipy.linalg.toeplitz(np.r_[moving[q:], np.zeros(p)][:-1])
    corner[p:, p:] = 0
    correction = scipy.sparse.csc_array(corner)
    correction.resize((n, n))
    return matrix + correction
