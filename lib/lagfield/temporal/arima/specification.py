"""Set up an ARIMA fit: from the user's arguments to a likelihood, and back to the user's units."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from lagfield.core.time_axis import period_of
from lagfield.core.validation import Array, InputError, integer, number, series
from lagfield.temporal.arima.boxcox import BoxCox
from lagfield.temporal.arima.gaps import Gaps, ManyGapsLikelihood
from lagfield.temporal.arima.likelihood import Block, Likelihood
from lagfield.temporal.arima.maximisation import Maximum
from lagfield.temporal.arima.timeline import Timeline

# The likelihood factors a band of the longest lag times the length. A narrow one soon repeats.
_NARROW_BAND, _LARGEST_BAND = 400, 200_000_000


class Observed(Timeline):
    """A series and its orders. `y` is after any Box-Cox, and delta(B) is its differencing."""

    def __init__(
        self, x: Any, order: Any, seasonal: Any, period: int | None, boxcox: float | None = None
    ) -> None:
        self.order, self.seasonal = orders(order, "order"), orders(seasonal, "seasonal")
        if any(self.seasonal) or period not in (None, 1):
            series(x, at_least=3, purpose="an ARIMA", allow_nan=True, allow_gaps=True)
            period = period_of(x, period)
        super().__init__(x, None if period == 1 else period, at_least=3, purpose="an ARIMA")
        self.boxcox = boxcox
        self.transform = BoxCox.suited_to(self.data, np.asarray(self.data), boxcox)
        self.y = self.transformed(self.transform)
        _require_ordinary_units(self.y)
        self.delta = _differences(self.order[1], self.seasonal[1], self.period)
        self.missing = Gaps(self.y, self.delta)
        self.gaps = self.missing.positions

    @property
    def period(self) -> int:
        """The length of the season, or 1 if the model has no seasonal part."""
        return self.season if self.season and any(self.seasonal) else 1

    def with_orders(self, order: Any, seasonal: Any) -> "Observed":
        """A cheap copy with other p, q, P and Q. The numbers of differences must stay the same."""
        assert (order[1], seasonal[1]) == (self.order[1], self.seasonal[1])
        other = copy.copy(self)
        other.order, other.seasonal = tuple(order), tuple(seasonal)
        return other

    def require_length(self, steps: int) -> None:
        """Refuse a series that spans fewer steps than these."""
        if len(self.y) < steps:
            needed = len(self.data) + steps - len(self.y)
            series(np.asarray(self.data), at_least=needed, purpose="this model", allow_nan=True)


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

    def __init__(self, observed: Observed, regression: Regression, fixed: Any = None) -> None:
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
        self.held = self._check_names({} if fixed is None else fixed)
        self._free = [name for name in (*self._trend, *self.regressors) if name not in self.held]
        self.nobs = n - len(delta) + 1 - len(gaps)
        self._check_size(longest_lag=max(p + s * P, s * Q), reach=p + q + s * (P + Q))

        blocks = [self._block(*shape) for shape in shapes]
        one_by_one = observed.missing.are_few(q + s * Q)
        self._dummies = observed.missing.dense_dummies if one_by_one else np.zeros((0, 0))
        raw = self._raw([0.0] * r)
        standard, self._change = _standardise(observed, raw, self._free)
        self._first_rows = self._with_dummies(standard)
        self.likelihood = (
            Likelihood(blocks, self._rows, len(gaps))
            if one_by_one
            else ManyGapsLikelihood(blocks, self._rows, observed.missing.dummies)
        )

    @property
    def scale(self) -> float:
        """The unit in which the likelihood sees the series."""
        return float(1 / self._change[0, 0])

    def estimates(self, best: Maximum) -> tuple[Array, Array]:
        """The coefficients in the order of `names` and in the user's units, and their variances."""
        count, k = len(self._lags), len(self._free)
        back = self._change[1:, 1:].T * self.scale
        spread = back @ best.covariance[count : count + k, count : count + k] @ back.T
        estimated = self._lags + self._free
        variances = [*np.diag(best.covariance)[:count], *np.diag(spread)]
        variance_of = dict(zip(estimated, variances, strict=True)) | dict.fromkeys(self.held, 0.0)

        lag_values = sum(self.likelihood.coefficients(best.u), [])
        value_of = dict(zip(self._lags, lag_values, strict=True)) | self.beta(best) | self.held
        if "mean" in self._free:
            value_of["mean"] += self._offset
        values = np.array([value_of[name] for name in self.names], float)
        return values, np.array([variance_of[name] for name in self.names], float)

    def beta(self, best: Maximum) -> dict[str, float]:
        """The coefficients of the regression of `observed.y`, which lacks Box-Cox's offset."""
        standard = self._change[1:, 1:].T @ best.point.beta[: len(self._free)]
        free = (standard - self._change[0, 1:]) * self.scale
        return self._known_beta() | dict(zip(self._free, free.tolist(), strict=True))

    def columns(self, denominator: Sequence[float]) -> dict[str, Array]:
        """All the regressors by name, the mean's and the drift's included."""
        return self._trend | self._regression.columns(denominator)

    @property
    def _offset(self) -> float:
        """The constant that `observed.y` lacks, unless differencing removes it anyway."""
        return self.observed.transform.offset if len(self.observed.delta) == 1 else 0.0

    def _known_beta(self) -> dict[str, float]:
        known = {name: value for name, value in self.held.items() if name not in self._lags}
        if self._offset and "mean" not in self._free:
            known["mean"] = known.get("mean", 0.0) - self._offset
        return known

    def _raw(self, denominator: Sequence[float]) -> Array:
        """The series less the known part of its regression, then the free regressors."""
        columns = self.columns(denominator)
        known = sum(value * columns.get(name, 1.0) for name, value in self._known_beta().items())
        raw = np.array([self.observed.y - known, *(columns[name] for name in self._free)])
        if self.observed.missing.count:  # any number will do, and one of the usual size is best
            gaps = np.isnan(self.observed.y)
            raw[:, gaps] = raw[:, ~gaps].mean(axis=1, keepdims=True)
        return raw

    def _rows(self, denominator: list[float]) -> Array:
        if not self._regression.denominator:
            return self._first_rows
        return self._with_dummies(
            self._change @ _differenced(self.observed, self._raw(denominator))
        )

    def _with_dummies(self, rows: Array) -> Array:
        return np.vstack([rows, self._dummies]) if len(self._dummies) else rows

    def _block(self, name: str, size: int, sign: int, step: int) -> Block:
        held = {j: self.held[key] for j in range(size) if (key := f"{name}{j + 1}") in self.held}
        return Block(name, size, sign, step, held)

    def _check_names(self, fixed: Any) -> dict[str, float]:
        if not isinstance(fixed, Mapping | pd.Series):
            if np.size(fixed) == 0:
                return self._check_names({})
            raise InputError(
                "fixed must be a dict, as in {'ar2': 0}, or the params of a fit. The coefficients "
                f"of this model are {self.names}."
            )
        held = {name: number(value, f"fixed[{name!r}]") for name, value in fixed.items()}
        clash = len(set(self.names)) < len(self.names) or {"mean", "drift"} & set(self.regressors)
        if clash or set(held) - set(self.names):
            raise InputError(
                f"The coefficients of this model are {self.names}. fixed may name only those, and "
                "no regressor may take the name of another coefficient, of the mean or of the "
                "drift."
            )
        return held

    def _check_size(self, longest_lag: int, reach: int) -> None:
        n, estimated = len(self.observed.y), len(self.names) - len(self.held)
        self.observed.require_length(n - self.nobs + max(estimated + 3, longest_lag + 1))
        if longest_lag > _NARROW_BAND and longest_lag * n > _LARGEST_BAND:
            raise InputError(
                f"This model reaches back {longest_lag:,} steps in a series of {n:,}, and their "
                f"product may be at most {_LARGEST_BAND:,}. Describe so long a season by "
                "regressors, such as a few sines and cosines, or fit a shorter stretch."
            )
        self.observed.missing.check_size(reach)


def trend(names: list[str], delta: Array, n: int) -> dict[str, Array]:
    """The regressors of the "mean", whose difference is 1, and of the "drift", at t = 1..n."""
    columns = {}
    if "mean" in names:
        ones = np.ones(n)
        columns["mean"] = scipy.signal.lfilter([1.0], delta, ones) if len(delta) > 1 else ones
    if "drift" in names:
        columns["drift"] = 1.0 + np.arange(n)
    return columns


def orders(given: Any, name: str) -> tuple[int, int, int]:
    """The three whole numbers of `order` or of `seasonal`."""
    if np.shape(given) != (3,):
        raise InputError(f"{name} must be three whole numbers, as in (1, 0, 1); it is {given!r}.")
    p, d, q = (integer(value, f"each number in {name}") for value in given)
    return p, d, q


def _standardise(observed: Observed, raw: Array, names: list[str]) -> tuple[Array, Array]:
    """Differenced rows of ordinary size, whatever the units; and the matrix that makes them so.

    The regressors become orthonormal, and the series its least-squares residual, of variance 1.
    """
    rows, change = _differenced(observed, raw), np.eye(len(raw))
    if names:
        basis, triangle = np.linalg.qr(rows[1:].T)
        variation = np.linalg.norm(rows[1:] - rows[1:].mean(axis=1, keepdims=True), axis=1)
        rounding = 1e-9 * variation + 1e-15 * raw.shape[1] ** 0.5 * np.linalg.norm(raw[1:], axis=1)
        _refuse_collinear(np.abs(np.diag(triangle)) <= rounding, names, observed.missing.count > 0)
        change[1:, 1:] = np.linalg.inv(triangle).T
        change[0, 1:] = -(rows[0] @ basis) @ change[1:, 1:]
        rows = change @ rows
    size = float(np.sqrt(rows[0] @ rows[0] / rows.shape[1]))
    if size <= 64 * np.spacing(np.abs(raw[0]).max()):
        raise InputError(
            "Nothing is left of x after differencing and regression: it is an exact line, pattern "
            "or combination of the regressors, with no noise to model."
        )
    change[0] /= size
    rows[0] /= size
    return rows, change


def _refuse_collinear(redundant: Any, names: list[str], has_gaps: bool) -> None:
    if redundant.any():
        first = int(redundant.argmax())
        where = " and on the dates where x has a value" if has_gaps else ""
        raise InputError(
            f"The regressors are collinear: after any differencing{where}, {names[first]} is zero "
            f"or a combination of {', '.join(names[:first][:8]) or 'nothing else'}. Drop it."
        )


def _require_ordinary_units(y: Array) -> None:
    spread = np.nanmax(y) - np.nanmin(y)
    if not 1e-150 < spread < 1e150:
        raise InputError(
            f"After any Box-Cox transform, x varies by {spread:.1g}, so its variance does not fit "
            "in a floating-point number. Change its units, as with x / abs(x).max()."
        )


def _differences(d: int, D: int, s: int) -> Array:
    """The coefficients of (1 - B)^d (1 - B^s)^D."""
    delta = np.ones(1)
    for lag in [1] * d + [s] * D:
        delta = np.convolve(delta, [1, *[0] * (lag - 1), -1])
    return delta


def _differenced(observed: Observed, raw: Array) -> Array:
    """delta(B) applied to each row, with the gaps filled so that the result is least."""
    rows = np.array([np.convolve(row, observed.delta, "valid") for row in raw])
    return observed.missing.fill(rows)
