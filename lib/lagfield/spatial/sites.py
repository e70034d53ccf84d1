"""Sites, the values on them, and the drift: what every spatial method starts from."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import scipy

from lagfield.core.validation import Array, InputError, frozen, integer, matrix, vector


class Samples:
    """`values` at the sites `coords`, an n by d array with d from 1 to 3."""

    def __init__(self, coords: Any, values: Any, at_least: int = 2, name: str = "coords") -> None:
        self.coords = frozen(sites(coords, name))
        self.values = frozen(vector(values, "values" if name == "coords" else "y"))
        n, d = self.coords.shape
        if len(self.values) != n:
            raise InputError(
                f"{name} has {n} row(s), and there are {len(self.values)} values. Give one row for "
                "each site, as np.c_[x, y] does."
            )
        labelled = all(isinstance(part, pd.Series | pd.DataFrame) for part in (coords, values))
        if labelled and not coords.index.equals(values.index):
            raise InputError(
                f"{name} and the values have different row labels. Take both from one table, or "
                "pass arrays to pair them by position."
            )
        if n < at_least:
            raise InputError(f"There are {n} site(s), and this needs at least {at_least}.")
        self._columns = list(coords.columns) if isinstance(coords, pd.DataFrame) else []
        default = [getattr(coords, "name", None) or "x"] if d == 1 else list("xyz"[:d])
        self._axes = [str(label) for label in self._columns or default]
        self._label = str(getattr(values, "name", None) or "Value")

    def _targets(self, targets: Any) -> Array:
        """Points like the sites. A table's columns are matched by name; one point may be flat."""
        d = self.coords.shape[1]
        if isinstance(targets, pd.DataFrame) and self._columns:
            if not set(self._columns) <= set(targets.columns):
                raise InputError(f"targets must have the columns {self._columns}, as the sites do.")
            targets = targets[self._columns]
        elif np.isscalar(targets) or (d > 1 and np.shape(np.array(targets, object)) == (d,)):
            targets = [list(np.ravel(targets))]
        points = matrix(targets, "targets")
        if points.shape[1] != d:
            raise InputError(f"targets has {points.shape[1]} column(s), and the sites have {d}.")
        return points

    @property
    def _extent(self) -> float:
        """The diagonal of the sites' bounding box."""
        return float(np.linalg.norm(np.ptp(self.coords, axis=0)))

    def _refuse_repeats(self) -> None:
        distance, nearest = scipy.spatial.KDTree(self.coords).query(self.coords, 2)
        twins = np.flatnonzero(distance[:, 1] <= 1e-12 * np.ptp(self.coords, axis=0).max())
        if twins.size:
            i, j = sorted(nearest[twins[0]])
            raise InputError(
                f"Rows {i} and {j} (counting from 0) are the same site, {self.coords[i].tolist()}; "
                f"{twins.size} rows share a site. Average the values at each site, or keep one."
            )

    def _evaluate(self, targets: Any, at: Callable[[Array], Array]) -> Any:
        """`at` on the targets, some rows at a time. One point gives a number."""
        points = self._targets(targets)
        blocks = batches(len(points), len(self.coords))
        found = np.concatenate([at(points[rows]) for rows in blocks])
        single = np.ndim(targets) == (0 if points.shape[1] == 1 else 1)
        return float(found[0]) if single else found


class Drift:
    """The monomials up to `degree`, then any external variables.

    They are centred and scaled, so that coordinates in the millions cost no precision.
    """

    def __init__(self, samples: Samples, degree: int, external: Any = None) -> None:
        coords, self.degree = samples.coords, integer(degree, "the degree of the trend", -1)
        every = itertools.product(range(degree + 1), repeat=coords.shape[1])
        self.powers = [p for p in every if sum(p) <= degree]
        self.powers.sort(key=lambda p: (sum(p), p[::-1]))
        self._centre, self._unit = coords.mean(axis=0), np.ptp(coords, axis=0).max() or 1.0
        self.external: Array = np.empty((len(coords), 0))
        if external is not None:
            self.external = matrix(external, "external")
            if len(self.external) != len(coords):
                raise InputError(
                    f"external has {len(self.external)} rows, for {len(coords)} sites."
                )
        self._columns = list(external.columns) if isinstance(external, pd.DataFrame) else []
        count = self.external.shape[1]
        own = [getattr(external, "name", None) or "external"] if count == 1 else []
        self.names = [_monomial(power, samples._axes) for power in self.powers]
        self.names += map(str, self._columns or own or [f"external{j + 1}" for j in range(count)])
        self._shift = self.external.mean(axis=0)
        spread = np.ptp(self.external, axis=0)
        self.spread = np.where(spread > 0, spread, 1)
        self.at_sites = self.matrix(coords, self.external)

    def at_targets(self, external: Any, count: int) -> Array:
        """The external variables at `count` targets, in the order that the sites have them."""
        shape = count, self.external.shape[1]
        if isinstance(external, pd.DataFrame) and self._columns:
            external = external[[name for name in self._columns if name in external]]
        found = np.empty((count, 0)) if external is None else matrix(external, "external_targets")
        if found.shape != shape:
            raise InputError(
                f"The external drift {self.names[len(self.powers) :]} must be given at every "
                f"target: external_targets needs the shape {shape}, and has {found.shape}."
            )
        return found

    def matrix(self, points: Array, external: Array | None = None, orders: Any = 0) -> Array:
        """One row for each point: the terms, or their derivatives of the given orders."""
        u, orders = (points - self._centre) / self._unit, np.broadcast_to(orders, points.shape)
        factor = scipy.special.perm if orders.any() else lambda p, k: 1
        columns = [
            np.prod(factor(p, orders) * u ** np.maximum(p - orders, 0) / self._unit**orders, axis=1)
            for p in map(np.array, self.powers)
        ]
        others = [] if external is None else list(((external - self._shift) / self.spread).T)
        return np.array(columns + others).reshape(-1, len(points)).T

    def in_own_units(self, b: Array) -> Array:
        """The coefficients of the plain terms, given those of the centred and scaled ones."""
        k, beta = len(self.powers), np.zeros(len(b))
        for (i, low), (j, high) in itertools.product(enumerate(self.powers), repeat=2):
            if all(map(int.__le__, low, high)):  # the binomial theorem
                shift = np.prod((-self._centre) ** np.subtract(high, low))
                ways = math.prod(map(math.comb, high, low))
                beta[i] += b[j] * ways * shift / self._unit ** sum(high)
        beta[k:] = b[k:] / self.spread
        beta[:1] -= beta[k:] @ self._shift
        return frozen(beta)


def sites(coords: Any, name: str = "coords") -> Array:
    """Points in 1 to 3 dimensions, one a row."""
    points = matrix(coords, name)
    if points.shape[1] > 3:
        raise InputError(
            f"{name} has {points.shape[1]} columns. Give one row for each site and 1 to 3 "
            'coordinates, as table[["x", "y"]] or np.c_[x, y] does.'
        )
    return points


def batches(count: int, width: int) -> Iterator[slice]:
    """Slices of `count` rows, so that a block of `width` columns stays small."""
    size = max(250_000 // width, 512 if width <= 5000 else 16)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def _monomial(power: tuple[int, ...], axes: list[str]) -> str:
    terms = [axis + f"^{k}" * (k > 1) for axis, k in zip(axes, power, strict=True) if k]
    return " ".join(terms) or "intercept"
