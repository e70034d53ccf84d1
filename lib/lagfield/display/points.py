"""The controls that are positions on a panel: `lf.Point` and `lf.Points`."""

import itertools
import math
from typing import Any

import numpy as np
import traitlets

from lagfield.core.validation import Array, InputError, choice, frozen, integer, number
from lagfield.display.canvas import Panel


class Points(traitlets.HasTraits):
    """A control of `lf.explore`: points that the reader drags, adds and removes.

    `draw` gets an array of shape (n, 2), and draws the markers itself. The points stay within the
    limits of the panel with the flat index `panel`, on multiples of `step` if there is one. There
    are between `fewest` and `most` of them. With move="x" or "y" they move along that axis alone.

    Chapter 0 drags some under a fitted line.

    >>> def draw(ax, data):
    ...     ax.plot(data[:, 0], data[:, 1], "o-")
    ...     ax.set(xlim=(0, 4), ylim=(0, 4))
    >>> lf.explore(draw, data=lf.Points([(1, 1), (2, 3), (3, 2)])).settings["data"].shape
    (3, 2)
    """

    value: Any = traitlets.Any()

    def __init__(
        self,
        points: Any,
        panel: int = 0,
        step: float | tuple[float, float] | None = None,
        label: str | None = None,
        fewest: int = 1,
        most: int = 20,
        move: str = "xy",
    ) -> None:
        self.panel, self.step = integer(panel, "panel"), _steps(step)
        if not isinstance(label, str | None):
            raise InputError(f"label must be text; it is {label!r}.")
        self.label, self.move = label, choice(move, "move", ("xy", "x", "y"))
        self.fewest = integer(fewest, "fewest")
        self.most = integer(most, "most", max(self.fewest, 1))
        self.start = self._checked(points)
        super().__init__(value=self.from_rows(self.start))

    @property
    def rows(self) -> Array:
        """The present positions, one a row."""
        return np.reshape(self.value, (-1, 2))

    def from_rows(self, rows: Any) -> Any:
        """The value that stands for these positions."""
        return self._checked(rows)

    def move_to(self, rows: Any, panel: Panel) -> None:
        """Take positions that came from a browser, brought within the panel's limits."""
        low, high = np.sort([panel.xlim, panel.ylim]).T
        inside = np.clip(self._checked(rows), low, high)
        if not np.array_equal(inside, self.rows):
            self.value = self.from_rows(inside)

    def snapped(self, x: float, y: float, panel: Panel) -> tuple[float, float]:
        """The nearest position to (x, y) that a dragged point can take."""
        return _snap(x, self.step[0], panel.xlim), _snap(y, self.step[1], panel.ylim)

    def described(self, panel: Panel) -> dict[str, Any]:
        """What the handles in a browser must know of the points and of the two axes."""
        limits, scales = (panel.xlim, panel.ylim), (panel.xscale, panel.yscale)
        axes = [
            {
                "limits": limits[k],
                "log": scales[k] == "log",
                "step": self.step[k],
                "free": name in self.move,
                "shared": self._shared(k),
            }
            for k, name in enumerate("xy")
        ]
        return {"rows": self.rows.tolist(), "axes": axes, "fewest": self.fewest, "most": self.most}

    def extremes(self, panel: Panel) -> list[Any]:
        """The values with the first point in each corner, and with the fewest and most points."""
        lower = self.snapped(panel.xlim[0], panel.ylim[0], panel)
        upper = self.snapped(panel.xlim[1], panel.ylim[1], panel)
        first = self.start[0] if len(self.start) else lower
        xs = (lower[0], upper[0]) if "x" in self.move else (first[0],)
        ys = (lower[1], upper[1]) if "y" in self.move else (first[1],)
        found: list[Any] = [[corner, *self.start[1:]] for corner in itertools.product(xs, ys)]
        if self.fewest < len(self.start):
            found.append(self.start[: self.fewest])
        if len(self.start) < self.most:
            shares = np.random.default_rng(0).uniform(size=(self.most - len(self.start), 2))
            added = np.array([self.snapped(*panel.to_data(*share), panel) for share in shares])
            for k in range(2):
                if self._shared(k) is not None:
                    added[:, k] = self._shared(k)
            found.append([*self.start, *added])
        return [self.from_rows(rows) for rows in found]

    def _shared(self, k: int) -> float | None:
        """Coordinate k of any added point, if the points slide along one line, as knots do."""
        fixed = self.start[:, k]
        # Above and below a lone point with move="y", a second would be at the same x.
        in_line = len(set(fixed)) == 1 and (len(fixed) > 1 or self.move == "x")
        return float(fixed[0]) if in_line and "xy"[k] not in self.move else None

    def _checked(self, points: Any) -> Array:
        try:
            rows = frozen(points if len(points) else np.empty((0, 2)))
        except (TypeError, ValueError):
            rows = np.empty(0)
        if rows.ndim != 2 or rows.shape[1] != 2 or not np.isfinite(rows).all():
            raise InputError(
                f"points must be pairs of finite numbers, as [(0, 1), (2, 3)]; it is {points!r}."
            )
        if not self.fewest <= len(rows) <= self.most:
            raise InputError(
                f"There must be from fewest={self.fewest} to most={self.most} points; there are "
                f"{len(rows)}."
            )
        return rows

    @traitlets.validate("value")
    def _valid_value(self, proposal: Any) -> Any:
        return self.from_rows(proposal["value"])


class Point(Points):
    """A control of `lf.explore`: one point that the reader drags.

    `draw` gets the tuple (x, y), and draws the marker itself. The point stays within the limits of
    the panel with the flat index `panel`, on multiples of `step` if there is one.

    Section 6.5 drags one round the AR(2) triangle.

    >>> def draw(ax, root):
    ...     ax.plot(*root, "o")
    ...     ax.set(xlim=(-2, 2), ylim=(-2, 2))
    >>> lf.explore(draw, root=lf.Point(0.5, 1.0, step=0.1)).settings
    {'root': (0.5, 1.0)}
    """

    def __init__(
        self,
        x: float,
        y: float,
        panel: int = 0,
        step: float | tuple[float, float] | None = None,
        label: str | None = None,
    ) -> None:
        super().__init__([(number(x, "x"), number(y, "y"))], panel, step, label, most=1)

    def from_rows(self, rows: Any) -> tuple[float, float]:
        x, y = self._checked(rows)[0]
        return float(x), float(y)

    @traitlets.validate("value")
    def _valid_value(self, proposal: Any) -> Any:
        return self.from_rows([proposal["value"]])


def _steps(step: Any) -> tuple[float | None, float | None]:
    """The step along x and along y."""
    pair = step if isinstance(step, tuple | list) and len(step) == 2 else (step, step)
    along_x, along_y = (None if each is None else number(each, "step", above=0) for each in pair)
    return along_x, along_y


def _snap(value: float, step: float | None, limits: tuple[float, float]) -> float:
    low, high = sorted(limits)
    if step:
        first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
        value = round(step * min(max(round(value / step), first), last), 12)
    return float(min(max(value, low), high))
