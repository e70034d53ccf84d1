"""One figure that is drawn again and again, without redoing what did not change.

Most of the cost of a matplotlib picture is not its data: it is building the figure, laying it out,
and measuring and painting ticks and labels. So the figure is kept, its layout is redone only when
its labels need more room, and each painted axis is reused while it keeps its ticks.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from lagfield.display.png import DENSITY
from lagfield.display.style import STYLE


@dataclass(frozen=True)
class Panel:
    """Where a panel lies in its picture, and the data at its edges.

    `box` is (left, top, width, height) in the pixels of a page, in which the whole picture measures
    `Canvas.size`. `xlim` runs from left to right, and `ylim` from bottom to top.
    """

    box: tuple[float, float, float, float]
    xlim: tuple[float, float]
    ylim: tuple[float, float]
    xscale: str
    yscale: str

    def to_data(self, across: float, up: float) -> tuple[float, float]:
        """The position at these shares of the panel's width and height, from its lower left."""
        return _between(self.xlim, across, self.xscale), _between(self.ylim, up, self.yscale)

    def holds(self, x: float, y: float) -> bool:
        """Whether this position is within the limits."""
        return min(self.xlim) <= x <= max(self.xlim) and min(self.ylim) <= y <= max(self.ylim)


class Canvas:
    """Turns a drawing function into a picture. pyplot does not know it, so never shows it."""

    def __init__(self, shape: tuple[int, int], figsize: tuple[float, float]) -> None:
        self._shape = shape
        self.size = round(figsize[0] * STYLE["figure.dpi"]), round(figsize[1] * STYLE["figure.dpi"])
        self._figure = Figure(figsize, dpi=DENSITY * STYLE["figure.dpi"], facecolor="white")
        self._layout = ConstrainedLayoutEngine()
        self._figure.set_layout_engine(self._layout)
        self._agg = FigureCanvasAgg(self._figure)
        self._axes: Any = None
        self._room: dict[Any, int] = {}
        self._ticks: list[tuple[Any, ...]] = []
        self._moving: set[int] = set()
        self._frame: Any = None
        self._frame_state: Any = None

    def render(self, draw: Callable[[Any], object]) -> np.ndarray:
        """Call draw(axes) on empty axes, and return the RGBA pixels, which the next call reuses."""
        with mpl.rc_context(STYLE):
            if self._is_plain():
                for ax in self._figure.axes:
                    ax.clear()
                    ax.set_aspect("auto")
            else:
                self._figure.clear()
                self._axes, self._room = self._figure.subplots(*self._shape), {}
                self._ticks, self._moving = [], set()
            draw(self._axes)
            self._paint()
        return np.asarray(self._agg.buffer_rgba())

    def panels(self) -> tuple[Panel, ...]:
        """The panels of the latest picture, by their flat index."""
        found = []
        width, height = self.size
        for ax in np.ravel(self._axes):
            place = ax.get_position()
            corner = place.x0 * width, (1 - place.y1) * height
            box = _floats(*corner, place.width * width, place.height * height)
            limits = _floats(*ax.get_xlim()), _floats(*ax.get_ylim())
            found.append(Panel(box, *limits, ax.get_xscale(), ax.get_yscale()))
        return tuple(found)

    def forget_layout(self) -> None:
        """Start the next picture from a new, tightly laid out figure."""
        self._axes = None

    def _is_plain(self) -> bool:
        """Whether the figure holds its panels and no more: no colour bar, twin axes or heading."""
        others = [a for a in self._figure.get_children() if a is not self._figure.patch]
        return self._axes is not None and others == list(np.ravel(self._axes))

    def _paint(self) -> None:
        panels = self._figure.axes
        for ax in panels:
            ax.apply_aspect()
        rulers = [axis for ax in panels for axis in (ax.xaxis, ax.yaxis)]
        ticks = [_ticks(axis) for axis in rulers]
        if self._needs_more_room(ticks):
            self._layout.execute(self._figure)
            for ax in panels:
                ax.apply_aspect()
            self._frame_state, self._ticks = None, []
            ticks = [_ticks(axis) for axis in rulers]  # their number depends on the room they have
        if not self._is_plain() or not all(ax.axison and ax.get_visible() for ax in panels):
            self._agg.draw()
            return

        renderer = self._agg.get_renderer()
        # An axis that has changed once is likely to again, so it leaves the reusable frame.
        self._moving |= {k for k, old in enumerate(self._ticks) if old != ticks[k]}
        self._ticks = ticks
        still = [k for k in range(len(ticks)) if k not in self._moving]
        patches = [ax.patch for ax in panels]
        state = still, [(ax.get_position().bounds, ax.get_facecolor()) for ax in panels]
        if state == self._frame_state:
            self._agg.restore_region(self._frame)
        else:
            for part in (self._figure.patch, *patches, *(rulers[k] for k in still)):
                part.draw(renderer)
            self._frame, self._frame_state = self._agg.copy_from_bbox(self._figure.bbox), state
        frames = [*patches, *(rulers[k] for k in still)]
        shown = [part for part in frames if part.get_visible()]
        for part in shown:
            part.set_visible(False)
        try:
            for ax in panels:
                ax.draw(renderer)
        finally:
            for part in shown:
                part.set_visible(True)

    def _needs_more_room(self, ticks: list[tuple[Any, ...]]) -> bool:
        """Margins only ever grow, so the panels do not jitter as a slider moves."""
        needs: dict[Any, int] = {}
        for k, ax in enumerate(self._figure.axes):
            texts = [ax.get_title(side) for side in ("left", "center", "right")]
            for j, text in enumerate([*texts, ax.get_xlabel(), ax.get_ylabel()]):
                needs[k, j] = len(text.splitlines())
            needs[k, "ticks"] = max(map(len, ticks[2 * k + 1][0]), default=0)
        grown = {key: need for key, need in needs.items() if need > self._room.get(key, -1)}
        self._room.update(grown)
        return bool(grown)


def _ticks(axis: Axis) -> tuple[Any, ...]:
    """All that decides how an axis looks, its tick labels first."""
    major = axis.get_majorticklocs()
    return (
        axis.get_major_formatter().format_ticks(list(major)),
        list(major),
        list(axis.get_minorticklocs()),
        list(axis.get_view_interval()),
        axis.get_scale(),
        axis.get_label_text(),
        axis.get_tick_params(),
        axis.get_visible(),
    )


def _between(limits: tuple[float, float], share: float, scale: str) -> float:
    start, end = limits
    return start * (end / start) ** share if scale == "log" else start + share * (end - start)


def _floats(*values: Any) -> Any:
    return tuple(map(float, values))
