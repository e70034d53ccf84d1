"""Linear recurrences with constant coefficients, solved exactly. SymPy does the algebra."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from sympy.simplify.fu import TR8

from lagfield.core.validation import InputError, integer
from lagfield.temporal.linear.formulas import exact_formula

n, z = sp.symbols("n z")
_X = sp.Dummy("x")


@dataclass(frozen=True, init=False, repr=False)
class Recurrence:
    """A linear recurrence with constant coefficients, which can be solved exactly. For n >= p::

        u_n = a_1 u_{n-1} + ... + a_p u_{n-p} + forcing(n)

    `coefficients` lists a_1, ..., a_p, and `initial` lists u_0, ..., u_{p-1}. Each is a number, a
    fraction, a SymPy expression or a text such as "3/2" or "a"; 0.1 means exactly 1/10. `forcing`
    is a formula in n: a sum of products of polynomials, powers such as 2**n, cosines and sines.
    A text is read as a formula, and never run as Python. Results are SymPy expressions in the
    plain symbols n and z. See sections 3.2 to 3.5.

    >>> rule = lf.Recurrence([5, -6], [0, 1])
    >>> rule.terms(5)
    [0, 1, 5, 19, 65]
    >>> rule.closed_form()
    -2**n + 3**n
    """

    coefficients: tuple[Any, ...]
    initial: tuple[Any, ...]
    forcing: Any

    def __init__(self, coefficients: Any, initial: Any, forcing: Any = 0) -> None:
        object.__setattr__(self, "coefficients", _constants(coefficients, "coefficients"))
        object.__setattr__(self, "initial", _constants(initial, "initial"))
        object.__setattr__(self, "forcing", exact_formula(forcing, "forcing"))
        if len(self.initial) != self.order:
            raise InputError(
                f"A recurrence of order {self.order} needs {self.order} initial value(s), from u_0 "
                f"on; initial has {len(self.initial)}."
            )

    @property
    def order(self) -> int:
        """p, the number of past terms."""
        return len(self.coefficients)

    @property
    def roots(self) -> dict[Any, int]:
        """The roots r of r^p - a_1 r^(p-1) - ... - a_p, with their multiplicities.

        They are the inverses of the roots of the lag polynomial 1 - a_1 z - ... - a_p z^p.
        """
        return {r: m for factor, m in _factors(self._characteristic) for r in _roots(factor)}

    @property
    def is_stable(self) -> bool:
        """Whether the start is always forgotten: every root has modulus below 1."""
        a = list(self.coefficients)
        if not all(c.is_number for c in a):
            raise InputError("Stability depends on the symbols in coefficients. Give them values.")
        while a:  # Schur and Cohn's test, which needs no root and so is exact on the circle
            last = a.pop()
            if sp.simplify(abs(last) - 1) >= 0:
                return False
            mirror = zip(a, map(sp.conjugate, reversed(a)), strict=True)
            a = [sp.simplify((b + last * c) / (1 - abs(last) ** 2)) for b, c in mirror]
        return True

    def terms(self, count: int) -> list[Any]:
        """u_0, ..., u_{count-1}, exactly, by running the recurrence."""
        count, u = integer(count, "count"), list(self.initial)
        for k in range(self.order, count):
            past = sum(a * u[k - j] for j, a in enumerate(self.coefficients, 1))
            u.append(sp.expand(past + self.forcing.subs(n, k)))
        return u[:count]

    def generating_function(self) -> Any:
        """The sum of u_n z^n over n >= 0, as a factored ratio of polynomials."""
        lag = sp.Poly(self._homogeneous(), _X).all_coeffs()
        u = self.terms(len(lag) - 1)
        # The lag polynomial times the series is a polynomial: all its later terms cancel.
        first_terms = [sum(lag[j] * u[k - j] for j in range(k + 1)) for k in range(len(u))]
        numerator = sum(c * z**k for k, c in enumerate(first_terms))
        denominator = sum(c * z**j for j, c in enumerate(lag))
        return sp.factor(sp.cancel(numerator / denominator))

    def closed_form(self) -> Any:
        """u_n for every n >= 0. A pair of complex roots appears as a cosine and a sine.

        With symbols among the coefficients, it holds wherever the roots stay distinct. A root with
        no simple expression is a `CRootOf`, which `.evalf()` turns into a number.
        """
        factors = _factors(self._homogeneous())
        size = sum(factor.degree() * m for factor, m in factors)
        # The unknowns multiply the sequences n^i r^(n + j), summed over the roots r of one factor.
        # Those sums are traces of powers of its companion matrix, so no radical enters the system.
        basis, columns = [], []
        for factor, m in factors:
            companion = sp.Matrix.companion(factor)
            sums = [sp.expand((companion**k).trace()) for k in range(size + factor.degree())]
            for i, j in np.ndindex(m, factor.degree()):
                basis.append((factor, i, j))
                if factor.as_expr() == _X:  # a zero root changes only the first terms
                    columns.append([int(k == i) for k in range(size)])
                else:
                    columns.append([k**i * sums[k + j] for k in range(size)])
        if not size:
            return sp.Integer(0)
        (weights,) = sp.linsolve((sp.Matrix(columns).T, sp.Matrix(self.terms(size))))
        total = sp.Integer(0)
        for factor, _ in factors:
            own = [(c, i, j) for c, (f, i, j) in zip(weights, basis, strict=True) if f == factor]
            if factor.as_expr() == _X:
                total += sum(c * sp.KroneckerDelta(n, i) for c, i, _ in own)
            else:
                total += sum(_mode(root, own, factor) for root in _roots(factor))
        return total

    def __repr__(self) -> str:
        right, start = self._sides(lambda k: sp.Symbol(f"u[{k}]".replace(" ", "")), str)
        return ",  ".join([f"u[n] = {right}", *start])

    def _repr_latex_(self) -> str:
        right, start = self._sides(lambda k: sp.Symbol(f"u_{{{k}}}"), sp.latex)
        return "$" + r", \qquad ".join([f"u_n = {right}", *start]) + "$"

    def _sides(self, u: Any, show: Any) -> tuple[str, list[str]]:
        terms = [a * u(n - j) for j, a in enumerate(self.coefficients, 1)] + [self.forcing]
        right = " + ".join(show(term) for term in terms if term != 0).replace("+ -", "- ")
        return right or "0", [f"{show(u(k))} = {show(v)}" for k, v in enumerate(self.initial)]

    @property
    def _characteristic(self) -> Any:
        return sp.Poly([1, *(-a for a in self.coefficients)], _X).as_expr()

    def _homogeneous(self) -> Any:
        """The characteristic polynomial of a longer recurrence that u obeys with no forcing."""
        powers: dict[Any, int] = {}
        for term in sp.Add.make_args(sp.expand(TR8(sp.expand(self.forcing)), trig=False)):
            if term != 0:
                factor, degree = _annihilator(term)
                powers[factor] = max(powers.get(factor, 0), degree + 1)
        return sp.expand(self._characteristic * sp.prod(f**m for f, m in powers.items()))


def find_recurrence(sequence: Any) -> Recurrence:
    """Find the shortest recurrence, without forcing, that gives these terms::

        u_n = a_1 u_{n-1} + ... + a_p u_{n-p}

    `sequence` lists the exact terms u_0, u_1, ... Some recurrence of order p fits almost any 2p
    numbers, so at least 2p + 1 are required. The result is a `Recurrence`. See section 3.6.

    >>> lf.find_recurrence([0, 1, 1, 2, 3, 5, 8]).coefficients
    (1, 1)
    """
    u = _constants(sequence, "sequence")
    for p in range((len(u) + 1) // 2):
        if p == 0:
            if not any(u):
                return Recurrence([], [])
            continue
        hankel = sp.Matrix(len(u) - p, p, lambda k, j, p=p: u[p + k - 1 - j])
        for coefficients in sp.linsolve((hankel, sp.Matrix(u[p:]))):
            return Recurrence(coefficients, u[:p])
    raise InputError(
        f"These {len(u)} term(s) confirm no recurrence: order p needs 2p + 1 of them. Give more "
        "terms, unrounded; for noisy data use lf.fit_ar."
    )


def _constants(values: Any, name: str) -> tuple[Any, ...]:
    if isinstance(values, str) or not np.iterable(values):
        raise InputError(f"{name} must be a list, such as [1, 2]; it is {values!r}.")
    found = tuple(exact_formula(value, name) for value in values)
    if any(value.has(n, z) for value in found):
        raise InputError(f"{name} must be constant, so it cannot use the symbols n and z.")
    return found


def _annihilator(term: Any) -> tuple[Any, int]:
    """For c n^k r^n, or that times a wave: the polynomial with r, or the wave, as roots; and k."""
    degree, ratio = 0, sp.Integer(1)
    waves: list[Any] = []
    for part in sp.Mul.make_args(term):
        base, exponent = part.as_base_exp()
        if part.is_polynomial(n):
            degree += int(sp.degree(part, n))
        elif not base.has(n) and not exponent.diff(n).has(n):
            ratio *= base ** exponent.diff(n)
        elif isinstance(part, sp.cos | sp.sin) and not waves and not part.args[0].diff(n).has(n):
            waves.append(part.args[0].diff(n))
        else:
            raise InputError(
                f"forcing has the factor {part}. A closed form needs polynomials, powers such as "
                "2**n, cosines and sines; .terms(count) still runs the recurrence."
            )
    if waves:
        return _X**2 - 2 * ratio * sp.cos(waves[0]) * _X + ratio**2, degree
    return _X - ratio, degree


def _factors(polynomial: Any) -> list[tuple[Any, int]]:
    _, factors = sp.Poly(polynomial, _X, extension=True).factor_list()
    return [(sp.Poly(factor.monic().as_expr(), _X), m) for factor, m in factors]


def _roots(factor: Any) -> list[Any]:
    found = sp.roots(factor, cubics=False, quartics=False, multiple=True)
    if len(found) == factor.degree():
        return list(found)
    if not factor.domain.is_QQ and not factor.domain.is_ZZ:
        raise InputError(
            f"The roots of a factor of degree {factor.degree()} have no simple formula. "
            "Give rational coefficients."
        )
    return list(sp.Poly(factor.all_coeffs(), sp.Symbol("r")).all_roots())


def _mode(root: Any, weights: list[tuple[Any, int, int]], factor: Any) -> Any:
    """The terms c n^i r^(n + j) of one root. The upper root of a complex pair stands for both."""

    def amplitude(part: Any) -> Any:
        return sp.collect(sp.expand(sum(c * n**i * part(root**j) for c, i, j in weights)), n)

    real = all(c.is_real for c in factor.all_coeffs())
    if not real or root.is_real is not False or root.has(sp.CRootOf):
        return amplitude(lambda power: power) * root**n
    x, y = root.as_real_imag()
    if y < 0:
        return 0
    angle = sp.atan2(y, x)
    turn = sp.Rational((angle / sp.pi).evalf(40)).limit_denominator(1000)
    if abs((angle - turn * sp.pi).evalf(40)) < 1e-30:
        angle = turn * sp.pi
    wave = amplitude(sp.re) * 2 * sp.cos(angle * n) - amplitude(sp.im) * 2 * sp.sin(angle * n)
    return sp.sqrt(sp.simplify(x**2 + y**2)) ** n * wave
