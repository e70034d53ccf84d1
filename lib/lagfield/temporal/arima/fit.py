"""Seasonal ARIMA models, with regressors and missing values, by exact maximum likelihood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from lagfield.core.summaries import LikelihoodFit, summary
from lagfield.core.time_axis import Values, after, like
from lagfield.core.validation import Array, integer, warn
from lagfield.temporal.arima import future_regressors
from lagfield.temporal.arima.likelihood import Block
from lagfield.temporal.arima.maximisation import Maximum, maximise
from lagfield.temporal.arima.specification import Observed, Problem, Regression, trend
from lagfield.temporal.describe.whiteness import Portmanteau, ljung_box
from lagfield.temporal.forecast import Forecast, make_forecast
from lagfield.temporal.linear import banded
from lagfield.temporal.linear.arma import ARMA
from lagfield.temporal.state_space.kalman import StateSpace


@dataclass(frozen=True, eq=False, repr=False)
class ARIMAFit(LikelihoodFit):
    """A fitted ARIMA. `stderr` comes from the curvature of the likelihood, and is 0 if held fixed.

    `model` is the ARMA of the differenced errors, multiplied out. `nobs` counts the values left by
    differencing, less the missing ones. `notes` repeats the warnings of the fit, and `candidates`
    is the table of `select_arima`. With `boxcox`, all but `data` and the forecasts is on the
    transformed scale.
    """

    sigma2: float
    model: ARMA
    order: tuple[int, int, int]
    seasonal: tuple[int, int, int]
    period: int
    boxcox: float | None
    data: Values
    _delta: Array
    """The coefficients of (1 - B)^d (1 - B^s)^D."""
    _held: frozenset[str]
    _regressors: list[str]
    _errors: Array
    """The series less its regression."""
    _margin: float
    """The largest inverse root of any factor."""
    candidates: pd.DataFrame | None = None

    @property
    def name(self) -> str:
        """The orders, as in ARIMA(0,1,1)(0,1,1)[12]."""
        seasonal = f"{self.seasonal}[{self.period}]" if any(self.seasonal) else ""
        return f"ARIMA{self.order}{seasonal}".replace(" ", "")

    @cached_property
    def residuals(self) -> Values:
        """The one-step errors, each scaled to variance sigma2. Differencing drops the first."""
        delta = self._delta
        if not np.isnan(self._errors).any():
            w = np.convolve(self._errors, delta, "valid")
            innovations, _ = banded.whiten(self.model._phi, self.model._theta, w[None])
            return like(self.data, innovations[0])
        scaled = np.asarray(_integrated(self.model, delta).filter(self._errors).residuals)
        return like(self.data, scaled[len(delta) - 1 :] * self.sigma2**0.5)

    def ljung_box(self, lags: int) -> Portmanteau:
        """Test the residuals, less missing ones, with a degree off for each fitted ARMA term."""
        residuals = np.asarray(self.residuals)
        terms = self.order[0] + self.order[2] + self.seasonal[0] + self.seasonal[2]
        fitted = len(set(self.params.index[:terms]) - self._held)
        return ljung_box(residuals[~np.isnan(residuals)], lags, fitted)

    def forecast(self, h: int, regressors: Any = None, level: float = 0.95) -> Forecast:
        """The best linear forecasts from the finite past, taking the fitted model for the true one.

        `regressors` gives their next h rows, matched by name if they have names. After Box-Cox,
        the forecast and its limits are transformed back: `.mean` is then the median, and `.se` a
        first-order approximation.
        """
        h, n, delta = integer(h, "h", 1), len(self._errors), self._delta
        dates = getattr(after(self.data, np.zeros(h)), "index", None)
        columns = future_regressors.table(regressors, dates, h, self._regressors)
        own = [name for name in ("mean", "drift") if name in self.params]
        columns |= {name: column[n:] for name, column in trend(own, delta, n + h).items()}
        if np.isnan(self._errors).any():
            ahead = _integrated(self.model, delta).filter(self._errors).forecast(h)
            mean, se = ahead.mean, ahead.se
        else:
            phi, theta = self.model._phi, self.model._theta
            mean, variance = banded.predict(phi, theta, delta, self._errors, h)
            se = np.sqrt(self.sigma2 * variance)
        mean = mean + sum(self.params[name] * column for name, column in columns.items())
        found = make_forecast(self.data, mean, se, level)
        return found if self.boxcox is None else _transform_back(found, self.boxcox)

    def __repr__(self) -> str:
        scale = "" if self.boxcox is None else f", after Box-Cox with lambda = {self.boxcox:g}"
        return summary(
            f"{self.name} fitted by exact likelihood to {len(self.data)} values{scale}",
            self.params,
            self.stderr,
            f"sigma2 = {self.sigma2:.4g}, log-likelihood = {self.loglik:.2f}",
            f"AIC = {self.aic:.2f}, AICc = {self.aicc:.2f}, BIC = {self.bic:.2f}",
            *self.notes,
            digits=4,
        )

    @property
    def _count(self) -> int:
        return len(self.params) - len(self._held) + 1


def fit_arima(
    x: ArrayLike,
    order: Sequence[int],
    seasonal: Sequence[int] = (0, 0, 0),
    period: int | None = None,
    *,
    regressors: Any = None,
    mean: bool | None = None,
    drift: bool = False,
    fixed: Mapping[str, float] | None = None,
    boxcox: float | None = None,
) -> ARIMAFit:
    """Fit x = regression + errors, where the errors are ARIMA (p, d, q) by seasonal (P, D, Q).

    The likelihood is exact and Gaussian, that of the differenced series; NaN marks a missing value.
    `mean` fits the mean of the differenced errors, by default only if d + D = 0. `drift` adds the
    regressor t = 1..n. `regressors` is an array, a Series, a table or a dict. `fixed` holds named
    coefficients at given values, as in {"ar2": 0}. `boxcox` is a lambda: 0 fits the logarithms.
    """
    observed = Observed(x, order, seasonal, period, boxcox)
    dates = x.index if isinstance(x, pd.Series) else None
    columns = future_regressors.table(regressors, dates, len(observed.y))
    problem = Problem(observed, Regression(mean, drift, lambda _: columns), fixed)
    fit = make_fit(problem, maximise(problem.likelihood))
    warn(fit.notes)
    return fit


def make_fit(problem: Problem, best: Maximum) -> ARIMAFit:
    """The fit at a maximum of the problem's likelihood. It gives no warning."""
    observed, likelihood = problem.observed, problem.likelihood
    values, variances = problem.estimates(best)
    phi, theta, denominator = likelihood.polynomials(best.u)
    beta, columns = dict(zip(problem.names, values, strict=True)), problem.columns(denominator)
    pairs = zip(likelihood.blocks, likelihood.coefficients(best.u), strict=True)
    largest = [block.largest(c) for block, c in pairs]
    index, sigma2 = pd.Index(problem.names), best.point.sigma2 * problem.scale**2
    return ARIMAFit(
        params=pd.Series(values, index),
        stderr=pd.Series(np.sqrt(variances), index),
        loglik=float(best.point.loglik - problem.nobs * np.log(problem.scale)),
        nobs=problem.nobs,
        notes=_notes(likelihood.blocks, largest, best.converged, np.isnan(variances).any()),
        sigma2=sigma2,
        model=ARMA(-phi[1:], theta[1:], sigma2),
        order=observed.order,
        seasonal=observed.seasonal,
        period=observed.period,
        boxcox=observed.boxcox,
        data=observed.data,
        _delta=observed.delta,
        _held=frozenset(problem.held),
        _regressors=problem.regressors,
        _errors=observed.y - sum(beta[name] * column for name, column in columns.items()),
        _margin=max(largest, default=0),
    )


def _notes(
    blocks: list[Block], largest: list[float], converged: bool, flat: Any
) -> tuple[str, ...]:
    advice = {"ar": "a difference may be missing", "ma": "x may be overdifferenced or overfitted"}
    notes = [
        f"The fit ends on the boundary: the {block.name} polynomial has a root of modulus "
        f"{1 / size:.3f}, so its standard errors do not hold; "
        f"{advice.get(block.name[-2:], 'the effect of the input never dies out')}."
        for block, size in zip(blocks, largest, strict=True)
        if size > 0.999 and block.size
    ]
    if not converged:
        notes.append("The search for the maximum did not converge. Try a smaller model.")
    if flat:
        notes.append("The likelihood is flat in some direction, so there are no standard errors.")
    return tuple(notes)


def _integrated(model: ARMA, delta: Array) -> StateSpace:
    """The x for which delta(B) x is this ARMA. Its past values join the state, unknown."""
    inner, d = StateSpace.from_arma(model), len(delta) - 1
    if not d:
        return inner
    r, G = len(inner.transition), np.r_[inner.observation[0], -delta[1:]]
    F = scipy.linalg.block_diag(inner.transition, np.eye(d, k=-1))
    F[r] = G
    Q, P = (np.pad(part, (0, d)) for part in (inner.state_noise, inner.start_covariance))
    return StateSpace(F, G, Q, 0, None, P, range(r, r + d))


def _transform_back(found: Forecast, power: float) -> Forecast:
    def back(y: Any) -> Any:  # beyond the range of the transform, x is 0 or infinite
        with np.errstate(divide="ignore"):
            return np.maximum(power * y + 1, 0) ** (1 / power) if power else np.exp(y)

    mean = back(found.mean)
    se = found.se * mean ** (1 - power)
    return replace(found, mean=mean, se=se, lower=back(found.lower), upper=back(found.upper))
