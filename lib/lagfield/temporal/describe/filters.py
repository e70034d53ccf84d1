"""Polynomials in the lag operator B: their algebra, their effect on a series, and their design."""

import math
import numbers
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from lagfield.core.time_axis import Values, like
from lagfield.core.validation import Array, InputError, choice, integer, series, shaped, vector

_PADDING: dict[str, dict[str, Any]] = {
    "nan": {"constant_values": np.nan},
    "zero": {},
    "repeat": {"mode": "edge"},
    "reflect": {"mode": "reflect"},
    "wrap": {"mode": "wrap"},
}


@dataclass(frozen=True, init=False, repr=False)
class LagPolynomial:
    """A linear filter, written as a polynomial in the lag operator B, where B x_t = x_{t-1}.

    The `weights` w_j stand on the lags j = first, first + 1, ..., and a negative lag looks ahead::

        w(B) = sum of w_j B^j,    w(B) x_t = sum of w_j x_{t-j}

    It is usually easier to start from `lf.B`, as in (B**-1 + 1 + B) / 3. Filters add and multiply
    like polynomials, and a product applies one filter after the other. Whole numbers and fractions
    stay exact. `.apply(x)` filters a series. See section 2.1.

    >>> difference = lf.LagPolynomial([1, -1])
    >>> difference**2
    1 - 2 B + B^2
    >>> difference.apply([1, 4, 9, 16], ends="drop").tolist()
    [3.0, 5.0, 7.0]
    """

    weights: tuple[Any, ...]
    first: int
    __array_ufunc__ = None  # so that a NumPy number on the left defers to __rmul__

    def __init__(self, weights: Any, first: int = 0) -> None:
        floats = vector(weights, "weights")
        kept = [_exact(w) for w in weights] if all(map(_is_exact, weights)) else floats.tolist()
        used = np.flatnonzero(floats)
        first = integer(first, "first", None)
        trimmed = (kept[used[0] : used[-1] + 1], first + int(used[0])) if used.size else ([0], 0)
        object.__setattr__(self, "weights", tuple(trimmed[0]))
        object.__setattr__(self, "first", trimmed[1])

    @property
    def lags(self) -> range:
        """The lag of each weight."""
        return range(self.first, self.first + len(self.weights))

    @property
    def variance_ratio(self) -> Any:
        """The sum of the squared weights: what the variance of white noise is multiplied by."""
        return sum(w * w for w in self.weights)

    @property
    def removed_degree(self) -> float:
        """Polynomials up to this degree become zero; -1 if not even constants do."""
        # Moments about the middle lag vanish together with those about 0, and round less.
        middle = Fraction(self.lags[0] + self.lags[-1], 2)
        for k in range(len(self.weights)):
            if not _cancel([w * (lag - middle) ** k for lag, w in self._terms()]):
                return k - 1
        return math.inf

    @property
    def kept_degree(self) -> float:
        """Polynomials up to this degree pass unchanged; -1 if not even constants do."""
        return (self - 1).removed_degree

    @property
    def removed_periods(self) -> list[int]:
        """Each d such that every pattern of period d and sum zero becomes zero."""
        w = self.weights

        def removes(d: int) -> bool:  # the weights have the same total on each place of the cycle
            return all(_cancel([*w[::d], *(-v for v in w[k::d])]) for k in range(1, d))

        return [d for d in range(2, len(w) + 1) if removes(d)]

    def response(self, frequency: ArrayLike) -> NDArray[np.complex128]:
        """The polynomial at z = exp(-2 pi i frequency): the factor that multiplies that wave."""
        f = shaped(frequency, "frequency")
        return np.exp(-2j * np.pi * np.multiply.outer(f, self.lags)) @ np.asarray(self)

    def gain(self, frequency: ArrayLike) -> Array:
        """What the amplitude of a wave is multiplied by; frequency is in cycles per observation."""
        return np.abs(self.response(frequency))

    def apply(self, x: ArrayLike, ends: str = "nan") -> Values:
        """The filtered series. A missing value spoils each window that gives it a weight.

        Where the window runs off the data, `ends` gives "nan", or leaves the date out ("drop"), or
        extends x: by "zero", by its end value ("repeat"), its mirror image ("reflect") or its
        other end ("wrap"). A lag counts observations: on trading days, B is the last open day.
        """
        ends = choice(ends, "ends", [*_PADDING, "drop"])
        back, ahead = max(self.lags[-1], 0), max(-self.first, 0)
        size = back + ahead + 1 if ends in ("nan", "drop") else 1
        values = series(
            x, at_least=size, purpose="this filter", allow_nan=True, allow_constant=True
        )
        n, padded = len(values), np.pad(values, (back, ahead), **_PADDING.get(ends, {}))
        windows = padded[back - self.lags[-1] : back - self.first + n]
        dated = like(x, _convolve(windows, np.asarray(self)))
        return getattr(dated, "iloc", dated)[back : n - ahead] if ends == "drop" else dated

    def __add__(self, other: Any) -> "LagPolynomial":
        return _collect([*self._terms(), *_polynomial(other)._terms()])

    def __mul__(self, other: Any) -> "LagPolynomial":
        pairs = _polynomial(other)._terms()
        return _collect((i + j, v * w) for i, v in self._terms() for j, w in pairs)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "LagPolynomial":
        return self * -1

    def __sub__(self, other: Any) -> "LagPolynomial":
        return self + -_polynomial(other)

    def __rsub__(self, other: Any) -> "LagPolynomial":
        return -self + other

    def __truediv__(self, other: Any) -> "LagPolynomial":
        return self * _polynomial(other) ** -1

    def __pow__(self, power: int) -> "LagPolynomial":
        power, base = integer(power, "the power", None), self
        if power < 0:
            if len(self._terms()) != 1:
                raise InputError(
                    f"The inverse of {self} is not a finite filter. Divide only by a number or a "
                    "power of B; lf.ARMA(...).psi(n) gives the first terms of an infinite inverse."
                )
            base = LagPolynomial([Fraction(1) / self.weights[0]], -self.first)
        return math.prod([base] * abs(power), start=LagPolynomial([1]))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.weights, dtype=dtype or float)

    def __repr__(self) -> str:
        return self._formula("B^{}", "({}) / {}")

    def _repr_latex_(self) -> str:
        return "$" + self._formula("B^{{{}}}", r"\dfrac{{{}}}{{{}}}") + "$"

    def _formula(self, power: str, fraction: str) -> str:
        denominator = math.lcm(*(getattr(w, "denominator", 1) for w in self.weights))
        text = ""
        for lag, w in self._terms():
            size = str(abs(w) * denominator) if _is_exact(w) else f"{abs(w):.4g}"
            symbol = {0: "", 1: "B"}.get(lag, power.format(lag))
            term = symbol if size == "1" and symbol else f"{size} {symbol}".strip()
            text += f" {'-' if w < 0 else '+'} {term}" if text else "-" * (w < 0) + term
        return fraction.format(text, denominator) if denominator > 1 else text or "0"

    def _terms(self) -> list[tuple[int, Any]]:
        return [(lag, w) for lag, w in zip(self.lags, self.weights, strict=True) if w]


def moving_average(length: int) -> LagPolynomial:
    """The centred moving average of `length` values, as a filter.

    For an odd length d = 2q + 1, and for an even length d = 2q, it is::

        (x_{t-q} + ... + x_{t+q}) / d
        (x_{t-q} / 2 + x_{t-q+1} + ... + x_{t+q-1} + x_{t+q} / 2) / d

    It keeps a straight line and removes a season of period d. Use it with `.apply(x)`.
    See sections 2.1 and 2.3.

    >>> lf.moving_average(4)
    (B^-2 + 2 B^-1 + 2 + 2 B + B^2) / 8
    """
    d = integer(length, "length", 1)
    weights = [Fraction(1, d)] * d
    if d % 2 == 0:
        weights = [Fraction(1, 2 * d), *weights[1:], Fraction(1, 2 * d)]
    return LagPolynomial(weights, -(d // 2))


def design_filter(
    lags: Iterable[int], degree: int = 0, periods: int | Iterable[int] = ()
) -> LagPolynomial:
    """The filter that lets least noise through, among those that keep a trend and remove seasons.

    Its weights w_j stand on the given `lags`. They keep polynomials of `degree` unchanged and
    remove a season of each of the `periods`::

        minimise the sum of w_j², subject to
        sum of w_j = 1,    sum of j^k w_j = 0 for k = 1..degree,
        and, for each period d, a total weight of 1/d on each place of the cycle

    The weights are exact fractions. If no filter meets the constraints, an error says so.
    See section 2.5.

    >>> lf.design_filter(range(-2, 3), degree=2)
    (-3 B^-2 + 12 B^-1 + 17 + 12 B - 3 B^2) / 35
    """
    listed = sorted({integer(lag, "each lag", None) for lag in vector(lags, "lags").tolist()})
    if not listed:
        raise InputError("lags is empty. List them, as in range(-2, 3).")
    degree = integer(degree, "degree")
    cycles = [integer(d, "each period", 2) for d in np.ravel(np.array(periods)).tolist()]
    # A row holds the coefficients of one constraint on the weights, then its right-hand side.
    rows = [[int(j % d == k) for j in listed] + [Fraction(1, d)] for d in cycles for k in range(d)]
    rows += [[j**k for j in listed] + [int(k == 0)] for k in range(degree + 1)]
    # The shortest solution is a combination of the rows: orthogonalise them, and add up.
    basis: list[tuple[Any, Fraction]] = []
    for given in rows:
        row = np.array(given, dtype=object)
        for earlier, norm in basis:
            if overlap := row[:-1] @ earlier[:-1]:
                row = row - earlier * (overlap / norm)
        if any(row[:-1]):
            basis.append((row, Fraction(row[:-1] @ row[:-1])))
        elif row[-1]:
            removing = f" and removes the period(s) {cycles}" * bool(cycles)
            raise InputError(
                f"No filter exists on these {len(listed)} lag(s) that keeps degree {degree}"
                f"{removing}: the constraints contradict each other. Allow more lags, or ask less."
            )
    weights = sum(row[:-1] * (row[-1] / norm) for row, norm in basis)
    return _collect(zip(listed, weights, strict=True))


def _convolve(values: Array, weights: Array) -> Array:
    """The weighted sum over each whole window; NaN where a missing value has a weight."""
    n, used = len(values) - len(weights) + 1, np.flatnonzero(weights)
    if len(used) <= 400:
        total = np.zeros(n)
        for j in used:
            total += weights[j] * values[len(weights) - 1 - j :][:n]
        return total
    # A long filter is quicker by the Fourier transform, through which no NaN may pass.
    missing = np.isnan(values)
    total = scipy.signal.oaconvolve(np.where(missing, 0, values), weights, "valid")
    spoiled = scipy.signal.oaconvolve(1.0 * missing, 1.0 * (weights != 0), "valid") > 0.5
    return np.where(spoiled, np.nan, total)


def _is_exact(value: Any) -> bool:
    return isinstance(value, numbers.Rational)


def _exact(value: Any) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def _cancel(terms: list[Any]) -> bool:
    """Whether the terms add up to zero: exactly, or within rounding if they are floats."""
    slack = 0 if all(map(_is_exact, terms)) else 1e-11
    return bool(abs(sum(terms)) <= slack * sum(map(abs, terms)))


def _polynomial(value: Any) -> LagPolynomial:
    if not isinstance(value, LagPolynomial | numbers.Real):
        raise InputError(
            f"A filter combines with numbers and filters, not with a {type(value).__name__}. "
            "To filter a series, write (1 - lf.B).apply(x)."
        )
    return value if isinstance(value, LagPolynomial) else LagPolynomial([value])


def _collect(terms: Iterable[tuple[int, Any]]) -> LagPolynomial:
    total: dict[int, Any] = defaultdict(int)
    for lag, w in terms:
        total[lag] += w
    low, high = min(total, default=0), max(total, default=0)
    return LagPolynomial([total[lag] for lag in range(low, high + 1)], low)


B = LagPolynomial([1], first=1)
"""The lag operator: B x_t = x_{t-1}."""
