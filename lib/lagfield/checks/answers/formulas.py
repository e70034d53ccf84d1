"""Decide whether two formulas are the same function, however they are written."""

import numbers
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lagfield.checks.answers import arithmetic, forms, spelling, wording
from lagfield.checks.answers.arithmetic import LETTERS, RESERVED, mp
from lagfield.checks.answers.spelling import Unreadable
from lagfield.core.validation import InputError

_POINTS = 24
_SQUARES = {"sigma": "sigma2", "tau": "tau2"}
_Point = Mapping[str, Any]


@dataclass(frozen=True)
class _Formula:
    """A formula, or a list of formulas, that has been read."""

    symbols: frozenset[str]
    at: Callable[[_Point], Any]
    has_decimals: bool = False


class Target:
    """An expected formula, or list of formulas, with which answers are compared at 24 points.

    The symbol n and those in `whole` take whole values from `start` on. Others lie in (0, 1).
    """

    def __init__(self, expected: Any, start: int = 0, whole: Iterable[str] = ()) -> None:
        self._start, self._whole = start, {"n", *map(spelling.symbol, whole)}
        try:
            self._expected = _read(expected, ())
            self._symbols = self._expected.symbols
            self._tabulate(self._expected)
        except Unreadable as error:
            raise InputError(f"The expected formula {error}.") from None

    def same(self, got: Any, other: Any = None) -> bool:
        """Whether `got` is the expected function, or else the function `other` if that is given."""
        try:
            second = self._expected if other is None else _read(other, self._symbols)
            have, want = self._tabulate(_read(got, self._symbols | second.symbols), second)
        except Unreadable:
            return False
        return have.shape == want.shape and bool(_agree(have, want).all())

    def rounded(self, got: Any) -> bool:
        """Whether `got` has decimals, and at the first points is within 1% of what is expected."""
        try:
            answer = _read(got, self._symbols)
            have, want = (table[:6] for table in self._tabulate(answer, self._expected))
        except Unreadable:
            return False
        if not answer.has_decimals or have.shape != want.shape:
            return False
        return bool(np.allclose(have, want, rtol=1e-2, atol=1e-3 * np.abs(want).max()))

    def describe(self, name: str, got: Any) -> str:
        """A sentence on a wrong answer, which does not show the right one."""
        try:
            answer = _read(got, self._symbols)
            have, want = self._tabulate(answer, self._expected)
        except Unreadable as error:
            return f"{name} {error}."
        if have.shape != want.shape:
            shapes = [wording.shape(table.shape[1:], "formula") for table in (want, have)]
            return f"{name} should be {shapes[0]}, but is {shapes[1]}."
        stray = answer.symbols - self._symbols - self._derived().keys()
        if self._symbols <= answer.symbols:
            stray -= LETTERS.keys()
        if stray:
            return f"{name} should not depend on {wording.cut(', '.join(sorted(stray)), 40)}."
        wrong = ~_agree(have, want)
        if wrong.ndim > 1:
            index = tuple(np.argwhere(wrong.any(axis=0))[0])
            name, wrong = f"{wording.entry(index)} of {name}", wrong[:, *index]
        counters = self._symbols & self._whole
        if len(counters) == 1:
            return f"{name} first goes wrong at {min(counters)} = {self._start + wrong.argmax()}."
        return f"{name} is not the right formula."

    def _derived(self) -> dict[str, tuple[str, float]]:
        """sigma as a power of the question's sigma2, or the reverse."""
        derived = {}
        for root, square in _SQUARES.items():
            family = {name for name in self._symbols if name.startswith(root)}
            if family == {root}:
                derived[square] = (root, 2.0)
            elif family == {square}:
                derived[root] = (square, 0.5)
        return derived

    def _tabulate(self, *formulas: _Formula) -> list[np.ndarray]:
        """The values of each formula at the same points, with one row for each point."""
        used = {name for formula in formulas for name in formula.symbols}
        names = sorted(self._symbols) + sorted(used - self._symbols - LETTERS.keys())
        counters = [name for name in names if name in self._whole]
        points = []
        for k in range(_POINTS):
            # Unrelated fractions, which no pole or coincidence of a sheet's formulas will meet.
            point = LETTERS | {
                name: mp.mpf((389 * k + 211 * j + 97) % 907 + 50) / 1009
                for j, name in enumerate(names)
            }
            for j, name in enumerate(counters):
                count = k if j == 0 else (k * k + (4 * j + 1) * k + j) % 13
                point[name] = mp.mpf(self._start + count)
            for name, (base, power) in self._derived().items():
                point[name] = point[base] ** power
            points.append(point)
        return [_array([formula.at(point) for point in points]) for formula in formulas]


def _agree(have: np.ndarray, want: np.ndarray) -> np.ndarray:
    return np.isclose(have, want, rtol=1e-9, atol=1e-9, equal_nan=True)


def _array(rows: list[Any]) -> np.ndarray:
    """The values at each point, where a row or a column counts as a list."""
    try:
        table = np.array(rows, dtype=complex)
    except (TypeError, ValueError):
        raise Unreadable("has rows of different lengths") from None
    return table.reshape(len(rows), *(size for size in table.shape[1:] if size != 1))


def _read(value: Any, symbols: Collection[str]) -> _Formula:
    """A text, a number, a SymPy expression or a list of those, in which `symbols` may occur."""
    if isinstance(value, str):
        tokens = spelling.tokens(value, symbols, {*RESERVED, *LETTERS})
        names = {token for token in tokens if token.isascii() and token[0].isalpha()}
        return _Formula(
            frozenset(names - RESERVED),
            lambda point: arithmetic.evaluate(tokens, point),
            any(re.search(r"\.\d\d", token) for token in tokens),
        )
    if isinstance(value, numbers.Number) and not hasattr(value, "free_symbols"):
        return _read(str(value), symbols)
    if hasattr(value, "as_expr") and not getattr(value, "is_Matrix", False):
        return _from_sympy(value.as_expr())
    items = forms.items(value)
    if not items or len(items) > 100 or forms.is_unordered(value):
        raise Unreadable('should be a formula in quotes, such as "3 * n * 2**n"')
    parts = [_read(item, symbols) for item in items]
    return _Formula(
        frozenset(name for part in parts for name in part.symbols),
        lambda point: [part.at(point) for part in parts],
        any(part.has_decimals for part in parts),
    )


def _from_sympy(expression: Any) -> _Formula:
    import sympy as sp  # slow to load, but whoever made the expression has loaded it

    decimals = expression.atoms(sp.Float)
    exact = expression.xreplace({x: sp.nsimplify(x, rational=True) for x in decimals})
    names = {s: spelling.symbol(str(s)) for s in exact.free_symbols}

    def number(x: Any) -> Any:
        return sp.Integer(int(x)) if mp.isint(x) else sp.sympify(x).evalf(mp.dps)

    def at(point: _Point) -> complex:
        try:
            return complex(exact.subs({s: number(point[names[s]]) for s in names}).evalf(30))
        except (TypeError, ValueError, OverflowError):
            return complex("nan")

    return _Formula(frozenset(names.values()), at, bool(decimals))
