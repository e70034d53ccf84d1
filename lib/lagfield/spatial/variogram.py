"""Empirical variograms: half the squared difference of two values, against their distance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike, NDArray

from lagfield.core.labels import match_entries
from lagfield.core.progress import ProgressBar
from lagfield.core.validation import Array, DataWarning, InputError, frozen, integer, number, warn
from lagfield.spatial.drift import Drift, drift_residuals
from lagfield.spatial.kernels import KernelRegression, kernel_regression
from lagfield.spatial.memory import batches
from lagfield.spatial.sites import Samples, Sites, complete_vector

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
    """The empirical variogram: how much two values differ, on average, at each distance.

    For a bin b of distances (low, high] that holds N_b pairs of sites, Matheron's estimator is::

        γ_b = Σ (y_i - y_j)² / (2 N_b)

    `coords` has a row for each site. `edges` bounds the bins: by default there are 15, up to a
    third of the diagonal of the sites' bounding box, as in gstat. Two samples at one site are in no
    bin. y is what least squares leaves of the `values` after a polynomial of degree `trend` and any
    `external` variables. `robust` gives Cressie and Hawkins's estimator. `direction` keeps the
    pairs within `tolerance` degrees of it; it is an angle in degrees clockwise from the y axis
    (north), or a vector. The result has `distance`, `gamma` and `pairs`, for each bin that holds a
    pair. See sections 16.3 and 16.4.

    >>> lf.variogram([0, 1, 2], [1, 2, 4], edges=[0, 1, 2])
     distance  gamma  pairs
            1   1.25      2
            2    4.5      1
    """
    samples = Samples(coords, values)
    z = drift_residuals(samples, Drift(samples, integer(trend, "trend"), external))
    heading = None if direction is None else _unit_vector(direction, samples)
    tolerance = number(tolerance, "tolerance", 0, 90, closed=True)
    bounds = bin_edges(samples, edges)
    return bin_pairs(samples.positions, z, bounds, robust, heading, tolerance, progress)


def bin_edges(sites: Sites, edges: ArrayLike | None) -> Array:
    """The given edges, checked; or those of 15 bins up to the default cutoff."""
    if edges is None:
        return np.linspace(0, _cutoff(sites, "edges"), 16)
    bounds = complete_vector(edges, "edges", "Leave it out.")
    if len(bounds) < 2 or bounds[0] < 0 or np.any(np.diff(bounds) <= 0):
        raise InputError("edges must be two or more increasing distances, from 0 or above.")
    return bounds


def bin_pairs(
    points: Array,
    z: Array,
    edges: Array,
    robust: bool = False,
    heading: Array | None = None,
    tolerance: float = 90,
    progress: bool = False,
) -> Variogram:
    """The variogram of the residuals z, in the direction of the unit vector `heading` if given."""
    bounds = edges * (1 + 1e-9)  # on a lattice, rounding must not push a pair over an edge
    # In order along the longest axis, a site's partners are among the next few sites.
    axis, n = np.ptp(points, axis=0).argmax(), len(points)
    order = np.argsort(points[:, axis], kind="stable")
    points, z = points[order], z[order]
    reach = np.searchsorted(points[:, axis], points[:, axis] + 1.001 * bounds[-1], "right")
    along = None if heading is None else (points - points[n // 2]) @ heading
    cone = np.cos(np.radians(tolerance)) - 1e-9
    sums = np.zeros((3, len(bounds) - 1))
    with ProgressBar(n, "Sites", progress) as bar:
        for rows in batches(n, max(int((reach - np.arange(n)).max()), 1000)):
            later, size = slice(rows.start, reach[rows.stop - 1]), rows.stop - rows.start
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
            bar.update(size)
    count, distance, total = sums[:, sums[0] > 0]
    if not count.size:
        raise InputError(
            f"No pair of sites falls between {bounds[0]:g} and {bounds[-1]:g} apart. Give edges in "
            "the units of coords" + ("." if heading is None else ", or a wider tolerance.")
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
    """The variogram cloud: one point for each pair of sites, before any averaging.

    A pair at most `cutoff` apart gives its distance, and::

        γ_ij = (y_i - y_j)² / 2

    The other arguments, and the default cutoff, are those of `lf.variogram`. The result has each
    pair's `distance` and `gamma`, and its two rows `first` and `second`. See section 16.3.

    >>> lf.variogram_cloud([0, 1, 2], [1, 2, 4], cutoff=2).gamma.round(2)
    array([0.5, 4.5, 2. ])
    """
    samples = Samples(coords, values)
    points = samples.positions
    z = drift_residuals(samples, Drift(samples, integer(trend, "trend"), external))
    if len(z) > _MOST_IN_A_CLOUD:
        raise InputError(f"A cloud is limited to {_MOST_IN_A_CLOUD} sites. Use lf.variogram.")
    if cutoff is None:
        cutoff = _cutoff(samples, "cutoff")
    cutoff = number(cutoff, "cutoff", above=0)
    h = scipy.spatial.distance.pdist(points)
    kept = (h > 0) & (h <= cutoff * (1 + 1e-9))
    i, j = (index[kept] for index in np.triu_indices(len(z), 1))
    return Cloud(frozen(h[kept]), frozen((z[i] - z[j]) ** 2 / 2), i, j)


def _cutoff(sites: Sites, argument: str) -> float:
    if sites.strays.size:
        warn(
            f"{sites.strays.size} site(s) lie far from all the others, the first in row "
            f"{sites.strays[0]} (counting from 0), and the default cutoff ignores them. Check "
            f"their coordinates, or give {argument}.",
            DataWarning,
        )
    return sites.extent / 3


def _unit_vector(direction: Any, sites: Sites) -> Array:
    d = sites.coords.shape[1]
    direction = match_entries(direction, sites.columns, "direction", "coords")
    is_angle = np.ndim(direction) == 0
    if is_angle:
        angle = np.radians(number(direction, "direction"))
        direction = [np.sin(angle), np.cos(angle), 0][: max(d, 2)]
    given = complete_vector(direction, "direction", "Correct it.")
    if len(given) != d or not given.any():
        raise InputError(f"direction must be an angle, or a non-zero vector of {d} number(s).")
    if sites.projection and not is_angle:
        given = given[list(sites.projection.columns)]  # east, then north
    return given / np.linalg.norm(given)
