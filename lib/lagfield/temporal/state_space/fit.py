"""Fit the parameters of a state-space model by maximum likelihood."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lagfield.core.summaries import LikelihoodFit, summary
from lagfield.core.validation import Array, InputError, matrix, number, series, warn
from lagfield.temporal.forecast import Forecast
from lagfield.temporal.state_space.kalman import Filtered, StateSpace
from lagfield.temporal.state_space.search import minimise


@dataclass(frozen=True, eq=False, repr=False)
class StateSpaceFit(LikelihoodFit):
    """`model` is the fitted model, and `result` what its Kalman filter finds in the data.

    Compare the likelihoods, or the criteria, only of models with the same unknown start.
    """

    model: StateSpace
    result: Filtered

    def forecast(self, h: int, level: float = 0.95, *, column: Any = None) -> Forecast:
        """The forecasts of `result`."""
        return self.result.forecast(h, level, column=column)

    def __repr__(self) -> str:
        title = f"State-space model fitted by maximum likelihood to {len(self.result.data)} dates"
        scores = f"log-likelihood = {self.loglik:.2f}, AIC = {self.aic:.2f}"
        return summary(title, self.params, self.stderr, scores, *self.notes, digits=4)


def fit_state_space(
    y: ArrayLike,
    build: Callable[..., StateSpace],
    start: Mapping[str, float],
    *,
    variances: Collection[str] = (),
) -> StateSpaceFit:
    """Fit a state-space model of your own to y by maximum likelihood.

    `build(**parameters)` returns the `StateSpace`, and may raise `InputError` for impossible
    values. `start` gives each parameter a first value, whose size may be far off. Those named in
    `variances` are kept at 0 or more. The filter's innovations e_t, of variance Σ_t, give::

        log L = -1/2 sum over t of (log 2π + log Σ_t + e_t² / Σ_t)

    The result has `.params`, `.stderr`, `.loglik`, `.aic`, `.model`, `.result` and `.forecast(h)`.
    See section 12.5.

    >>> def noisy_ar(phi, Q, R):
    ...     return lf.StateSpace(phi, 1, Q, R)
    >>> y = lf.load("nile") - 919
    >>> fit = lf.fit_state_space(y, noisy_ar, {"phi": 0.5, "Q": 1, "R": 1}, variances=["Q", "R"])
    >>> print(round(fit.params["phi"], 2))
    0.86
    """
    start = dict(start)
    names, positive = list(start), {variances} if isinstance(variances, str) else set(variances)
    if not names or positive - set(names):
        raise InputError("start must give a value to each parameter, those in variances included.")
    first = {k: number(start[k], f"start[{k!r}]", 0 if k in positive else -np.inf) for k in names}
    data = build(**first).filter(y).data  # so that a fault in y or build is reported
    values = matrix(data, "y", allow_nan=True)

    # The search moves the square root of each variance, so that it needs no bounds.
    squared = np.array([name in positive for name in names])

    def parameters(point: Array) -> dict[str, float]:
        return dict(zip(names, np.where(squared, point**2, point).tolist(), strict=True))

    def cost(point: Array) -> float:
        try:
            loglik = build(**parameters(point)).filter(values).loglik
        except (InputError, OverflowError, np.linalg.LinAlgError):
            return np.inf
        return -loglik if np.isfinite(loglik) else np.inf

    point = np.array([first[k] ** 0.5 if k in positive else first[k] for k in names])
    with np.errstate(all="ignore"):
        best = minimise(cost, point, squared)
    notes = [f"The fit ends on the boundary, at {k} = 0." for k in np.array(names)[best.at_zero]]
    if not best.converged:
        notes.append("The search did not converge, or the likelihood is flat. Try other starts.")
    se = best.se * np.where(squared, 2 * np.abs(best.point), 1)
    params = parameters(best.point)
    result = build(**params).filter(data)
    return StateSpaceFit(
        params=pd.Series(params),
        stderr=pd.Series(np.where(best.at_zero, np.nan, se), names),
        loglik=result.loglik,
        nobs=result.nobs,
        notes=warn(notes),
        model=result.model,
        result=result,
    )


def fit_local_level(x: ArrayLike) -> StateSpaceFit:
    """Fit a random walk seen through noise to the series x, by maximum likelihood.

    This is the local level model::

        S_{t+1} = S_t + V_t,    Y_t = S_t + W_t

    The parameters are `level`, the variance Q of V_t, and `noise`, the variance R of W_t. NaN marks
    a missing value. The result is that of `fit_state_space`. See section 12.5.

    >>> lf.fit_local_level(lf.load("nile")).params.round(-1).to_dict()
    {'level': 1470.0, 'noise': 15100.0}
    """
    values = series(x, at_least=5, purpose="a local level", allow_nan=True, allow_gaps=True)
    guess = float(np.mean(np.diff(values[~np.isnan(values)]) ** 2)) / 3
    start = {"level": guess, "noise": guess}
    return fit_state_space(x, StateSpace.local_level, start, variances=start)
