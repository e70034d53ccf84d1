"""Tests of the hypothesis that a series is independent noise."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lagfield.core.validation import InputError, integer, series, warn
from lagfield.temporal.describe.correlation import acf


@dataclass(frozen=True, eq=False, repr=False)
class HypothesisTest:
    """A `statistic` and its `pvalue`, with the `null` hypothesis and some `detail` in words."""

    name: str
    null: str
    statistic: float
    pvalue: float
    detail: str
    tail: str = field(default="upper", kw_only=True)
    """Which values reject: "upper", "lower" or "both"."""

    def law(self) -> Any:
        """The approximate law of the statistic under the null, with `pdf`, `cdf` and `ppf`."""
        raise NotImplementedError

    def __repr__(self) -> str:
        pvalue = "< 0.0001" if self.pvalue < 1e-4 else f"= {self.pvalue:.4f}"
        verdict = "rejected" if self.pvalue < 0.05 else "not rejected"
        return (
            f"{self.name} test\nNull hypothesis: {self.null}\n"
            f"Statistic = {self.statistic:.5g} ({self.detail})\n"
            f"p-value {pvalue}: {verdict} at the 5% level"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Portmanteau(HypothesisTest):
    """A test on `lags` lags at once, whose statistic is held against chi-square on `df` degrees."""

    lags: int
    df: int

    def law(self) -> Any:
        """The chi-square law, as a SciPy distribution."""
        return scipy.stats.chi2(self.df)


@dataclass(frozen=True, eq=False, repr=False)
class TurningPoints(HypothesisTest):
    """`statistic` counts peaks and troughs; z = (statistic - expected) / sd."""

    expected: float
    sd: float
    z: float

    def law(self) -> Any:
        """The normal law of the count, as a SciPy distribution."""
        return scipy.stats.norm(self.expected, self.sd)


def ljung_box(x: ArrayLike, lags: int, fitted: int = 0) -> Portmanteau:
    """The Ljung-Box test of whether x is noise, from its first m = `lags` autocorrelations.

    A small `.pvalue` says that they are too large for noise. The `.statistic` is::

        Q = n (n + 2) · sum over h = 1..m of ρ̂(h)² / (n - h)

    It is compared with the chi-square law on m - `fitted` degrees of freedom. For residuals,
    `fitted` is the number of AR and MA coefficients estimated, p + q; a mean or a trend does not
    count. See section 5.6.

    >>> test = lf.ljung_box(lf.load("lake_huron"), lags=10)
    >>> round(test.statistic, 1), test.df, test.pvalue < 0.05
    (189.9, 10, True)
    """
    return _portmanteau("Ljung-Box", x, lags, fitted)


def box_pierce(x: ArrayLike, lags: int, fitted: int = 0) -> Portmanteau:
    """The Box-Pierce test of whether x is noise, from its first m = `lags` autocorrelations.

    The `.statistic` is compared with the chi-square law on m - `fitted` degrees of freedom::

        Q = n · sum over h = 1..m of ρ̂(h)²

    The arguments are those of `ljung_box`, which is closer to that law in small samples.
    See section 5.6.

    >>> round(lf.box_pierce(lf.load("lake_huron"), lags=10).statistic, 1)
    180.1
    """
    return _portmanteau("Box-Pierce", x, lags, fitted)


def turning_points(x: ArrayLike) -> TurningPoints:
    """The turning-point test: has x as many peaks and troughs as independent values would have?

    For independent values, their number T_n is close to normal, with::

        E T_n = 2 (n - 2) / 3,    Var T_n = (16 n - 29) / 90

    The `.pvalue` is two-sided. A run of equal neighbours counts as one value. See section 5.6.

    >>> test = lf.turning_points([1, 3, 2, 4, 5, 0, 6, 7])
    >>> test.statistic, test.expected
    (4, 4.0)
    """
    values = series(x, at_least=4, purpose="the turning-point test")
    steps = np.sign(np.diff(values))
    steps = steps[steps != 0]
    n, ties = len(steps) + 1, len(values) - len(steps) - 1
    if n < 4:
        raise InputError(
            f"x is nearly constant: it changes {n - 1} time(s), and the test needs 3 changes."
        )
    if ties > 0.1 * len(values):
        warn(
            f"{ties} values of x repeat the one before. The turning-point test assumes a "
            "continuous law, so its p-value is unreliable here; prefer lf.ljung_box.",
            UserWarning,
        )
    count = int(np.sum(steps[1:] != steps[:-1]))
    expected, sd = 2 * (n - 2) / 3, ((16 * n - 29) / 90) ** 0.5
    z = (count - expected) / sd
    detail = f"turning points in {n} values; expected {expected:.1f}, s.d. {sd:.2f}, z = {z:z.2f}"
    if ties:
        detail += f"; {ties} repeated value(s) left out"
    null = "the values are independent, with one continuous law"
    pvalue = float(2 * scipy.special.ndtr(-abs(z)))
    return TurningPoints("Turning-point", null, count, pvalue, detail, expected, sd, z, tail="both")


def _portmanteau(name: str, x: ArrayLike, lags: int, fitted: int) -> Portmanteau:
    lags, fitted = integer(lags, "lags", 1), integer(fitted, "fitted")
    if lags <= fitted:
        raise InputError(
            f"lags={lags} leaves no degree of freedom after fitted={fitted}. Use more lags."
        )
    values = series(x, at_least=lags + 1, purpose=f"lags={lags}")
    n, r, df = len(values), acf(values, lags)[1:], lags - fitted
    weights = (n + 2) / (n - np.arange(1, lags + 1)) if name == "Ljung-Box" else 1
    q = float(n * np.sum(weights * r**2))
    where = "lag 1" if lags == 1 else f"lags 1 to {lags}"
    return chi_square_test(name, f"no autocorrelation at {where}", q, lags, df)


def chi_square_test(name: str, meaning: str, q: float, lags: int, df: int) -> Portmanteau:
    null = f"independent noise, so {meaning}"
    detail = f"chi-square with {df} degree{'s' * (df > 1)} of freedom"
    return Portmanteau(name, null, q, float(scipy.special.chdtrc(df, q)), detail, lags, df)
