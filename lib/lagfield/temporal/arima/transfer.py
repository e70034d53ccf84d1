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
from lagfield.core.time_axis import Values, after, like
from lagfield.core.validation import Array, InputError, frozen, integer, series, vector, warn
from lagfield.temporal.arima.fit import ARIMAFit, make_fit
from lagfield.temporal.arima.future_regressors import misplaced
from lagfield.temporal.arima.maximisation import maximise
from lagfield.temporal.arima.specification import Observed, Problem, Regression
from lagfield.temporal.describe.correlation import Correlogram, ccf, paired_series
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
    """`params` holds omega0..omegas, delta1..deltar, and those of the noise.

    `noise` is the underlying ARIMA fit; it also lists the r starting values of the filter, which
    are estimated and count in AIC. `candidates` compares the delays that were tried.
    """

    sigma2: float
    delay: int
    noise: ARIMAFit
    input: Values
    data: Values
    candidates: pd.DataFrame | None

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
        extra: Array = np.zeros(h)
        if isinstance(future, ARIMAFit):
            _require_model_of(future, self.input)
            model, response = future.model, self.response(h - 1)
            psi = power_series(model._theta, np.convolve(model._phi, future._delta), h - 1)
            extra = future.sigma2 * np.cumsum(np.convolve(response, psi)[:h] ** 2)
            future = np.asarray(future.forecast(h).mean)
        ahead = vector([] if future is None else future, "future")
        if len(ahead) < needed:
            raise InputError(
                f"With a delay of {self.delay}, {h} steps need the next {needed} value(s) of the "
                f"input, and future has {len(ahead)}. Pass them, or lf.fit_arima(input, order)."
            )
        dates = getattr(after(self.data, np.zeros(needed)), "index", None) if needed else None
        if isinstance(future, pd.Series) and misplaced(future.iloc[:needed], dates, False):
            raise InputError(
                f"future is misaligned: it starts at {future.index[0]}, and must give the input at "
                f"each of the {needed} date(s) after the last one fitted. Select those, or pass "
                "an array to pair them by position."
            )
        x = np.r_[self.input, ahead[:needed], np.zeros(h - needed)] - np.mean(self.input)
        first, s = len(self.data) - len(self.noise.data), len(self._part("omega")) - 1
        columns = _filtered(x, first, self.delay, s, self._part("delta").tolist())
        found = self.noise.forecast(h, {name: column[-h:] for name, column in columns.items()})
        se = np.sqrt(np.asarray(found.se) ** 2 + extra)
        return make_forecast(self.data, np.asarray(found.mean), se, level)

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

    def _part(self, name: str) -> Array:
        return self.params[self.params.index.str.startswith(name)].to_numpy()


def prewhiten(y: ArrayLike, x: ArrayLike, model: ARIMAFit, nlags: int | None = None) -> Prewhitened:
    """Pass the input x and the output y through the filter of `model`, an ARIMA fitted to x."""
    output, source = paired_series(y, x, ("y", "x"))
    _require_model_of(model, source)
    if "drift" in model.params and len(model._delta) == 1:
        raise InputError(
            "The filter of this model would leave its drift in x. Remove a line from both series "
            "first, or give the model a difference."
        )
    phi, theta = model.model._phi, model.model._theta

    def whitened(values: Array) -> Array:
        w = np.convolve(values, model._delta, "valid")
        return scipy.signal.lfilter([1.0], theta, np.convolve(w - w.mean(), phi, "valid"))

    beta, alpha = whitened(output), whitened(source)
    found = ccf(beta, alpha, nlags)
    response = found.values[found.lags >= 0] * beta.std() / alpha.std()
    return Prewhitened(like(y, beta), like(x, alpha), found, frozen(response))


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
    """Fit y_t = [omega(B) / delta(B)] (x_{t - delay} - mean of x) + ARIMA noise, all at once.

    omega(B) = omega0 + omega1 B + ... has degree `numerator`, and delta(B) = 1 - delta1 B - ...
    degree `denominator`. The other arguments describe the noise, as in `fit_arima`. The first
    delay + numerator values of y are left out of the likelihood, since their input was not seen.
    Given several delays, the likeliest is kept, and all leave out the same values. To compare the
    AIC of separate fits, cut the start of the data so that they leave out the same values too.
    """
    output, source = paired_series(y, x, ("y", "x"))
    s, r = integer(numerator, "numerator"), integer(denominator, "denominator")
    delays = [integer(b, "delay") for b in (delay if isinstance(delay, Iterable) else [delay])]
    if not delays:
        raise InputError("delay is empty. Give a number, or several, as in range(6).")
    first = max(delays) + s
    series(y, "y", at_least=first + s + 2 * r + 5, purpose=f"a delay of {max(delays)}")
    observed, fits = Observed(like(y, output[first:]), order, seasonal, period), {}
    for b in delays:
        columns = partial(_filtered, source - source.mean(), first, b, s)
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
        input=like(x, source),
        data=like(y, output),
        candidates=table.rename_axis("delay") if len(delays) > 1 else None,
    )


def _filtered(x: Array, first: int, delay: int, s: int, delta: Sequence[float]) -> dict[str, Array]:
    """From position `first` on: each lag of x through 1 / delta(B), and its transients."""
    n = len(x) - first
    columns = {f"omega{j}": x[first - delay - j :][:n] for j in range(s + 1)}
    columns |= {f"start{j + 1}": np.eye(1, n, j)[0] for j in range(len(delta))}
    rows = scipy.signal.lfilter([1.0], [1, *(-c for c in delta), 0], list(columns.values()))
    return dict(zip(columns, rows, strict=True))


def _require_model_of(model: Any, x: Any) -> None:
    plain = isinstance(model, ARIMAFit) and model.boxcox is None
    if not plain or not np.array_equal(model.data, x):
        raise InputError(
            "The input's model must be lf.fit_arima(x, order), on the same x and without boxcox."
        )
    if model._regressors:
        raise InputError(
            "The input's model may not have regressors. Remove their effect from both series "
            "first, and fit the model to what is left of the input."
        )
