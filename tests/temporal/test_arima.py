"""ARIMA fits against R, and their likelihood against the plain multivariate normal density."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, signal
from support import from_r, named_series

import lagfield as lf

R = from_r("arima")
HURON, AIR, SALES = lf.load("lake_huron"), named_series("log air_passengers"), lf.load("bj_sales")
pytestmark = pytest.mark.filterwarnings("ignore::lagfield.FitWarning")


def dense_loglik(x, orders, period, params):
    """The density of the differenced series from its full covariance matrix, at the best sigma2."""
    p, d, q, P, D, Q = orders
    ar, ma, sar, sma, mean = np.split(np.asarray(params, float), np.cumsum([p, q, P, Q]))

    def product(short, long):
        return np.convolve([1, *short], np.kron([1, *long], np.eye(1, period)[0]))[1:]

    model = lf.ARMA(np.trim_zeros(-product(-ar, -sar), "b"), product(ma, sma))
    if not model.is_causal:
        return -np.inf
    seen, change = np.isfinite(x.to_numpy()), np.diff(np.eye(len(x)), d, axis=0)
    for _ in range(D):
        change = change[period:] - change[:-period]
    contrasts = linalg.null_space(change[:, ~seen].T).T  # those that use no missing value
    w = contrasts @ change @ np.nan_to_num(x.to_numpy() - mean.sum())
    covariance = contrasts @ linalg.toeplitz(model.acvf(len(change) - 1)) @ contrasts.T
    factor = np.linalg.cholesky(covariance)
    sigma2 = np.mean(linalg.solve_triangular(factor, w, lower=True) ** 2)
    jacobian = np.linalg.slogdet(change[:, ~seen].T @ change[:, ~seen])[1] / 2
    return (
        -len(w) / 2 * (np.log(2 * np.pi * sigma2) + 1) - np.log(factor.diagonal()).sum() - jacobian
    )


def test_there_are_over_a_hundred_pairs():
    assert len(R["estimates"]) > 100


@pytest.mark.parametrize("key", R["estimates"])
def test_the_likelihood_is_exact_and_no_lower_than_at_r_s_estimates(key):
    name, orders = key.split(": ")
    x, orders = named_series(name), [int(k) for k in orders.split()]
    fit = lf.fit_arima(x, orders[:3], orders[3:])
    assert_allclose(fit.loglik, dense_loglik(x, orders, fit.period, fit.params), atol=1e-3)
    for params in R["estimates"][key].values():
        assert fit.loglik >= dense_loglik(x, orders, fit.period, params) - 0.01


HOLED = AIR.mask(np.isin(np.arange(1, 145), [5, *range(40, 46), 100, 143]))
CASES = {
    "huron": (HURON, (1, 0, 1), {}),
    "drift": (HURON, (2, 0, 0), {"drift": True}),
    "airline": (AIR, (0, 1, 1), {"seasonal": (0, 1, 1)}),
    "holed": (HOLED, (0, 1, 1), {"seasonal": (0, 1, 1)}),
    "presidents": (lf.load("presidents"), (1, 0, 0), {"seasonal": (1, 0, 0)}),
    "subset": (named_series("log lynx"), (4, 0, 0), {"fixed": {"ar3": 0}}),
    "lead": (SALES["sales"][3:139], (1, 1, 1), {"regressors": SALES["lead"].to_numpy()[:136]}),
}


@pytest.mark.parametrize("key", CASES)
def test_estimates_errors_residuals_and_forecasts_are_r_s(key):
    (x, order, options), r = CASES[key], R["fits"][key]
    fit = lf.fit_arima(x, order, **options)
    ahead = fit.forecast(14, SALES["lead"].to_numpy()[136:] if key == "lead" else None)
    size = r["sigma2"][0] ** 0.5
    assert_allclose(fit.params, r["params"], rtol=1e-4, atol=1e-4)
    if key != "holed":  # R's large finite prior makes its curvature inexact there; see below
        assert_allclose(fit.stderr[fit.stderr > 0], r["se"], rtol=2e-3)
    assert_allclose([fit.sigma2, fit.loglik], r["sigma2"] + r["loglik"], rtol=1e-4)
    assert_allclose(ahead.mean, r["mean"], atol=1e-3 * size)
    assert_allclose(ahead.se, r["forecast_se"], rtol=1e-3)
    assert_allclose(fit.residuals.iloc[-12:], r["residuals"], atol=1e-3 * size)


def test_standard_errors_with_gaps_are_the_curvature_of_the_dense_likelihood():
    fit, h = lf.fit_arima(HOLED, (0, 1, 1), (0, 1, 1)), 1e-3

    def bend(u, v):
        corners = [(a * b, fit.params + a * u + b * v) for a in (1, -1) for b in (1, -1)]
        return sum(s * dense_loglik(HOLED, (0, 1, 1, 0, 1, 1), 12, at) for s, at in corners)

    hessian = [[-bend(u, v) / (4 * h**2) for u in h * np.eye(2)] for v in h * np.eye(2)]
    assert_allclose(fit.stderr, np.sqrt(np.diag(np.linalg.inv(hessian))), rtol=1e-3)


def test_the_figures_of_the_course():
    airline, arma = lf.fit_arima(AIR, (0, 1, 1), (0, 1, 1)), lf.fit_arima(HURON, (1, 0, 1))
    ahead = airline.forecast(1)
    assert f"{airline.loglik:.4f} {arma.loglik:.2f} {arma.aic:.2f}" == "244.6965 -103.25 214.49"
    assert f"{ahead.mean['1961-01-01']:.5f} {ahead.se.iloc[0]:.6f}" == "6.11019 0.036716"
    assert f"{lf.fit_arima(lf.load('co2'), (1, 1, 1), (0, 1, 1)).loglik:.2f}" == "-85.03"
    assert len(airline.residuals) == airline.nobs == 131 and arma.ljung_box(10).df == 8
    assert_allclose(
        [airline.aicc - airline.aic, airline.bic - airline.aic], [24 / 127, 3 * np.log(131) - 6]
    )


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e6)])
@pytest.mark.parametrize("key", ["drift", "holed", "lead"])
def test_units_do_not_matter(key, scale, shift):
    x, order, options = CASES[key]
    fit = lf.fit_arima(x, order, **options)
    if key == "lead":
        options = {"regressors": options["regressors"] * scale + shift}
    other = lf.fit_arima(x * scale + shift, order, **options)
    assert_allclose(other.params.iloc[:2], fit.params.iloc[:2], atol=1e-5)
    assert_allclose(other.stderr.iloc[:2], fit.stderr.iloc[:2], rtol=1e-3)
    assert_allclose(other.residuals / scale, fit.residuals, atol=1e-4)
    assert_allclose(other.loglik + fit.nobs * np.log(scale), fit.loglik, atol=1e-4)


@pytest.mark.parametrize("ma", [[0.4], [-0.97], [-1.0], [2.0, 0.3], [0] * 11 + [-0.6]])
def test_a_long_series_has_the_kalman_filter_s_likelihood_and_forecasts(ma):
    x = lf.ARMA([0.5, 0.2], ma).simulate(3000, rng=1)
    fixed = {"ar1": 0.5, "ar2": 0.2} | {f"ma{j + 1}": c for j, c in enumerate(ma)}
    fit = lf.fit_arima(x, (2, 0, len(ma)), mean=False, fixed=fixed)
    kalman = lf.StateSpace.from_arma(fit.model).filter(x)
    assert_allclose(fit.loglik, kalman.loglik, atol=1e-6)
    assert_allclose(fit.forecast(15).to_frame(), kalman.forecast(15).to_frame(), atol=1e-7)


def test_intervals_cover_about_95_percent():
    paths = np.cumsum(lf.ARMA([0.6]).simulate(305, rng=0, paths=1000), axis=1)
    covered = []
    for x in paths:
        ahead = lf.fit_arima(x[:300], (1, 1, 0)).forecast(5)
        covered.append((ahead.lower <= x[300:]) & (x[300:] <= ahead.upper))
    assert_allclose(np.mean(covered, axis=0), 0.95, atol=0.02)  # three standard errors


def test_a_random_walk_s_drift_is_the_mean_step():
    steps = np.diff(HURON)
    for option in ("mean", "drift"):
        fit = lf.fit_arima(HURON, (0, 1, 0), **{option: True})
        assert_allclose(
            [fit.params[option], fit.stderr[option]], [steps.mean(), steps.std() / 97**0.5]
        )
        assert_allclose(fit.forecast(3).mean, HURON.iloc[-1] + steps.mean() * np.arange(1, 4))
    held = lf.fit_arima(HURON, (0, 0, 0), fixed={"mean": 579})
    assert_allclose([held.sigma2, held.aic + 2 * held.loglik], [np.mean((HURON - 579) ** 2), 2])


@pytest.mark.parametrize("power", [0, 0.5, -0.3])
def test_box_cox_forecasts_come_back_to_the_original_scale(power):
    x = lf.load("air_passengers")
    change = np.log if power == 0 else lambda values: (values**power - 1) / power
    plain = lf.fit_arima(change(x), (0, 1, 1), (0, 1, 1)).forecast(12)
    ahead = lf.fit_arima(x, (0, 1, 1), (0, 1, 1), boxcox=power).forecast(12)
    for part in ("mean", "lower", "upper"):
        assert_allclose(change(getattr(ahead, part)), getattr(plain, part), rtol=1e-6)
    assert_allclose(2 * 1.96 * ahead.se, ahead.upper - ahead.lower, rtol=0.02)
    assert ahead.history.equals(x)


TWO = pd.DataFrame({"a": np.sin(np.arange(98)), "b": np.arange(98) ** 0.5}, HURON.index)
FIT = lf.fit_arima(HURON[:90], (1, 0, 0), regressors=TWO[:90])


def test_future_regressors_are_matched_by_name():
    assert FIT.forecast(8, TWO[90:][["b", "a"]]).mean.equals(
        FIT.forecast(8, TWO[90:].to_numpy()).mean
    )


def test_overdifferencing_warns():
    with pytest.warns(lf.FitWarning, match="boundary.*overdifferenced"):
        fit = lf.fit_arima(HURON, (0, 2, 1))
    assert "boundary" in repr(fit) and fit.params["ma1"] >= -1


@pytest.mark.parametrize("name", R["auto"])
def test_selection_is_as_good_as_auto_arima(name):
    x, (*orders, _) = named_series(name), R["auto"][name]
    best, theirs = lf.select_arima(x), lf.fit_arima(x, orders[:3], orders[3:])
    assert (best.order[1], best.seasonal[1]) == (orders[1], orders[4])
    assert best.aicc <= theirs.aicc + 1e-6 and best.aicc == best.candidates["aicc"].iloc[0]
    assert best.candidates.index.str.match(rf"ARIMA\(\d,{orders[1]},").all()


def test_selection_with_gaps_and_on_a_short_series():
    x = lf.load("presidents")
    assert lf.select_arima(x, period=1, max_order=3).aicc <= lf.fit_arima(x, (3, 0, 0)).aicc + 1e-6
    assert lf.select_arima(signal.lfilter([1], [1, -1], HURON[:9])).candidates["aicc"].notna().all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lf.fit_arima(AIR[:20], (0, 1, 1), (0, 1, 1)), "too short.*at least 26"),
        (lambda: lf.fit_arima(HOLED[:10], (0, 1, 1), (0, 1, 1)), "too short.*at least 27"),
        (lambda: lf.fit_arima(HURON * 1e200, (1, 0, 0)), "Change its units"),
        (lambda: lf.fit_arima(HURON[:6], (2, 0, 2)), "too short"),
        (lambda: lf.fit_arima(HURON, (1, 0)), "three whole numbers"),
        (lambda: lf.fit_arima(HURON, (1, 0, 0), (1, 0, 0)), "period is needed"),
        (lambda: lf.fit_arima([2, np.nan, 2, 2, 2, 2, 2], (1, 0, 0)), "constant"),
        (lambda: lf.fit_arima([np.nan] * 9, (1, 0, 0)), "only missing"),
        (lambda: lf.fit_arima(0.1 * np.arange(50), (1, 2, 0)), "no noise to model"),
        (lambda: lf.fit_arima(0.1 * np.arange(50), (0, 1, 1), drift=True), "no noise to model"),
        (lambda: lf.fit_arima(HURON, (0, 2, 1), drift=True), "drift is zero"),
        (
            lambda: lf.fit_arima(HURON, (1, 0, 0), regressors=TWO.assign(c=2 - TWO["a"])),
            "collinear.* c is",
        ),
        (lambda: lf.fit_arima(HURON, (1, 0, 0), regressors=TWO.values[1:]), "misaligned.*97 row"),
        (lambda: lf.fit_arima(HURON[:-1], (1, 0, 0), regressors=TWO[1:]), "misaligned.*1875"),
        (lambda: lf.fit_arima(HURON, (1, 0, 0), regressors=TWO.diff()), "'a' has 1 missing"),
        (lambda: lf.fit_arima(HURON, (1, 0, 0), fixed={"ma1": 0}), r"are \['ar1', 'mean'\]"),
        (lambda: lf.fit_arima(HURON, (1, 0, 0), fixed={"ar1": 1}), "No causal model"),
        (lambda: lf.fit_arima(HURON - 579, (1, 0, 0), boxcox=0), "needs positive"),
        (
            lambda: lf.fit_arima(HOLED, (0, 1, 1), regressors={"pulse": 1.0 * HOLED.isna()}),
            "where x has a value, pulse is zero",
        ),
        (lambda: lf.fit_arima(HURON, (1, 0, 0), fixed=[0.5, 579]), "fixed must be a dict"),
        (lambda: FIT.forecast(8), "future regressors are missing.*a, b"),
        (lambda: FIT.forecast(8, TWO[90:][["a"]]), r"need those of the fit"),
        (lambda: FIT.forecast(8, TWO[:8]), "misaligned.*1965"),
        (lambda: FIT.forecast(3, TWO[90:].to_numpy()), "8 row.*3 are needed"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(lf.InputError, match=message):
        call()
