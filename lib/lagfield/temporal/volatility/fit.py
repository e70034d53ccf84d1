"""Fit a GARCH by Gaussian quasi-maximum likelihood, and forecast its volatility."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lagfield.core.summaries import LikelihoodFit, summary
from lagfield.core.time_axis import Values, like
from lagfield.core.validation import Array, InputError, integer, series, warn
from lagfield.temporal.forecast import Forecast, make_forecast
from lagfield.temporal.volatility.garch import GARCH
from lagfield.temporal.volatility.likelihood import Likelihood, maximise


@dataclass(frozen=True, eq=False, repr=False)
class GARCHFit(LikelihoodFit):
    """A fitted GARCH. `params` holds mu (if fitted), omega, alpha1, ... and beta1, ...

    `stderr` is valid for normal Z, and `robust_stderr`, the sandwich, for any Z of finite kurtosis;
    a coefficient that ends at zero has neither. `volatility` is σ_t, `residuals` are the
    standardised (x_t - μ) / σ_t, and `model` is the fit as a `GARCH`. `notes` repeats the warnings
    of the fit.
    """

    robust_stderr: pd.Series
    model: GARCH
    volatility: Values
    residuals: Values
    data: Values

    def forecast(self, h: int, level: float = 0.95) -> Forecast:
        """Forecast h steps. `.se` is the volatility forecast, the root of the expected σ².

        The intervals are normal ones. Beyond one step that is an approximation, even for normal Z.
        See section 20.6.
        """
        h, model = integer(h, "h", 1), self.model
        p, q = len(model.alpha), len(model.beta)
        # The last p squares and the last q variances, newest first.
        squares = (np.asarray(self.data)[::-1][:p] - model.mu) ** 2
        variances = np.asarray(self.volatility)[::-1][:q] ** 2
        ahead = np.empty(h)
        for step in range(h):
            ahead[step] = model.omega + model.alpha @ squares + model.beta @ variances
            # A future square is replaced by its expectation, which is that day's variance.
            squares = np.append(ahead[step], squares)[:p]
            variances = np.append(ahead[step], variances)[:q]
        return make_forecast(self.data, np.full(h, model.mu), np.sqrt(ahead), level)

    def __repr__(self) -> str:
        orders = f"arch={len(self.model.alpha)}, garch={len(self.model.beta)}"
        return summary(
            f"GARCH({orders}) fitted by quasi-likelihood to {len(self.data)} values",
            self.params,
            self.stderr,
            f"persistence = {self.model.persistence:.3f}, log-likelihood = {self.loglik:.2f}, "
            f"AIC = {self.aic:.2f}",
            *self.notes,
            digits=4,
            robust=self.robust_stderr,
        )


def fit_garch(x: ArrayLike, arch: int = 1, garch: int = 1, *, mean: bool = True) -> GARCHFit:
    """Fit a GARCH to the returns x, by Gaussian quasi-maximum likelihood. It maximises::

        ℓ = -Σ_t (log 2π + log σ_t² + e_t² / σ_t²) / 2,   where e_t = x_t - μ and
        σ_t² = ω + α_1 e_{t-1}² + ... + β_1 σ_{t-1}² + ...

    `arch` is the number of α's and `garch` the number of β's. With `mean=False`, μ is 0. The
    returns may be fractions or percentages. See sections 20.4 and 20.5.

    >>> fit = lf.fit_garch(lf.load("dem_gbp"))
    >>> fit.params.round(3).to_dict()
    {'mu': -0.006, 'omega': 0.011, 'alpha1': 0.153, 'beta1': 0.806}
    """
    p, q = integer(arch, "arch", 1), integer(garch, "garch")
    values = series(x, at_least=10 * (1 + p + q), purpose="this GARCH")
    _refuse_prices(values)

    # The search runs on standardised values, so that the units of x cannot affect it.
    centre = values.mean() if mean else 0.0
    scale = float(np.sqrt(np.mean((values - centre) ** 2)))
    best, errors = maximise(Likelihood((values - centre) / scale, p, mean), q)
    units = np.array([scale, scale**2, *[1] * (p + q)])
    estimates = best.theta * units
    estimates[0] += centre
    model = GARCH(estimates[1], estimates[2 : 2 + p], estimates[2 + p :], estimates[0])

    lags = [*(f"alpha{j + 1}" for j in range(p)), *(f"beta{j + 1}" for j in range(q))]
    names = pd.Index(["mu", "omega", *lags])
    notes = [f"The fit ends on the boundary, at {name} = 0." for name in names[1:][~best.free[1:]]]
    if model.persistence >= 1:
        notes.append(model._not_stationary)
    if not best.converged:
        notes.append("The search did not converge. Try a smaller model.")
    first = 0 if mean else 1
    params, stderr, robust_stderr = (
        pd.Series(row[first:], names[first:]) for row in (estimates, *(errors * units))
    )
    volatility = np.asarray(model.volatility(values))
    return GARCHFit(
        params=params,
        stderr=stderr,
        robust_stderr=robust_stderr,
        loglik=float(-best.cost - len(values) * np.log(2 * np.pi * scale**2) / 2),
        nobs=len(values),
        model=model,
        volatility=like(x, volatility),
        residuals=like(x, (values - model.mu) / volatility),
        data=like(x, values),
        notes=warn(notes),
    )


def _refuse_prices(values: Array) -> None:
    centred = values - values.mean()
    correlation = centred[1:] @ centred[:-1] / (centred @ centred)
    if correlation > 0.9:
        changes = "np.log(pd.Series(x))" if values.min() > 0 else "pd.Series(x)"
        raise InputError(
            f"x looks like prices, not returns: its lag-1 autocorrelation is {correlation:.2f}. "
            f"Pass {changes}.diff().dropna(), or the residuals of a model for its mean."
        )
