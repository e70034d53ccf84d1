"""Fit an autoregression by Yule-Walker or least squares, and choose its order."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from lagfield.core.summaries import summary
from lagfield.core.time_axis import Values, like
from lagfield.core.validation import Array, InputError, choice, integer, series, warn
from lagfield.temporal.describe.correlation import durbin_levinson, lagged_products
from lagfield.temporal.forecast import Forecast, make_forecast
from lagfield.temporal.linear.arma import ARMA, power_series

_NOT_CAUSAL = (
    "The fitted model is not causal, so its standard errors do not hold. "
    "Remove the trend or take differences first."
)


@dataclass(frozen=True, eq=False, repr=False)
class ARFit:
    """A fitted AR(p). `params` and `stderr` hold ar1..arp and, if it was fitted, mean.

    `residuals` are the n - p errors of one-step prediction; `model` is the fit as an `ARMA`.
    `notes` repeats the warnings of the fit, and `candidates` is the table of `select_ar`.
    """

    params: pd.Series
    stderr: pd.Series
    sigma2: float
    residuals: Values
    model: ARMA
    method: str
    data: Values
    notes: tuple[str, ...]
    candidates: pd.DataFrame | None = None

    @property
    def order(self) -> int:
        """p, the number of lags."""
        return len(self.model.ar)

    def forecast(self, h: int, level: float = 0.95) -> Forecast:
        """Run the recursion h steps on. The intervals take the fitted model for the true one."""
        h, p, phi = integer(h, "h", 1), self.order, self.model.ar
        mean = self.params.get("mean", 0.0)
        path = np.r_[np.asarray(self.data)[len(self.data) - p :] - mean, np.zeros(h)]
        for t in range(p, p + h):
            path[t] = phi[::-1] @ path[t - p : t]
        psi = power_series(np.ones(1), np.r_[1, -phi], h - 1)
        se = np.sqrt(self.sigma2 * np.cumsum(psi**2))
        return make_forecast(self.data, mean + path[p:], se, level)

    def __repr__(self) -> str:
        how = "Yule-Walker" if self.method == "yule-walker" else "least squares"
        title = f"AR({self.order}) fitted by {how} to {len(self.data)} values"
        return summary(title, self.params, self.stderr, f"sigma2 = {self.sigma2:.5g}", *self.notes)


def fit_ar(x: ArrayLike, order: int, *, method: str = "yule-walker", mean: bool = True) -> ARFit:
    """Fit X_t - mu = phi_1 (X_{t-1} - mu) + ... + phi_p (X_{t-p} - mu) + eps_t.

    mu is the sample mean, or 0 if `mean` is false. "yule-walker" matches the first p sample
    autocorrelations and is always causal. "least-squares" regresses each value on the p before it,
    and its sigma2 is the mean of the n - p squared residuals. Standard errors are asymptotic.
    """
    p = integer(order, "order")
    method = choice(method, "method", ["yule-walker", "least-squares"])
    values = series(x, at_least=2 * p + 2, purpose=f"an AR({p})")
    n, mu = len(values), values.mean() if mean else 0.0
    y = values - mu
    windows = np.lib.stride_tricks.sliding_window_view(y, p + 1)
    present, past = windows[:, -1], windows[:, -2::-1][:, :p]

    if method == "yule-walker":
        gamma = lagged_products(y, y, p) / n
        solution = durbin_levinson(gamma)
        phi, sigma2 = solution.coefficients, float(solution.variances[-1])
        information = n * scipy.linalg.toeplitz(gamma[:p])
    else:
        phi, sigma2 = _least_squares(past, present)
        information = past.T @ past

    model = ARMA(phi, sigma2=sigma2)
    notes = () if model.is_causal else warn(_NOT_CAUSAL)
    names = [f"ar{lag}" for lag in range(1, p + 1)]
    params = pd.Series(phi, index=names, copy=True)
    stderr = pd.Series(np.sqrt(sigma2 * np.diag(np.linalg.inv(information))), index=names)
    if mean:
        params["mean"] = mu
        stderr["mean"] = np.sqrt(sigma2 / n) / (1 - phi.sum()) if model.is_causal else np.inf
    residuals = like(x, present - past @ phi)
    return ARFit(params, stderr, sigma2, residuals, model, method, like(x, values), notes)


def select_ar(x: ArrayLike, max_order: int | None = None, *, criterion: str = "aic") -> ARFit:
    """The Yule-Walker fit whose order, from 0 to `max_order`, has the least AIC or BIC.

    With v_p the Yule-Walker noise variance, the criteria are n log(v_p) + 2 p and
    n log(v_p) + p log(n). `candidates` gives each as its excess over the best order's, so the
    terms that all orders share drop out. `max_order` defaults to 10 log10(n).
    """
    criterion = choice(criterion, "criterion", ["aic", "bic"])
    if max_order is None:
        n = len(series(x, at_least=4, purpose="choosing an order"))
        max_order = min(int(10 * np.log10(n)), n // 2 - 1)
    max_order = integer(max_order, "max_order")
    values = series(x, at_least=2 * max_order + 2, purpose=f"max_order={max_order}")
    n, y, orders = len(values), values - values.mean(), np.arange(max_order + 1)
    variances = durbin_levinson(lagged_products(y, y, max_order) / n).variances
    table = pd.DataFrame({"sigma2": variances}, index=pd.Index(orders, name="order"))
    for name, penalty in (("aic", 2), ("bic", np.log(n))):
        score = n * np.log(variances) + penalty * orders
        table[name] = score - score.min()
    return replace(fit_ar(x, table[criterion].idxmin()), candidates=table)


def _least_squares(past: Array, present: Array) -> tuple[Array, float]:
    phi, _, rank, _ = np.linalg.lstsq(past, present, rcond=1e-7)
    sigma2 = float(np.mean((present - past @ phi) ** 2))
    if rank < past.shape[1] or sigma2 <= 1e-24 * np.mean(present**2):
        raise InputError(
            f"x follows a linear recurrence of order {past.shape[1]} or less exactly, as a line or "
            "a pure cosine does, so there is no noise to model. Remove that part with "
            "lf.fit_trend, or lower the order."
        )
    return phi, sigma2
