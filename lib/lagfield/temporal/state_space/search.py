"""Minimise -log L over parameters of whose sizes nothing is known.

An optimiser works well only in units in which a step of 1 matters, but not too much. So we measure
such units on the likelihood itself, and measure them again wherever the optimiser stops.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy

from lagfield.core.curvature import derivatives, inverse
from lagfield.core.validation import Array

Cost = Callable[[Array], float]


class Minimum(NamedTuple):
    """Where the search ended, with standard errors. `at_zero` marks the variances that vanish."""

    point: Array
    cost: float
    se: Array
    at_zero: Array
    converged: bool


def minimise(cost: Cost, start: Array, is_sd: Array) -> Minimum:
    """`is_sd` marks the standard deviations. The cost is infinite at an impossible point."""
    best = _descend(cost, start, is_sd)
    if (best.at_zero.any() or not best.converged) and len(set(start[is_sd])) > 1:
        # Lopsided variances can lead to a local minimum on the boundary.
        even = np.where(is_sd, start[is_sd].max(), start)
        if (
            np.isfinite(cost(even))
            and (other := _descend(cost, even, is_sd)).cost < best.cost - 1e-4
        ):
            return other
    return best


def _descend(cost: Cost, point: Array, is_sd: Array) -> Minimum:
    """Rounds of BFGS, each in fresh units, and then one step of Newton's method."""
    if is_sd.any():
        point = _best_multiple(cost, point, is_sd)
    units = np.where(point == 0, 1, np.abs(point) / 10)
    for _ in range(12):
        for chosen in [np.ones_like(is_sd), *np.eye(len(point), dtype=bool)]:
            point = _by_tens(cost, point, chosen)
        before, units = cost(point), _units(cost, point, units)
        # The slope in a standard deviation is 0 at 0, even if the cost falls further on.
        lifted = np.where(is_sd, np.maximum(np.abs(point), units / 3), point)
        found = scipy.optimize.minimize(
            _in_units(cost, lifted, units),
            np.zeros(len(point)),
            options={"gtol": 1e-4, "eps": 1e-6, "maxiter": 20 + 10 * len(point)},
        )
        moved = lifted + units * found.x
        point = min(point, moved, key=cost)
        if before - cost(point) < 1e-3:
            break

    local = _in_units(cost, point, units)
    slope, hessian = derivatives(lambda step: np.array([local(step)]), 0 * point, h=5e-3)
    covariance = inverse(hessian)
    converged = bool(slope[0] @ covariance @ slope[0] < 1e-2)
    if converged:
        point = min(point, point - units * (covariance @ slope[0]), key=cost)
    least = cost(point)
    for j in np.flatnonzero(is_sd):
        without = np.where(np.arange(len(point)) == j, 0, point)
        if cost(without) < least + 1e-6:
            point = without
    se = units * np.sqrt(np.diag(covariance))
    return Minimum(point, cost(point), se, is_sd & (point == 0), converged)


def _in_units(cost: Cost, centre: Array, units: Array) -> Cost:
    """The change in cost by a step from the centre. It is finite, as an optimiser requires."""
    base = cost(centre)
    return lambda step: min(1e10, cost(centre + units * step) - base)


def _by_tens(cost: Cost, point: Array, chosen: Any, gain: float = 5) -> Array:
    """Multiply or divide the chosen parameters by 10, for as long as the cost falls by `gain`."""
    now = cost(point)
    for factor in (10, 0.1):
        for _ in range(100):
            trial = np.where(chosen, point * factor, point)
            if not (then := cost(trial)) < now - gain:
                break
            point, now = trial, then
    return point


def _best_multiple(cost: Cost, point: Array, chosen: Array) -> Array:
    """Scale the chosen parameters by one factor, which takes out the units of the data."""
    rough = _by_tens(cost, point, chosen, gain=0.1)

    def scaled(power: float) -> Array:
        return np.where(chosen, rough * 10**power, rough)

    found = scipy.optimize.minimize_scalar(
        lambda power: cost(scaled(power)), bounds=(-1, 1), options={"xatol": 1e-2}
    )
    return min(rough, scaled(found.x), key=cost)


def _units(cost: Cost, point: Array, guesses: Array) -> Array:
    """For each parameter, a step that bends the cost by about 1: roughly its standard error."""
    centre, units = cost(point), guesses.copy()
    for j, axis in enumerate(np.eye(len(point))):
        too_short, too_long = 0.0, np.inf
        for _ in range(60):
            step = units[j] * axis
            bend = abs(cost(point + step) + cost(point - step) - 2 * centre)
            if 0.2 < bend < 5:
                break
            too_short, too_long = (units[j], too_long) if bend < 1 else (too_short, units[j])
            if too_long < 2 * too_short:
                units[j] = too_short
                break
            bracketed = too_short > 0 and too_long < np.inf
            units[j] = (
                np.sqrt(too_short * too_long) if bracketed else units[j] * 10 ** np.sign(1 - bend)
            )
        else:
            units[j] = guesses[j]  # The parameter has no effect.
    return units
