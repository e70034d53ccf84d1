"""The controls of `lf.explore`: how each is built and labelled, and the values it can take."""

import copy
import math
import numbers
import re
from collections.abc import Collection, Mapping
from typing import Any

import ipywidgets as widgets
import traitlets

from lagfield.core.validation import InputError, integer
from lagfield.display.points import Point, Points

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψω", strict=True))
_GREEK |= {name.title(): letter.upper() for name, letter in _GREEK.items()}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_MARGIN = "2px 24px 2px 2px"
# How many of a button's endless samples `choices` lists.
_SAMPLES = 12


class NewSample:
    """A control of `lf.explore`: a button "New sample". `draw` gets a seed, `first` at first.

    Chapter 0 has one to press.

    >>> def draw(ax, seed):
    ...     ax.plot(np.random.default_rng(seed).standard_normal(50))
    >>> lf.explore(draw, seed=lf.NewSample(first=7)).settings
    {'seed': 7}
    """

    def __init__(self, first: int = 0) -> None:
        self.first = integer(first, "first")


class SampleButton(widgets.Button):
    """The widget of a `NewSample`. Each click adds one to `value`."""

    value = traitlets.Int()

    def __init__(self, first: int, label: str) -> None:
        super().__init__(value=first, description=label)
        self.layout = {"margin": _MARGIN, "width": "auto"}
        self.first = first
        self.on_click(lambda _: setattr(self, "value", self.value + 1))


def label_for(name: str, spec: Any, siblings: Collection[str]) -> str:
    """The label of a control that `labels` does not name."""
    if isinstance(spec, NewSample):
        return "New sample"
    if isinstance(spec, Points) and spec.label:
        return spec.label
    if description := getattr(spec, "description", ""):  # an ipywidgets control's own label
        return description
    parts = re.fullmatch(r"([A-Za-z]+)_?([0-9]*)", name)
    if not parts or parts[1] not in _GREEK:
        return name
    letter, digits = parts.groups()
    # sigma2 may be σ² or σ₂. Unless sigma1 settles it, a guess could state the wrong thing.
    if letter in ("sigma", "tau", "chi") and digits == "2" and f"{name[:-1]}1" not in siblings:
        return name
    return _GREEK[letter] + digits.translate(_SUBSCRIPTS)


def build(name: str, spec: Any, label: str, defaults: Mapping[str, Any]) -> Any:
    """The control that `spec` describes. It has a `value`, which can be set and observed."""
    if isinstance(spec, widgets.ValueWidget):
        return spec
    if isinstance(spec, Points):
        return copy.copy(spec)
    if isinstance(spec, NewSample):
        return SampleButton(spec.first, label)
    options: dict[str, Any] = {"description": label, "style": {"description_width": "initial"}}
    options["layout"] = {"margin": _MARGIN}
    if name in defaults:
        options["value"] = defaults[name]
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
            f"of options, True or False, lf.Point(x, y), lf.Points([...]) or lf.NewSample(); it is "
            f"{spec!r}."
        )
    return _slider(name, spec, options)


def kind(control: Any) -> str:
    """One of "point", "points", "sample", "menu", "tick", "slider" and "other"."""
    if isinstance(control, Points):
        return "point" if isinstance(control, Point) else "points"
    if isinstance(control, SampleButton):
        return "sample"
    if isinstance(control.value, bool):
        return "menu" if hasattr(control, "options") else "tick"
    if hasattr(control, "options"):
        return "other" if isinstance(control.index, tuple) else "menu"
    has_steps = hasattr(control, "min") and getattr(control, "step", None)
    return "slider" if has_steps and isinstance(control.value, numbers.Real) else "other"


def choices(control: Any) -> list[tuple[str, Any]]:
    """Every position of a slider, menu or tick box, as a text and a value; or the first seeds."""
    match kind(control):
        case "menu":
            options = control.options
            pairs = options.items() if isinstance(options, Mapping) else options
            return [pair if isinstance(pair, tuple) else (str(pair), pair) for pair in pairs]
        case "tick":
            return [("no", False), ("yes", True)]
        case "sample":
            return [(f"sample {k + 1}", control.first + k) for k in range(_SAMPLES)]
        case "slider":
            count = int((control.max - control.min) / control.step + 1e-9)
            values = [round(control.min + k * control.step, 12) for k in range(count + 1)]
            if isinstance(control, widgets.FloatLogSlider):
                return [(f"{control.base**value:.3g}", control.base**value) for value in values]
            return [(f"{value:g}", value) for value in values]
    raise InputError(f"A {type(control).__name__} has no list of positions; use a slider or menu.")


def position(control: Any) -> int:
    """Where the control stands among its `choices`."""
    if kind(control) == "menu":
        return control.index
    distances = [abs(value - control.value) for _, value in choices(control)]
    return distances.index(min(distances))


def extremes(control: Any) -> list[Any]:
    """The values at which a bug is likeliest to show. `Points` has its own."""
    if kind(control) in ("menu", "tick"):
        return [value for _, value in choices(control)]
    if kind(control) == "sample":
        return [control.first + 1, control.first + 2]
    if isinstance(control, widgets.FloatLogSlider):
        return [control.base**control.min, control.base**control.max]
    is_number = isinstance(control.value, numbers.Real)
    return [control.min, control.max] if is_number and hasattr(control, "min") else []


def shown(control: Any) -> str:
    """The control's value, as a reader sees it."""
    if kind(control) == "point":
        return "({:g}, {:g})".format(*control.value)
    if kind(control) == "points":
        return f"{len(control.value)} point{'s' * (len(control.value) != 1)}"
    value = getattr(control, "label", control.value)
    return f"{value:g}" if isinstance(value, float) else str(value)


def _slider(name: str, spec: tuple[Any, ...], options: dict[str, Any]) -> Any:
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
