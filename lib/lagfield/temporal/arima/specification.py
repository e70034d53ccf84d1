"""Set up an ARIMA fit: from the user's arguments to a likelihood, and back to the user's units."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from lagfield.core.time_axis import like, period_of
from lagfield.core.validation import Array, InputError, integer, number, positive, series
from lagfield.temporal.arima.likelihood import Block, Likelihood
from lagfield.temporal.arima.maximisation import Maximum

# Each missing value costs a regressor, so their number times the length is limited.
_MOST_CELLS = 20_000_000


class Observed:
    """A series and its orders. `y` is after any Box-Cox, and delta(B) is its differencing."""

    def __init__(
        self, x: Any, order: Any, seasonal: Any, period: int | None, boxcox: float | None = None
    ) -> None:
        self.order, self.seasonal = _orders(order, "order"), _orders(seasonal, "seasonal")
        values = series(x, at_least=3, purpose="an ARIMA", allow_nan=True)
        self.data, self.y, self.boxcox = like(x, values), transform(x, values, boxcox), boxcox
        self.period = period_of(x, period) if any(self.seasonal) else 1
        self.delta = _differences(self.order[1], self.seasonal[1], self.period)
        self.gaps = np.flatnonzero(np.isnan(self.y))


@dataclass(frozen=True)
class Regression:
    """What the series is regressed on. `mean` is None for a mean only if there is no differencing.

    `columns(c)` gives the regressors by name. Those of a transfer function depend on the
    coefficients c of its denominator, which has degree `denominator`.
    """

    mean: bool | None
    drift: bool = False
    columns: Callable[[Sequence[float]], dict[str, Array]] = lambda _: {}
    denominator: int = 0


class Problem:
    """The `likelihood` of a regression with ARIMA errors, with some coefficients `fixed`.

    `names` lists the coefficients: those of the polynomials, then those of the regression.
    """

    def __init__(
        self, observed: Observed, regression: Regression, fixed: Mapping[str, float] | None = None
    ) -> None:
        self.observed, self._regression = observed, regression
        (p, d, q), (P, D, Q), s = observed.order, observed.seasonal, observed.period
        delta, gaps, n, r = observed.delta, observed.gaps, len(observed.y), regression.denominator
        mean = d + D == 0 if regression.mean is None else regression.mean
        self._trend = trend(["mean"] * bool(mean) + ["drift"] * bool(regression.drift), delta, n)
        self.regressors = list(regression.columns([0.0] * r))

        shapes = [("ar", p, -1, 1), ("ma", q, 1, 1), ("sar", P, -1, s), ("sma", Q, 1, s)]
        shapes = [shape for shape in (*shapes, ("delta", r, -1, 1)) if shape[1]]
        self._lags = [f"{name}{j + 1}" for name, size, _, _ in shapes for j in range(size)]
        self.names = [*self._lags, *self._trend, *self.regressors]
        self.held = self._check_names(fixed or {})
        self._free = [name for name in (*self._trend, *self.regressors) if name not in self.held]
        self.nobs = n - len(delta) + 1 - len(gaps)
        self._check_size(max(len(self.names) - len(self.held) + 3, p + s * P + 1, s * Q + 1))

        first, self._change = _standardise(self._raw([0.0] * r), delta, self._free, gaps)

        def rows(c: list[float]) -> Array:
            return self._change @ _difference(self._raw(c), delta) if r else first

        self.likelihood = Likelihood([self._block(*shape) for shape in shapes], rows, len(gaps))

    @property
    def scale(self) -> float:
        """The unit in which the likelihood sees the series."""
        return float(1 / self._change[0, 0])

    def estimates(self, best: Maximum) -> tuple[Array, Array]:
        """The coefficients in the order of `names` and in the user's units, and their variances."""
        count, k = len(self._lags), len(self._free)
        back = self._change[1:, 1 : k + 1].T * self.scale
        beta = back @ best.point.beta - self._change[0, 1 : k + 1] * self.scale
        values = [*sum(self.likelihood.coefficients(best.u), []), *beta]
        spread = back @ best.covariance[count:, count:] @ back.T
        variances = [*np.diag(best.covariance)[:count], *np.diag(spread)]
        found = dict(zip(self._lags + self._free, zip(values, variances, strict=True), strict=True))
        found |= {name: (value, 0.0) for name, value in self.held.items()}
        table = np.array([found[name] for name in self.names]).reshape(-1, 2)
        return table[:, 0], table[:, 1]

    def columns(self, denominator: Sequence[float]) -> dict[str, Array]:
        """All the regressors by name, the mean's and the drift's included."""
        return self._trend | self._regression.columns(denominator)

    def _raw(self, denominator: Sequence[float]) -> Array:
        """The series less its held regression, the free regressors, and a dummy for each gap."""
        y, gaps, columns = self.observed.y, self.observed.gaps, self.columns(denominator)
        rest = np.where(np.isnan(y), np.nanmean(y) if gaps.size else 0, y)
        rest = rest - sum(self.held[name] * columns[name] for name in columns if name in self.held)
        dummies = np.arange(len(y)) == gaps[:, None]
        return np.array([rest, *(columns[name] for name in self._free), *dummies])

    def _block(self, name: str, size: int, sign: int, step: int) -> Block:
        held = {j: self.held[key] for j in range(size) if (key := f"{name}{j + 1}") in self.held}
        return Block(name, size, sign, step, held)

    def _check_names(self, fixed: Mapping[str, float]) -> dict[str, float]:
        held = {name: number(value, f"fixed[{name!r}]") for name, value in fixed.items()}
        clash = len(set(self.names)) < len(self.names) or {"mean", "drift"} & set(self.regressors)
        if clash or set(held) - set(self.names):
            raise InputError(
                f"The coefficients of this model are {self.names}. fixed may name only those, and "
                "no regressor may take the name of another coefficient, of the mean or of the "
                "drift."
            )
        return held

    def _check_size(self, needed: int) -> None:
        data, missing, n = self.observed.data, len(self.observed.gaps), len(self.observed.y)
        series(data, at_least=n - self.nobs + needed, purpose="this model", allow_nan=True)
        if missing * n > _MOST_CELLS:
            raise InputError(
                f"x has {missing} missing values among {n}, and their product may be at most "
                f"{_MOST_CELLS:,}. Fit a shorter stretch, or use lf.fit_state_space."
            )


def trend(names: list[str], delta: Array, n: int) -> dict[str, Array]:
    """The regressors of the "mean", whose difference is 1, and of the "drift", at t = 1..n."""
    columns = {}
    if "mean" in names:
        columns["mean"] = scipy.signal.lfilter([1.0], [*delta, 0], np.ones(n))
    if "drift" in names:
        columns["drift"] = 1.0 + np.arange(n)
    return columns


def transform(x: Any, values: Array, boxcox: float | None) -> Array:
    """The values of x after the Box-Cox transform, if there is one."""
    if boxcox is None:
        return values
    positive(x, values, "the Box-Cox transform", "Leave boxcox out, or add a constant to x.")
    return scipy.special.boxcox(values, number(boxcox, "boxcox"))


def _standardise(raw: Array, delta: Array, names: list[str], gaps: Any) -> tuple[Array, Array]:
    """Differenced rows of ordinary size, whatever the units; and the matrix that makes them so.

    The regressors become orthonormal, and the series its least-squares residual, of variance 1.
    """
    rows, k = _difference(raw, delta), len(names)
    change = np.eye(len(rows))
    if len(rows) > 1:
        labels = [*names, *(f"the missing value at position {t}" for t in gaps)]
        triangle = _refuse_collinear(rows[1:], np.linalg.norm(raw[1:], axis=1), labels)
        change[1 : k + 1, 1 : k + 1] = np.linalg.inv(triangle[:k, :k]).T
        orthonormal = np.linalg.inv(triangle).T
        change[0, 1:] = -(orthonormal @ (rows[1:] @ rows[0])) @ orthonormal
        rows = change @ rows
    size = float(np.sqrt(np.mean(rows[0] ** 2)))
    if size <= 64 * np.spacing(np.abs(raw[0]).max()):
        raise InputError(
            "Nothing is left of x after differencing and regression: it is an exact line, pattern "
            "or combination of the regressors, with no noise to model."
        )
    change[0] /= size
    rows[0] /= size
    return rows, change


def _refuse_collinear(rows: Array, sizes: Array, names: list[str]) -> Array:
    """The R of the rows' QR factors, if they are independent. `sizes` are their raw norms."""
    triangle = np.asarray(np.linalg.qr(rows.T, mode="r"))
    beyond = np.abs(np.diag(triangle))
    lost = np.flatnonzero(beyond <= 1e-9 * np.linalg.norm(rows, axis=1) + 1e-14 * sizes)
    if lost.size:
        raise InputError(
            f"The regressors are collinear: after any differencing, {names[lost[0]]} is zero or a "
            f"combination of {', '.join(names[: lost[0]][:8]) or 'nothing else'}. Drop it."
        )
    return triangle


def _orders(given: Any, name: str) -> tuple[int, int, int]:
    if np.shape(given) != (3,):
        raise InputError(f"{name} must be three whole numbers, as in (1, 0, 1); it is {given!r}.")
    p, d, q = (integer(value, f"each number in {name}") for value in given)
    return p, d, q


def _differences(d: int, D: int, s: int) -> Array:
    """The coefficients of (1 - B)^d (1 - B^s)^D."""
    delta = np.ones(1)
    for lag in [1] * d + [s] * D:
        delta = np.convolve(delta, [1, *[0] * (lag - 1), -1])
    return delta


def _difference(rows: Array, delta: Array) -> Array:
    return np.array([np.convolve(row, delta, "valid") for row in rows])
