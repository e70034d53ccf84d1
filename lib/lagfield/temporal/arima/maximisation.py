"""Find the maximum of an ARMA likelihood, which often has several, and its standard errors."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from lagfield.core.curvature import derivatives, inverse
from lagfield.core.validation import Array
from lagfield.temporal.arima.likelihood import Likelihood, Point
from lagfield.temporal.arima.screening import screen
from lagfield.temporal.arima.starting_values import first_start, other_starts

# MINPACK's difference steps are relative to the point, so it is given u + _SHIFT, never near 0.
_SHIFT = 32.0
# A maximum with a larger inverse root than these may have a rival on the unit circle.
_INSIDE = {"ar": 0.98, "ma": 0.8, "sma": 0.95}

LocalMaximum = tuple[float, Array]


class Maximum(NamedTuple):
    """`covariance` is that of the blocks' coefficients, then of the regression's."""

    u: Array
    point: Point
    covariance: Array
    converged: bool


def maximise(likelihood: Likelihood) -> Maximum:
    """Search from a regression estimate; and from other starts, unless that maximum is clear."""
    start = first_start(likelihood)
    best = refine(likelihood, _local_maximum(likelihood, start)[1])
    if not likelihood.size or _is_clear(likelihood, best):
        return best
    starts, top = other_starts(likelihood, best.u), best.point.loglik
    if likelihood.size < 4 and _is_inside(likelihood, best):  # a rival would not start far below
        starts = (u for u in starts if -_cost(u, likelihood) > top - 20)
    least_squares = _local_maximum(likelihood, 0 * start, conditional=True)[1]  # R's start
    loglik, u = _highest(likelihood, [least_squares, *starts], [(top, best.u)])
    if loglik > top + 1e-4:
        best = refine(likelihood, _local_maximum(likelihood, u)[1])
    if not best.converged or likelihood.near_the_circle(best.u, 0.995, size=2):
        # A narrow ridge along the unit circle defeats derivatives.
        u = scipy.optimize.minimize(_cost, best.u, (likelihood,), method="Nelder-Mead", tol=1e-5).x
        best = refine(likelihood, invertible(likelihood, u))
    return best


def best_of_all_starts(likelihood: Likelihood, near: Maximum) -> LocalMaximum:
    """This maximum, or a higher one from the starts of `maximise`, screened together."""
    known = near.point.loglik, near.u
    if not likelihood.size or _is_clear(likelihood, near):
        return known
    starts = [first_start(likelihood), *other_starts(likelihood, near.u)]
    maxima = screen([likelihood] * len(starts), starts, [known[0]] * len(starts))
    return max([known, *maxima], key=lambda maximum: maximum[0])


def _cost(u: Array, likelihood: Likelihood) -> float:
    found = likelihood.at(u)
    return -found.loglik if found else np.inf


def _highest(
    likelihood: Likelihood, starts: Iterable[Array], known: list[LocalMaximum]
) -> LocalMaximum:
    for start in starts:
        known = [*known, _local_maximum(likelihood, start, known)]
    return max(known, key=lambda maximum: maximum[0])


class _AlreadyKnown(Exception):
    """A search has come close to a maximum that is already known."""


def _local_maximum(
    likelihood: Likelihood,
    start: Array,
    known: Sequence[LocalMaximum] = (),
    conditional: bool = False,
) -> LocalMaximum:
    """Levenberg-Marquardt on the scaled residuals. Returns the greatest log-likelihood, and u."""
    point = likelihood.at(start, conditional)
    if point is None or not likelihood.size:
        return -np.inf, start
    loglik, best_u, first, k = point.loglik, start, point.scaled, likelihood.size
    origin = (start + _SHIFT).tobytes()

    def residuals(shifted: Array) -> Array:
        nonlocal loglik, best_u
        if shifted.tobytes() == origin:  # MINPACK asks for the start several times
            return first
        u = shifted - _SHIFT
        found = likelihood.at(u, conditional) if np.abs(u).max() < 9 else None
        if found and found.loglik > loglik:
            loglik, best_u = found.loglik, u
            if any(top > loglik and np.abs(u - there).max() < 0.04 for top, there in known):
                raise _AlreadyKnown
        return found.scaled if found else 10 * first

    # Stop when a step adds less than this to the log-likelihood; Newton's method does the rest.
    gain = 0.05 if conditional else 2e-6 if k < 3 else 2e-4
    options = {"ftol": 2 * gain / len(first), "maxfev": 60 * (k + 1), "full_output": True}
    step = 1 / _SHIFT / k**0.5  # so that the first step is at most 1 long
    with np.errstate(all="ignore"), suppress(_AlreadyKnown):
        scipy.optimize.leastsq(residuals, start + _SHIFT, diag=np.ones(k), factor=step, **options)
    return loglik, invertible(likelihood, best_u)


def refine(likelihood: Likelihood, u: Array, steps: int = 20) -> Maximum:
    """Newton's steps, until the gain they promise is negligible, and the covariance there."""
    point = likelihood.at(u)
    assert point is not None
    count = sum(block.order for block in likelihood.blocks)
    covariance = np.zeros((count + len(point.beta),) * 2)

    def values(v: Array) -> Array:
        found = point if v is u else likelihood.at(v)
        if found is None:
            return np.full(1 + len(covariance), np.nan)
        return np.array([-found.loglik, *sum(likelihood.coefficients(v), []), *found.beta])

    gain = 0.0
    for _ in range(steps * bool(likelihood.size)):
        jacobian, hessian = derivatives(values, u)
        covariance = jacobian[1:] @ inverse(hessian) @ jacobian[1:].T
        if not np.isfinite(hessian).all():
            gain = np.inf
            break
        curvatures, directions = np.linalg.eigh(hessian)
        move = -directions @ (jacobian[0] @ directions / np.maximum(np.abs(curvatures), 1e-3))
        gain, before = float(-move @ jacobian[0] / 2), point.loglik
        for shrink in (1, 0.3, 0.1, 0.01)[: 1 if gain < 1e-5 else 4]:
            trial = invertible(likelihood, u + shrink * move)
            if (found := likelihood.at(trial)) and found.loglik > before:
                u, point = trial, found
                break
        if gain < 1e-5 or point.loglik == before:
            break
    if len(point.beta):  # the regression's own uncertainty, as if the ARMA were known
        covariance[count:, count:] += point.sigma2 * np.linalg.inv(point.gram)
    return Maximum(u, point, covariance, gain < 1e-2)


def invertible(likelihood: Likelihood, u: Array) -> Array:
    """The same point, with each free moving average replaced by its invertible twin."""
    u, at = u.copy(), 0
    for block in likelihood.blocks:
        own = u[at : at + block.size]
        at += block.size
        if block.sign > 0 and not block.held and np.abs(own).sum() > 1:
            roots = block.inverse_roots(own)
            outside = np.abs(roots) > 1
            if outside.any():
                roots[outside] = 1 / roots[outside]
                own[:] = np.poly(roots).real[1:]
    return u


def _is_clear(likelihood: Likelihood, best: Maximum) -> bool:
    """Whether no rival maximum is plausible. The thresholds were set on trial fits."""
    blocks, roots = likelihood.blocks, _roots(likelihood, best.u)
    se = np.sqrt(np.diag(best.covariance)[: sum(block.order for block in blocks)].max())
    if all(block.name in ("ar", "sar") for block in blocks):
        return best.converged and bool(np.isfinite(se))
    pairs = [*product(roots["ar"], roots["ma"]), *product(roots["sar"], roots["sma"])]
    apart = min((abs(a - b) for a, b in pairs), default=1)
    return _is_inside(likelihood, best) and (se < 0.2 and apart > 0.6 or se < 0.05 and apart > 0.2)


def _is_inside(likelihood: Likelihood, best: Maximum) -> bool:
    roots = _roots(likelihood, best.u)
    return best.converged and all(abs(r) < limit for k, limit in _INSIDE.items() for r in roots[k])


def _roots(likelihood: Likelihood, u: Array) -> dict[str, list[complex]]:
    pairs = zip(likelihood.blocks, likelihood.coefficients(u), strict=True)
    return defaultdict(list, {block.name: block.inverse_roots(c).tolist() for block, c in pairs})
