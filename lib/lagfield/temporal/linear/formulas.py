"""Read a number or a formula into an exact SymPy expression. A text is never run as Python."""

import ast
import numbers
import operator
import re
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.parsing import sympy_parser as parser

from lagfield.core.validation import InputError

_TYPESET = str.maketrans({"²": "**2", "³": "**3", "−": "-", "×": "*"})
_CONSTANTS = {"pi": sp.pi, "π": sp.pi, "E": sp.E, "I": sp.I}
_FUNCTIONS = {
    **{name: getattr(sp, name) for name in "sqrt exp log cos sin tan acos asin atan".split()},
    **{name: getattr(sp, name) for name in "binomial factorial floor ceiling Mod atan2".split()},
    **{name: getattr(sp, name) for name in "Integer Rational Float re im".split()},
    **{"arctan": sp.atan, "arccos": sp.acos, "arcsin": sp.asin, "arctan2": sp.atan2},
    **{"abs": sp.Abs, "pow": sp.Pow},
}
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}


def exact_formula(value: Any, name: str) -> Any:
    """An exact expression in plain symbols, from a number, a text or a SymPy expression."""
    try:
        found = _expression(value)
    except Exception:  # Python's reader and SymPy's functions raise errors of many kinds
        found = None
    if not isinstance(found, sp.Expr) or found.has(sp.nan, sp.oo, -sp.oo, sp.zoo, AppliedUndef):
        raise InputError(
            f"{name} has {value!r}, which is not a finite number or a formula. Write every product "
            'with *, as in "3 * n * 2**n + cos(pi * n / 2)".'
        )
    found = found.xreplace({s: sp.Symbol(s.name) for s in found.free_symbols})
    return found.xreplace({f: sp.nsimplify(f, rational=True) for f in found.atoms(sp.Float)})


def _expression(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, str):
        text = re.sub(r"\b(np|numpy|math|sp|sympy)\.", "", value.strip()).translate(_TYPESET)
        # This only rewrites the text: "0.5 * a^2" becomes "Rational('0.5') * Symbol('a')**2".
        rules = (*parser.standard_transformations, parser.convert_xor, parser.rationalize)
        known = {**_CONSTANTS, **_FUNCTIONS, "Symbol": sp.Symbol}
        spelt_out = parser.stringify_expr(text, {}, known, rules)
        return _build(ast.parse(spelt_out, mode="eval").body)
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational):
        return sp.Float(float(value))
    # Nothing else may reach sympify, which would run a text that it found inside a tuple.
    return sp.sympify(value, strict=True) if isinstance(value, numbers.Number | sp.Expr) else None


def _build(node: ast.expr) -> Any:
    """The expression of a syntax tree that holds only numbers, symbols and the tables above."""
    match node:
        case ast.Constant(int(number) | float(number)):
            return sp.Number(number)
        case ast.Name(name):
            return _CONSTANTS[name]
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)](_build(operand))
        case ast.BinOp(left, sign, right):
            return _OPERATORS[type(sign)](_build(left), _build(right))
        case ast.Call(ast.Name("Symbol"), [ast.Constant(str(name))], []) if name.isidentifier():
            return sp.Symbol(name)
        case ast.Call(ast.Name("Rational" | "Float" | "Integer"), [ast.Constant(str(digits))], []):
            return sp.Rational(digits)
        case ast.Call(ast.Name(name), arguments, []):
            return _FUNCTIONS[name](*map(_build, arguments))
    raise ValueError("this is code, not a formula")
