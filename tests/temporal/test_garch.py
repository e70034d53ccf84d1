"""GARCH against fGarch, closed forms and simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import from_r

import lagfield as lf

R, DEM = from_r("signals")["garch"], lf.load("dem_gbp")
DAX = 100 * np.log(lf.load("eu_stocks")["DAX"]).diff().dropna()
pytestmark = pytest.mark.filterwarnings("ignore::lagfield.FitWarning")


@pytest.mark.parametrize(
    ("key", "x", "options"),
    [("dem_gbp", DEM, {}), ("dax", DAX, {}), ("arch", DEM, {"garch": 0, "mean": False})],
)
def test_fits_are_fgarch_s(key, x, options):
    fit, r = lf.fit_garch(x, **options), R[key]
    assert_allclose([*fit.params, fit.loglik], r["params"] + r["loglik"], rtol=5e-5)
    assert_allclose([fit.stderr, fit.robust_stderr], [r["se"], r["robust"]], rtol=0.01)
    assert_allclose(
        [*fit.volatility.iloc[-3:], *fit.forecast(5).se], r["volatility"] + r["forecast"], rtol=1e-5
    )


@pytest.mark.parametrize(("scale", "shift"), [(0.01, 0), (1e-6, 0), (1e6, 0), (1, 1e6)])
def test_units_do_not_matter(scale, shift):
    fit, other = lf.fit_garch(DEM), lf.fit_garch(DEM * scale + shift)
    units = scale ** np.array([1.0, 2, 0, 0])
    assert_allclose(
        [(other.params - [shift, 0, 0, 0]) / units, other.robust_stderr / units],
        [fit.params, fit.robust_stderr],
        rtol=1e-6,
    )


@pytest.mark.parametrize(("p", "q"), [(1, 1), (3, 0), (2, 1), (1, 2), (2, 2)])
@pytest.mark.parametrize(
    "x",
    [DAX[:600], lf.load("nyse") * 100, np.random.default_rng(3).normal(size=300)],
    ids=["dax", "nyse", "noise"],
)
def test_a_general_optimiser_finds_nothing_better_nearby(x, p, q):
    def cost(theta):
        model = lf.GARCH(theta[1], theta[2 : 2 + p], theta[2 + p :], theta[0])
        return -stats.norm.logpdf(x, theta[0], model.volatility(np.asarray(x))).sum()

    fit = lf.fit_garch(x, p, q)
    found = optimize.minimize(
        cost, fit.params, bounds=[(None, None), (1e-9, None)] + [(0, 1)] * (p + q)
    )
    assert_allclose(-cost(fit.params.to_numpy()), fit.loglik)
    assert -found.fun < fit.loglik + 0.01


def test_moments():
    a, b = 0.1, 0.8
    model = lf.GARCH(0.2, a, b)
    assert_allclose(model.kurtosis(), 3 * (1 - (a + b) ** 2) / (1 - (a + b) ** 2 - 2 * a**2))
    assert_allclose(model.squares.acf(1)[1], a * (1 - a * b - b**2) / (1 - 2 * a * b - b**2))
    assert lf.GARCH(1, 0.58).kurtosis() == np.inf > lf.GARCH(1, 0.57).kurtosis()
    model = lf.GARCH(0.2, [0.05, 0.05], [0.3, 0.4], mu=1)
    x = model.simulate(300_000, rng=0, df=20)
    assert_allclose(
        [x.mean(), x.var(), stats.kurtosis(x) + 3],
        [1, model.variance, model.kurtosis(3.375)],
        rtol=0.02,
    )


def test_engle_s_test_on_one_lag_is_a_squared_correlation():
    squares = ((DAX - DAX.mean()) ** 2).to_numpy()
    assert_allclose(
        lf.arch_test(DAX, 1).statistic,
        (len(DAX) - 1) * np.corrcoef(squares[1:], squares[:-1])[0, 1] ** 2,
    )
    assert lf.arch_test(DAX).pvalue < 1e-6 < 0.05 < lf.arch_test(lf.fit_garch(DAX).residuals).pvalue


def test_prices_and_non_stationary_models():
    with pytest.raises(lf.InputError, match="looks like prices"):
        lf.fit_garch(lf.load("eu_stocks")["DAX"])
    with pytest.raises(lf.InputError, match="not weakly stationary"):
        lf.GARCH(1, 0.3, 0.7).kurtosis()
    with pytest.warns(lf.FitWarning, match="not weakly stationary"):
        x = lf.GARCH(1, 1.3).simulate(2000, rng=0)
    with pytest.warns(lf.FitWarning, match="not weakly stationary"):
        lf.fit_garch(x, garch=0)
    with pytest.warns(lf.FitWarning, match="boundary, at alpha2 = 0"):
        assert np.isnan(lf.fit_garch(DEM, 2, 1).stderr["alpha2"])


@pytest.mark.parametrize("seed", range(8))
def test_one_wild_value_does_not_hide_the_maximum(seed):
    x = lf.GARCH(0.1, 0.1, 0.85).simulate(300, rng=seed)
    x[40 + 30 * seed] += 100

    def cost(theta):
        model = lf.GARCH(np.exp(theta[1]), theta[2] ** 2, mu=theta[0])
        return -stats.norm.logpdf(x, theta[0], model.volatility(x)).sum()

    best = min(optimize.minimize(cost, [mu, 0, 3]).fun for mu in (-1, 1))
    assert lf.fit_garch(x, garch=0).loglik > -best - 0.01
