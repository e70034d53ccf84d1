"""Closed forms and properties of the time-series methods."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

import lagfield as lf

quick = settings(max_examples=30, deadline=None, derandomize=True, database=None)
partials = st.lists(st.floats(-0.8, 0.8).map(lambda a: round(a, 3)), max_size=3)


def causal(partial):
    """Any partial autocorrelations inside (-1, 1) give causal coefficients."""
    phi = np.empty(0)
    for a in partial:
        phi = np.r_[phi - a * phi[::-1], a]
    return phi


@quick
@given(partials, partials)
def test_the_views_of_a_model_agree(ar, ma):
    model = lf.ARMA(causal(ar), -causal(ma), sigma2=2.5)
    assert model.is_causal and model.is_invertible
    psi, gamma = model.psi(6000), model.acvf(6)
    assert_allclose(gamma, [2.5 * psi[h:] @ psi[: len(psi) - h] for h in range(7)], atol=1e-7)
    assert_allclose(np.convolve(psi[:20], model.pi(19))[:20], np.eye(20)[0], atol=1e-9)
    density = model.spectrum(np.fft.fftfreq(2**14))
    assert_allclose(np.fft.ifft(density).real[:7], gamma, atol=1e-7)


@quick
@given(partials)
def test_durbin_levinson_recovers_an_autoregression(partial):
    found = lf.durbin_levinson(lf.ARMA(causal(partial), sigma2=3).acvf(len(partial)))
    assert_allclose(found.pacf, [1, *partial], atol=1e-9)
    assert_allclose(found.coefficients, causal(partial), atol=1e-9)
    assert found.variances[-1] == pytest.approx(3)


@pytest.mark.parametrize(
    ("ar", "ma"), [([], []), ([0.95], []), ([1.4, -0.7], [0.5]), ([], [1, 2]), ([0, 0, 0, 0.8], [])]
)
@pytest.mark.parametrize("n", [2, 6])
def test_a_simulation_is_stationary_from_its_first_value(ar, ma, n):
    model = lf.ARMA(ar, ma, sigma2=4)
    paths, gamma = model.simulate(n, rng=1, paths=100_000), model.acvf(n - 1)
    assert_allclose(np.cov(paths.T), toeplitz(gamma), atol=0.02 * gamma[0])
    assert_allclose(model.simulate(n, rng=1), model.simulate(n, rng=np.random.default_rng(1)))


@pytest.mark.parametrize("phi", [-0.6, 0.0, 0.8, 0.99])
def test_bartlett_of_an_ar1(phi):
    h = np.arange(8)
    closed = (1 + phi**2) * (1 - phi ** (2 * h)) / (1 - phi**2) - 2 * h * phi ** (2 * h)
    assert_allclose(lf.ARMA([phi]).bartlett(7), closed, atol=1e-10)


def test_bartlett_of_an_ma1():
    rho = 0.4
    closed = [0, 1 - 3 * rho**2 + 4 * rho**4, 1 + 2 * rho**2, 1 + 2 * rho**2]
    assert_allclose(lf.ARMA(ma=[0.5]).bartlett(3), closed, atol=1e-12)


def test_causality_is_the_open_triangle():
    for a, b in itertools.product(range(-22, 23), range(-12, 13)):
        assert lf.ARMA([a / 10, b / 10]).is_causal == (abs(b) < 10 and b + abs(a) < 10), (a, b)


def test_a_model_shows_its_equation():
    model = lf.ARMA([-0.5, 0, 1], [0.25], sigma2=2)
    assert repr(model) == "X[t] = -0.5 X[t-1] + X[t-3] + eps[t] + 0.25 eps[t-1],  Var(eps) = 2"
    assert r"0.25 \varepsilon_{t-1}" in model._repr_latex_()


def test_the_moments_of_the_turning_point_count_are_exact():
    tests = [lf.turning_points(order) for order in itertools.permutations(range(6))]
    counts = [test.statistic for test in tests]
    assert_allclose([np.mean(counts), np.std(counts)], [tests[0].expected, tests[0].sd])


def test_a_flat_peak_is_one_turning_point_and_many_ties_warn():
    with pytest.warns(UserWarning, match="continuous law"):
        assert lf.turning_points([1, 3, 3, 2, 4, 4, 5]).statistic == 2


def test_the_tests_hold_their_level():
    noise = np.random.default_rng(5).standard_normal((2000, 300))
    assert 0.035 < np.mean([lf.ljung_box(x, 10).pvalue < 0.05 for x in noise]) < 0.065
    assert 0.035 < np.mean([lf.turning_points(x).pvalue < 0.05 for x in noise]) < 0.065


def test_ljung_box_states_its_null_and_degrees_of_freedom():
    text = repr(lf.ljung_box(lf.load("nile"), 10, fitted=2))
    assert "no autocorrelation at lags 1 to 10" in text and "8 degrees of freedom" in text


def test_ar_intervals_cover():
    paths = lf.ARMA([0.5, 0.2]).simulate(403, rng=2, paths=600) + 10
    fits = [lf.fit_ar(x[:400], 2) for x in paths]
    ahead = [fit.forecast(3) for fit in fits]
    covered = [f.lower[2] < x[-1] < f.upper[2] for f, x in zip(ahead, paths, strict=True)]
    assert 0.92 < np.mean(covered) < 0.975
    spread = np.std([fit.params for fit in fits], axis=0)
    assert_allclose(np.mean([fit.stderr for fit in fits], axis=0), spread, rtol=0.1)


def test_bic_finds_the_order_of_a_long_series():
    x = lf.ARMA([0.4, 0, 0.3]).simulate(5000, rng=3)
    assert lf.select_ar(x, criterion="bic").order == 3


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e6)])
def test_a_change_of_units_gives_the_same_model(scale, shift):
    x = lf.load("us_accidental_deaths") / 1000
    y = scale * x + shift
    assert_allclose(lf.pacf(y), lf.pacf(x), atol=1e-8)
    assert lf.select_ar(y).order == lf.select_ar(x).order
    for fit in (
        lambda z: lf.fit_ar(z, 2),
        lambda z: lf.fit_ar(z, 2, method="least-squares"),
        lambda z: lf.fit_trend(z, 2, seasonal=True),
    ):
        assert_allclose(fit(y).residuals / scale, fit(x).residuals, atol=1e-8)
        assert_allclose((fit(y).forecast(4).upper - shift) / scale, fit(x).forecast(4).upper)


def test_the_pacf_of_a_clean_cosine_is_a_correlation():
    assert np.abs(lf.pacf(np.cos(2 * np.pi * np.arange(200) / 12), 25)).max() <= 1


def test_many_lags_agree_with_few():
    x = lf.load("co2")
    y = np.asarray(x - x.mean())
    assert_allclose(lf.acvf(x, 467), np.correlate(y, y, "full")[467:] / 468, atol=1e-9)
    assert_allclose(lf.ccf(x, x**2, 300)[290:311], lf.ccf(x, x**2, 10))


@pytest.mark.parametrize("harmonics", [None, 3])
def test_a_line_plus_a_pattern_of_period_7_leaves_nothing(harmonics):
    t, pattern = np.arange(1, 41), np.array([3.0, -1, 4, -1, -5, 2, -2])
    fit = lf.fit_trend(5 + 0.3 * t + pattern[(t - 1) % 7], period=7, harmonics=harmonics)
    assert not fit.residuals.any()
    assert_allclose(fit.trend, 5 + 0.3 * t)
    assert_allclose(fit.seasonal[:7], pattern)


def test_all_harmonics_span_the_seasonal_effects():
    x = lf.load("co2")
    effects = lf.fit_trend(x, seasonal=True)
    assert_allclose(lf.fit_trend(x, harmonics=6).seasonal, effects.seasonal, atol=1e-9)
    assert_allclose(effects.params.iloc[2:], effects.seasonal.iloc[:12])
    assert effects.stderr["season12"] == pytest.approx(effects.stderr["season1"])


@pytest.mark.parametrize(
    ("index", "following"),
    [
        (pd.date_range("2000-01-31", periods=24, freq="ME"), pd.Timestamp("2002-01-31")),
        (pd.to_datetime([f"{y}-01-01" for y in range(1901, 1925)]), pd.Timestamp("1925-01-01")),
        (pd.period_range("2000Q1", periods=24, freq="Q"), pd.Period("2006Q1")),
        (pd.Index(range(1800, 2040, 10)), 2040),
        (pd.bdate_range("2024-01-01", periods=25).delete(7), pd.Timestamp("2024-02-05")),
    ],
)
def test_a_series_keeps_its_dates(index, following):
    x = pd.Series(np.random.default_rng(0).standard_normal(24), index=index)
    assert lf.fit_ar(x, 2).residuals.index.equals(index[2:])
    for fit in (lf.fit_ar(x, 2), lf.fit_trend(x)):
        assert fit.forecast(2).mean.index[0] == following


@pytest.mark.parametrize(("freq", "period"), [("MS", 12), ("QE", 4), ("D", 7), ("30min", 48)])
def test_the_period_comes_from_the_dates(freq, period):
    x = pd.Series(np.arange(200.0) ** 0.5, index=pd.date_range("2000", periods=200, freq=freq))
    assert lf.fit_trend(x, seasonal=True).params.index[-1] == f"season{period}"


def test_a_result_does_not_follow_later_changes_to_its_data():
    x = lf.load("nile")
    fit = lf.fit_ar(x, 1)
    before = fit.forecast(1).mean.iloc[0]
    x.iloc[-1] = 0
    assert fit.forecast(1).mean.iloc[0] == before


def test_an_explosive_fit_warns_and_says_so():
    x = 1.1 ** np.arange(40) + np.random.default_rng(0).standard_normal(40) / 10
    with pytest.warns(UserWarning, match="not causal"):
        fit = lf.fit_ar(x, 1, method="least-squares")
    assert "not causal" in repr(fit)
