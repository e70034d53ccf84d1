"""Stationary covariance models in one to three dimensions, and Gaussian fields that have them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lagfield.core.labels import column_labels
from lagfield.core.validation import Array, InputError, Seed, choice, integer, number
from lagfield.spatial.memory import MOST_SITES, batches, by_rows, refuse_large
from lagfield.spatial.sites import Sites, complete_array, match_axes

MOST_CELLS = 64_000_000
"""The largest periodic grid that is simulated. It holds a field of 4000 by 4000, or 200 cubed."""


def _matern(r: Array, nu: float) -> Array:
    if nu in (0.5, 1.5, 2.5):
        return np.exp(-r) * np.polyval([1 / 3, 1, 1][int(2.5 - nu) :], r)
    with np.errstate(all="ignore"):
        rho = 2 * (r / 2) ** nu * scipy.special.kv(nu, r) / scipy.special.gamma(nu)
    return np.where(np.isfinite(rho), rho, r < 1)


def _compact(overlap: Callable[[Array], Array]) -> Callable[[Array, Any], Array]:
    return lambda r, _: overlap(np.minimum(r, 1))


# The correlation at r = distance / scale. The compact ones are the overlap of two segments, discs
# or balls, and are valid only up to that dimension.
_CORRELATIONS: dict[str, Callable[[Array, Any], Array]] = {
    "exponential": lambda r, _: np.exp(-r),
    "gaussian": lambda r, _: np.exp(-r * r),
    "matern": _matern,
    "powered_exponential": lambda r, power: np.exp(-(r**power)),
    "cauchy": lambda r, power: (1 + r * r) ** -power,
    "triangular": _compact(lambda r: 1 - r),
    "circular": _compact(lambda r: (np.arccos(r) - r * np.sqrt(1 - r * r)) * 2 / np.pi),
    "spherical": _compact(lambda r: 1 - r * (1.5 - 0.5 * r * r)),
}
COMPACT = {"triangular": 1, "circular": 2, "spherical": 3}
"""The kinds that vanish from r = 1, and the highest dimension in which each is valid."""
SHAPES = {"matern": (1.5, 20.0), "powered_exponential": (1.5, 2.0), "cauchy": (1.0, 20.0)}
"""The default and the largest `shape` of the kinds that have one."""


@dataclass(frozen=True, repr=False)
class Covariance:
    """A model of how the covariance of a field falls with distance. Call it on distances.

    With σ² the `variance`, ℓ the `scale` and τ² the `nugget`::

        C(h) = σ² ρ(|h| / ℓ),  plus τ² at h = 0;      γ(h) = C(0) - C(h)

    `kind` chooses the correlation ρ(r). ν is `shape`: by default 1.5, or 1 for "cauchy"::

        "exponential"           exp(-r)
        "gaussian"              exp(-r²)
        "matern"                2^(1 - ν) r^ν K_ν(r) / Γ(ν)
        "powered_exponential"   exp(-r^ν)
        "cauchy"                (1 + r²)^(-ν)
        "spherical"             1 - 3r/2 + r³/2 up to r = 1, and then 0
        "circular"              (2/π) (arccos r - r √(1 - r²)), likewise; up to 2 dimensions
        "triangular"            1 - r, likewise; in 1 dimension

    With anisotropy, `scale` holds in the direction `angle`, in degrees clockwise from the y axis
    (north), and ratio * scale across it. In three dimensions `ratio` is a pair: across, and up.
    See section 16.2.

    >>> C = lf.Covariance("spherical", variance=2, scale=100, nugget=0.5)
    >>> C([0, 50, 100])
    array([2.5  , 0.625, 0.   ])
    """

    kind: str
    variance: float
    scale: float
    nugget: float = 0
    _: KW_ONLY
    shape: float | None = None
    angle: float = 0
    ratio: Any = 1

    def __post_init__(self) -> None:
        choice(self.kind, "kind", list(_CORRELATIONS))
        number(self.scale, "scale", above=0)
        number(self.angle, "angle")
        parts = [number(getattr(self, k), k, 0, closed=True) for k in ("variance", "nugget")]
        number(sum(parts), "variance + nugget", above=0)
        ratios = tuple(number(r, "ratio", above=0) for r in np.ravel(self.ratio).tolist())
        object.__setattr__(self, "ratio", ratios[0] if len(ratios) == 1 else ratios)
        if self.kind in SHAPES:
            default, largest = SHAPES[self.kind]
            shape = number(default if self.shape is None else self.shape, "shape", above=0)
            object.__setattr__(self, "shape", number(shape, "shape", 0, largest, closed=True))
        elif self.shape is not None:
            raise InputError(f"The {self.kind} model has no shape; {', '.join(SHAPES)} have one.")

    @property
    def sill(self) -> float:
        """variance + nugget: the variance of one observation."""
        return self.variance + self.nugget

    @property
    def practical_range(self) -> float:
        """The distance at which rho falls to 0.05; for a compact model, to 0."""
        if self.kind in COMPACT:
            return self.scale
        with np.errstate(over="ignore"):
            log = scipy.optimize.brentq(lambda u: self.rho(np.exp(np.array(u))) - 0.05, -300, 300)
        return float(self.scale * np.exp(log))

    def __call__(self, distance: ArrayLike) -> Any:
        """The covariance at these distances, along the direction `angle`."""
        h = np.abs(complete_array(distance, "distance"))
        return (self.variance * self.rho(h / self.scale) + self.nugget * (h == 0))[()]

    def variogram(self, distance: ArrayLike) -> Any:
        """C(0) - C(h): half the variance of the difference of two values."""
        return self.sill - self(distance)

    def matrix(self, first: ArrayLike, second: ArrayLike | None = None) -> Array:
        """The covariances between two lists of sites, or within one."""
        if second is None:
            rows = columns = Sites(first, "first").positions
        else:
            second = match_axes(second, column_labels(first), "second", "first")
            # One projection, if any is needed, must serve both lists.
            named_first = column_labels(first) is not None
            a, b = (
                Sites(first, "first", project=named_first),
                Sites(second, "second", project=not named_first),
            )
            if a.coords.shape[1] != b.coords.shape[1]:
                raise InputError(
                    f"first has {a.coords.shape[1]} coordinate(s), and second has "
                    f"{b.coords.shape[1]}."
                )
            flat = (a if named_first else b).flat
            rows, columns = flat(a.coords), flat(b.coords)
        return self.between(rows, columns)

    def simulate(self, coords: ArrayLike, *, rng: Seed = None, paths: int | None = None) -> Array:
        """A Gaussian field with mean 0 at the sites; or `paths` of them, one a row.

        It is L times white noise, where L is the Cholesky factor of the covariance matrix. `rng` is
        a seed or a NumPy generator.
        """
        points, where = _distinct(Sites(coords).positions)
        if len(points) > MOST_SITES:
            raise InputError(
                f"Simulation is limited to {MOST_SITES} sites, and there are {len(points)}. Take "
                "fewer, or use the covariance's .simulate_grid for an unconditional field."
            )
        count = 1 if paths is None else integer(paths, "paths", 1)
        refuse_large(count * len(where), "These fields", "Ask for fewer paths at a time.")
        covariance = self.between(points, points)
        covariance.flat[:: len(points) + 1] += 1e-10 * self.sill  # a smooth one is nearly singular
        factor = scipy.linalg.cholesky(covariance.T, lower=True, overwrite_a=True)
        fields = np.random.default_rng(rng).standard_normal((count, len(points))) @ factor.T
        return fields[0, where] if paths is None else fields[:, where]

    def simulate_grid(
        self, size: int | Sequence[int], step: float = 1, *, rng: Seed = None
    ) -> Array:
        """A field whose entry [i, j] is at x = i step, y = j step, by circulant embedding.

        The grid is set in a larger periodic one, whose covariance the FFT diagonalises. That is
        enlarged until its negative eigenvalues, which are dropped, are below 0.1% of the variance.
        """
        counts = [integer(k, "size", 1) for k in np.ravel(size).tolist()]
        step, d = number(step, "step", above=0), len(counts)
        if not 1 <= d <= 3:
            raise InputError("size must hold 1 to 3 numbers: the count of cells along each axis.")
        if math.prod(counts) > MOST_CELLS // 2**d:
            raise InputError(
                f"A grid in {d} dimension(s) is limited to {MOST_CELLS // 2**d:,} cells, and this "
                f"one has {math.prod(counts):,}. Take a smaller size and a longer step."
            )
        for growth in (2, 4, 8, 16, 32):
            shape = [growth * k for k in counts]
            if growth > 2 and math.prod(shape) > 5e6:
                break
            spectrum = scipy.fft.fftn(self._periodic(shape, step)).real
            if np.minimum(spectrum, 0).mean() > -1e-3 * self.sill:
                amplitudes = np.sqrt(np.maximum(spectrum[..., : shape[-1] // 2 + 1], 0))
                del spectrum
                noise = scipy.fft.rfftn(np.random.default_rng(rng).standard_normal(shape))
                noise *= amplitudes
                return scipy.fft.irfftn(noise, shape)[tuple(map(slice, counts))].copy()
        raise InputError("The range is too long for this grid. Shorten scale, or use .simulate.")

    def __repr__(self) -> str:
        names = ["variance", "scale", "nugget"] + ["shape"] * (self.kind in SHAPES)
        parts = [f"{name}={getattr(self, name):.4g}" for name in names]
        if self.ratio != 1:
            parts.append(f"angle={self.angle:.4g}, ratio={np.round(self.ratio, 3).tolist()}")
        return f"Covariance({self.kind!r}, {', '.join(parts)})"

    def between(self, first: Array, second: Array) -> Array:
        """`matrix`, for two arrays of points that have already been checked."""
        a, b = self.reduce(first - first[0]), self.reduce(second - first[0])

        def block(rows: slice) -> Array:
            r = scipy.spatial.distance.cdist(a[rows], b)
            found = self.rho(r)
            found *= self.variance
            if self.nugget and not r.min():
                found[r == 0] += self.nugget
            return found

        return by_rows(len(a), len(b), block, "The matrix of covariances")

    def rho(self, r: Array) -> Array:
        """The correlation ρ(r), without the nugget, at r = distance / scale."""
        return _CORRELATIONS[self.kind](r, self.shape)

    def reduce(self, lags: Array) -> Array:
        """The lags, in units that make the model isotropic with scale 1."""
        d = lags.shape[-1]
        if d > COMPACT.get(self.kind, 3):
            raise InputError(
                f"The {self.kind} covariance is not valid in {d} dimensions, where it can give "
                "negative variances. The spherical one is valid up to 3."
            )
        if self.ratio == 1:
            return lags / self.scale
        if np.size(self.ratio) != d - 1:
            raise InputError(f"In {d} dimension(s), ratio must hold {d - 1} number(s).")
        sin, cos = np.sin(np.radians(self.angle)), np.cos(np.radians(self.angle))
        axes = np.array([[sin, cos, 0], [cos, -sin, 0], [0, 0, 1]])[:d, :d]
        return lags @ (axes / np.r_[1, self.ratio][:, None]).T / self.scale

    def _periodic(self, shape: list[int], step: float) -> Array:
        """The covariance of the first cell of a periodic grid with every cell."""
        lines = [step * np.fft.fftfreq(k, 1 / k) for k in shape]
        found, origin = np.empty(math.prod(shape)), np.zeros((1, len(shape)))
        for cells in batches(len(found), 1):
            places = np.unravel_index(np.arange(cells.start, cells.stop), shape)
            lags = np.column_stack([line[k] for line, k in zip(lines, places, strict=True)])
            found[cells] = self.between(origin, lags)[0]
        return found.reshape(shape)


def _distinct(points: Array) -> tuple[Array, Any]:
    """The points without repeats, in their first order, and where each one went."""
    _, first, group = np.unique(points, axis=0, return_index=True, return_inverse=True)
    return points[np.sort(first)], np.argsort(np.argsort(first))[group.ravel()]
