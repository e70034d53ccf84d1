"""Empirical variograms: half the squared difference of two values, against their distance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike, NDArray

from lagfield.core.kernel_system import refuse_undetermined
from lagfield.core.progress import ProgressBar
from lagfield.core.validation import Array, InputError, frozen, integer, number, vector
from lagfield.spatial.kernels import KernelRegression, kernel_regression
from lagfield.spatial.sites import Drift, Samples, batches

_MOST_IN_A_CLOUD = 3000


@dataclass(frozen=True, eq=False, repr=False)
class Variogram:
    """For each bin that holds a pair: the mean `distance`, `gamma`, and the number of `pairs`."""

    distance: Array
    gamma: Array
    pairs: NDArray[np.int64]

    def to_frame(self) -> pd.DataFrame:
        """One row for each bin."""
        return pd.DataFrame(vars(self))

    def __repr__(self) -> str:
        return self.to_frame().to_string(float_format="{:.4g}".format, index=False)


@dataclass(frozen=True, eq=False)
class Cloud:
    """For each pair of sites, in rows `first` and `second`: their `distance` and `gamma`."""

    distance: Array
    gamma: Array
    first: NDArray[np.int64]
    second: NDArray[np.int64]

    def smooth(self, bandwidth: float) -> KernelRegression:
        """The smoothed variogram, as a function of distance."""
        pair = pd.Series(self.distance, name="Distance"), pd.Series(self.gamma, name="Semivariance")
        return kernel_regression(*pair, number(bandwidth, "bandwidth", above=0))


def variogram(
    coords: ArrayLike,
    values: ArrayLike,
    *,
    edges: ArrayLike | None = None,
    trend: int = 0,
    external: Any = None,
    robust: bool = False,
    direction: Any = None,
    tolerance: float = 22.5,
    progress: bool = True,
) -> Variogram:
    """Average (z_i - z_j)² / 2 over the pairs whose distance is in each bin (low, high].

    By default there are 15 bins up to a third of the bounding box's diagonal, as in gstat. Two
    samples at one site are in no bin. z is what least squares leaves after a polynomial of degree
    `trend` and any `external` variables. `robust` gives Cressie and Hawkins's estimator.
    `direction` keeps the pairs within `tolerance` degrees of it; it is an angle in degrees
    clockwise from the y axis (north), or a vector.
    """
    samples = Samples(coords, values)
    points, z, n = samples.coords, drift_residuals(samples, trend, external), len(samples.coords)
    bounds = np.linspace(0, _cutoff(samples), 16) if edges is None else vector(edges, "edges")
    if len(bounds) < 2 or bounds[0] < 0 or np.any(np.diff(bounds) <= 0):
        raise InputError("edges must be two or more increasing distances, from 0 or above.")
    bounds = bounds * (1 + 1e-9)  # on a lattice, rounding must not push a pair over an edge
    along = None if direction is None else (points - points[0]) @ _unit(direction, points.shape[1])
    cone = np.cos(np.radians(number(tolerance, "tolerance", 0, 90, closed=True))) - 1e-9
    sums = np.zeros((3, len(bounds) - 1))
    with ProgressBar(n * (n - 1) // 2, "Pairs", progress) as bar:
        for rows in batches(n, n):
            later, size = slice(rows.start, n), rows.stop - rows.start
            h = scipy.spatial.distance.cdist(points[rows], points[later])
            h[np.tril_indices(size)] = 0  # each pair once
            kept = (h > bounds[0]) & (h <= bounds[-1])
            if along is not None:
                kept &= np.abs(along[rows, None] - along[later]) >= cone * h
            h, change = h[kept], np.abs(z[rows, None] - z[later])[kept]
            place = np.searchsorted(bounds, h) - 1
            terms = None, h, change**0.5 if robust else change**2
            for total, term in zip(sums, terms, strict=True):
                total += np.bincount(place, term, len(total))
            bar.update(size * (2 * (n - rows.start) - size - 1) // 2)
    count, distance, total = sums[:, sums[0] > 0]
    if not count.size:
        raise InputError(
            f"No pair of sites falls between {bounds[0]:g} and {bounds[-1]:g} apart. Give edges in "
            "the units of coords, or a wider tolerance."
        )
    twice = (total / count) ** 4 / (0.457 + 0.494 / count) if robust else total / count
    return Variogram(frozen(distance / count), frozen(twice / 2), count.astype(np.int64))


def variogram_cloud(
    coords: ArrayLike,
    values: ArrayLike,
    *,
    cutoff: float | None = None,
    trend: int = 0,
    external: Any = None,
) -> Cloud:
    """(z_i - z_j)² / 2 for each pair at most `cutoff` apart. The defaults are `variogram`'s."""
    samples = Samples(coords, values)
    points, z = samples.coords, drift_residuals(samples, trend, external)
    if len(z) > _MOST_IN_A_CLOUD:
        raise InputError(f"A cloud is limited to {_MOST_IN_A_CLOUD} sites. Use lf.variogram.")
    cutoff = _cutoff(samples) if cutoff is None else number(cutoff, "cutoff", above=0)
    h = scipy.spatial.distance.pdist(points)
    kept = (h > 0) & (h <= cutoff * (1 + 1e-9))
    i, j = (index[kept] for index in np.triu_indices(len(z), 1))
    return Cloud(frozen(h[kept]), frozen((z[i] - z[j]) ** 2 / 2), i, j)


def drift_residuals(samples: Samples, trend: int, external: Any) -> Array:
    F = Drift(samples, integer(trend, "trend"), external).at_sites
    refuse_undetermined(F)
    z = samples.values - samples.values.mean()
    z = z - F @ np.linalg.lstsq(F, z)[0]
    if np.abs(z).max() <= 1e-10 * np.ptp(samples.values) + 8 * np.spacing(abs(samples.values[0])):
        raise InputError(
            "The values are constant, or follow the trend exactly, so there is no variation to "
            "study. Check that you passed the right column."
        )
    return z


def _cutoff(samples: Samples) -> float:
    if not samples._extent:
        raise InputError("All the rows of coords are the same site.")
    return samples._extent / 3


def _unit(direction: Any, d: int) -> Array:
    if np.ndim(direction) == 0:
        angle = np.radians(number(direction, "direction"))
        direction = [np.sin(angle), np.cos(angle), 0][: max(d, 2)]
    given = vector(direction, "direction")
    if len(given) != d or not given.any():
        raise InputError(f"direction must be an angle, or a non-zero vector of {d} number(s).")
    return given / np.linalg.norm(given)
