"""Tests for and against a unit root. The p-values come from simulated quantiles of each law."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from lagfield.core.validation import Array, InputError, choice, integer, series
from lagfield.temporal.describe.correlation import lagged_products
from lagfield.temporal.describe.whiteness import HypothesisTest

_AROUND = {"n": "zero", "c": "a constant", "ct": "a line"}


@dataclass(frozen=True)
class _Law:
    """A law known by its quantiles, interpolated and extended on the normal scale."""

    quantiles: Array
    scores: Array

    def cdf(self, x: Any) -> Any:
        return scipy.special.ndtr(_line(x, self.quantiles, self.scores))

    def ppf(self, p: Any) -> Any:
        return _line(scipy.special.ndtri(p), self.scores, self.quantiles)

    def pdf(self, x: Any) -> Any:
        h = (self.ppf(0.75) - self.ppf(0.25)) / 8
        return (self.cdf(x + h) - self.cdf(x - h)) / (2 * h)


@dataclass(frozen=True, eq=False, repr=False)
class UnitRootTest(HypothesisTest):
    """The result of `adf`, `phillips_perron` or `kpss`.

    `statistic` and `pvalue` are the test's, and `null` says its null hypothesis in words. `lags` is
    the number of lags used. `critical` gives the thresholds at the levels 0.01, 0.05 and 0.1.
    """

    lags: int
    critical: dict[float, float]
    _law: _Law

    def law(self) -> Any:
        """The simulated law of the statistic under the null, with `pdf`, `cdf` and `ppf`."""
        return self._law


def adf(x: ArrayLike, lags: int | None = None, trend: str = "ct") -> UnitRootTest:
    """Test for a unit root by the augmented Dickey-Fuller test. A small p-value rejects the root.

    With k = `lags`, the statistic is τ = κ / s.e.(κ) in the least-squares regression::

        ∇X_t = a + b t + κ X_(t-1) + c_1 ∇X_(t-1) + ... + c_k ∇X_(t-k) + ε_t

    Low values reject. `trend` is "ct" for a + b t, "c" for a alone, or "n" for neither. By default
    k is the whole part of (n - 1)^(1/3), as in R's tseries. The result has `.statistic`, `.pvalue`,
    `.lags` and the thresholds `.critical`. See sections 10.2 and 10.3.

    >>> test = lf.adf(lf.load("lake_huron"))
    >>> round(test.statistic, 2), test.lags, test.pvalue < 0.05
    (-2.78, 4, False)
    """
    values = series(x, at_least=12, purpose="a unit-root test")
    trend = choice(trend, "trend", list(_AROUND))
    lags = int(np.cbrt(len(values) - 1)) if lags is None else integer(lags, "lags")
    series(x, at_least=2 * lags + 8, purpose=f"lags={lags}")
    slope, spread, residuals = _dickey_fuller(values, lags, trend)
    s2 = residuals @ residuals / (len(residuals) - lags - 1 - _terms(trend))
    ratio, detail = slope * (spread / s2) ** 0.5, f"{lags} lagged difference(s)"
    return _test("Augmented Dickey-Fuller", "t", trend, ratio, len(residuals), lags, detail)


def phillips_perron(
    x: ArrayLike, lags: int | None = None, trend: str = "ct", *, statistic: str = "alpha"
) -> UnitRootTest:
    """Test for a unit root by the Phillips-Perron test. A small p-value rejects the root.

    It regresses the N = n - 1 steps ∇X_t on X_(t-1), and corrects the slope κ for autocorrelation
    in the residuals, whose autocovariances are γ and whose long-run variance is v::

        Z = N κ - N² (v - γ(0)) / (2 S)
        v = γ(0) + 2 Σ (1 - h / (k + 1)) γ(h),  summed over h = 1..k

    S is the sum of squares of X_(t-1) around the `trend`, which is as in `adf`. Low values reject.
    `lags` is k, by default the whole part of 4 (N / 100)^(1/4). With statistic="t" the ratio τ is
    corrected instead of N κ. The result is like that of `adf`. See section 10.3.

    >>> test = lf.phillips_perron(lf.load("nile"))
    >>> round(test.statistic, 1), test.pvalue < 0.05
    (-64.5, True)
    """
    values = series(x, at_least=12, purpose="a unit-root test")
    trend = choice(trend, "trend", list(_AROUND))
    statistic, n = choice(statistic, "statistic", ["alpha", "t"]), len(values) - 1
    slope, spread, residuals = _dickey_fuller(values, 0, trend)
    long_run, lags = _long_run(residuals, lags)
    short_run = residuals @ residuals / n
    if statistic == "alpha":
        z = n * slope - n**2 * (long_run - short_run) / (2 * spread)
    else:
        ratio = slope * (spread * (n - 1 - _terms(trend)) / (n * long_run)) ** 0.5
        z = ratio - n * (long_run - short_run) / (2 * (long_run * spread) ** 0.5)
    detail = f"Z({statistic}), long-run variance on {lags} lag(s)"
    return _test("Phillips-Perron", statistic, trend, z, n, lags, detail)


def kpss(x: ArrayLike, lags: int | None = None, trend: str = "c") -> UnitRootTest:
    """Test for stationarity by the KPSS test. A small p-value speaks for a unit root.

    Remove the mean (trend="c") or a line ("ct"). Let C_t be the cumulative sums of what is left,
    and v its long-run variance, estimated on `lags` lags as in `phillips_perron`. Then::

        η = Σ C_t² / (n² v)

    High values reject, and the p-value comes from the limit law. The result is like that of `adf`.
    See section 10.3.

    >>> test = lf.kpss(lf.load("nile"))
    >>> round(test.statistic, 2), test.pvalue < 0.05
    (0.97, True)
    """
    values = series(x, at_least=6, purpose="the KPSS test")
    n, trend = len(values), choice(trend, "trend", ["c", "ct"])
    residuals = _residuals(_polynomial(n, trend), values - values.mean())
    _refuse_exact(residuals, values)
    long_run, lags = _long_run(residuals, lags)
    eta = np.sum(np.cumsum(residuals) ** 2) / (n**2 * long_run)
    return _test("KPSS", "kpss", trend, eta, np.inf, lags, f"long-run variance on {lags} lag(s)")


def _test(
    name: str, kind: str, trend: str, z: Any, n: float, lags: int, detail: str
) -> UnitRootTest:
    coefficients, scores = _table()[kind, trend]
    law = _Law(np.sort(coefficients @ [1, 1 / n, 1 / n**2]), scores)
    stationary, lower = f"stationary around {_AROUND[trend]}", kind != "kpss"
    null = f"a unit root (the alternative is {stationary})" if lower else stationary
    critical = {p: float(law.ppf(p if lower else 1 - p)) for p in (0.01, 0.05, 0.1)}
    pvalue = float(law.cdf(z) if lower else 1 - law.cdf(z))
    detail += f"; 5% threshold {critical[0.05]:.3g}"
    tail = "lower" if lower else "upper"
    return UnitRootTest(name, null, float(z), pvalue, detail, lags, critical, law, tail=tail)


@cache
def _table() -> dict[tuple[str, str], tuple[Array, Array]]:
    """Quantiles a + b / n + c / n², at normal scores. data/unit_root_laws.py writes the file."""
    table = pd.read_csv(Path(__file__).with_name("unitroot.csv"), index_col=[0, 1, 2]).sort_index()
    return {
        test: (rows.to_numpy(), rows.index.get_level_values(2).to_numpy())
        for test, rows in table.groupby(level=[0, 1])
    }


def _dickey_fuller(values: Array, lags: int, trend: str) -> tuple[float, float, Array]:
    """The slope on x_{t-1}; that regressor's sum of squares beyond the others; the residuals."""
    values = values if trend == "n" else values - values.mean()
    steps = np.lib.stride_tricks.sliding_window_view(np.diff(values), lags + 1)
    others = np.c_[_polynomial(len(steps), trend), steps[:, :-1] / values.std()]
    level, step = _residuals(others, np.c_[values[lags:-1], steps[:, -1]]).T
    _refuse_exact(level, values)
    slope = level @ step / (level @ level)
    _refuse_exact(step - slope * level, values)
    _refuse_exact(_residuals(_polynomial(len(steps), "c"), steps[:, -1]), values)
    return float(slope), float(level @ level), step - slope * level


def _long_run(residuals: Array, lags: int | None) -> tuple[float, int]:
    n = len(residuals)
    lags = int(4 * (n / 100) ** 0.25) if lags is None else integer(lags, "lags")
    if lags >= n - 1:
        raise InputError(f"x is too short for lags={lags}. Use fewer lags.")
    gamma = lagged_products(residuals, residuals, lags) / n
    return float(2 * gamma @ (1 - np.arange(lags + 1) / (lags + 1)) - gamma[0]), lags


def _terms(trend: str) -> int:
    return list(_AROUND).index(trend)


def _polynomial(n: int, trend: str) -> Array:
    return np.vander(np.linspace(-1, 1, n), _terms(trend))


def _residuals(columns: Array, y: Array) -> Array:
    return y - columns @ np.linalg.lstsq(columns, y)[0]


def _refuse_exact(residuals: Array, values: Array) -> None:
    if np.abs(residuals).max() <= 1e-9 * np.ptp(values) + 64 * np.spacing(np.abs(values).max()):
        raise InputError(
            "x is an exact line, or follows an exact recurrence, so there is no noise to test. "
            "Check that you passed the data and not a fitted curve."
        )


def _line(x: Any, xs: Array, ys: Array) -> Any:
    """Linear interpolation, continued beyond each end along the last few points."""
    below, above = (ys[4] - ys[0]) / (xs[4] - xs[0]), (ys[-1] - ys[-5]) / (xs[-1] - xs[-5])
    inside = np.interp(x, xs, ys)
    return inside + below * np.minimum(x - xs[0], 0) + above * np.maximum(x - xs[-1], 0)
