"""Decide whether an answer equals the expected one, and describe how it does not."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lagfield.checks.answers import forms, wording


@dataclass(frozen=True)
class Tolerance:
    """Numbers agree within `atol + rtol * abs(expected)`. Whole numbers must agree exactly."""

    rtol: float
    atol: float

    def same(self, got: Any, expected: Any) -> bool:
        """Whether `got` is the expected value, in any of the forms that `forms` can read."""
        if expected is None:
            return got is None
        if isinstance(expected, bool | np.bool_):
            return forms.truth(got) == bool(expected)
        if isinstance(expected, str):
            truth = forms.truth(expected, initials=False)
            if truth is not None:
                return forms.truth(got) == truth
            return forms.word(got) == forms.word(expected)
        if isinstance(expected, set | frozenset):
            return any(self._set_faults(items, expected) == (0, 0) for items in forms.lists(got))
        want = _numeric(expected)
        if want is None:
            parts = _parts(got, expected)
            return parts is not None and all(self.same(*pair) for pair in parts)
        have = _like(got, want)
        return have is not None and bool(self._agree(have, want).all())

    def rounded(self, got: Any, expected: Any) -> bool:
        """Whether `got` is `expected` with too few digits, but two digits or two decimals."""
        want = _numeric(expected)
        if want is None:
            parts = _parts(got, expected) if isinstance(expected, tuple) else None
            return bool(parts) and all(self.same(*p) or self.rounded(*p) for p in parts or [])
        have = _like(got, want)
        if have is None or want.dtype.kind != "f" or have.dtype.kind == "c":
            return False
        wrong = ~self._agree(have, want)
        return all(map(_is_rounding, have[wrong].tolist(), want[wrong].tolist()))

    def close(self, got: Any, expected: Any) -> bool:
        """Whether `got` is within ten times the tolerance, as after rounding along the way."""
        return Tolerance(10 * self.rtol, 10 * self.atol).same(got, expected)

    def wrong_form(self, name: str, got: Any, expected: Any) -> str | None:
        """A sentence on `got`, called `name`, if its type or its shape is wrong."""
        if expected is None:
            return None
        if isinstance(expected, bool | np.bool_):
            return f"{name} should be True or False." if forms.truth(got) is None else None
        if isinstance(expected, str):
            is_text = isinstance(forms.single(got), str)
            return None if is_text else f'{name} should be a word in quotes, such as "word".'
        if isinstance(expected, set | frozenset):
            words = any(isinstance(item, str) for item in expected)
            read = forms.word if words else forms.numbers
            if all(read(item) is not None for item in forms.lists(got)[0]):
                return None
            return f"{name} should be a list or a set of {'words' if words else 'numbers'}."
        want = _numeric(expected)
        if want is None:
            parts = _parts(got, expected)
            if parts is None:
                return f"{name} should be {wording.shape([len(expected)], 'item')}."
            sentences = (self.wrong_form(_item(k, name), *pair) for k, pair in enumerate(parts))
            return next(filter(None, sentences), None)
        if _like(got, want) is not None:
            return None
        if want.dtype.kind == "b":
            return f"{name} should be {wording.shape(want.shape, 'truth value')}, True or False."
        have, should = forms.numbers(got), f"{name} should be {wording.shape(want.shape)}"
        if have is None:
            return f"{should}, but is {wording.kind(got)}."
        comma = isinstance(got, tuple | str) and have.size == 2 and not want.ndim
        advice = " Write decimals with a point." if comma else ""
        return f"{should}, but is {wording.shape(have.shape)}.{advice}"

    def describe(self, name: str, got: Any, expected: Any) -> str:
        """A sentence on a wrong answer, from what can be seen without knowing the question."""
        if sentence := self.wrong_form(name, got, expected):
            return sentence
        if isinstance(expected, set | frozenset):
            missing, extra = min((self._set_faults(x, expected) for x in forms.lists(got)), key=sum)
            if bool(missing) != bool(extra):
                return f"{name} {'leaves something out' if missing else 'includes too much'}."
        elif isinstance(expected, tuple):
            for k, pair in enumerate(_parts(got, expected) or []):
                if not self.same(*pair):
                    return self.describe(_item(k, name), *pair)
        elif (want := _numeric(expected)) is not None and (have := _like(got, want)) is not None:
            if want.dtype.kind != "b":
                return self._describe_numbers(name, have, want)
        return f"{name} is not right."  # pointing at a wrong choice would give the right one away

    def first_difference(self, name: str, got: Any, expected: Any) -> tuple[str, Any, Any]:
        """The place in `name` where an answer of the right form first differs, and both values."""
        want = _numeric(expected)
        if want is None and isinstance(expected, tuple | list):
            for k, pair in enumerate(_parts(got, expected) or []):
                if not self.same(*pair):
                    return self.first_difference(_item(k, name), *pair)
        elif want is not None and want.ndim and (have := _like(got, want)) is not None:
            index = tuple(np.argwhere(~self._agree(have, want))[0])
            return f"{wording.entry(index)} of {name}", have[index], want[index]
        return name, got, expected

    def _describe_numbers(self, name: str, have: np.ndarray, want: np.ndarray) -> str:
        if np.isfinite(want).all() and not np.isfinite(have).all():
            return f"{name} holds NaN or infinity. Look for a missing value or a division by zero."
        if self._agree(-1.0 * have, want).all():
            return f"{name} has the right size but the wrong sign."
        if want.ndim == 2 and self.same(have.T, want):
            return f"{name} has its rows and columns swapped."
        if want.ndim == 1 and want.dtype.kind == "f" and self.same(np.sort(have), np.sort(want)):
            return f"{name} has the right numbers in the wrong order."
        right = self._agree(have, want)
        if right.any():
            place = wording.entry(np.argwhere(~right)[0])
            if (~right).sum() == 1:
                return f"only {place} of {name} is wrong."
            return f"{name} is partly right. It first goes wrong at {place}."
        return f"{name} is not right."

    def _agree(self, have: np.ndarray, want: np.ndarray) -> np.ndarray:
        rtol, atol = (0, 1e-9) if want.dtype.kind in "iub" else (self.rtol, self.atol)
        return np.asarray(np.isclose(have, want, rtol, atol, equal_nan=True))

    def _set_faults(self, items: list[Any], expected: Any) -> tuple[int, int]:
        """How many expected items are missing, and how many items should not be there."""
        matches = [[self.same(item, wanted) for wanted in expected] for item in items[:1000]]
        found = sum(map(any, zip(*matches, strict=True)))
        return len(expected) - found, len(items) - sum(map(any, matches))


def _numeric(expected: Any) -> np.ndarray | None:
    """The expected numbers; None for a tuple or for words, which are compared item by item."""
    return None if isinstance(expected, tuple) else forms.numbers(expected, from_text=False)


def _like(got: Any, want: np.ndarray) -> np.ndarray | None:
    """The numbers of `got` in the shape of `want`, or None."""
    have = forms.numbers(got)
    if have is None and want.dtype.kind == "b" and not forms.is_unordered(got):
        truths = [forms.truth(item) for item in forms.lists(got)[0]]
        have = None if None in truths else np.array(truths)
    return None if have is None else forms.shaped(have, want.shape)


def _parts(got: Any, expected: Any) -> list[tuple[Any, Any]] | None:
    """Each item of `got` beside the expected one, or None if they do not pair up."""
    if forms.is_unordered(got):
        return None
    readings = forms.lists(got)
    have = forms.numbers(got) if isinstance(got, str) else None
    if have is not None and have.ndim:
        readings.insert(0, list(have))
    for items in readings:
        if len(items) == len(expected):
            return list(zip(items, expected, strict=True))
    return None


def _item(index: int, name: str) -> str:
    return f"the {wording.ordinal(index)} item of {name}"


def _is_rounding(short: float, full: float) -> bool:
    """Whether `short` is `full`, rounded or cut off after two digits or two decimals or more."""
    if not np.isfinite([short, full]).all() or short * full <= 0:
        return False
    mantissa, exponent = np.format_float_scientific(float(short)).split("e")
    decimals = len(mantissa.partition(".")[2]) - int(exponent)  # negative for 120 or 3400
    two_digits = 1 - int(np.floor(np.log10(abs(full))))
    unit = 10.0 ** -max(decimals, min(2, two_digits))
    dropped = (abs(full) - abs(short)) / unit
    return bool(abs(dropped) < 0.5000001 or (unit < 1 and 0 < dropped < 0.999))
