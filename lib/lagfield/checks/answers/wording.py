"""Put positions, shapes and values into the few words that a message has room for."""

from collections.abc import Sequence
from typing import Any

import numpy as np

_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth".split()


def ordinal(index: int) -> str:
    """The word for a position that Python counts from 0: "first" for 0, and "21st" for 20."""
    if index < len(_ORDINALS):
        return _ORDINALS[index]
    n = index + 1
    ending = "th" if 11 <= n % 100 <= 13 else {1: "st", 2: "nd", 3: "rd"}.get(n % 10, "th")
    return f"{n}{ending}"


def entry(index: Sequence[int]) -> str:
    """The place of one entry in a sequence or a matrix."""
    if len(index) == 1:
        return f"the {ordinal(index[0])} entry"
    if len(index) == 2:
        return f"the entry in the {ordinal(index[0])} row and {ordinal(index[1])} column"
    return "an entry"


def shape(sizes: Sequence[int], thing: str = "number") -> str:
    """The name of a shape, such as "a list of 3 numbers" or "a 2 × 3 matrix"."""
    if not sizes:
        return f"a single {thing}"
    if len(sizes) == 1:
        return f"a list of {sizes[0]} {thing}{'s' * (sizes[0] != 1)}"
    return f"a {' × '.join(map(str, sizes))} {'matrix' if len(sizes) == 2 else 'array'}"


def kind(value: Any) -> str:
    """What an answer of the wrong type is."""
    if value is None:
        return "None"
    if isinstance(value, str):
        return "a text"
    if getattr(value, "free_symbols", None):
        return "a formula that still has symbols in it"
    if callable(value):
        return "a function. Call it, with brackets"
    if isinstance(value, set | frozenset):
        return "a set, which has no order. Use square brackets"
    if isinstance(value, list | tuple | np.ndarray):
        if _holds_text(value):
            return "a list that holds text"
        return "a list with uneven rows, or with something else in it"
    return f"of type {type(value).__name__}"


def _holds_text(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return any(map(_holds_text, value))
    return isinstance(value, str)


def together(names: Sequence[str]) -> str:
    """The names as a phrase: "a", "a and b", "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def cut(text: str, room: int) -> str:
    """`text` on one line, shortened to `room` characters if need be."""
    text = " ".join(text.split())
    return text if len(text) <= room else f"{text[: room - 1].rstrip()}…"


def in_full(value: Any) -> str:
    """A value as a student would type it, to seven digits. Only the start of a long one."""
    if isinstance(value, tuple):
        return f"({', '.join(map(in_full, value[:40]))})"
    if isinstance(value, float | complex | np.inexact):
        return f"{value:.7g}"
    if isinstance(value, np.generic):
        return str(value)
    if isinstance(value, list):
        return f"[{', '.join(map(in_full, value[:40]))}]"
    if hasattr(value, "__array__"):
        return in_full(np.asarray(value).tolist())
    return repr(value)


def brief(value: Any, room: int) -> str:
    """A value in full if it fits in `room` characters, and otherwise its size."""
    text = in_full(value)
    if len(text) <= room:
        return text
    sizes = getattr(value, "shape", (len(value),) if isinstance(value, list | tuple) else ())
    return f"<{' × '.join(map(str, sizes))} values>" if sizes else cut(text, room)


def call(name: str, arguments: Sequence[Any]) -> str:
    """A call of a function, with as many of its arguments in full as fit on a line."""
    for room in (80, 50, 20):
        shown = ", ".join(brief(argument, room) for argument in arguments)
        if len(shown) <= 110:
            break
    return f"{name}({cut(shown, 110)})"
