"""Transfer-function models: an output driven by the past of an input, plus ARIMA noise."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from lagfield.core.summaries import LikelihoodFit, summary
from lagfield.core.time_axis import Values, after, like, oldest_first, require_complete
from lagfield.core.validation import Array, InputError, frozen, integer, series, vector, warn
from lagfield.temporal.arima.fit import ARIMAFit, make_fit
from lagfield.temporal.arima.future_regressors import (
    gives_the_dates,
    on_dates,
    rows_after,
    rows_beside,
)
from lagfield.temporal.arima.maximisation import maximise
from lagfield.temporal.arima.specification import Observed, Problem, Regression, orders
from lagfield.temporal.describe.correlation import Correlogram, ccf
from lagfield.temporal.describe.whiteness import Portmanteau
from lagfield.temporal.forecast import Forecast, make_forecast
from lagfield.temporal.linear.arma import power_series


@dataclass(frozen=True, eq=False)
class Prewhitened:
    """Both series after the filter that whitens the input, and their cross-correlations.

    `ccf` at lag h pairs the output at t + h with the input at t. `response` holds the estimates
    ccf(h) sd(output) / sd(input) of the impulse response, for h = 0..nlags.
    """

    output: Values
    input: Values
    ccf: Correlogram
    response: Array


@dataclass(frozen=True, eq=False, repr=False)
class TransferFit(LikelihoodFit):
    """A fitted transfer-function model, as `fit_transfer` returns it.

    `params` holds omega0, ..., omegas, then delta1, ..., deltar, then the coefficients of the
    noise. `noise` is the underlying ARIMA fit. It also lists the r starting values of the filter,
    which are estimated and count in AIC. `candidates` compares the delays that were tried.
    """

    sigma2: float
    delay: int
    noise: ARIMAFit
    input: Values
    data: Values
    candidates: pd.DataFrame | None

    @property
    def fitted(self) -> Values:
        """The prediction of each output from the earlier ones and from the input."""
        return self.noise.fitted

    @property
    def residuals(self) -> Values:
        """The one-step errors of the noise's model."""
        return self.noise.residuals

    def ljung_box(self, lags: int) -> Portmanteau:
        """Test the residuals, with a degree off for each ARMA term of the noise."""
        return self.noise.ljung_box(lags)

    @property
    def gain(self) -> float:
        """omega(1) / delta(1): the final effect of raising the input by 1 for good."""
        return float(self._part("omega").sum() / (1 - self._part("delta").sum()))

    def response(self, n: int) -> Array:
        """The effect, 0..n steps later, of raising the input by 1 at one date."""
        top = np.r_[np.zeros(self.delay), self._part("omega")]
        return power_series(top, np.r_[1, -self._part("delta")], n)

    def forecast(self, h: int, future: Any = None, level: float = 0.95) -> Forecast:
        """Forecast the output. Beyond the delay, this needs the `future` of the input.

        Give its next h - delay values, taken as known; or an ARIMA fitted to the input, whose
        forecast errors then widen the intervals.
        """
        h = integer(h, "h", 1)
        needed = max(h - self.delay, 0)
        extra: Array = np.zeros(h)  # the variance that an uncertain input adds
        if isinstance(future, ARIMAFit):
            _require_model_of(future, self.input)
            extra = self._variance_from_input(future, h)
            future = np.asarray(future.forecast(h).mean)
        elif isinstance(future, pd.Series):
            future = rows_after(self.data, future, needed, "future").iloc[:needed] if needed else []
        ahead = vector([] if future is None else future, "future")
        if len(ahead) < needed:
            raise InputError(
                f"With a delay of {self.delay}, {h} steps need the next {needed} value(s) of the "
                f"input, and future has {len(ahead)}. Pass them, or lf.fit_arima(input, order)."
            )
        x = np.r_[self.input, ahead[:needed], np.zeros(h - needed)] - np.mean(self.input)
        first, s = len(self.data) - len(self.noise.data), len(self._part("omega")) - 1
        columns = _filtered(x, first, self.delay, s, self._part("delta").tolist())
        regressors = {name: column[-h:] for name, column in columns.items()}
        dates = self._dates_ahead(future, h)
        if dates is not None:
            regressors = {name: pd.Series(column, dates) for name, column in regressors.items()}
        found = self.noise.forecast(h, regressors)
        se = np.sqrt(np.asarray(found.se) ** 2 + extra)
        return on_dates(make_forecast(self.data, np.asarray(found.mean), se, level), dates)

    def __repr__(self) -> str:
        return summary(
            f"Transfer function with delay {self.delay} and {self.noise.name} noise, fitted to "
            f"the last {len(self.noise.data)} values",
            self.params,
            self.stderr,
            f"gain = {self.gain:.4g}, sigma2 = {self.sigma2:.4g}, AIC = {self.aic:.2f}",
            *self.notes,
            digits=4,
        )

    @property
    def _count(self) -> int:
        return self.noise._count

    def _dates_ahead(self, future: Any, h: int) -> pd.Index | None:
        """The next h dates, if the future input shows closed days that the past cannot foresee."""
        if not gives_the_dates(self.data, future):
            return None
        if len(future) == h:
            return future.index
        later = after(pd.concat([self.input, future]), np.zeros(h - len(future)))
        dates = future.index.append(pd.Series(later).index)
        return dates if dates.dtype == future.index.dtype else None

    def _variance_from_input(self, fit: ARIMAFit, h: int) -> Array:
        """What the errors in forecasting the input add to the variance, 1..h steps ahead."""
        phi = np.convolve(np.r_[1, -fit.model.ar], fit._delta)
        psi = power_series(np.r_[1, fit.model.ma], phi, h - 1)
        effect_of_a_shock = np.convolve(self.response(h - 1), psi)[:h]
        return fit.sigma2 * np.cumsum(effect_of_a_shock**2)

    def _part(self, name: str) -> Array:
        return self.params[self.params.index.str.startswith(name)].to_numpy()


def prewhiten(y: ArrayLike, x: ArrayLike, model: ARIMAFit, nlags: int | None = None) -> Prewhitened:
    """Filter an input and an output alike, so that their cross-correlations can be read.

    `model` is an ARIMA fitted to the input x. Its filter turns x into white noise η, and the
    output y into a series Ỹ. The weights of the impulse response are then::

        ν_h = ρ_Ỹη(h) σ_Ỹ / σ_η    for h >= 0

    The result has `.ccf` up to the lag `nlags`, `.response` (the estimates of ν_h), and the
    filtered `.output` and `.input`. See section 13.3.

    >>> table = lf.load("bj_sales")
    >>> model = lf.fit_arima(table["lead"], (0, 1, 1))
    >>> lf.prewhiten(table["sales"], table["lead"], model, 5).response[3:].round(1).tolist()
    [4.7, 3.1, 2.4]
    """
    output, source, matched = _paired(y, x)
    _require_model_of(model, source, oldest_first(x))
    if model.period > 1:
        require_complete(y, model.period, "y")
    if "drift" in model.params and len(model._delta) == 1:
        raise InputError(
            "The filter of this model would leave its drift in x. Remove a line from both series "
            "first, or give the model a difference."
        )
    phi, theta = np.r_[1, -model.model.ar], np.r_[1, model.model.ma]

    def whitened(values: Array) -> Array:
        w = np.convolve(values, model._delta, "valid")
        return scipy.signal.lfilter([1.0], theta, np.convolve(w - w.mean(), phi, "valid"))

    white_output, white_input = whitened(output), whitened(source)
    found = ccf(white_output, white_input, nlags)
    response = found.values[found.lags >= 0] * white_output.std() / white_input.std()
    return Prewhitened(like(y, white_output), like(matched, white_input), found, frozen(response))


def fit_transfer(
    y: ArrayLike,
    x: ArrayLike,
    delay: int | Iterable[int],
    *,
    numerator: int = 0,
    denominator: int = 1,
    order: Sequence[int] = (0, 0, 0),
    seasonal: Sequence[int] = (0, 0, 0),
    period: int | None = None,
    mean: bool | None = None,
) -> TransferFit:
    """Fit a transfer function from the input x to the output y, together with its ARIMA noise.

    With b = `delay`, s = `numerator`, r = `denominator`, and x measured from its mean::

        Y_t = [ω(B) / δ(B)] X_{t-b} + N_t
        ω(B) = ω_0 + ω_1 B + ... + ω_s B^s,    δ(B) = 1 - δ_1 B - ... - δ_r B^r

    The other arguments describe the noise N, as in `fit_arima`. The first b + s values of y are
    left out of the likelihood, since their input was not seen. Given several delays, the likeliest
    is kept, and all leave out the same values. To compare the AIC of separate fits, cut the start
    of the data so that they leave out the same values too.

    The result has `.params`, `.stderr`, `.delay`, `.gain`, `.response(n)`, `.fitted`, `.residuals`
    and `.forecast(h, future)`. See sections 13.4 and 13.5.

    >>> table = lf.load("bj_sales")
    >>> fit = lf.fit_transfer(table["sales"], table["lead"], 3, order=(0, 1, 1), mean=True)
    >>> fit.params[["omega0", "delta1"]].round(1).tolist()
    [4.7, 0.7]
    """
    output, source, matched = _paired(y, x)
    s, r = integer(numerator, "numerator"), integer(denominator, "denominator")
    delays = [integer(b, "delay") for b in (delay if isinstance(delay, Iterable) else [delay])]
    if not delays:
        raise InputError("delay is empty. Give a number, or several, as in range(6).")
    first = max(delays) + s
    series(y, "y", at_least=first + s + 2 * r + 5, purpose=f"a delay of {max(delays)}")
    period = period if any(orders(seasonal, "seasonal")) else None
    observed, fits = Observed(like(y, output[first:]), order, seasonal, period), {}
    for b in delays:
        columns = partial(_regressors, observed, source - source.mean(), first, b, s)
        problem = Problem(observed, Regression(mean, columns=columns, denominator=r))
        fits[b] = make_fit(problem, maximise(problem.likelihood))
    table = pd.DataFrame({b: {"loglik": f.loglik, "aic": f.aic} for b, f in fits.items()}).T
    best = max(fits, key=lambda b: fits[b].loglik)
    fit = fits[best]
    own = [f"omega{j}" for j in range(s + 1)] + [f"delta{j + 1}" for j in range(r)]
    shown = own + [k for k in fit.params.index if k not in own and not k.startswith("start")]
    return TransferFit(
        params=fit.params[shown],
        stderr=fit.stderr[shown],
        loglik=fit.loglik,
        nobs=fit.nobs,
        notes=warn(fit.notes),
        sigma2=fit.sigma2,
        delay=best,
        noise=fit,
        input=like(matched, source),
        data=like(y, output),
        candidates=table.rename_axis("delay") if len(delays) > 1 else None,
    )


def _paired(y: Any, x: Any) -> tuple[Array, Array, Any]:
    """The values of the output, those of the input on the same dates, and that part of x."""
    output = series(y, "y")
    matched = rows_beside(y, x, "x")
    source = series(matched, "x")
    if len(output) != len(source):
        raise InputError(
            f"y has {len(output)} values and x has {len(source)}. Cut both to the times they share."
        )
    return output, source, matched


def _regressors(
    observed: Observed, x: Array, first: int, delay: int, s: int, delta: Sequence[float]
) -> dict[str, Array]:
    """The filtered input at every step of the noise, which may count closed days too."""
    columns = _filtered(x, first, delay, s, delta)
    return {name: observed.spread(column, np.nan) for name, column in columns.items()}


def _filtered(x: Array, first: int, delay: int, s: int, delta: Sequence[float]) -> dict[str, Array]:
    """From position `first` on: each lag of x through 1 / delta(B), and its transients."""
    n = len(x) - first
    columns = {f"omega{j}": x[first - delay - j :][:n] for j in range(s + 1)}
    columns |= {f"start{j + 1}": np.eye(1, n, j)[0] for j in range(len(delta))}
    rows = scipy.signal.lfilter([1.0], [1, *(-c for c in delta), 0], list(columns.values()))
    return dict(zip(columns, rows, strict=True))


def _require_model_of(model: Any, *inputs: Any) -> None:
    plain = isinstance(model, ARIMAFit) and model.boxcox is None
    if not plain or not any(np.array_equal(model.data, x) for x in inputs):
        raise InputError(
            "The input's model must be lf.fit_arima(x, order), on the same x and without boxcox."
        )
    if model._regressors:
        raise InputError(
            "The input's model may not have regressors. Remove their effect from both series "
            "first, and fit the model to what is left of the input."
        )
