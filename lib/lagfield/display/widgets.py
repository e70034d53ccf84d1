"""`lf.explore`: sliders, menus and draggable points over one figure."""

import base64
import copy
import html
import inspect
import io
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import ipywidgets as widgets
import numpy as np
from PIL import Image

from lagfield.core.validation import InputError, integer
from lagfield.display import asleep, png
from lagfield.display.canvas import Canvas, Panel
from lagfield.display.controls import build, extremes, label_for, shown
from lagfield.display.points import Points

# Set by the test suite: visit every control's ends and options, and let a bug be an error.
_UNDER_TEST = "LAGFIELD_TEST_WIDGETS"


@dataclass(frozen=True)
class Frame:
    """One setting's picture and where its panels lie, or else the sentence that says why not."""

    image: Image.Image | None
    panels: tuple[Panel, ...] = ()
    sentence: str = ""


class Explorer(widgets.VBox):
    """What `explore` returns. `controls` maps each parameter to its control, in the order given.

    `labels` maps it to its label. `panels` says where the panels lie in the present picture, and
    `size` is that picture's width and height on a page. `sentence` says why the present setting
    has no picture, and is otherwise empty.
    """

    def __init__(
        self,
        draw: Callable[..., object],
        controls: dict[str, Any],
        canvas: Canvas,
        labels: Mapping[str, str] | None = None,
    ) -> None:
        self.controls, self._draw, self._canvas = controls, draw, canvas
        self.labels = {name: name for name in controls} | dict(labels or {})
        self.points = {name: each for name, each in controls.items() if isinstance(each, Points)}
        self.size, self.sentence = canvas.size, ""
        self.panels: tuple[Panel, ...] = ()
        self._handles: Any = None
        self.message = widgets.HTML(layout={"min_height": "2em"})
        self.image = widgets.Image(
            format="png", width=self.size[0], layout={"max_width": "100%", "margin": "0"}
        )
        others = [each for name, each in controls.items() if name not in self.points]
        row = widgets.Box(others, layout={"flex_flow": "row wrap"})
        super().__init__([row, self.image, self.message], layout={"align_items": "flex-start"})
        if os.environ.get(_UNDER_TEST):
            self._visit()
        # Without a first picture there would be no panel on which to drag a point.
        self._update(expected=() if self.points else ValueError)
        self._check_points(self.panels)
        self.add_class("lagfield-explorer")
        if self.points:
            self.children = row, self._stage(), self.message
        for control in controls.values():
            control.observe(lambda change: self._update(expected=Exception), "value")

    @property
    def settings(self) -> dict[str, Any]:
        """The value of each control."""
        return {name: control.value for name, control in self.controls.items()}

    def frame(self, changes: Mapping[str, Any] | None = None) -> Frame:
        """Draw the present settings with these changes. The controls do not move."""
        pixels, sentence = self._render(changes or {}, expected=Exception)
        if pixels is None:
            return Frame(None, sentence=sentence)
        return Frame(Image.fromarray(pixels).convert("RGB"), self._canvas.panels())

    def move(self, name: str, positions: Any) -> None:
        """Put the points of this control at these (x, y), or as near as its panel allows."""
        control = self.points[name]
        control.move_to(positions, self.panels[control.panel])

    def handle_state(self) -> dict[str, Any]:
        """What `attachHandles`, in static/handles.js, needs to lay its handles over the picture."""
        controls = []
        for name, control in self.points.items():
            panel = self.panels[control.panel]
            box = np.divide(panel.box, np.tile(self.size, 2)).tolist()
            place = {"name": name, "label": self.labels[name], "box": box}
            controls.append(place | control.described(panel))
        return {"size": self.size, "controls": controls}

    def _stage(self) -> widgets.Box:
        """The picture with its handles."""
        from lagfield.display.handles import Handles  # sliders alone do without anywidget

        self._handles = Handles(self.handle_state(), self.move)
        layout = {"display": "block", "width": f"{self.size[0]}px", "max_width": "100%"}
        self.image.layout.display = "block"
        stage = widgets.Box([self.image, self._handles], layout=layout | {"overflow": "visible"})
        return stage.add_class("lagfield-stage")

    def _render(self, changes: Mapping[str, Any], expected: Any) -> tuple[np.ndarray | None, str]:
        """The pixels; or, after an error of the expected kind, the sentence to show instead."""
        settings = {**self.settings, **changes}
        for name in self.points:  # draw may sort or shift its own copy
            settings[name] = copy.copy(settings[name])
        try:
            return self._canvas.render(lambda axes: self._draw(axes, **settings)), ""
        except expected as error:
            cause = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
            return None, f"No picture for this setting. {cause}{error}"

    def _update(self, expected: Any) -> None:
        """Redraw. An impossible setting fades the last picture and says why under it."""
        pixels, self.sentence = self._render({}, expected)
        if pixels is not None:
            self.image.value, self.panels = png.encode(pixels, quick=True), self._canvas.panels()
        if self._handles is not None:
            self._handles.state = self.handle_state()
        fade = "<style>.lagfield-stale {opacity: 0.2}</style>"
        self.message.value = fade + html.escape(self.sentence) if self.sentence else ""
        (self.image.add_class if self.sentence else self.image.remove_class)("lagfield-stale")

    def _check_points(self, panels: tuple[Panel, ...]) -> None:
        for name, control in self.points.items():
            if control.panel >= len(panels):
                raise InputError(
                    f"The control {name} is on panel {control.panel}, but the panels are numbered "
                    f"from 0 to {len(panels) - 1}."
                )
            panel = panels[control.panel]
            if not {panel.xscale, panel.yscale} <= {"linear", "log"}:
                raise InputError(f"The control {name} needs a panel with linear or log axes.")
            for x, y in control.rows:
                if not panel.holds(x, y):
                    raise InputError(
                        f"The control {name} starts at ({x:g}, {y:g}), outside its panel. Set "
                        "wider limits in draw, with ax.set(xlim=..., ylim=...)."
                    )

    def _visit(self) -> None:
        self._render({}, expected=())
        panels = self._canvas.panels()
        self._check_points(panels)
        for name, control in self.controls.items():
            is_points = name in self.points
            values = control.extremes(panels[control.panel]) if is_points else extremes(control)
            for value in values:
                try:
                    self._render({name: value}, expected=InputError)
                except Exception as error:
                    error.add_note(f"while exploring {name}={value!r}")
                    raise
        self._canvas.forget_layout()

    def _ipython_display_(self) -> None:
        if not asleep.in_jupyterlab():
            raise NotImplementedError  # IPython then shows _repr_mimebundle_ as one output
        asleep.show(*self._repr_mimebundle_())

    def _repr_mimebundle_(self, **kwargs: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """The live widget, with a still picture for readers who have no kernel."""
        bundle = super()._repr_mimebundle_(**kwargs)
        values = (f"{name} = {shown(control)}" for name, control in self.controls.items())
        bundle["text/plain"] = self.sentence or f"Interactive figure at {', '.join(values)}"
        if self.sentence:
            return bundle, {}
        stream = io.BytesIO()
        Image.open(io.BytesIO(self.image.value)).save(stream, "png", compress_level=9)
        bundle["image/png"] = base64.b64encode(stream.getvalue()).decode()
        return bundle, {"image/png": dict(zip(("width", "height"), self.size, strict=True))}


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
    False for a tick box, or an ipywidgets widget. A slider or menu starts at the default that
    `draw` gives its parameter, or else in the middle or at the first option. `lf.Point` and
    `lf.Points` are dragged on the picture, and `lf.NewSample` is a button that gives a new seed.
    ``labels={"phi": "φ"}`` sets the labels of controls, unless `draw` has a parameter `labels`.

    `axes` is what plt.subplots gives: one Axes, or an array of `panels` side by side, or of shape
    panels=(rows, columns).

    Raise `lf.InputError` in `draw` to answer an impossible setting with a sentence. Redrawing is
    quickest when `draw` fixes the limits of its axes.

    Chapter 0 shows how to use the result.

    >>> def draw(ax, phi=0.5):
    ...     lf.plot(lf.ARMA(ar=[phi]).acf(20), ax=ax)
    >>> lf.explore(draw, phi=(-0.9, 0.9)).settings
    {'phi': 0.5}
    """
    try:
        signature = inspect.signature(draw)
        given = controls.pop("labels") if _has_labels(signature, controls) else None
        signature.bind(None, **controls)
    except TypeError as error:
        raise InputError(
            f"draw must be a function of the axes and of the controls {list(controls)}: {error}."
        ) from None
    if given is not None and not _are_labels(given, controls):
        raise InputError(
            f"labels must be a dict that gives a text to some of the controls {list(controls)}; "
            f"it is {given!r}."
        )
    labels = {name: label_for(name, spec, controls) for name, spec in controls.items()}
    labels |= given or {}
    defaults = {n: p.default for n, p in signature.parameters.items() if p.default is not p.empty}
    built = {name: build(name, spec, labels[name], defaults) for name, spec in controls.items()}
    for name in given or {}:
        if isinstance(controls[name], widgets.ValueWidget):
            built[name].description = labels[name]
    rows, columns = panels if isinstance(panels, tuple) else (1, panels)
    shape = integer(rows, "panels", 1), integer(columns, "panels", 1)
    return Explorer(draw, built, Canvas(shape, figsize or (8.4, 0.8 + 2.4 * rows)), labels)


def _has_labels(signature: inspect.Signature, arguments: dict[str, Any]) -> bool:
    """Whether there is an argument `labels` that is not itself a control."""
    if "labels" not in arguments or "labels" in signature.parameters:
        return False
    takes_any_name = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())
    return not takes_any_name or _are_labels(arguments["labels"], arguments)


def _are_labels(labels: Any, controls: dict[str, Any]) -> bool:
    return isinstance(labels, Mapping) and all(
        name in controls and isinstance(text, str) for name, text in labels.items()
    )
