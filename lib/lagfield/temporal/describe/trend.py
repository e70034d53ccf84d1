"""A polynomial trend and a season, fitted together by least squares."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lagfield.core.steps import Positions
from lagfield.core.summaries import summary
from lagfield.core.time_axis import Values, calendar_positions, first_season, like, period_of
from lagfield.core.validation import Array, InputError, integer, number, series
from lagfield.temporal.forecast import Forecast, make_forecast

MOST_CELLS = 50_000_000
"""The most that the length of x times the number of powers and waves may be."""


@dataclass(frozen=True)
class _Design:
    """The terms of the regression: powers of t, waves, and one level for each season.

    The seasons need no columns of indicators. Taking each season's mean out of x and out of the
    other columns leaves their coefficients as they were (the Frisch-Waugh theorem). Without
    seasonal effects there is one season, whose level is the intercept.
    """

    degree: int
    period: float | None
    harmonics: int

    @property
    def season_count(self) -> int:
        return int(self.period) if self.period and not self.harmonics else 1

    @property
    def wave_count(self) -> int:
        # At k = period / 2 the sine is zero at every whole t, and is left out.
        return 2 * self.harmonics - (2 * self.harmonics == self.period)

    @property
    def size(self) -> int:
        return self.season_count + self.degree + self.wave_count

    def names(self) -> list[str]:
        powers = ["t", *(f"t^{k}" for k in range(2, self.degree + 1))][: self.degree]
        waves = [f"{wave}{k}" for k in range(1, self.harmonics + 1) for wave in ("cos", "sin")]
        effects = [f"season{j + 1}" for j in range(self.season_count)] * (self.season_count > 1)
        return ["intercept", *powers, *waves[: self.wave_count], *effects]

    def terms(self, x: Any, ahead: int = 0) -> tuple[Array, Positions]:
        """The columns and the season of each date of x, or else of the `ahead` dates after it."""
        rows = slice(-ahead, None)
        t = 1.0 + calendar_positions(x, self.period, ahead)[rows]
        on_clock = calendar_positions(x, self.period, ahead, local_clock=True)[rows]
        columns = np.empty((len(t), self.degree + self.wave_count), order="F")
        columns[:, : self.degree] = np.vander(t, self.degree + 1, increasing=True)[:, 1:]
        angle = 2 * np.pi * (1.0 + on_clock) / (self.period or 1)
        for j in range(self.wave_count):
            wave, k = np.sin if j % 2 else np.cos, j // 2 + 1
            columns[:, self.degree + j] = wave(k * angle)
        return columns, (on_clock + first_season(x, self.season_count)) % self.season_count


@dataclass(frozen=True)
class _Regression:
    """x = (the level of its season) + columns @ slopes + residual."""

    slopes: Array
    levels: Array
    counts: Positions
    """The number of values in each season."""
    means: Array
    """The mean of each column in each season."""
    root: Array
    """W such that sigma2 W W' is the covariance matrix of the slopes."""

    def slope_variance(self, rows: Array) -> Array:
        """The variance of rows @ slopes, over sigma2."""
        return np.sum((rows @ self.root) ** 2, axis=-1)

    def coefficients(self) -> tuple[Array, Array]:
        """The intercept, the slopes and any effects; and their variances over sigma2."""
        d, intercept, centre = len(self.levels), self.levels.mean(), self.means.mean(axis=0)
        shared = np.sum(1 / self.counts) / d**2  # the variance of the average of the d means of x
        estimates = np.r_[intercept, self.slopes]
        variances = np.r_[shared + self.slope_variance(centre), np.sum(self.root**2, axis=1)]
        if d == 1:
            return estimates, variances
        of_effects = (1 - 2 / d) / self.counts + shared + self.slope_variance(self.means - centre)
        return np.r_[estimates, self.levels - intercept], np.r_[variances, of_effects]


@dataclass(frozen=True, eq=False, repr=False)
class TrendFit:
    """A fitted trend and season: data = trend + seasonal + residuals.

    `fitted` is trend + seasonal. `params` holds the coefficients and `stderr` their standard
    errors. These, and the forecast intervals, are those of ordinary regression: they hold only if
    the residuals are uncorrelated. `sigma2` is the residual sum of squares, divided by n less the
    number of free coefficients.
    """

    params: pd.Series
    stderr: pd.Series
    sigma2: float
    trend: Values
    seasonal: Values
    fitted: Values
    residuals: Values
    data: Values
    _design: _Design
    _regression: _Regression

    def forecast(self, h: int, level: float = 0.95) -> Forecast:
        """Extend the trend and the season h steps, with Student prediction intervals."""
        fit = self._regression
        columns, season = self._design.terms(self.data, ahead=integer(h, "h", 1))
        mean = fit.levels[season] + columns @ fit.slopes
        leverage = 1 / fit.counts[season] + fit.slope_variance(columns - fit.means[season])
        se = np.sqrt(self.sigma2 * (1 + leverage))
        return make_forecast(self.data, mean, se, level, df=len(self.data) - self._design.size)

    def __repr__(self) -> str:
        design = self._design
        season = f" and season of period {design.period}" if design.period else ""
        last = 1 + calendar_positions(self.data, design.period)[-1]
        return summary(
            f"Trend of degree {design.degree}{season}, fitted on t = 1..{last}",
            self.params,
            self.stderr,
            f"sigma2 = {self.sigma2:.5g}; the s.e. assume uncorrelated residuals",
        )


def fit_trend(
    x: ArrayLike,
    degree: int = 1,
    *,
    seasonal: bool = False,
    period: float | None = None,
    harmonics: int | None = None,
) -> TrendFit:
    """Fit a polynomial trend, and a season if asked, by least squares.

    This is the additive model, for t = 1..n::

        x_t = m_t + s_t + ε_t,    m_t = a + b_1 t + ... + b_degree t^degree

    Any of `seasonal`, `period` and `harmonics` asks for a season. `period`, the number d of values
    in a cycle, defaults to the one that the dates imply. The season has d effects that sum to
    zero, season1 to season<d>; season1 is January or the first quarter for months or quarters, and
    otherwise the season of the first value. With `harmonics=K` it is a sum of waves instead::

        s_t = sum over k = 1..K of  a_k cos(2πkt/d) + b_k sin(2πkt/d)

    and d need not be whole: a year has 52.18 weeks, or 365.25 days. With a season, t counts the
    skipped dates too, so a holiday does not shift the days after it. See section 1.3.

    >>> lf.fit_trend(lf.load("lake_huron")).params.round(3).to_dict()
    {'intercept': 580.202, 't': -0.024}
    """
    design = _design(x, degree, seasonal, period, harmonics)
    values = series(x, at_least=design.size + 1, purpose=f"a fit of {design.size} coefficient(s)")
    n, width = len(values), design.degree + design.wave_count
    if n * width > MOST_CELLS:
        raise InputError(
            f"{width:,} powers and waves on {n:,} values make a table of {n * width:,} numbers, "
            f"and the limit is {MOST_CELLS:,}. Use fewer harmonics, or a shorter series."
        )
    columns, season = design.terms(x)
    fit, residuals = _least_squares(values, columns, season, design.season_count)
    sigma2 = float(residuals @ residuals / (n - design.size))
    estimates, variances = fit.coefficients()

    effects = fit.levels - fit.levels.mean()
    seasonal_part = effects[season] + columns[:, design.degree :] @ fit.slopes[design.degree :]
    fitted, names = values - residuals, pd.Index(design.names())
    return TrendFit(
        params=pd.Series(estimates, index=names),
        stderr=pd.Series(np.sqrt(sigma2 * variances), index=names),
        sigma2=sigma2,
        trend=like(x, fitted - seasonal_part),
        seasonal=like(x, seasonal_part),
        fitted=like(x, fitted),
        residuals=like(x, residuals),
        data=like(x, values),
        _design=design,
        _regression=fit,
    )


def _design(x: Any, degree: int, seasonal: bool, period: Any, harmonics: int | None) -> _Design:
    degree = integer(degree, "degree")
    if not seasonal and period is None and harmonics is None:
        return _Design(degree, None, 0)
    series(x)  # a fault in x is reported before its missing period
    if period is None or number(period, "period", 2, closed=True).is_integer():
        period = period_of(x, period)
    elif harmonics is None:
        raise InputError(
            f"period must be a whole number to have one effect for each season; it is {period!r}. "
            "Describe the season by waves instead, as with harmonics=3."
        )
    else:
        period = float(period)
    harmonics = 0 if harmonics is None else integer(harmonics, "harmonics", 1)
    if harmonics > period / 2:
        raise InputError(f"harmonics can be at most {int(period / 2)} for period {period}.")
    return _Design(degree, period, harmonics)


def _least_squares(
    values: Array, columns: Array, season: Positions, season_count: int
) -> tuple[_Regression, Array]:
    """The regression of the values on the columns and on a level for each season; its residuals."""
    counts = np.bincount(season, minlength=season_count)
    if not counts.all():
        raise InputError(
            f"x has no value in season {counts.argmin() + 1} of {season_count}, so its effect "
            "cannot be estimated. Use a longer series, or waves, as with harmonics=2."
        )

    def season_means(v: Array) -> Array:
        rough = np.bincount(season, v) / counts
        return rough + np.bincount(season, v - rough[season]) / counts  # mends the rounding of sums

    means = np.array([season_means(column) for column in columns.T]).reshape(-1, season_count).T
    norms = np.linalg.norm(columns, axis=0)  # unit columns keep high powers of t well conditioned
    u, singular, vt = np.linalg.svd((columns - means[season]) / norms, full_matrices=False)
    if np.any(singular < 1e-10):
        raise InputError(
            f"The {season_count + len(norms)} terms of this fit cannot be told apart on "
            f"{len(values)} values. Lower degree, or use fewer seasonal terms."
        )
    value_means = season_means(values)
    centred = values - value_means[season]
    root, scores = vt.T / singular / norms[:, None], u.T @ centred
    slopes, residuals = root @ scores, centred - u @ scores
    if np.abs(residuals).max() <= 64 * np.spacing(np.abs(values).max()):
        residuals[:] = 0  # an exact fit: pass no rounding error on to be analysed as noise
    return _Regression(slopes, value_means - means @ slopes, counts, means, root), residuals
