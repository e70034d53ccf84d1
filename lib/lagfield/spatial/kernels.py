"""Weighted means of the data: kernel regression and inverse distance."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lagfield.core.validation import Array, InputError, choice, number, warn
from lagfield.spatial.sites import Samples, batches

# Weights at r = distance / bandwidth. The Gaussian is scaled by its largest, so it cannot vanish.
_WINDOWS: dict[str, Callable[[Array], Array]] = {
    "gaussian": lambda r: np.exp((r.min(axis=1, keepdims=True) ** 2 - r**2) / 2),
    "epanechnikov": lambda r: np.maximum(1 - r**2, 0),
    "uniform": lambda r: 1.0 * (r <= 1),
}


class KernelRegression(Samples):
    """A weighted mean of the values, as a function: call it on targets.

    `bandwidth` is None for inverse distance. `notes` repeats the warnings of the fit.
    """

    _window: Callable[[Array], Array]
    bandwidth: float | None = None
    notes: tuple[str, ...] = ()

    def __call__(self, targets: ArrayLike) -> Any:
        return self._evaluate(targets, lambda points: self.weights(points) @ self.values)

    def weights(self, targets: ArrayLike) -> Array:
        """The weight of each sample, in a row for each target. A row sums to 1."""
        points = self._targets(targets)
        w = self._window(scipy.spatial.distance.cdist(points, self.coords))
        if (empty := np.flatnonzero(~w.any(axis=1))).size:
            raise InputError(
                f"No sample is within the bandwidth of {points[empty[0]].tolist()}. Widen it, or "
                "use the Gaussian kernel."
            )
        return w / w.sum(axis=1, keepdims=True)

    def leave_one_out(self) -> Array:
        """Each value minus its prediction from the others; NaN if none is within reach."""
        n, errors = len(self.values), self.values.copy()
        for rows in batches(n, n):
            h = scipy.spatial.distance.cdist(self.coords[rows], self.coords)
            np.fill_diagonal(h[:, rows], np.inf)
            w = self._window(h)
            with np.errstate(invalid="ignore"):
                errors[rows] -= w @ self.values / w.sum(axis=1)
        return errors

    def __repr__(self) -> str:
        how = "inverse distance"
        if self.bandwidth:
            how = f"a kernel of bandwidth {self.bandwidth:.4g}"
        return "\n".join([f"Mean of {len(self.values)} values, weighted by {how}", *self.notes])


def kernel_regression(
    coords: ArrayLike, values: ArrayLike, bandwidth: float | None = None, kernel: str = "gaussian"
) -> KernelRegression:
    """Nadaraya and Watson's estimator. Unless given, the bandwidth minimises leave-one-out error.

    It is the standard deviation of a "gaussian" kernel, and the radius of an "epanechnikov" or a
    "uniform" one.
    """
    fit = KernelRegression(coords, values)
    window = _WINDOWS[choice(kernel, "kernel", list(_WINDOWS))]

    def use(width: float) -> KernelRegression:
        fit.bandwidth, fit._window = width, lambda h: window(h / width)
        return fit

    if bandwidth is not None:
        return use(number(bandwidth, "bandwidth", above=0))
    extent = number(fit._extent, "the extent of coords", 0)

    def score(log: float) -> float:
        squares = np.mean(use(extent * np.exp(log)).leave_one_out() ** 2)
        return float(squares) if np.isfinite(squares) else float(2 * np.ptp(fit.values) ** 2)

    grid = np.linspace(np.log(0.1 / len(fit.values)), 0.01, 40)
    k = int(np.argmin([score(log) for log in grid]))
    best = grid[k]
    if k in (0, len(grid) - 1):
        end = "largest" if k else "smallest"
        fit.notes = warn(f"The bandwidth ends on the boundary, at the {end} tried.")
    else:
        refined = scipy.optimize.minimize_scalar(score, bounds=grid[[k - 1, k + 1]]).x
        best = min(best, refined, key=score)
    return use(float(extent * np.exp(best)))


def inverse_distance(coords: ArrayLike, values: ArrayLike, power: float = 2) -> KernelRegression:
    """Shepard's interpolant, with weights distance^-power. At a site, it is the mean there."""
    fit, power = KernelRegression(coords, values), number(power, "power", above=0)

    def window(h: Array) -> Array:
        return np.divide(h.min(axis=1, keepdims=True), h, out=np.ones_like(h), where=h > 0) ** power

    fit._window = window
    return fit
