"""The forward and backward passes of the Kalman filter, one date at a time.

A start that is unknown, or merely vague, never enters the covariance P, where rounding would wipe
out the small variances beside it. We write S_1 = mean + A u + (a part of ordinary size) instead.
Every estimate is linear in the k components of u, so the filter carries k more columns beside its
mean, which hold their coefficients. Then u is estimated from the innovations by least squares, and
put back. This is the augmented filter of Durbin and Koopman (2012), and it is exact.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from lagfield.core.validation import Array, InputError

_VAGUE = 100  # A start is vague if its variance is over this many times that of the noise.
_MOST_NUMBERS = 100_000_000


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Matrices:
    """The parts of a state-space model, which is all that the recursions need of it."""

    transition: Array
    observation: Array
    state_noise: Array
    observation_noise: Array
    start_mean: Array
    start_covariance: Array
    unknown: tuple[int, ...]


class Law(NamedTuple):
    """A normal law given u. `columns` holds the k coefficients of u, and then the mean at u = 0."""

    columns: Array
    covariance: Array


class Estimate(NamedTuple):
    """A law with u put back: its covariance is `covariance + spread @ spread.T`.

    `undetermined` marks the components of which the data say nothing yet.
    """

    mean: Array
    covariance: Array
    spread: Array
    undetermined: Array


class Step(NamedTuple):
    """One date. The innovations and the observed rows of G are divided by `root`.

    That is the Cholesky factor of the innovations' covariance, so `errors` have variance 1.
    """

    predicted: Law
    filtered: Law
    errors: Array
    loadings: Array
    gain: Array
    root: Array


def require_room(numbers: float, job: str, remedy: str) -> None:
    """Refuse a job that would store too many numbers."""
    if numbers > _MOST_NUMBERS:
        raise InputError(
            f"{job} would take {8e-6 * numbers:,.0f} MB of memory, and the limit is "
            f"{8e-6 * _MOST_NUMBERS:,.0f} MB. {remedy}"
        )


class Recursions:
    """The filter of one model on the n by m observations y.

    Making it runs the filter once, and keeps only `loglik` and what a forecast needs. Each method
    runs it again, and yields an `Estimate` for one date after another.
    """

    def __init__(self, model: Matrices, y: Array) -> None:
        self.model, self.y, F = model, y, model.transition
        mostly_zero = len(F) > 60 and np.count_nonzero(F) < F.size / 20  # as with a long season
        self.F: Any = scipy.sparse.csr_array(F) if mostly_zero else F
        self.first, self.prior, log_volume = _split_start(model)
        k, unknown = len(self.prior), self.prior == 0

        # Least squares needs only the triangle of the QR factorisation of the innovations.
        rows: list[Array] = []
        log_roots = 0.0
        for step in self._forward(self.first, y):
            rows.append(step.errors)
            log_roots += sum(map(math.log, step.root.diagonal().tolist()))
            if len(rows) > 1000:
                rows = [_triangle(rows)]
        self.last = step.filtered
        self.triangle = _triangle([*rows, np.diag([*self.prior, 0])])

        count, pivots = int(np.isfinite(y).sum()), np.abs(self.triangle.diagonal())
        self.nobs, self.sizes = count - int(unknown.sum()), np.linalg.norm(self.triangle, axis=0)
        confounded = (pivots <= 1e-10 * self.sizes)[:k][unknown]
        if unknown.any() and (self.nobs <= 0 or confounded.any()):
            raise InputError(
                f"The {count} observed value(s) cannot determine the {unknown.sum()} unknown "
                "component(s) of the first state. Give more data, or a start_covariance in place "
                "of an unknown start."
            )
        log_determinant = 2 * (log_roots + np.log(pivots[:k]).sum() - log_volume)
        self.loglik = float(-(self.nobs * np.log(2 * np.pi) + log_determinant + pivots[k] ** 2) / 2)

    def running(self, which: str) -> Iterator[Estimate]:
        """The "predicted" or "filtered" states, or the "one_step" laws of the observations."""
        # A prior too faint to change any digit keeps the triangle invertible from the first date.
        faint = np.where(self.prior == 0, 1e-12 * np.minimum(self.sizes[:-1], 1), 0)
        triangle, ordinary = np.diag([*(self.prior + faint), 0]), np.zeros(1)
        for step in self._forward(self.first, self.y):
            law = self._observed(step.predicted) if which == "one_step" else step.predicted
            ordinary = np.maximum(ordinary, law.covariance.diagonal())
            updated = _add_rows(triangle, step.errors)
            if which == "filtered":
                law, triangle = step.filtered, updated
            estimate = _put_back(law, triangle)
            if faint.any():  # What owes more than an ordinary variance to that prior is unknown.
                owed = faint[:, None] * _solve(triangle, estimate.spread.T)
                estimate = estimate._replace(undetermined=(owed**2).sum(axis=0) > 1e4 * ordinary)
            yield estimate
            triangle = updated

    def smoothed(self) -> Iterator[Estimate]:
        """The states given all of y, from the last to the first, by a pass that inverts nothing.

        The pass needs the filtered laws in reverse. Storing all n could fill the memory, so we
        keep the law at the head of each block of dates, and filter a block again when it is due.
        """
        n, size = len(self.y), self.first.columns.size + self.first.covariance.size
        block = min(n, max(math.isqrt(n // 2), 100_000 // size, 1))
        stored = size * (n / block + 2 * block)
        require_room(stored, "The smoother", "Smooth a shorter stretch, or use a smaller state.")
        heads = [self.first]
        if block < n:
            steps = itertools.islice(self._forward(self.first, self.y), 0, n, block)
            heads = [step.predicted for step in steps]

        # These are r_t and N_t of Durbin and Koopman: what later innovations say of the next state.
        score, information = np.zeros_like(self.first.columns), np.zeros_like(self.first.covariance)
        back = self.F.T
        for begin in reversed(range(0, n, block)):
            for step in reversed(list(self._forward(heads.pop(), self.y[begin : begin + block]))):
                (a, P), g, gain = step.filtered, step.loadings, step.gain
                score, information = back @ score, back @ (back @ information).T
                yield _put_back(Law(a + P @ score, P - P @ information @ P), self.triangle)
                score = score + g.T @ (step.errors - gain.T @ score)
                information = information - information @ gain @ g
                information = information + g.T @ (g - gain.T @ information)

    def ahead(self, h: int) -> Iterator[Estimate]:
        """The next h observations."""
        law = self.last
        for _ in range(h):
            law = self._predict(law)
            yield _put_back(self._observed(law), self.triangle)

    def _forward(self, law: Law, y: Array) -> Iterator[Step]:
        """Compare, update and predict, from the law of the state at the first date of y."""
        G, R, lapack = self.model.observation, self.model.observation_noise, scipy.linalg.lapack
        seen = ~np.isnan(y)
        for t, count in enumerate(seen.sum(axis=1).tolist()):
            a, P = law
            if not count:
                yield Step(law, law, a[:0], G[:0], G[:0].T, R[:0, :0])
                law = self._predict(law)
                continue
            rows = slice(None) if count == len(G) else seen[t]
            g = G[rows]
            cross = P.dot(g.T)
            root, failed = lapack.dpotrf(g.dot(cross) + R[rows][:, rows], lower=1)
            if failed:
                raise InputError(
                    f"The model predicts the observation at position {t} with no error at all. "
                    "Give one of its noises a positive variance."
                )
            whiten, innovation = lapack.dtrtri(root, lower=1)[0], -g.dot(a)
            innovation[:, -1] += y[t, rows]
            errors, gain = whiten.dot(innovation), cross.dot(whiten.T)
            filtered = Law(a + gain.dot(errors), P - gain.dot(gain.T))
            yield Step(law, filtered, errors, whiten.dot(g), gain, root)
            law = self._predict(filtered)

    def _predict(self, law: Law) -> Law:
        F = self.F
        P = F.dot(F.dot(law.covariance).T) + self.model.state_noise
        return Law(F.dot(law.columns), (P + P.T) * 0.5)

    def _observed(self, law: Law) -> Law:
        G = self.model.observation
        return Law(G @ law.columns, G @ law.covariance @ G.T + self.model.observation_noise)


def _split_start(model: Matrices) -> tuple[Law, Array, float]:
    """The law of S_1 given u; 1 / sd of each component of u, or 0 if unknown; and a constant.

    Each column of A is scaled to move the observations about as much as the noise does. The
    constant is what these scales and the prior of u add to the log-likelihood.
    """
    r, unknown = len(model.transition), list(model.unknown)
    P = model.start_covariance.copy()
    P[unknown], P[:, unknown] = 0, 0  # An infinite variance swallows these.
    sd = np.sqrt(np.maximum(P.diagonal(), 0))
    divisor = np.where(sd > 0, sd, 1)
    values, vectors = np.linalg.eigh(P / divisor / divisor[:, None])
    factor = sd[:, None] * vectors * np.sqrt(values * (values > 1e-15 * r))  # P = factor factor'

    directions = np.c_[factor, np.eye(r)[:, unknown]]
    ratios = _signal_to_noise(model, directions)
    vague, scales = ratios[:r] > _VAGUE, np.sqrt(np.where(ratios > 0, ratios, 1))
    A = (directions / scales)[:, np.r_[vague, np.ones(len(unknown), bool)]]
    if vague.any():
        P = factor[:, ~vague] @ factor[:, ~vague].T
    # P keeps one unit of each direction, lest an observation without noise have no variance.
    prior = 1 / np.sqrt(ratios[:r][vague] - 1)
    log_volume = np.log(prior).sum() - np.log(scales[r:]).sum()
    law = Law(np.c_[A, model.start_mean], P + A @ A.T)
    return law, np.r_[prior, np.zeros(len(unknown))], float(log_volume)


def _signal_to_noise(model: Matrices, directions: Array) -> Array:
    """For each column, its largest squared effect on an early observation, over the noise there."""
    rows, noise = model.observation, model.observation_noise.diagonal()
    signals, noises = [], []
    for _ in range(len(directions)):
        noise = noise + (rows @ model.state_noise * rows).sum(axis=1)
        signals.append((rows @ directions) ** 2)
        noises.append(np.where(noise > 0, noise, 0))
        rows = rows @ model.transition
    floor = np.where(noise > 0, 1e-6 * noise, np.inf)
    return (np.array(signals) / np.maximum(noises, floor)[..., None]).max(axis=(0, 1))


def _triangle(blocks: list[Array]) -> Array:
    """The factor R in the QR factorisation of these blocks of rows."""
    return np.asarray(np.linalg.qr(np.vstack(blocks), mode="r"))


def _add_rows(triangle: Array, rows: Iterable[Array]) -> Array:
    """The QR triangle with more rows, by rotations, which keep the digits of a faint prior."""
    size = len(triangle)
    for row in rows if size > 1 else ():
        both = scipy.linalg.qr_insert(np.eye(size), triangle, row, size, check_finite=False)
        triangle = both[1][:size]
    return triangle


def _solve(triangle: Array, right: Array, transposed: bool = False) -> Array:
    """Solve with the part of the triangle that belongs to u."""
    return scipy.linalg.blas.dtrsm(1.0, triangle[:-1, :-1], right, trans_a=transposed)


def _put_back(law: Law, triangle: Array) -> Estimate:
    """Put in the least-squares estimate of u, and add its uncertainty."""
    slopes, mean = law.columns[:, :-1], law.columns[:, -1]
    spread = slopes
    if slopes.size:
        spread = _solve(triangle, slopes.T, transposed=True).T
        # A huge variance must not magnify what is only the rounding error of a zero.
        rounding = 1e-13 * np.abs(slopes).max(axis=1, keepdims=True)
        spread[np.abs(spread * triangle.diagonal()[:-1]) < rounding] = 0
        mean = mean - spread @ triangle[:-1, -1]
    return Estimate(mean, law.covariance, spread, np.zeros(len(mean), bool))
