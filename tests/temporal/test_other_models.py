"""Autoregressions, spectra and GARCH: whatever the dates, the units and the size of the data."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lagfield as lf

pytestmark = pytest.mark.filterwarnings("ignore::lagfield.FitWarning")
VALUES = lf.GARCH(0.2, 0.3, 0.5).simulate(240, rng=1) + np.cos(np.arange(240) * np.pi / 6)
MONTHS = pd.date_range("2001-01-01", periods=242, freq="MS")
QUARTERS = pd.date_range("1961-01-01", periods=242, freq="QS")
TRADING_DAYS = pd.bdate_range("2021-01-04", periods=246).delete([10, 30, 100, 170])
# The labels of 240 values and of the next two, and the length of a cycle of 12 values.
AXES = {
    "months": (MONTHS, 12, "months"),
    "mid-month": (MONTHS + pd.Timedelta(days=14), 12, "months"),
    "periods": (MONTHS.to_period("M"), 12, "months"),
    "every third month": (QUARTERS.to_period("M"), 12, "quarters"),
    "every second day": (pd.date_range("2020", periods=242, freq="2D").to_period("D"), 24, "days"),
    "date objects": (pd.Index(MONTHS.date), 12, "months"),
    "text": (MONTHS.strftime("%Y-%m"), 12, "months"),
    "years": (pd.Index(range(1780, 2022), name="year"), 12, "year"),
    "trading days": (TRADING_DAYS, 12, "business days"),
    "summer time": (pd.date_range("2021-03-25", periods=242, freq="2h", tz="CET"), 24, "hours"),
}
FORECASTS = {
    "fit_ar": lambda x: lf.fit_ar(x, 2).forecast(2),
    "least squares": lambda x: lf.fit_ar(x, 2, method="least-squares").forecast(2),
    "select_ar": lambda x: lf.select_ar(x).forecast(2),
    "ARMA": lambda x: lf.ARMA([0.5], [0.3]).forecast(x, 2),
    "fit_garch": lambda x: lf.fit_garch(x).forecast(2),
}


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize(("labels", "cycle", "unit"), AXES.values(), ids=AXES)
def test_every_spelling_of_the_dates_gives_one_answer(labels, cycle, unit, order):
    x = pd.Series(VALUES, labels[:240]).iloc[::order]
    for forecast in FORECASTS.values():
        found = forecast(x)
        assert_allclose(found.upper, forecast(VALUES).upper)
        assert list(found.mean.index) == list(labels[240:])
    for dated in (lambda x: lf.fit_ar(x, 2).residuals, lf.GARCH(0.2, 0.3, 0.5).volatility):
        assert_allclose(dated(x), dated(VALUES))
        assert list(dated(x).index) == list(labels[240 - len(dated(x)) : 240])
    assert lf.arch_test(x).statistic == lf.arch_test(VALUES).statistic
    assert_allclose(lf.stft(x, np.ones(8)).power, lf.stft(VALUES, np.ones(8)).power)
    peak = lf.periodogram(x, detrend=True).peaks(1).iloc[0]
    assert_allclose([peak["frequency"], peak["period"]], [1 / 12, cycle])
    assert peak["unit"] == unit


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e6), (-1e-9, 1e-3)])
def test_units_do_not_matter(scale, shift):
    other = scale * VALUES + shift
    for name in FORECASTS.keys() - {"ARMA"}:
        found, expected = FORECASTS[name](other), FORECASTS[name](VALUES)
        assert_allclose((found.mean - shift) / scale, expected.mean, atol=1e-6)
        assert_allclose(found.se / abs(scale), expected.se, rtol=1e-6)
    assert_allclose(lf.arch_test(other).statistic, lf.arch_test(VALUES).statistic, rtol=1e-6)
    found, expected = (lf.periodogram(x, spans=5, detrend=True) for x in (other, VALUES))
    assert_allclose(found.density / scale**2, expected.density, rtol=1e-6)
    found, expected = (lf.fit_curve_kernel(x.reshape(-1, 4)) for x in (other, VALUES))
    assert_allclose(found.bandwidth / abs(scale), expected.bandwidth, rtol=1e-6)
    gamma = lf.ARMA([0.5], [0.3]).acvf(4).values
    found, expected = (
        lf.best_predictor(g, [0, 1, 4], 2, known_mean=False) for g in (gamma * scale**2, gamma)
    )
    assert_allclose([*found.weights, found.mse / scale**2], [*expected.weights, expected.mse])


def test_a_covariance_matrix_may_be_asymmetric_by_rounding():
    assert_allclose(lf.innovations([[2, 1e-17], [-1e-17, 3]]).variances, [2, 3])
    with pytest.raises(lf.InputError, match="symmetric"):
        lf.innovations([[2e-20, 1e-20], [0, 3e-20]])


def test_a_long_regression_on_lags_is_ordinary_least_squares():
    x = lf.GARCH(0.2, 0.3, 0.5).simulate(10_000, rng=2)
    y, squares = x - x.mean(), (x - x.mean()) ** 2
    past = np.c_[y[1:-1], y[:-2]]
    phi, sse = np.linalg.lstsq(past, y[2:])[:2]
    fit = lf.fit_ar(x, 2, method="least-squares")
    assert_allclose([*fit.params[:2], fit.sigma2], [*phi, *sse / 9998])
    assert_allclose(fit.stderr[:2] ** 2, fit.sigma2 * np.diag(np.linalg.inv(past.T @ past)))
    sse = np.linalg.lstsq(np.c_[np.ones(9998), squares[1:-1], squares[:-2]], squares[2:])[1]
    assert_allclose(lf.arch_test(x, 2).statistic, 9998 - sse / squares[2:].var())


LONG = np.random.default_rng(0).normal(size=48_000)
JOBS = {
    "least squares": lambda: lf.fit_ar(LONG, 100, method="least-squares"),
    "arch_test": lambda: lf.arch_test(LONG, 100),
    "bartlett": lambda: lf.ARMA([0.999]).bartlett(100),
    "a long window": lambda: lf.stft(LONG, np.hanning(96), 32, 48).inverse(),
    "kernel": lambda: lf.fit_curve_kernel(LONG[:6000].reshape(-1, 2), 1).predict(
        LONG[:6000].reshape(-1, 2)
    ),
}


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_memory_follows_the_size_of_the_data(job):
    job()  # once before, so that no import is counted
    tracemalloc.start()
    try:
        job()
        assert tracemalloc.get_traced_memory()[1] < 25e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "call",
    [
        lambda: lf.innovations(0.5 ** np.arange(10**5)),
        lambda: lf.best_predictor(0.5 ** np.arange(20_001), range(20_000), 20_000),
        lambda: lf.stft(LONG, np.ones(8), 99_991, 100_000),
    ],
)
def test_a_job_past_the_limit_is_refused(call):
    with pytest.raises(lf.InputError, match="limit"):
        call()


@pytest.mark.parametrize("form", [np.asarray, pd.Series])
@pytest.mark.parametrize("level", [0, 1000])
def test_the_advice_about_prices_works(form, level):
    x = form(level - 5 + np.cumsum(VALUES))
    with pytest.raises(lf.InputError, match="looks like prices") as caught:
        lf.fit_garch(x)
    advice = str(caught.value).split("Pass ")[1].split(", or")[0]
    assert lf.fit_garch(eval(advice, {"x": x, "np": np, "pd": pd})).nobs == 239
