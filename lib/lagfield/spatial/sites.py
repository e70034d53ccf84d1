"""Sites and the values on them: what every spatial method starts from."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from lagfield.core.labels import (
    column_labels,
    is_numbering,
    match_columns,
    match_entries,
    match_rows,
    row_labels,
)
from lagfield.core.validation import Array, DataWarning, InputError, frozen, matrix, vector, warn
from lagfield.spatial.memory import batches
from lagfield.spatial.projection import Projection, choose_projection

DROP_THE_ROW = "Leave that row out of every input, as table.dropna(subset=[...]) does."


class Sites:
    """The sites `coords`, an n by d array with d from 1 to 3, and their labels.

    If they are longitudes and latitudes, distances are measured after their `projection`.
    """

    projection: Projection | None = None
    rows: pd.Index | None = None
    """The row labels, to which other inputs are matched."""

    def __init__(self, coords: Any, name: str = "coords", *, project: bool = True) -> None:
        self.coords = frozen(complete_matrix(coords, name))
        d = self.coords.shape[1]
        if d > 3:
            raise InputError(
                f"{name} has {d} columns. Give one row for each site and 1 to 3 coordinates, as "
                'table[["x", "y"]] or np.c_[x, y] does.'
            )
        self.rows = row_labels(coords)
        self._columns = list(coords.columns) if isinstance(coords, pd.DataFrame) else []
        default = [getattr(coords, "name", None) or "x"] if d == 1 else list("xyz"[:d])
        self._axes = [str(label) for label in self._columns or default]
        if project:
            self.projection = choose_projection(self.coords, self._columns, name)

    @property
    def axis_names(self) -> list[str]:
        """The name of each coordinate."""
        return self._axes

    @property
    def columns(self) -> list[Hashable] | None:
        """The labels of the coordinates, if the sites were given as a table."""
        return self._columns or None

    def flat(self, points: Array) -> Array:
        """The points in the space where distances are measured."""
        return points if self.projection is None else self.projection(points)

    @cached_property
    def positions(self) -> Array:
        """The sites in the space where distances are measured."""
        return self.flat(self.coords)

    def is_one_point(self, targets: Any) -> bool:
        """Whether `targets` is a single point, such as a pair of numbers or a row of a table."""
        if isinstance(targets, Mapping):
            return all(np.ndim(entry) == 0 for entry in targets.values())
        if self.coords.shape[1] == 1:
            row = isinstance(targets, pd.Series) and _has_label(targets, self._axes[0])
            return row or np.isscalar(targets) or getattr(targets, "ndim", None) == 0
        if isinstance(targets, list | tuple):
            return all(np.ndim(entry) == 0 for entry in targets)
        return np.ndim(targets) <= 1

    def points(self, targets: Any, name: str = "targets") -> Array:
        """The targets, one a row, with the coordinates in the order that the sites have them."""
        d = self.coords.shape[1]
        names = self.columns
        if d == 1 and names is None and _has_label(targets, self._axes[0]):
            names = [self._axes[0]]
        if self.is_one_point(targets):
            targets = [list(np.ravel(match_entries(targets, names, name, "the sites")))]
        else:
            targets = pd.DataFrame(targets) if isinstance(targets, Mapping) else targets
            targets = match_columns(targets, names, name, "the sites")
        points = complete_matrix(targets, name)
        if points.shape[1] != d:
            raise InputError(f"{name} has {points.shape[1]} column(s), and the sites have {d}.")
        return points

    def evaluate(self, targets: Any, at: Callable[[Array], Array]) -> Any:
        """`at` on the targets, some rows at a time. One point gives a number."""
        points = self.points(targets)
        blocks = batches(len(points), len(self.coords))
        found = np.concatenate([at(points[rows]) for rows in blocks])
        return float(found[0]) if self.is_one_point(targets) else found

    @cached_property
    def strays(self) -> NDArray[np.intp]:
        """The rows of a few sites that are far from all the others, as after a typing error.

        They are the farthest site, or up to 5% of the sites, if they are over three times as far
        from the median as any other.
        """
        radii = np.linalg.norm(self.positions - np.median(self.positions, axis=0), axis=1)
        most = max(len(radii) // 20, 1) if len(radii) >= 10 else 0
        farthest = np.argsort(radii)[-most - 1 :]
        inner, outer = radii[farthest[:-1]], radii[farthest[1:]]
        jumps = np.flatnonzero((outer > 3 * inner) & (inner > 0))
        return np.sort(farthest[jumps[0] + 1 :]) if jumps.size else farthest[:0]

    @property
    def extent(self) -> float:
        """The diagonal of the sites' bounding box, without the strays."""
        body = np.delete(self.positions, self.strays, axis=0)
        diagonal = float(np.linalg.norm(np.ptp(body, axis=0)))
        if not diagonal:
            raise InputError("All the rows of coords are the same site.")
        return diagonal

    @cached_property
    def spacing(self) -> float:
        """The median distance from a site to the nearest other one."""
        distinct = np.unique(self.positions, axis=0)
        return float(np.median(scipy.spatial.KDTree(distinct).query(distinct, 2)[0][:, 1]))

    def refuse_repeats(self) -> None:
        """Refuse two rows that are the same site."""
        distance, nearest = scipy.spatial.KDTree(self.positions).query(self.positions, 2)
        twins = np.flatnonzero(distance[:, 1] <= 1e-12 * np.ptp(self.positions, axis=0).max())
        if twins.size:
            i, j = sorted(nearest[twins[0]])
            raise InputError(
                f"Rows {i} and {j} (counting from 0) are the same site, {self.coords[i].tolist()}; "
                f"{twins.size} rows share a site. Average the values at each site, or keep one."
            )


class Samples(Sites):
    """`values` at the sites `coords`."""

    def __init__(
        self,
        coords: Any,
        values: Any,
        at_least: int = 2,
        name: str = "coords",
        *,
        project: bool = True,
    ) -> None:
        super().__init__(coords, name, project=project)
        values_name, n = "values" if name == "coords" else "y", len(self.coords)
        values = match_rows(values, self.rows, values_name, name)
        self.values = frozen(complete_vector(values, values_name))
        if len(self.values) != n:
            raise InputError(
                f"{name} has {n} row(s), and there are {len(self.values)} values. Give one row for "
                "each site, as np.c_[x, y] does."
            )
        if n < at_least:
            raise InputError(f"There are {n} site(s), and this needs at least {at_least}.")
        if isinstance(values, pd.Series) and (self.rows is None or is_numbering(self.rows)):
            self.rows = values.index
        self._label = str(getattr(values, "name", None) or "Value")

    @property
    def value_name(self) -> str:
        """The name of what was measured."""
        return self._label


def complete_vector(x: Any, name: str, remedy: str = DROP_THE_ROW) -> Array:
    """A list of numbers with none missing. Unlike a series, a map is never filled down the rows."""
    return vector(x, name, if_missing=remedy)


def complete_matrix(x: Any, name: str) -> Array:
    """A table of numbers with none missing. A flat list becomes one column."""
    return matrix(x, name, if_missing=DROP_THE_ROW)


def complete_array(x: Any, name: str) -> Array:
    """Numbers in the shape of x, which may be a single number, with none missing."""
    return complete_vector(np.ravel(x), name, "Leave it out.").reshape(np.shape(x))


def match_axes(given: Any, names: Sequence[Hashable] | None, name: str, other: str) -> Any:
    """A table with a column for each coordinate, matched by name unless it has names of its own.

    Columns such as dx and dy, beside x and y, go by position.
    """
    own = column_labels(given)
    if own is None or names is None or set(own) & set(names):
        return match_columns(given, names, name, other)
    if len(own) > 1 and not is_numbering(pd.Index(names)):
        warn(
            f"The columns {own} of {name} were paired by position with {list(names)} of {other}. "
            "Give them the same names to match them by name.",
            DataWarning,
        )
    return given


def _has_label(targets: Any, label: str) -> bool:
    """Whether a table has that column, or one row of a table that entry."""
    return isinstance(targets, pd.DataFrame | pd.Series | Mapping) and label in targets.keys()
