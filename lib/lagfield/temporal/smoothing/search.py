"""Find the smoothing weights with the least sum of squared errors.

The sum often has several minima, so a grid gives the starts. From each we take Newton steps.
SciPy's optimisers would do, but on a series of ordinary length they take longer than the recursion.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from lagfield.core.validation import Array
from lagfield.temporal.smoothing.recursion import Gains, Smoother

_GRID = (
    [0.003, 0.015, 0.05, 0.12, 0.22, 0.35, 0.5, 0.65, 0.78, 0.87, 0.94, 0.995],
    [0, 0.01, 0.04, 0.12, 0.3, 0.55, 0.8, 1],
    [0, 0.15, 0.35, 0.65, 1],
)
_START_OF_R = (0.3, 0.1, 0.1)
_MOST_STARTS = 4
_HEAD = 1000
_LENGTHS = [0.3**k for k in range(12)]  # the shares of a step that are tried in turn


class HoltWinters:
    """How the weights (α, β, γ) give the gains, with the first and second derivatives."""

    second = np.array(
        [np.zeros((3, 3)), [[0, 1, 0], [1, 0, 0], [0, 0, 0]], [[0, 0, -1], [0, 0, 0], [-1, 0, 0]]]
    )

    @staticmethod
    def gains(alpha: Any, beta: Any, gamma: Any) -> Gains:
        return alpha, alpha * beta, gamma * (1 - alpha)

    @staticmethod
    def first(alpha: float, beta: float, gamma: float) -> Array:
        return np.array([[1, 0, 0], [beta, alpha, 0], [-gamma, 0, 1 - alpha]])


class Brown(HoltWinters):
    """The same for double smoothing, in which α alone counts."""

    second = np.array([np.diag([-2.0, 0, 0]), np.diag([2.0, 0, 0]), np.zeros((3, 3))])

    @staticmethod
    def gains(alpha: Any, beta: Any, gamma: Any) -> Gains:
        return alpha * (2 - alpha), alpha * alpha, 0.0

    @staticmethod
    def first(alpha: float, beta: float, gamma: float) -> Array:
        return np.array([[2 - 2 * alpha, 0, 0], [2 * alpha, 0, 0], [0, 0, 0]])


class _Point(NamedTuple):
    sse: float
    weights: list[float]
    gradient: Array
    hessian: Any


def best_weights(
    smoother: Smoother, method: type[HoltWinters], given: Sequence[float | None]
) -> tuple[list[float], bool]:
    """(α, β, γ), with those that are None fitted between 0 and 1; and whether that converged."""
    search = _Search(smoother, method, given)
    with np.errstate(all="ignore"):
        starts, head = search.starts(), max(_HEAD, 10 * len(smoother.season))
        if len(smoother.x) > 3 * head:
            # The poorer starts have far to go, and most of the way is the same on a short stretch.
            short = _Search(replace(smoother, x=smoother.x[:head]), method, given)
            for start in starts[1:]:
                short.descend(start)
            starts[1:] = [end.weights for end, _ in short.found]
        for start in starts:
            search.descend(start)
        best, converged = min(search.found, key=lambda end: end[0].sse)
        # At α = 0 the weight β has no effect, nor has γ at α = 1, yet it may open a way down.
        idle = {0.0: 1, 1.0: 2}.get(best.weights[0])
        if idle in search.free and 0 in search.free:
            for value in (0.0, 1.0):
                search.descend([value if j == idle else w for j, w in enumerate(best.weights)])
            other = min(search.found, key=lambda end: end[0].sse)
            if other[0].sse < best.sse * (1 - 1e-12):
                best, converged = other
    return best.weights, converged


class _Search:
    def __init__(
        self, smoother: Smoother, method: type[HoltWinters], given: Sequence[float | None]
    ) -> None:
        self.smoother, self.method, self.given = smoother, method, given
        self.free = [j for j, weight in enumerate(given) if weight is None]
        self.found: list[tuple[_Point, bool]] = []

    def starts(self) -> list[list[float]]:
        """The best points of the grid that no neighbour beats, and then R's start."""
        axes = [axis if w is None else [w] for axis, w in zip(_GRID, self.given, strict=True)]
        grid = np.array(np.meshgrid(*axes, indexing="ij"), float).reshape(3, -1)
        sse = self.smoother.sse(self.method.gains(*grid))
        sse = np.where(np.isnan(sse), np.inf, sse) + np.zeros(grid.shape[1])
        cube = sse.reshape([len(axis) for axis in axes])
        lowest = np.ones(cube.shape, bool)
        for j in self.free:
            values, flags = cube.swapaxes(0, j), lowest.swapaxes(0, j)
            flags[1:] &= values[1:] <= values[:-1]
            flags[:-1] &= values[:-1] <= values[1:]
        order = np.argsort(sse)
        chosen = order[lowest.ravel()[order]][:_MOST_STARTS]
        chosen = chosen[sse[chosen] <= 2 * sse.min()]  # Far above the best, the surface is chaotic.
        usual = [r if w is None else w for r, w in zip(_START_OF_R, self.given, strict=True)]
        return [*grid.T[chosen].tolist(), usual]

    def descend(self, start: list[float]) -> None:
        """Newton's method, kept between 0 and 1. It adds its last point to `found`."""
        point = self._at(start)
        for _ in range(100):
            if not np.isfinite(point.sse):
                break
            if point.hessian is None:
                point = point._replace(hessian=self._hessian_by_differences(point))
            step = self._step(point)
            promise = -point.gradient.dot(step) / point.sse
            if not promise > 1e-12:
                return self.found.append((point, True))
            for length in _LENGTHS:
                trial = self._at(_moved(point.weights, step, length))
                if trial.sse < point.sse:
                    break
            else:  # Only rounding error is left, unless the step promised much more.
                return self.found.append((point, promise < 1e-8))
            if trial.hessian is None and length == 1:
                trial = trial._replace(hessian=_updated_hessian(point, trial))
            point = trial
            if any(done and _falls_into(point, end) for end, done in self.found):
                return None
        return self.found.append((point, False))

    def _at(self, weights: list[float]) -> _Point:
        sse, gradient, hessian = self.smoother.derivatives(self.method.gains(*weights))
        first = self.method.first(*weights)
        if hessian is not None:
            hessian = first.T.dot(hessian).dot(first) + self.method.second.T.dot(gradient)
        return _Point(sse if sse < np.inf else np.inf, weights, gradient.dot(first), hessian)

    def _hessian_by_differences(self, point: _Point) -> Array:
        hessian = np.zeros((3, 3))
        for j in self.free:
            nudged = [w + 1e-7 * (i == j) for i, w in enumerate(point.weights)]
            hessian[j] = (self._at(nudged).gradient - point.gradient) / 1e-7
        return (hessian + hessian.T) / 2

    def _step(self, point: _Point) -> list[float]:
        """Newton's step in the weights that are not pressed against a bound."""
        weights, gradient = point.weights, point.gradient.tolist()
        moving = [j for j in self.free if gradient[j] and _room(weights[j], -gradient[j])]
        while moving:
            block = point.hessian.take(moving, 0).take(moving, 1)
            curvatures, directions, _ = scipy.linalg.lapack.dsyev(block)
            # Where the surface curves downwards, the absolute value still leads downhill.
            curvatures = np.abs(curvatures) + 1e-12 * point.sse
            moves = -directions.dot(point.gradient.take(moving).dot(directions) / curvatures)
            step = dict(zip(moving, moves.tolist(), strict=True))
            moving = [j for j in step if _room(weights[j], step[j])]
            if len(moving) == len(step):
                return [step.get(j, 0.0) for j in range(3)]
        return [0.0] * 3


def _updated_hessian(old: _Point, new: _Point) -> Array:
    """The symmetric rank-one update, which makes the Hessian agree with the change in gradient."""
    move = np.subtract(new.weights, old.weights)
    miss = new.gradient - old.gradient - old.hessian.dot(move)
    overlap = miss.dot(move)
    if abs(overlap) <= 1e-6 * np.abs(miss).dot(np.abs(move)):
        return old.hessian
    return old.hessian + miss[:, None] * miss / overlap


def _room(weight: float, move: float) -> float:
    """How many times the move fits before the weight leaves [0, 1]."""
    return (1 - weight) / move if move > 0 else -weight / move if move < 0 else np.inf


def _moved(weights: list[float], step: list[float], length: float) -> list[float]:
    """Take a share of the step, or of as much of it as stays within the bounds."""
    share = length * min(1, *map(_room, weights, step))
    moved = [w + share * move for w, move in zip(weights, step, strict=True)]
    return [
        w if not move else 0.0 if w < 1e-12 else 1.0 if w > 1 - 1e-12 else w
        for w, move in zip(moved, step, strict=True)
    ]


def _falls_into(point: _Point, minimum: _Point) -> bool:
    """Whether the point is so close to a known minimum that going on would only find it again."""
    pairs = zip(point.weights, minimum.weights, strict=True)
    return point.sse >= minimum.sse and all(abs(w - m) < 0.01 + 0.1 * m for w, m in pairs)
