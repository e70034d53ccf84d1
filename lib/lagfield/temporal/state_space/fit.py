"""Fit the parameters of a state-space model by maximum likelihood."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from lagfield.core.curvature import derivatives, inverse
from lagfield.core.summaries import LikelihoodFit, summary
from lagfield.core.validation import Array, InputError, number, series, warn
from lagfield.temporal.forecast import Forecast
from lagfield.temporal.state_space.kalman import Filtered, StateSpace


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
    """Maximise the likelihood of `build(**parameters)`, from the values in `start`.

    The parameters named in `variances` are kept at 0 or more. Each start should have the right
    order of size, since it also sets the scale of the search. `build` may raise `InputError` for
    impossible values.
    """
    names = list(start)
    if not names or set(variances) - set(names):
        raise InputError("start must give a value to each parameter, those in variances included.")
    squared = np.array([name in variances for name in names])
    first = [number(start[k], f"start[{k!r}]", 0 if k in variances else -np.inf) for k in names]
    scale = np.where(np.array(first) == 0, 1, first)

    def parameters(u: Array) -> dict[str, float]:
        return dict(zip(names, (scale * np.where(squared, u**2, u)).tolist(), strict=True))

    u = np.array(first) / scale
    base = build(**parameters(u)).filter(y).loglik  # so that a fault in y or build is reported

    def cost(v: Array) -> Array:
        try:
            return np.array([base - build(**parameters(v)).filter(y).loglik])
        except InputError:
            return np.array([1e10])

    with np.errstate(all="ignore"):
        u = scipy.optimize.minimize(lambda v: cost(v)[0], u, options={"gtol": 1e-4, "eps": 1e-7}).x
    slope, hessian = derivatives(cost, u)
    covariance, edge = inverse(hessian), squared & (np.abs(u) < 1e-3)
    notes = [f"The fit ends on the boundary, at {k} = 0." for k in np.array(names)[edge]]
    if slope[0] @ covariance @ slope[0] < 1e-2:
        u = min(u, u - covariance @ slope[0], key=lambda v: cost(v)[0])
    else:
        notes.append("The search did not converge, or the likelihood is flat. Try other starts.")
    se = np.abs(scale * np.where(squared, 2 * u, 1)) * np.sqrt(np.diag(covariance))
    params = parameters(np.where(edge, 0, u))
    result = build(**params).filter(y)
    return StateSpaceFit(
        params=pd.Series(params),
        stderr=pd.Series(np.where(edge, np.nan, se), names),
        loglik=result.loglik,
        nobs=result._nobs,
        notes=warn(notes),
        model=result.model,
        result=result,
    )


def fit_local_level(x: ArrayLike) -> StateSpaceFit:
    """Fit the variances `level` and `noise` of `StateSpace.local_level`. NaN marks a gap."""
    values = series(x, at_least=5, purpose="a local level", allow_nan=True)
    guess = float(np.mean(np.diff(values[~np.isnan(values)]) ** 2)) / 3
    start = {"level": guess, "noise": guess}
    return fit_state_space(x, StateSpace.local_level, start, variances=start)
