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
    """`critical` maps the levels 0.01, 0.05 and 0.1 to their thresholds at this sample size."""

    lags: int
    critical: dict[float, float]
    _law: _Law

    def law(self) -> Any:
        """The simulated law of the statistic under the null, with `pdf`, `cdf` and `ppf`."""
        return self._law


def adf(x: ArrayLike, lags: int | None = None, trend: str = "ct") -> UnitRootTest:
    """The augmented Dickey-Fuller test: the t ratio of x_{t-1} in a regression of x_t - x_{t-1}.

    The regression also has `lags` past differences, by default (n - 1)^(1/3) as in R's tseries,
    and a constant and a line ("ct"), a constant ("c") or neither ("n"). Low values reject.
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
    """Dickey and Fuller's n (phi - 1), or their ratio "t", corrected for autocorrelated errors.

    The long-run variance uses Bartlett's weights on `lags` lags, by default 4 (n / 100)^(1/4).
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
    """The test whose null is stationarity around a constant ("c") or a line ("ct").

    The statistic is the sum of the residuals' squared partial sums, over n² times their long-run
    variance, estimated as in `phillips_perron`. High values reject. The law is the limiting one.
    """
    values = series(x, at_least=6, purpose="the KPSS test")
    n, trend = len(values), choice(trend, "trend", ["c", "ct"])
    residuals = _beyond(_polynomial(n, trend), values - values.mean())
    _refuse_exact(residuals, values)
    long_run, lags = _long_run(residuals, lags)
    eta = np.sum(np.cumsum(residuals) ** 2) / (n**2 * long_run)
    return _test("KPSS", "kpss", trend, eta, np.inf, lags, f"long-run variance on {lags} lag(s)")


def _test(
    name: str, kind: str, trend: str, z: Any, n: float, lags: int, detail: str
) -> UnitRootTest:
    rows = _table().loc[kind, trend]
    law = _Law(np.sort(rows.to_numpy() @ [1, 1 / n, 1 / n**2]), rows.index.to_numpy())
    stationary, lower = f"stationary around {_AROUND[trend]}", kind != "kpss"
    null = f"a unit root (the alternative is {stationary})" if lower else stationary
    critical = {p: float(law.ppf(p if lower else 1 - p)) for p in (0.01, 0.05, 0.1)}
    pvalue = float(law.cdf(z) if lower else 1 - law.cdf(z))
    detail += f"; 5% threshold {critical[0.05]:.3g}"
    tail = "lower" if lower else "upper"
    return UnitRootTest(name, null, float(z), pvalue, detail, lags, critical, law, tail=tail)


@cache
def _table() -> pd.DataFrame:
    """Quantiles a + b / n + c / n², at normal scores. data/unit_root_laws.py writes the file."""
    return pd.read_csv(Path(__file__).with_name("unitroot.csv"), index_col=[0, 1, 2]).sort_index()


def _dickey_fuller(values: Array, lags: int, trend: str) -> tuple[float, float, Array]:
    """The slope on x_{t-1}; that regressor's sum of squares beyond the others; the residuals."""
    values = values if trend == "n" else values - values.mean()
    steps = np.lib.stride_tricks.sliding_window_view(np.diff(values), lags + 1)
    others = np.c_[_polynomial(len(steps), trend), steps[:, :-1] / values.std()]
    level, step = _beyond(others, np.c_[values[lags:-1], steps[:, -1]]).T
    _refuse_exact(level, values)
    slope = level @ step / (level @ level)
    _refuse_exact(step - slope * level, values)
    _refuse_exact(_beyond(_polynomial(len(steps), "c"), steps[:, -1]), values)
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


def _beyond(columns: Array, y: Array) -> Array:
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
