"""Show that an ARIMA with missing values takes time and memory in proportion to its length."""

from timing import megabytes, seconds  # isort: skip

from functools import partial

import numpy as np
import scipy

import lagfield as lf


def fit_and_forecast(x: np.ndarray, seasonal: tuple[int, int, int], period: int) -> None:
    lf.fit_arima(x, (1, 0, 1), seasonal, period).forecast(10)


def measure(n: int, period: int, share: float) -> None:
    """An ARMA(1,1), seasonally integrated if period > 1, with at least one value missing."""
    x, is_seasonal = lf.ARMA([0.5], [0.3]).simulate(n, rng=1), period > 1
    if is_seasonal:
        x = scipy.signal.lfilter([1], [1, *[0] * (period - 1), -1], x)
    x[np.random.default_rng(0).choice(n, max(int(share * n), 1), replace=False)] = np.nan
    job = partial(fit_and_forecast, x, (0, int(is_seasonal), 0), period)
    title = f"period {period}, {np.isnan(x).sum():,} of {n:,} missing"
    print(f"{title}: {seconds(job, 2):.2f} s, {megabytes(job):.0f} MB outside the sparse solver")


if __name__ == "__main__":
    for length, season, missing in [(1460, 365, 0), (1460, 365, 0.05), (3000, 1, 0.1)]:
        measure(length, season, missing)
        measure(10 * length, season, missing)
