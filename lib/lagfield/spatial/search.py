"""Search for the covariance model that minimises a criterion."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from lagfield.core.validation import Array, InputError
from lagfield.spatial.covariance import COMPACT, SHAPES, Covariance
from lagfield.spatial.criteria import Criterion

_SIZES = ("variance", "nugget")
_NO_CORRELATION = "variance = 0: no spatial correlation is seen"
# What it means to end at the lower (False) or the upper (True) end of a range.
_ENDS = {
    ("share", False): "nugget = 0",
    ("share", True): _NO_CORRELATION,
    ("nugget", False): "nugget = 0",
    ("variance", False): _NO_CORRELATION,
    ("scale", True): "the largest scale: no sill is seen, so consider a trend",
}


class Minimum(NamedTuple):
    """The best model, its cost, and any warnings."""

    model: Covariance
    cost: float
    notes: list[str]


@dataclass(frozen=True)
class Search:
    """The models of one `kind` in which the `free` parameters vary and others are `held`.

    The scales that are tried reach from below the sites' `spacing` to beyond their `extent`,
    and on beyond their `full_extent`, which counts stray sites too.
    """

    criterion: Criterion
    kind: str
    held: Mapping[str, float]
    free: Sequence[str]
    spacing: float
    extent: float
    full_extent: float

    def holding(self, name: str, value: float) -> "Search":
        """The same search, with one more parameter held."""
        free = [other for other in self.free if other != name]
        return replace(self, held={**self.held, name: value}, free=free)

    def run(self, near: Covariance | None = None) -> Minimum:
        """The simplex method, roughly from each start and then closely from the best."""
        space = _Space(self)
        starts = [start for start in space.starts(near) if np.isfinite(space.cost(start))]
        if not starts:
            raise InputError("The covariance matrix is too ill-conditioned. Allow a nugget.")
        u, notes = starts[0], []
        if space.names:
            rough = [_descend(space.cost, start, 3e-3) for start in starts]
            best = min(rough, key=lambda result: result.fun)
            best = _descend(space.cost, best.x, 1e-7 if near is None else 1e-3)
            u, notes = best.x, ["The search did not converge."] * (not best.success)
        for k, name in enumerate(space.names):
            end = u.copy()
            end[k] = 0 if name in _SIZES else np.round(u[k] / (np.pi / 2)) * np.pi / 2
            if name != "angle" and space.cost(end) <= space.cost(u) + 1e-9:
                u, upper = end, np.sin(end[k]) ** 2 > 0.5
                plain = f"the {'largest' if upper else 'smallest'} {name}"
                notes.append(f"The fit ends on the boundary, at {_ENDS.get((name, upper), plain)}.")
        cost, model = space.evaluate(u)
        return Minimum(model, cost, notes)


class _Space:
    """The models that a search may visit, one for each point u, and their costs.

    If the variance and the nugget are both free, their sum has a closed form, so u gives only the
    nugget's "share" of it. Each range is folded onto the line by sin², so that its ends can be
    reached. If just one of the two is free, it is the data's typical sill times sinh² u, whatever
    the size of the other.
    """

    def __init__(self, search: Search) -> None:
        self.search, held = search, search.held
        given: dict[str, Any] = {"variance": 1.0, "scale": 1.0, "nugget": 1.0, **held}
        self.template = Covariance(search.kind, **given)
        smallest = min(search.extent / 1e4, search.spacing / 20)
        self.ranges = {"scale": (smallest, search.full_extent * 30), "ratio": (0.02, 1)}
        self.ranges["shape"] = 0.1, min(SHAPES.get(search.kind, (1, 1))[1], 10)
        self.names = [name for name in search.free if name not in _SIZES]
        free_sizes = [name for name in search.free if name in _SIZES]
        self.sill_is_free = not any(held.get(name) for name in _SIZES)
        if len(free_sizes) == 2:
            self.names.insert(0, "share")
        elif not self.sill_is_free:
            self.names = free_sizes + self.names

    def evaluate(self, u: Array) -> tuple[float, Covariance]:
        """The cost and the model at u."""
        held, criterion = self.search.held, self.search.criterion
        found: dict[str, Any] = {k: self._value(k, x) for k, x in zip(self.names, u, strict=True)}
        if self.sill_is_free:
            sill, share = None, found.pop("share", float(held.get("variance") == 0))
            shares = {"variance": 1 - share, "nugget": share}
        else:
            sizes = {name: found[name] if name in found else held[name] for name in _SIZES}
            sill = sum(sizes.values())
            shares = {name: size / sill for name, size in sizes.items()}
        unit = replace(self.template, **(found | shares))
        cost, sill = criterion(unit, sill)
        sized: dict[str, Any] = {name: sill * share for name, share in shares.items()}
        return cost, replace(unit, **{**sized, **held})

    def cost(self, u: Array) -> float:
        return self.evaluate(u)[0]

    def starts(self, near: Covariance | None) -> list[Array]:
        """The best points of a grid. The shape and anisotropy are those of `near`, if given."""
        search, sill = self.search, self.search.criterion.typical_sill
        rough = search.kind in COMPACT  # its likelihood has many local maxima in the scale
        scales = search.extent * np.geomspace(0.01, 2, 60 if rough else 12)
        # Sites in tight clusters can show a correlation at far shorter distances.
        log_step = np.log(scales[1] / scales[0])
        shorter = np.exp(np.arange(np.log(scales[0]), np.log(search.spacing), -log_step)[1:])
        longer = np.exp(np.arange(np.log(scales[-1]), np.log(2 * search.full_extent), 1)[1:])
        trials: dict[str, Any] = {
            "share": [0.02, 0.3],
            "nugget": [0.02 * sill, 0.3 * sill, sill],
            "variance": [0.1 * sill, sill, 10 * sill],
            "shape": [0.7, 1.6],
            "ratio": [0.5],
            "angle": [20, 80, 140],
        }
        if near is not None:
            trials |= {k: [getattr(near, k)] for k in ("shape", "angle", "ratio")}
        found = self._best(trials | {"scale": np.r_[scales, shorter]}, 8 if rough else 1)
        if longer.size and "scale" in self.names:
            found += self._best(trials | {"scale": longer, "share": [1e-4, 0.02]}, 1)
        return found

    def _best(self, trials: dict[str, Any], count: int) -> list[Array]:
        """The few best combinations of the parameters' trial values."""
        grid = itertools.product(*([self._place(k, v) for v in trials[k]] for k in self.names))
        return sorted((np.array(u) for u in grid), key=self.cost)[:count]

    def _value(self, name: str, place: float) -> float:
        """A parameter's value at that coordinate of u."""
        if name == "angle":
            return float(np.degrees(place) % 180)
        if name in _SIZES:
            return float(self.search.criterion.typical_sill * np.sinh(min(abs(place), 20)) ** 2)
        fraction = float(np.sin(place) ** 2)
        if name == "share":
            return fraction
        low, high = self.ranges[name]
        return low * (high / low) ** fraction

    def _place(self, name: str, value: float) -> float:
        """The inverse of `_value`."""
        if name == "angle":
            return float(np.radians(value))
        if name in _SIZES:
            return float(np.arcsinh(np.sqrt(value / self.search.criterion.typical_sill)))
        if name in self.ranges:
            low, high = self.ranges[name]
            value = np.log(value / low) / np.log(high / low)
        return float(np.arcsin(np.clip(value, 0, 1) ** 0.5))


def _descend(cost: Callable[[Array], float], start: Array, tolerance: float) -> Any:
    simplex = start + (0.02 if tolerance > 1e-3 else 0.005) * np.eye(len(start) + 1, len(start))
    options = {"initial_simplex": simplex, "xatol": tolerance, "fatol": 1, "maxfev": 2500}
    return scipy.optimize.minimize(cost, start, method="Nelder-Mead", options=options)
