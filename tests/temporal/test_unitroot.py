"""Unit-root statistics against R, and their p-values against MacKinnon's and closed forms."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import from_r, named_series

import lagfield as lf

R = from_r("arima")
NOISE = np.random.default_rng(0).standard_normal(1001)
TESTS = [lf.adf, lf.phillips_perron, lf.kpss]


@pytest.mark.parametrize("name", R["roots"])
def test_statistics(name):
    x, r = named_series(name), R["roots"][name]
    assert_allclose([lf.adf(x).statistic], r["adf"], rtol=1e-8)
    assert_allclose([lf.adf(x, 2, trend).statistic for trend in "nc"], r["adf_by_trend"], rtol=1e-7)
    assert_allclose([lf.kpss(x, trend=t).statistic for t in ("c", "ct")], r["kpss"], rtol=1e-8)
    found = [lf.phillips_perron(x, statistic=kind).statistic for kind in ("alpha", "t")]
    assert_allclose(found, r["pp"], rtol=1e-4)  # tseries has n² - 1 for n² in its correction


@pytest.mark.parametrize("key", R["quantiles"])
def test_p_values_are_mackinnon_s(key):
    statistic, trend, n = key.replace("nc", "n").split()
    x, levels = np.cumsum(NOISE[: int(n) + 1]), np.array([0.001, 0.01, 0.05, 0.1, 0.5, 0.9])
    law = lf.phillips_perron(x, 0, trend, statistic="t" if statistic == "t" else "alpha").law()
    error = law.cdf(np.array(R["quantiles"][key])) - levels
    assert np.all(np.abs(error) < 0.01 * np.sqrt(levels * (1 - levels)))


def test_the_kpss_law_is_cramer_and_von_mises_s():
    for seed in range(8):
        r = stats.cramervonmises(np.random.default_rng(seed).random(20_000), "uniform")
        assert abs(1 - lf.kpss(NOISE).law().cdf(r.statistic) - r.pvalue) < 0.005
    assert_allclose(list(lf.kpss(NOISE, trend="ct").critical.values()), [0.216, 0.146, 0.119], 0.02)


@pytest.mark.parametrize("test", TESTS)
def test_units_do_not_matter_and_exact_lines_are_refused(test):
    x = lf.load("lake_huron")
    for other in (x * 1e-6, x * 1e6, x + 1e6):
        assert_allclose(test(other).statistic, test(x).statistic, rtol=1e-7)
    with pytest.raises(lf.InputError, match="exact line"):
        test(3 + 0.1 * np.arange(80), trend="ct")


def test_which_tail_rejects():
    assert lf.adf(NOISE).pvalue < 1e-6 < 0.05 < lf.kpss(NOISE).pvalue
    assert lf.kpss(np.cumsum(NOISE)).pvalue < 1e-3 < 0.05 < lf.adf(np.cumsum(NOISE)).pvalue


@pytest.mark.parametrize("test", TESTS)
def test_a_series_given_newest_first_and_a_copied_result(test):
    x = lf.load("nile")
    result = test(x)
    assert test(x[::-1]).statistic == result.statistic
    for twin in (pickle.loads(pickle.dumps(result)), copy.copy(result), copy.deepcopy(result)):
        assert twin.law().cdf(twin.statistic) == result.law().cdf(result.statistic)
