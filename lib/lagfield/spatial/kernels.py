"""Weighted means of the data: kernel regression and inverse distance."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lagfield.core.validation import Array, InputError, choice, number, warn
from lagfield.spatial.memory import batches, by_rows
from lagfield.spatial.sites import Samples

_MOST_FOR_A_SEARCH = 20_000  # each of some 50 trial bandwidths visits every pair of sites

# Weights at r = distance / bandwidth. The Gaussian is scaled by its largest, so it cannot vanish.
_WINDOWS: dict[str, Callable[[Array], Array]] = {
    "gaussian": lambda r: np.exp((r.min(axis=1, keepdims=True) ** 2 - r**2) / 2),
    "epanechnikov": lambda r: np.maximum(1 - r**2, 0),
    "uniform": lambda r: 1.0 * (r <= 1),
}


class KernelRegression(Samples):
    """A weighted mean of the values, as a function: call it on targets.

    The weights come from a `kernel` and its `bandwidth`. For inverse distance, `bandwidth` is None
    and they come from its `power`. `notes` repeats the warnings of the fit.
    """

    kernel: str = "gaussian"
    power: float = 2
    bandwidth: float | None = None
    notes: tuple[str, ...] = ()

    def __call__(self, targets: ArrayLike) -> Any:
        return self.evaluate(targets, lambda points: self._weights(points) @ self.values)

    def weights(self, targets: ArrayLike) -> Array:
        """The weight of each sample, in a row for each target. A row sums to 1."""
        points, n = self.points(targets), len(self.coords)
        return by_rows(len(points), n, lambda rows: self._weights(points[rows]), "The weights")

    def _window(self, h: Array) -> Array:
        """The weights at the distances h, before each row is scaled to sum to 1."""
        if self.bandwidth is not None:
            return _WINDOWS[self.kernel](h / self.bandwidth)
        nearest = h.min(axis=1, keepdims=True)
        return np.divide(nearest, h, out=np.ones_like(h), where=h > 0) ** self.power

    def _weights(self, points: Array) -> Array:
        w = self._window(scipy.spatial.distance.cdist(self.flat(points), self.positions))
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
            h = scipy.spatial.distance.cdist(self.positions[rows], self.positions)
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
    """Smooth the values by a mean that gives the nearby sites the most weight.

    This is the Nadaraya-Watson estimator, with W the `kernel`::

        s(x) = Σ W(|x - x_i|) y_i / Σ W(|x - x_i|)

    `coords` has a row for each site x_i, and `values` are the y_i. The `bandwidth` is the standard
    deviation of a "gaussian" kernel, and the radius of an "epanechnikov" or a "uniform" one. Unless
    it is given, it minimises the leave-one-out error. Call the result on targets. See section 15.1.

    >>> s = lf.kernel_regression([0, 1, 2, 3], [0, 1, 4, 9], bandwidth=1, kernel="uniform")
    >>> s([0.5, 2]).round(2)
    array([0.5 , 4.67])
    """
    fit = KernelRegression(coords, values)
    fit.kernel = choice(kernel, "kernel", list(_WINDOWS))
    if bandwidth is None:
        fit.bandwidth, fit.notes = _cross_validate(fit)
    else:
        fit.bandwidth = number(bandwidth, "bandwidth", above=0)
    return fit


def inverse_distance(coords: ArrayLike, values: ArrayLike, power: float = 2) -> KernelRegression:
    """Interpolate by a mean whose weights fall as a `power` p of the distance.

    This is Shepard's interpolant::

        s(x) = Σ |x - x_i|^(-p) y_i / Σ |x - x_i|^(-p)

    `coords` has a row for each site x_i, and `values` are the y_i. At a site, s is the value there,
    or the mean if there are several. Call the result on targets. See section 15.1.

    >>> lf.inverse_distance([0, 3], [10, 20])([0, 1, 1.5]).round(2)
    array([10., 12., 15.])
    """
    fit = KernelRegression(coords, values)
    fit.power = number(power, "power", above=0)
    return fit


def _cross_validate(fit: KernelRegression) -> tuple[float, tuple[str, ...]]:
    """The bandwidth of least leave-one-out error, and any warnings. Strays have no say in it."""
    n, extent = len(fit.values), fit.extent
    if n > _MOST_FOR_A_SEARCH:
        raise InputError(
            f"Choosing the bandwidth is limited to {_MOST_FOR_A_SEARCH} sites, and there are {n}. "
            "Give a bandwidth: one chosen on a sample of the sites is a little too wide."
        )

    def score(log: float) -> float:
        fit.bandwidth = extent * np.exp(log)
        squares = np.mean(np.delete(fit.leave_one_out(), fit.strays) ** 2)
        return float(squares) if np.isfinite(squares) else float(2 * np.ptp(fit.values) ** 2)

    grid = np.linspace(np.log(0.1 / n), 0.01, 40)
    if fit.spacing < 0.1 * extent / n:  # the sites are in tight clusters
        grid = np.r_[np.arange(np.log(0.2 * fit.spacing / extent), grid[0] - 0.1, 0.3), grid]
    k = int(np.argmin([score(log) for log in grid]))
    if k in (0, len(grid) - 1):
        end = "largest" if k else "smallest"
        notes = warn(f"The bandwidth ends on the boundary, at the {end} tried.")
        return float(extent * np.exp(grid[k])), notes
    refined = scipy.optimize.minimize_scalar(score, bounds=grid[[k - 1, k + 1]]).x
    return float(extent * np.exp(min(grid[k], refined, key=score))), ()
