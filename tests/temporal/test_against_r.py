"""The library against results of R, stored by r/basics.R."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import from_r

import lagfield as lf

R = from_r("basics")


def close(got, expected):
    assert np.shape(got) == np.shape(expected)
    assert_allclose(got, expected, rtol=1e-8, atol=1e-11)


@pytest.mark.parametrize("key", R["data"])
def test_data_is_what_r_publishes(key):
    name, _, column = key.partition(".")
    x = lf.load(name)[column] if column else lf.load(name)
    close([len(x), np.nansum(np.arange(1, len(x) + 1) * x)], R["data"][key])


@pytest.mark.parametrize("name", R["series"])
def test_correlations_and_portmanteau_tests(name):
    x, r = lf.load(name), R["series"][name]
    close(lf.acf(x, 15), r["acf"])
    close(lf.acvf(x, 15), r["acvf"])
    close(lf.pacf(x, 15), [1, *r["pacf"]])
    for test, key in ((lf.ljung_box(x, 10, 2), "ljung_box"), (lf.box_pierce(x, 10), "box_pierce")):
        close([test.statistic, test.pvalue], r[key])


@pytest.mark.parametrize("name", R["series"])
def test_yule_walker(name):
    x, r = lf.load(name), R["series"][name]["yule_walker"]
    fit = lf.fit_ar(x, 3)
    correction = len(x) / (len(x) - 4)  # R's, on the noise variance
    close(fit.params.iloc[:3], r["ar"])
    close([fit.sigma2 * correction], r["sigma2"])
    close(fit.stderr.iloc[:3] * correction**0.5, r["se"])
    close(fit.forecast(5).mean, r["forecast"]["mean"])
    close(fit.forecast(5).se * correction**0.5, r["forecast"]["se"])


@pytest.mark.filterwarnings("ignore:The fitted model is not causal")
@pytest.mark.parametrize("name", R["series"])
def test_least_squares(name):
    r = R["series"][name]["least_squares"]
    fit = lf.fit_ar(lf.load(name), 3, method="least-squares")
    close(fit.params.iloc[:3], r["ar"])
    close([fit.sigma2], r["sigma2"])
    close(fit.stderr.iloc[:3], r["se"])
    close(fit.residuals.iloc[-3:], r["last_residuals"])
    close(fit.forecast(5).mean, r["forecast"]["mean"])
    close(fit.forecast(5).se, r["forecast"]["se"])


@pytest.mark.parametrize("name", R["series"])
def test_order_by_aic(name):
    fit = lf.select_ar(lf.load(name), 12)
    assert [fit.order] == R["series"][name]["order"]
    close(fit.candidates["aic"], R["series"][name]["aic"])


def test_cross_correlation_and_its_sign_convention():
    changes = lf.load("bj_sales").diff().dropna()
    r = lf.ccf(changes["lead"], changes["sales"], 6)
    close(r, R["ccf"])
    assert r.at(-3) == max(r)


@pytest.mark.parametrize(
    ("key", "x", "options"),
    [
        ("lake_huron", lf.load("lake_huron"), {}),
        ("us_population", lf.load("us_population"), {"degree": 2}),
        ("deaths_from_april", lf.load("us_accidental_deaths")[3:], {"degree": 2, "seasonal": True}),
        ("co2", lf.load("co2"), {"degree": 3, "harmonics": 2}),
    ],
)
def test_regression_and_prediction_intervals(key, x, options):
    fit, r = lf.fit_trend(x, **options), R["trend"][key]
    close(fit.params.drop("season12", errors="ignore"), r["params"])
    close(fit.stderr.drop("season12", errors="ignore"), r["se"])
    close([fit.sigma2], r["sigma2"])
    for part in ("mean", "lower", "upper"):
        close(getattr(fit.forecast(5, level=0.9), part), r[part])


@pytest.mark.parametrize("name", R["models"])
def test_arma_theory(name):
    r = R["models"][name]
    model = lf.ARMA(r["ar"], r["ma"])
    close(model.acf(12), r["acf"])
    close(model.pacf(12), [1, *r["pacf"]])
    close(model.psi(12), [1, *r["psi"]])


def test_the_lake_huron_case_study():
    line = lf.fit_trend(lf.load("lake_huron"))
    ar = lf.fit_ar(line.residuals, 1, method="least-squares", mean=False)
    distance = stats.kstest(ar.residuals / ar.sigma2**0.5, "norm").statistic
    assert f"{line.params['intercept']:.6f} {line.params['t']:.7f}" == "580.202037 -0.0242011"
    assert f"{ar.params['ar1']:.6f} {ar.sigma2:.6f}" == "0.790842 0.502418"
    assert [lf.turning_points(fit.residuals).statistic for fit in (line, ar)] == [40, 64]
    assert f"{len(ar.residuals) ** 0.5 * distance:.4f}" == "0.4993"
