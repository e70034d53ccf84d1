"""The slope and curvature of a likelihood at its maximum, from which standard errors come."""

from collections.abc import Callable

import numpy as np

from lagfield.core.validation import Array


def derivatives(f: Callable[[Array], Array], x: Array, h: float = 1e-4) -> tuple[Array, Array]:
    """The Jacobian of the vector f at x, and the Hessian of its first entry, by differences."""
    steps, centre = h * np.eye(len(x)), f(x)
    up, down = (np.array([f(x + sign * step) for step in steps]) for sign in (1, -1))
    bend = up[:, 0] + down[:, 0] - 2 * centre[0]
    hessian = np.diag(bend)
    for i, j in zip(*np.triu_indices(len(x), 1), strict=True):
        both = f(x + steps[i] + steps[j])[0] + f(x - steps[i] - steps[j])[0] - 2 * centre[0]
        hessian[i, j] = hessian[j, i] = (both - bend[i] - bend[j]) / 2
    return (up - down).T / (2 * h), hessian / h**2


def inverse(hessian: Array) -> Array:
    """The covariance of the estimates; NaN unless -log L curves upwards in every direction."""
    if np.isfinite(hessian).all() and np.all(np.linalg.eigvalsh(hessian) > 0):
        return np.linalg.inv(hessian)
    return np.full_like(hessian, np.nan)
