"""`lf.explore`: sliders and menus over one figure."""

import base64
import html
import inspect
import math
import numbers
import os
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as widgets

from lagfield._validate import InputError, integer
from lagfield.display.canvas import Canvas

# Set by the test suite: visit every control's ends and options, and let a bug be an error.
_UNDER_TEST = "LAGFIELD_TEST_WIDGETS"


class Explorer(widgets.VBox):
    """What `explore` returns. `controls` maps each parameter to its widget.

    `sentence` says why the present setting has no picture, and is otherwise empty.
    """

    def __init__(
        self, draw: Callable[..., object], controls: dict[str, Any], canvas: Canvas
    ) -> None:
        self.controls, self._draw, self._canvas = controls, draw, canvas
        self.message = widgets.HTML(layout={"min_height": "2em"})
        self.image = widgets.Image(format="png", layout={"max_width": "100%", "margin": "0"})
        self.sentence = ""
        row = widgets.Box(list(controls.values()), layout={"flex_flow": "row wrap"})
        super().__init__([row, self.image, self.message], layout={"align_items": "flex-start"})
        if os.environ.get(_UNDER_TEST):
            self._visit()
        self._update(expected=ValueError)
        for control in controls.values():
            control.observe(lambda change: self._update(expected=Exception), "value")

    def _settings(self) -> dict[str, Any]:
        return {name: control.value for name, control in self.controls.items()}

    def _render(self, settings: dict[str, Any]) -> bytes:
        return self._canvas.render(lambda axes: self._draw(axes, **settings))

    def _update(self, expected: type[Exception]) -> None:
        """Redraw. An impossible setting fades the last picture and says why under it."""
        try:
            self.image.value, self.sentence = self._render(self._settings()), ""
        except expected as error:
            cause = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
            self.sentence = f"No picture for this setting. {cause}{error}"
        fade = "<style>.lagfield-stale {opacity: 0.2}</style>"
        self.message.value = fade + html.escape(self.sentence) if self.sentence else ""
        (self.image.add_class if self.sentence else self.image.remove_class)("lagfield-stale")

    def _visit(self) -> None:
        start = self._settings()
        self._render(start)
        for name, control in self.controls.items():
            for value in _extremes(control):
                try:
                    self._render({**start, name: value})
                except InputError:
                    continue
                except Exception as error:
                    error.add_note(f"while exploring {name}={value!r}")
                    raise
        self._canvas.forget_layout()

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, Any]:
        """The live widget, with a still picture for readers who have no kernel."""
        bundle = super()._repr_mimebundle_(**kwargs)
        shown = (f"{name} = {_shown(control)}" for name, control in self.controls.items())
        bundle["text/plain"] = self.sentence or f"Interactive figure at {', '.join(shown)}"
        if not self.sentence:
            bundle["image/png"] = base64.b64encode(self.image.value).decode()
        return bundle


def explore(
    draw: Callable[..., object],
    /,
    *,
    panels: int | tuple[int, int] = 1,
    figsize: tuple[float, float] | None = None,
    **controls: Any,
) -> Explorer:
    """Call ``draw(axes, **settings)`` whenever a control moves.

    A control is (low, high) or (low, high, step) for a slider, a list or a dict for a menu, True or
    False for a tick box, or an ipywidgets widget. It starts at the default that `draw` gives its
    parameter, or else in the middle or at the first option. `axes` is what plt.subplots gives:
    one Axes, or an array of `panels` side by side, or of shape panels=(rows, columns).

    Raise `lf.InputError` in `draw` to answer an impossible setting with a sentence. Redrawing is
    quickest when `draw` fixes the limits of its axes.
    """
    try:
        signature = inspect.signature(draw)
        signature.bind(None, **controls)
    except TypeError as error:
        raise InputError(
            f"draw must be a function of the axes and of the controls {list(controls)}: {error}."
        ) from None
    defaults = {n: p.default for n, p in signature.parameters.items() if p.default is not p.empty}
    built = {name: _control(name, spec, defaults) for name, spec in controls.items()}
    rows, columns = panels if isinstance(panels, tuple) else (1, panels)
    shape = integer(rows, "panels", 1), integer(columns, "panels", 1)
    return Explorer(draw, built, Canvas(shape, figsize or (8.4, 0.8 + 2.4 * rows)))


def _control(name: str, spec: Any, defaults: dict[str, Any]) -> Any:
    options: dict[str, Any] = {"description": name, "style": {"description_width": "initial"}}
    options["layout"] = {"margin": "2px 24px 2px 2px"}
    if name in defaults:
        options["value"] = defaults[name]
    if isinstance(spec, widgets.ValueWidget):
        return spec
    if not isinstance(spec, tuple):
        options["layout"]["width"] = "auto"
    if isinstance(spec, bool):
        return widgets.Checkbox(**{**options, "value": spec}, indent=False)
    if isinstance(spec, list | range | Mapping) and spec:
        pairs = list(spec.items()) if isinstance(spec, Mapping) else [(str(v), v) for v in spec]
        return widgets.Dropdown(options=pairs, **options)
    if not _is_range(spec):
        raise InputError(
            f"The control {name} must be (low, high) or (low, high, step) with low < high, a list "
            f"of options, or True or False; it is {spec!r}."
        )
    low, high = spec[:2]
    whole = all(isinstance(end, numbers.Integral) for end in spec)
    default_step = 1 if whole else 10.0 ** math.floor(math.log10((high - low) / 50))
    step = spec[2] if len(spec) == 3 else default_step
    value = options.setdefault("value", round(low + step * round((high - low) / 2 / step), 12))
    if not low <= value <= high:
        raise InputError(f"The default {name}={value} is outside its slider, {low} to {high}.")
    if whole:
        return widgets.IntSlider(min=low, max=high, step=step, **options)
    decimals = max(len(f"{number:.10f}".rstrip("0").split(".")[1]) for number in (low, step))
    return widgets.FloatSlider(
        min=low, max=high, step=step, readout_format=f".{decimals}f", **options
    )


def _is_range(spec: Any) -> bool:
    if not isinstance(spec, tuple) or len(spec) not in (2, 3):
        return False
    finite = all(isinstance(end, numbers.Real) and math.isfinite(end) for end in spec)
    return finite and spec[0] < spec[1] and all(step > 0 for step in spec[2:])


def _extremes(control: Any) -> list[Any]:
    if hasattr(control, "options"):
        options = control.options
        pairs = options.items() if isinstance(options, Mapping) else options
        return [option[1] if isinstance(option, tuple) else option for option in pairs]
    if isinstance(control, widgets.FloatLogSlider):
        return [control.base**control.min, control.base**control.max]
    if isinstance(control.value, bool):
        return [False, True]
    return [control.min, control.max] if hasattr(control, "min") else []


def _shown(control: Any) -> str:
    value = getattr(control, "label", control.value)
    return f"{value:g}" if isinstance(value, float) else str(value)
