"""Seasonal ARIMA models, with regressors and missing values, by exact maximum likelihood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lagfield.core.summaries import LikelihoodFit, summary
from lagfield.core.time_axis import Values, frequency, implied_period, like
from lagfield.core.validation import Array, DataWarning, Seed, integer, warn
from lagfield.temporal.arima.boxcox import BoxCox
from lagfield.temporal.arima.filtering import Filter, Predictions, forecasts, predictions
from lagfield.temporal.arima.future_regressors import future_columns, on_dates
from lagfield.temporal.arima.likelihood import Block
from lagfield.temporal.arima.maximisation import Maximum, maximise
from lagfield.temporal.arima.specification import Observed, Problem, Regression, orders, trend
from lagfield.temporal.arima.timeline import Timeline, steps_ahead
from lagfield.temporal.describe.whiteness import Portmanteau, ljung_box
from lagfield.temporal.forecast import Forecast, make_forecast
from lagfield.temporal.linear.arma import ARMA


@dataclass(frozen=True, eq=False, repr=False)
class ARIMAFit(LikelihoodFit):
    """A fitted ARIMA model, as `fit_arima` and `select_arima` return it.

    `params` holds the coefficients, and `sigma2` the variance of the noise. The standard errors
    `stderr` come from the curvature of the likelihood, and are 0 for a coefficient held fixed.
    `model` is the ARMA of the differenced errors, with its seasonal factors multiplied out. `nobs`
    counts the values left by differencing, less the missing ones. `notes` repeats the warnings of
    the fit, and `candidates` is the table of `select_arima`. With `boxcox`, everything is on the
    transformed scale except `data`, `fitted`, the forecasts and the simulated paths.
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
    """The series less its regression, at every step of its `Timeline`."""
    """The largest inverse root of any factor."""
    candidates: pd.DataFrame | None = None
    # These have defaults so that a fit pickled by release 0.1.0 still works.
    _centre: float = 1.0
    """That of the `BoxCox` transform."""
    _beta: dict[str, float] | None = None
    """The coefficients of the regression, on the scale of that transform."""
    _regression: Array | None = None
    _season: int | None = None
    _rows: Any = None
    _start: int = 0
    """The time t of the drift, just before the first value."""
    _is_applied: bool = False

    @property
    def name(self) -> str:
        """The orders, as in ARIMA(0,1,1)(0,1,1)[12]."""
        seasonal = f"{self.seasonal}[{self.period}]" if any(self.seasonal) else ""
        return f"ARIMA{self.order}{seasonal}".replace(" ", "")

    @cached_property
    def fitted(self) -> Values:
        """The prediction of each value from those before it, on the scale of the data.

        It has the dates of `residuals`, since differencing uses up the first values. A missing
        value is predicted too. After Box-Cox, each prediction is a median.
        """
        regression = self._regression
        if regression is None:
            regression = self._transform.forward(self.data, np.asarray(self.data)) - self._errors
        predicted = regression[len(self._delta) - 1 :] + self._predictions.mean
        return self._dated(self._transform.back(predicted))

    @cached_property
    def residuals(self) -> Values:
        """The errors of the one-step predictions, each scaled to have the variance sigma2.

        Differencing uses up the first values, which have none. The scaling matters only near the
        start and after a gap, where less is known; elsewhere they are `data` less `fitted`.
        """
        errors = self._errors[len(self._delta) - 1 :] - self._predictions.mean
        return self._dated(errors / np.sqrt(self._predictions.variance))

    def ljung_box(self, lags: int) -> Portmanteau:
        """Test whether the residuals are white noise. Each fitted ARMA term costs one degree."""
        residuals = np.asarray(self.residuals)
        terms = self.order[0] + self.order[2] + self.seasonal[0] + self.seasonal[2]
        fitted = len(set(self.params.index[:terms]) - self._held)
        return ljung_box(residuals[~np.isnan(residuals)], lags, fitted)

    def forecast(self, h: int, regressors: Any = None, level: float = 0.95) -> Forecast:
        """The best linear forecasts of the next h values, taking the fitted model for the true one.

        `regressors` gives their future values, matched by name and by date where they have them.
        `level` is the coverage of the intervals. After Box-Cox, the forecast and its limits are
        transformed back: `.mean` is then the median, and `.se` a first-order approximation.
        """
        steps, regression, dates = self._future(h, regressors)
        mean, variance = forecasts(self.model, self._delta, self._errors, steps[-1] + 1)
        mean, se = regression + mean[steps], np.sqrt(self.sigma2 * variance[steps])
        _warn_if_undetermined(mean)
        found = on_dates(make_forecast(self.data, mean, se, level), dates)
        if self.boxcox is None:
            return found
        back = self._transform.back
        median, lower, upper = back(found.mean), back(found.lower), back(found.upper)
        slope = median ** (1 - self.boxcox)  # that of the transform back
        return replace(found, mean=median, se=found.se * slope, lower=lower, upper=upper)

    def simulate(
        self, h: int, regressors: Any = None, *, rng: Seed = None, paths: int | None = None
    ) -> Array:
        """One possible future of h values, or an array of shape (paths, h), given the data.

        The shocks are Gaussian, and the fitted model is taken for the true one, so the paths
        spread as `forecast` says. `regressors` is as in `forecast`, and `rng` is a seed.
        """
        count = 1 if paths is None else integer(paths, "paths", 1)
        steps, regression, _ = self._future(h, regressors)
        state, length = Filter(self.model, self._delta, self._errors), steps[-1] + 1
        mean = regression + state.forecast(length)[0][steps]
        _warn_if_undetermined(mean)
        errors = state.forecast_errors(length, count, np.random.default_rng(rng))[:, steps]
        futures = self._transform.back(mean + self.sigma2**0.5 * errors)
        return futures[0] if paths is None else futures

    def apply(self, x: ArrayLike, regressors: Any = None) -> "ARIMAFit":
        """The same model on the series x: the coefficients and sigma2 are kept, not fitted again.

        The result's `fitted`, `residuals`, `loglik` and forecasts are those of x. Give it a longer
        series to see how well the model predicts values that it was not fitted to. `regressors`
        gives their values beside x. A drift carries on along the dates of the fit; if x has no
        dates, it is taken to start when the fitted data did.
        """
        delta, used_up = self._delta, len(self._delta) - 1
        season = self._season or (self.period if self.period > 1 else None)
        demands = {"at_least": used_up + 1, "purpose": "this model", "allow_constant": True}
        timeline = Timeline(x, season, **demands)
        _warn_if_other_step(self.data, timeline.data)
        y, start = timeline.transformed(self._transform), self._start
        if "drift" in self.params and not used_up:  # a difference would remove the line's level
            start += timeline.steps_since(self.data, closed_days=self._rows is not None)
        columns = timeline.columns(regressors, self._regressors)
        regression = self._regression_at(np.arange(len(y)), start, columns)
        errors = y - regression
        loglik, nobs = predictions(self.model, delta, errors).loglik(errors, self.sigma2)
        return replace(
            self,
            data=timeline.data,
            loglik=loglik,
            nobs=nobs,
            candidates=None,
            _errors=errors,
            _regression=regression,
            _rows=timeline.rows,
            _start=start,
            _is_applied=True,
        )

    def __repr__(self) -> str:
        scale = "" if self.boxcox is None else f", after Box-Cox with lambda = {self.boxcox:g}"
        how = "applied with no refit" if self._is_applied else "fitted by exact likelihood"
        return summary(
            f"{self.name} {how} to {len(self.data)} values{scale}",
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

    @property
    def _transform(self) -> BoxCox:
        return BoxCox(self.boxcox, self._centre)

    @cached_property
    def _predictions(self) -> Predictions:
        return predictions(self.model, self._delta, self._errors)

    def _dated(self, values: Array) -> Values:
        """Values for the steps that differencing leaves, on the dates that the data have."""
        if self._rows is not None:
            rows = self._rows - (len(self._delta) - 1)
            values = values[rows[rows >= 0]]
        return like(self.data, values)

    def _future(self, h: int, regressors: Any) -> tuple[Any, Array, pd.Index | None]:
        """The next h dates as steps from 0, the regression there, and the regressors' own dates."""
        h = integer(h, "h", 1)
        columns, dates = future_columns(regressors, self.data, h, self._regressors)
        steps = np.arange(h)
        has_calendar = self._rows is not None or frequency(self.data) is not None
        if self._season and has_calendar:  # the season runs on through closed days
            steps = steps_ahead(self.data, self._season, h, dates)
        regression = self._regression_at(len(self._errors) + steps, self._start, columns)
        return steps, regression, dates

    def _regression_at(self, steps: Any, start: int, columns: dict[str, Array]) -> Array:
        """The mean and the drift at these steps, plus the effect of the regressors' `columns`."""
        beta = self.params.to_dict() if self._beta is None else self._beta
        own = trend(list(beta), self._delta, steps[-1] + 1)
        columns = columns | {name: column[steps] for name, column in own.items()}
        level = np.full(len(steps), start * beta.get("drift", 0.0))
        return sum((beta[name] * column for name, column in columns.items()), level)


def fit_arima(
    x: ArrayLike,
    order: Sequence[int],
    seasonal: Sequence[int] = (0, 0, 0),
    period: int | None = None,
    *,
    regressors: Any = None,
    mean: bool | None = None,
    drift: bool = False,
    fixed: Mapping[str, float] | pd.Series | None = None,
    boxcox: float | None = None,
) -> ARIMAFit:
    """Fit an ARIMA model, seasonal or not, by maximising its exact Gaussian likelihood.

    With `order` = (p, d, q), `seasonal` = (P, D, Q) and s = `period`, the model is::

        φ(B) Φ(B^s) ∇^d ∇_s^D N_t = θ(B) Θ(B^s) ε_t,    X_t = z_t'β + N_t

    The dates of x give the period if you do not. NaN marks a missing value. The regression z_t'β
    has up to three parts. `mean` fits the mean of the differenced series, by default only if there
    is no differencing. `drift` adds the regressor t = 1, ..., n. `regressors` is an array, or a
    Series, a table or a dict, whose rows are matched to x by their labels.

    `fixed` holds coefficients at given values: pass a dict such as {"ar2": 0}, or the `params` of
    another fit. `boxcox` is the λ of a Box-Cox transform, and 0 fits the logarithms.

    The result has `.params`, `.stderr`, `.sigma2`, `.aic`, `.fitted`, `.residuals`,
    `.ljung_box(lags)`, `.forecast(h)`, `.simulate(h)` and `.apply(x)`.
    See sections 10.5, 11.3 and 13.2.

    >>> fit = lf.fit_arima(lf.load("air_passengers"), (0, 1, 1), (0, 1, 1), boxcox=0)
    >>> fit.params.round(2).to_dict()
    {'ma1': -0.4, 'sma1': -0.56}
    >>> fit.forecast(2).mean.round().tolist()
    [450.0, 426.0]
    """
    is_seasonal = any(orders(seasonal, "seasonal"))
    observed = Observed(x, order, seasonal, period if is_seasonal else None, boxcox)
    columns = observed.columns(regressors)
    problem = Problem(observed, Regression(mean, drift, lambda _: columns), fixed)
    fit = make_fit(problem, maximise(problem.likelihood))
    warn(fit.notes)
    return fit


def make_fit(problem: Problem, best: Maximum) -> ARIMAFit:
    """The fit at a maximum of the problem's likelihood. It gives no warning."""
    observed, likelihood = problem.observed, problem.likelihood
    names = pd.Index(problem.names)
    values, variances = problem.estimates(best)
    sigma2 = best.point.sigma2 * problem.scale**2
    phi, theta, denominator = likelihood.polynomials(best.u)

    beta, columns = problem.beta(best), problem.columns(denominator)
    regression = np.zeros(len(observed.y))
    for name, coefficient in beta.items():
        regression += coefficient * columns.get(name, 1.0)  # Box-Cox may add a constant

    factors = zip(likelihood.blocks, likelihood.coefficients(best.u), strict=True)
    inverse_roots = [block.largest(coefficients) for block, coefficients in factors]
    return ARIMAFit(
        params=pd.Series(values, names),
        stderr=pd.Series(np.sqrt(variances), names),
        loglik=float(best.point.loglik - problem.nobs * np.log(problem.scale)),
        nobs=problem.nobs,
        notes=_notes(likelihood.blocks, inverse_roots, best.converged, np.isnan(variances).any()),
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
        _errors=observed.y - regression,
        _centre=observed.transform.centre,
        _beta=beta,
        _regression=regression,
        _season=observed.season,
        _rows=observed.rows,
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


def _warn_if_other_step(old: Values, new: Values) -> None:
    cycles = implied_period(old), implied_period(new)
    if len(new) > 10 and None not in cycles and cycles[0] != cycles[1]:
        warn(
            f"The dates of the fitted series have {cycles[0]} values in a cycle, and those of x "
            f"have {cycles[1]}, so the model's lags mean something else on x.",
            DataWarning,
        )


def _warn_if_undetermined(forecast: Array) -> None:
    unknown = np.flatnonzero(np.isnan(forecast))
    if unknown.size:
        warn(
            f"The data say nothing of {unknown.size} of these future values, the first at step "
            f"{unknown[0] + 1}, so they are NaN. Too much of x is missing: a season that was never "
            "observed cannot be forecast after a seasonal difference.",
            DataWarning,
        )
