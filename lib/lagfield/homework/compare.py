"""Decide whether an answer equals the expected one, and describe how it does not."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Tolerance:
    """Numbers agree within `atol + rtol * abs(expected)`. Whole numbers must agree exactly."""

    rtol: float
    atol: float

    def same(self, got: Any, expected: Any) -> bool:
        """Equal in shape and value. Words ignore case, and sets ignore order."""
        if expected is None:
            return got is None
        if isinstance(expected, str):
            return isinstance(got, str) and _word(got) == _word(expected)
        if isinstance(expected, bool | np.bool_):
            return isinstance(got, bool | np.bool_) and bool(got == expected)
        if isinstance(expected, set | frozenset):
            items = _items(got)
            try:
                return items is not None and set(map(_word, items)) == set(map(_word, expected))
            except TypeError:
                return False
        want = _numbers(expected)
        if want is None or isinstance(expected, tuple):
            items = None if isinstance(got, set | frozenset) else _items(got)
            if items is None or len(items) != len(expected):
                return False
            return all(self.same(a, b) for a, b in zip(items, expected, strict=True))
        have = _numbers(got)
        if have is None or have.shape != want.shape:
            return False
        if want.dtype.kind in "iub":
            return bool(np.allclose(have, want, rtol=0, atol=1e-9))
        return bool(np.allclose(have, want, self.rtol, self.atol, equal_nan=True))

    def describe(self, got: Any, expected: Any) -> str | None:
        """What can be said of a wrong answer without knowing the question."""
        if isinstance(expected, str):
            return None if isinstance(got, str) else 'should be text in quotes, such as "word"'
        if isinstance(expected, bool | np.bool_):
            return None if isinstance(got, bool | np.bool_) else "should be True or False"
        if isinstance(expected, set | frozenset):
            return None if _items(got) is not None else "should be a list or a set"
        want, have = _numbers(expected), _numbers(got)
        if want is None or isinstance(expected, tuple):
            return self._describe_parts(got, expected)
        if have is None:
            return f"should be {_shape(want)}, but is of type {type(got).__name__}"
        if have.shape != want.shape:
            return f"should be {_shape(want)}, but is {_shape(have)}"
        if np.isfinite(want).all() and not np.isfinite(have).all():
            return "holds NaN or infinity: look for a missing value or a division by zero"
        if self.same(-1.0 * have, want):
            return "has the right size but the opposite sign"
        if want.dtype.kind in "fc" and np.allclose(have, want, 10 * self.rtol, 10 * self.atol):
            return "is close: keep more digits, or look for a small term left out, or n for n - 1"
        right = [self.same(a, b) for a, b in zip(have.flat, want.flat, strict=True)]
        if want.ndim == 1 and any(right):
            return f"is partly right; the first wrong entry is at position {right.index(False)}"
        return None

    def _describe_parts(self, got: Any, expected: Any) -> str | None:
        items = None if isinstance(got, set | frozenset) else _items(got)
        if items is None or len(items) != len(expected):
            return f"should be a list or a tuple of {len(expected)} items"
        wrong = [k for k, item in enumerate(items) if not self.same(item, expected[k])]
        if not wrong or not isinstance(expected, tuple):
            return None  # pointing at a wrong word would give a multiple choice away
        k = wrong[0]
        return (
            f"has an item at position {k} that {self.describe(items[k], expected[k]) or 'is off'}"
        )


def _word(value: Any) -> Any:
    return value.strip().casefold() if isinstance(value, str) else value


def _items(value: Any) -> list[Any] | None:
    try:
        return None if isinstance(value, str | dict) else list(value)
    except TypeError:
        return None


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Number) or getattr(value, "is_number", False) is True


def _numbers(value: Any) -> np.ndarray | None:
    try:
        array = np.asarray(value)
        if array.dtype == object and all(map(_is_number, array.flat)):
            array = np.real_if_close(array.astype(complex))  # fractions, decimals and SymPy's
    except (TypeError, ValueError, OverflowError):
        return None
    return array if array.dtype.kind in "biufc" else None


def _shape(array: np.ndarray) -> str:
    if array.ndim == 0:
        return "a single number"
    if array.ndim == 1:
        return f"a sequence of {len(array)} number{'s' * (len(array) != 1)}"
    return f"an array of shape {array.shape}"
