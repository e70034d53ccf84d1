"""Work out the value of a formula from its tokens. Nothing in it is ever run as Python."""

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import mpmath  # type: ignore[import-untyped]

from lagfield.checks.answers import spelling
from lagfield.checks.answers.spelling import Unreadable

# Sixty digits leave enough after the cancellations of a closed form such as 3**n * sin(pi * n).
mp = mpmath.MPContext()
mp.dps = 60
_LIMIT = 3000  # on binary exponents and on fast-growing functions' arguments, so no step is slow
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_UNREADABLE = 'cannot be read as a formula. Write it like "3 * n * 2**n / (1 + sqrt(2))"'


def _snapped(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` with arguments that are whole but for rounding error made whole."""
    return lambda *args: function(*(mp.nint(x) if abs(x - mp.nint(x)) < 1e-45 else x for x in args))


def _bounded(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, undefined for arguments that would make it slow."""
    return lambda *args: function(*args) if all(abs(x) <= _LIMIT for x in args) else mp.nan


def _power(base: Any, exponent: Any) -> Any:
    return base**exponent if abs(exponent) <= _LIMIT else mp.nan


_floor = _snapped(mp.floor)
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": lambda a, b: _floor(a / b),
    "%": lambda a, b: a - b * _floor(a / b),
}
CONSTANTS = {"pi": +mp.pi, "E": +mp.e, "I": mp.j}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(mp, name) for name in "sqrt log ln acos asin atan atan2 re im".split()},
    **{name: _bounded(getattr(mp, name)) for name in "exp cos sin tan cosh sinh tanh".split()},
    **{f"arc{name}": getattr(mp, f"a{name}") for name in ("cos", "sin", "tan", "tan2")},
    **dict.fromkeys(["abs", "Abs"], abs),
    **dict.fromkeys(["pow", "power"], _power),
    **dict.fromkeys(["ceil", "ceiling"], _snapped(mp.ceil)),
    **dict.fromkeys(["mod", "Mod"], _OPERATORS["%"]),
    **dict.fromkeys(["binomial", "comb"], _bounded(_snapped(mp.binomial))),
    **dict.fromkeys(["Integer", "Float"], operator.pos),
    **dict.fromkeys(["Rational", "Fraction", "frac"], lambda a, b=1: a / b),
    **dict.fromkeys(["min", "Min"], min),
    **dict.fromkeys(["max", "Max"], max),
    "floor": _floor,
    "factorial": _bounded(_snapped(mp.factorial)),
    "KroneckerDelta": lambda a, b: mp.mpf(a == b),
}
RESERVED = {*FUNCTIONS, *CONSTANTS}
LETTERS = {"e": +mp.e, "i": mp.j, "j": mp.j}
"""What these letters mean when they are not symbols of the question."""


def constant(text: str) -> Any:
    """The number or list of numbers in a text such as "2/3", "5%" or "1, sqrt(2)"; or None."""
    try:
        tokens = spelling.tokens(re.sub(r"%(?=\s*([,\])]|$))", "/100", text), (), RESERVED)
        return evaluate(tokens, LETTERS)
    except Unreadable:
        return None


def evaluate(tokens: Sequence[str], point: Mapping[str, Any]) -> Any:
    """The value at `point`: NaN where it is undefined, and a list if commas separate formulas."""
    reader = _Reader(tokens, point)
    try:
        values = reader.listed("")
    except RecursionError:
        raise Unreadable(_UNREADABLE) from None
    return values[0] if len(values) == 1 else values


def _apply(function: Callable[..., Any], *args: Any) -> Any:
    if any(isinstance(x, list) for x in args):
        raise Unreadable("has a comma inside a formula. Write decimals with a point")
    try:
        result = function(*args) if all(map(mp.isfinite, args)) else mp.nan
    except (ArithmeticError, TypeError, ValueError):
        return mp.nan
    if not mp.isfinite(result) or mp.mag(result) > _LIMIT:
        return mp.nan
    return mp.chop(result, mp.ldexp(1, -_LIMIT))


def _is_number(token: str) -> bool:
    return token.isascii() and token.lstrip(".")[:1].isdigit()


class _Reader:
    """A recursive-descent parser, with one method for each level of precedence."""

    def __init__(self, tokens: Sequence[str], point: Mapping[str, Any]) -> None:
        self.tokens, self.point, self.position = tokens, point, 0
        self.between_bars = False

    def peek(self, ahead: int = 0) -> str:
        k = self.position + ahead
        return self.tokens[k] if k < len(self.tokens) else ""

    def take(self, *wanted: str) -> str:
        """The next token, which must be one of `wanted` if any are given."""
        token = self.peek()
        if wanted and token not in wanted:
            brackets = {*_CLOSING.values(), "|", ""}
            unpaired = token in brackets and wanted[0] in brackets
            raise Unreadable("has a bracket with no partner" if unpaired else _UNREADABLE)
        self.position += 1
        return token

    def listed(self, closing: str) -> list[Any]:
        outer, self.between_bars = self.between_bars, closing == "|"
        values = [self.sum()]
        while self.peek() == ",":
            self.take()
            if self.peek() != closing:
                values.append(self.sum())
        self.take(closing)
        self.between_bars = outer
        return values

    def sum(self) -> Any:
        value = self.product()
        while self.peek() in ("+", "-"):
            value = _apply(_OPERATORS[self.take()], value, self.product())
        return value

    def product(self) -> Any:
        value, sign = self.signed(), "*"
        while True:
            if self.peek() in ("*", "/", "//", "%"):
                sign = self.take()
            elif not self.at_factor():
                return value
            elif sign != "*":  # 1/2n
                raise Unreadable(
                    "can be read in two ways. Put brackets around the fraction's parts"
                )
            value = _apply(_OPERATORS[sign], value, self.signed())

    def at_factor(self) -> bool:
        """Whether a factor follows with no * before it, as in 2n, n(n + 1) or n 2^n."""
        token, previous = self.peek(), self.peek(-1)
        if _is_number(token):
            return previous in _CLOSING.values() or self.peek(1) == "^"
        if token == "|":
            return not self.between_bars
        return token in (*_CLOSING, "√") or token[:1].isalpha()

    def signed(self) -> Any:
        if self.peek() in ("+", "-"):
            return _apply(_OPERATORS[self.take()], mp.zero, self.signed())
        value = self.atom()
        if self.peek() == "!":
            self.take()
            value = _apply(FUNCTIONS["factorial"], value)
        if self.peek() == "^":
            self.take()
            value = _apply(_power, value, self.signed())
        return value

    def atom(self) -> Any:
        token = self.take()
        if _is_number(token):
            return _apply(operator.pos, mp.mpf(token)) if len(token) < 500 else mp.nan
        if token in self.point:
            return self.point[token]
        if token in CONSTANTS:
            return CONSTANTS[token]
        if token in _CLOSING:
            values = self.listed(_CLOSING[token])
            return values[0] if len(values) == 1 else values
        if token == "|":
            return _apply(abs, *self.listed("|"))
        if token == "√":
            return _apply(mp.sqrt, self.atom())
        if token == "frac":
            return _apply(operator.truediv, self.atom(), self.atom())
        if token in FUNCTIONS:
            return _apply(FUNCTIONS[token], *self.listed(_CLOSING[self.take("(", "{", "[")]))
        raise Unreadable(_UNREADABLE)
