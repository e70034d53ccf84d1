"""A polynomial trend and a season, fitted together by least squares."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lagfield.core.summaries import summary
from lagfield.core.time_axis import Values, first_season, like, period_of
from lagfield.core.validation import Array, InputError, integer, series
from lagfield.temporal.forecast import Forecast, make_forecast


@dataclass(frozen=True)
class _Design:
    """The columns of the regression, at any times t."""

    degree: int
    period: int | None
    harmonics: int | None
    first: int

    def names(self) -> list[str]:
        powers = ["intercept", "t", *(f"t^{k}" for k in range(2, self.degree + 1))]
        return powers[: self.degree + 1] + list(self._season(np.ones(1)))

    def matrix(self, t: Array) -> Array:
        powers = np.vander(t, self.degree + 1, increasing=True)
        return np.column_stack([powers, *self._season(t).values()])

    def _season(self, t: Array) -> dict[str, Array]:
        if self.period is None:
            return {}
        d = self.period
        if self.harmonics is None:
            # The last season is minus the sum of the others, so that all of them sum to zero.
            season = (t - 1 + self.first) % d + 1
            return {f"season{j}": 1.0 * (season == j) - (season == d) for j in range(1, d)}
        columns = {}
        for k in range(1, self.harmonics + 1):
            columns[f"cos{k}"] = np.cos(2 * np.pi * k * t / d)
            if 2 * k < d:  # at k = d / 2 the sine is zero at every whole t
                columns[f"sin{k}"] = np.sin(2 * np.pi * k * t / d)
        return columns


@dataclass(frozen=True, eq=False, repr=False)
class TrendFit:
    """data = trend + seasonal + residuals, and fitted = trend + seasonal.

    `stderr` and forecast intervals are those of ordinary regression: they hold only if the
    residuals are uncorrelated. `sigma2` is the residual sum of squares over n - (columns fitted).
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
    _inverse: Array
    """W such that W W' is the inverse of X'X."""

    def forecast(self, h: int, level: float = 0.95) -> Forecast:
        """Extend the trend and the season h steps, with Student prediction intervals."""
        n, columns = len(self.data), self._design.names()
        future = self._design.matrix(n + 1.0 + np.arange(integer(h, "h", 1)))
        se = np.sqrt(self.sigma2 * (1 + np.sum((future @ self._inverse) ** 2, axis=1)))
        mean = future @ self.params[columns].to_numpy()
        return make_forecast(self.data, mean, se, level, df=n - len(columns))

    def __repr__(self) -> str:
        design = self._design
        season = f" and season of period {design.period}" if design.period else ""
        return summary(
            f"Trend of degree {design.degree}{season}, fitted on t = 1..{len(self.data)}",
            self.params,
            self.stderr,
            f"sigma2 = {self.sigma2:.5g}; the s.e. assume uncorrelated residuals",
        )


def fit_trend(
    x: ArrayLike,
    degree: int = 1,
    *,
    seasonal: bool = False,
    period: int | None = None,
    harmonics: int | None = None,
) -> TrendFit:
    """Regress x on 1, t, ..., t^degree for t = 1..n, and on a season if asked.

    Any of `seasonal`, `period` and `harmonics` asks for a season; `period` defaults to the one that
    the dates imply. The season has one effect for each position, season1..season<period>, summing
    to zero; season1 is January or the first quarter for dated months or quarters, and otherwise
    the position of the first value. With `harmonics=K` it is a sum of cos(2 pi k t / period) and
    sin(2 pi k t / period) for k = 1..K instead.
    """
    degree = integer(degree, "degree")
    if seasonal or period is not None or harmonics is not None:
        series(x)  # a fault in x is reported before its missing period
        period = period_of(x, period)
        if harmonics is not None:
            harmonics = integer(harmonics, "harmonics", 1)
            if harmonics > period // 2:
                raise InputError(f"harmonics can be at most {period // 2} for period {period}.")
    design = _Design(degree, period, harmonics, first_season(x, period) if period else 0)
    names = design.names()
    values = series(x, at_least=len(names) + 1, purpose=f"a fit of {len(names)} coefficient(s)")
    n, centre = len(values), values.mean()

    matrix = design.matrix(1.0 + np.arange(n))
    norms = np.linalg.norm(matrix, axis=0)  # unit columns keep high powers of t well conditioned
    u, singular, vt = np.linalg.svd(matrix / norms, full_matrices=False)
    if singular[-1] < 1e-10 * singular[0]:
        raise InputError(
            f"The {len(names)} terms of this fit cannot be told apart on {n} values. "
            "Lower degree, or use fewer seasonal terms."
        )
    inverse = vt.T / singular / norms[:, None]
    scores = u.T @ (values - centre)
    beta, residuals = inverse @ scores, values - centre - u @ scores
    beta[0] += centre
    if np.abs(residuals).max() <= 64 * np.spacing(np.abs(values).max()):
        residuals[:] = 0  # an exact fit: pass no rounding error on to be analysed as noise
    sigma2 = float(residuals @ residuals / (n - len(names)))

    k, loadings = degree + 1, inverse
    season, fitted = matrix[:, k:] @ beta[k:], values - residuals
    if period and harmonics is None:
        names = [*names, f"season{period}"]
        beta, loadings = np.r_[beta, -beta[k:].sum()], np.vstack([inverse, -inverse[k:].sum(0)])
    return TrendFit(
        params=pd.Series(beta, index=names),
        stderr=pd.Series(np.sqrt(sigma2 * np.sum(loadings**2, axis=1)), index=names),
        sigma2=sigma2,
        trend=like(x, fitted - season),
        seasonal=like(x, season),
        fitted=like(x, fitted),
        residuals=like(x, residuals),
        data=like(x, values),
        _design=design,
        _inverse=inverse,
    )
