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
    """A fitted AR(p).

    `params` holds the estimates ar1, ..., arp and, if it was fitted, mean; `stderr` holds their
    standard errors. `sigma2` is the variance of the noise, `residuals` are the n - p errors of
    one-step prediction, and `model` is the fit as an `ARMA`. `notes` repeats the warnings of the
    fit, and `candidates` is the table of `select_ar`.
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
    """Fit an autoregression of the given `order` p to the series x::

        X_t - μ = φ_1 (X_{t-1} - μ) + ... + φ_p (X_{t-p} - μ) + ε_t

    μ is the sample mean, or 0 with `mean=False`. The method "yule-walker" solves the Yule-Walker
    equations, so it matches the first p sample autocorrelations, and is always causal. The method
    "least-squares" regresses each value on the p before it, and its `sigma2` is the mean of the
    n - p squared residuals. Standard errors are asymptotic. See sections 6.4 and 6.7.

    >>> fit = lf.fit_ar(lf.load("lake_huron"), 2)
    >>> fit.params.round(2).to_dict()
    {'ar1': 1.05, 'ar2': -0.27, 'mean': 579.0}
    >>> fit.forecast(2).mean.round(1).tolist()
    [579.8, 579.6]
    """
    p = integer(order, "order")
    method = choice(method, "method", ["yule-walker", "least-squares"])
    values = series(x, at_least=2 * p + 2, purpose=f"an AR({p})")
    n, mu = len(values), values.mean() if mean else 0.0
    y = values - mu

    if method == "yule-walker":
        gamma = lagged_products(y, y, p) / n
        solution = durbin_levinson(gamma)
        phi, sigma2 = solution.coefficients, float(solution.variances[-1])
        information = n * scipy.linalg.toeplitz(gamma[:p])
    else:
        phi, sigma2, information = _least_squares(y, p)

    model = ARMA(phi, sigma2=sigma2)
    notes = () if model.is_causal else warn(_NOT_CAUSAL)
    names = [f"ar{lag}" for lag in range(1, p + 1)]
    params = pd.Series(phi, index=names, copy=True)
    stderr = pd.Series(np.sqrt(sigma2 * np.diag(np.linalg.inv(information))), index=names)
    if mean:
        params["mean"] = mu
        stderr["mean"] = np.sqrt(sigma2 / n) / (1 - phi.sum()) if model.is_causal else np.inf
    residuals = like(x, np.convolve(y, np.r_[1, -phi], "valid"))
    return ARFit(params, stderr, sigma2, residuals, model, method, like(x, values), notes)


def select_ar(x: ArrayLike, max_order: int | None = None, *, criterion: str = "aic") -> ARFit:
    """Choose the order of an autoregression for the series x, and return its Yule-Walker fit.

    With v_p the noise variance of the fit of order p, the `criterion` "aic" or "bic" minimises::

        AIC = n log(v_p) + 2 p        BIC = n log(v_p) + p log(n)

    p runs from 0 to `max_order`, which defaults to 10 log10(n). The table `.candidates` gives each
    criterion as its excess over the best order's. See section 6.8.

    >>> lf.select_ar(lf.load("lake_huron")).order
    2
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


def lag_regression(y: Array, p: int, *, intercept: bool = False) -> tuple[Array, Array]:
    """A few rows with the same sums of squares and products as the regression of y on p lags.

    They are R in the QR factorisation of the table (y_{t-1}, ..., y_{t-p}, y_t), found block by
    block, so the table itself is never stored. Returned are the lags' columns and the last one.
    """
    windows = np.lib.stride_tricks.sliding_window_view(y, p + 1)
    columns = [*range(p - 1, -1, -1), p]
    centre = windows.mean(axis=0) if intercept else 0.0
    R, size = np.empty((0, p + 1)), max(4096, 4 * p)
    for start in range(0, len(windows), size):
        block = windows[start : start + size] - centre
        R = np.asarray(np.linalg.qr(np.vstack([R, block[:, columns]]), mode="r"))
    return R[:, :-1], R[:, -1]


def _least_squares(y: Array, p: int) -> tuple[Array, float, Array]:
    """The coefficients, the mean squared residual, and the lags' matrix of sums of products."""
    past, present = lag_regression(y, p)
    phi, _, rank, _ = np.linalg.lstsq(past, present, rcond=1e-7)
    sse = float(np.sum((present - past @ phi) ** 2))
    if rank < p or sse <= 1e-24 * np.sum(present**2):
        raise InputError(
            f"x follows a linear recurrence of order {p} or less exactly, as a line or "
            "a pure cosine does, so there is no noise to model. Remove that part with "
            "lf.fit_trend, or lower the order."
        )
    return phi, sse / (len(y) - p), past.T @ past
