"""Choose the positions of a control that get a frame on the site: few enough, and round."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lagfield.display.canvas import Panel
from lagfield.display.controls import choices, kind, position
from lagfield.display.points import Points

# The most frames for a slider or a point on a line, and for a point in the plane.
MOST_ON_A_LINE = 45
MOST_ON_A_GRID = 240
_STRIDES = (1, 2, 5, 10, 20, 25, *(k * 10**power for power in range(1, 9) for k in (5, 10, 20)))


@dataclass(frozen=True)
class _Scale:
    """Evenly spaced values, of which the first lies `offset` steps from zero."""

    values: Sequence[float]
    offset: int
    start: float

    def thinned(self, stride: int) -> list[float]:
        """The start, and the values that lie a multiple of `stride` steps from zero."""
        return sorted({self.start, *self.values[-self.offset % stride :: stride]})


def listed(control: Any) -> tuple[list[tuple[str, Any]], int]:
    """The texts and values to draw, and where the control stands among them.

    A long slider keeps its ends, its start and its round values. A menu keeps every option.
    """
    every, start = choices(control), position(control)
    if kind(control) != "slider":
        return every, start
    indices = _Scale(range(len(every)), round(control.min / control.step), start)
    thinned = (sorted({0, *indices.thinned(stride), len(every) - 1}) for stride in _STRIDES)
    kept = next(each for each in thinned if len(each) <= MOST_ON_A_LINE)
    return [every[int(k)] for k in kept], kept.index(start)


def grid(control: Points, panel: Panel) -> tuple[list[float], list[float]]:
    """The x from left to right, and the y from bottom to top, at which to draw the first point."""
    limits, axis_scales, lengths = (
        (panel.xlim, panel.ylim),
        (panel.xscale, panel.yscale),
        panel.box[2:],
    )
    scales = []
    for k, axis in enumerate("xy"):
        start = float(control.rows[0, k])
        if axis in control.move:
            scales.append(_along(limits[k], axis_scales[k], control.step[k], start))
        else:
            scales.append(_Scale([], 0, start))
    most = MOST_ON_A_GRID if control.move == "xy" else MOST_ON_A_LINE
    levels = [0, 0]
    while True:
        xs, ys = (scale.thinned(_STRIDES[k]) for scale, k in zip(scales, levels, strict=True))
        if len(xs) * len(ys) <= most:
            return sorted(xs, reverse=_falls(panel.xlim)), sorted(ys, reverse=_falls(panel.ylim))
        # Thin the axis along which the positions lie closer together on the screen.
        levels[0 if len(xs) / lengths[0] > len(ys) / lengths[1] else 1] += 1


def share(value: float, limits: tuple[float, float], scale: str) -> float:
    """How far along its axis a value lies, from 0 to 1."""
    at, first, last = map(math.log if scale == "log" else float, (value, *limits))
    return (at - first) / (last - first)


def _along(limits: tuple[float, float], scale: str, step: float | None, start: float) -> _Scale:
    """The values that a point can take along one axis, or fine round ones if it has no step."""
    low, high = sorted(limits)
    if scale == "log":
        twentieths = _multiples(math.log10(low), math.log10(high), 0.05)
        values = [float(f"{10 ** (k / 20):.3g}") for k in twentieths]
        if step:
            values = [round(step * round(value / step), 12) for value in values]
        return _Scale([v if low <= v <= high else start for v in values], twentieths.start, start)
    step = step or 10.0 ** math.floor(math.log10((high - low) / 50))
    multiples = _multiples(low, high, step)
    return _Scale([round(k * step, 12) for k in multiples], multiples.start, start)


def _multiples(low: float, high: float, step: float) -> range:
    return range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)


def _falls(limits: tuple[float, float]) -> bool:
    return limits[0] > limits[1]
