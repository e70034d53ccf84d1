"""Read an answer as numbers, a word, a truth value or a list, in whatever form it was given."""

import functools
import itertools
import re
import sys
import unicodedata
from collections.abc import Hashable, Iterator, KeysView, Mapping, Set
from numbers import Integral, Number
from typing import Any, cast

import numpy as np

_MOST = 10**6  # items taken from an iterable, which may have no end
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}
_INITIALS = {name[0]: value for name, value in _TRUTH.items()}


def settled(value: Any, depth: int = 2) -> Any:
    """`value` with its generators and other iterators made lists, so that it can be read twice."""
    if isinstance(value, Iterator):
        value = _drained(cast(Hashable, value))
    if depth and type(value) in (list, tuple):
        return type(value)(settled(item, depth - 1) for item in value)
    return value


@functools.lru_cache(maxsize=256)
def _drained(iterator: Any) -> list[Any]:
    """Remembered, since the iterator is empty by the time that the check is run again."""
    return list(itertools.islice(iterator, _MOST))


def is_unordered(value: Any) -> bool:
    """Whether `value` is a set of several items, which cannot stand for a sequence."""
    is_set = isinstance(value, Set) and not isinstance(value, KeysView)
    return (is_set or getattr(value, "is_FiniteSet", False) is True) and len(value) > 1


def items(value: Any) -> list[Any] | None:
    """The items of a container, or None. Those of a matrix are its rows, of a table its columns."""
    if isinstance(value, str | bytes) or (isinstance(value, Mapping) and value):
        return None
    if isinstance(value, np.matrix) or getattr(value, "is_Matrix", False) is True:
        return list(value.tolist())
    if "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame):
        return list(value.to_numpy().T)
    try:
        return list(itertools.islice(value, _MOST))
    except (TypeError, LookupError):
        return None


def single(value: Any) -> Any:
    """The item of a container that has only one, and otherwise `value` itself."""
    for _ in range(3):
        if isinstance(value, np.ndarray) and value.size == 1:
            return value.item()
        inside = items(value)
        if inside is None or len(inside) != 1:
            break
        (value,) = inside
    return value


def lists(value: Any) -> list[list[Any]]:
    """The ways to read `value` as a list. The texts "a, b", "a b" and "ab" can all be two items."""
    inside = items(value)
    only = single(value)
    if isinstance(only, str):
        text = only.strip().removesuffix(".").strip("[]{}")
        pieces = [piece for piece in re.split(r"[,;]|\band\b", text) if piece.strip()]
        letters = [list(text)] if text.isalpha() else []
        return [pieces, text.split(), *letters, [only]]
    if inside is None:
        return [[value]]
    row = items(inside[0]) if len(inside) == 1 else None
    return [inside] if row is None else [row, inside]


def word(value: Any) -> str | None:
    """A text without its case, spaces, hyphens, brackets, quotes and full stop; or None."""
    value = single(value)
    if value is None or isinstance(value, Integral | np.bool_):
        value = str(value)
    if not isinstance(value, str):
        return None
    text = unicodedata.normalize("NFKC", value).casefold().strip()
    bare = re.sub(r"(?<=[^\W\d])[-‐–—_](?=\w)|[\s()\"'‘’“”]", "", text).rstrip(".!")
    return bare or text


def truth(value: Any, *, initials: bool = True) -> bool | None:
    """True for True, "yes", "true" or their first letters; likewise False; otherwise None."""
    value = single(value)
    if type(value).__name__ in ("BooleanTrue", "BooleanFalse"):  # SymPy's
        return bool(value)
    text = word(value) or ""
    return _TRUTH.get(text, _INITIALS.get(text) if initials else None)


def numbers(value: Any, *, from_text: bool = True, depth: int = 4) -> np.ndarray | None:
    """`value` as an array of numbers, or None if it is not that."""
    if isinstance(value, str):
        from lagfield.checks.answers.arithmetic import constant

        return numbers(constant(value)) if from_text else None
    if hasattr(value, "toarray"):  # a sparse matrix
        value = value.toarray()
    if isinstance(value, range):
        value = value[:_MOST]
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biufc":
            return array
        if isinstance(value, Number) or getattr(value, "is_number", False) is True:
            return np.real_if_close(complex(value))  # fractions, decimals and SymPy's
        if hasattr(value, "__array__"):
            value = array.tolist() if array.ndim else [array.item()]
    except (TypeError, ValueError, OverflowError):
        pass  # perhaps a list that mixes numbers with arrays of one number
    inside = items(value)
    if inside is None or not depth or is_unordered(value):
        return None
    parts = []
    for item in inside:
        part = numbers(item, from_text=from_text, depth=depth - 1)
        if part is None:
            return None
        parts.append(part.reshape(()) if part.size == 1 else part)
    return np.array(parts) if len({part.shape for part in parts}) <= 1 else None


def shaped(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray | None:
    """`array` in that shape, if the two differ only as a row, a column and a sequence do.

    A matrix is never turned: if a column is asked for, a sequence will do, but a row will not.
    """
    if array.shape == shape:
        return array
    same_lengths = [n for n in array.shape if n != 1] == [n for n in shape if n != 1]
    return array.reshape(shape) if same_lengths and min(array.ndim, len(shape)) <= 1 else None
