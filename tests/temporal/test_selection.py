"""The automatic choice of an ARIMA, against R, against single fits, and on known models."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import lagfield as lf
from lagfield.temporal.arima.differences import seasonal_strength
from lagfield.temporal.linear.banded_batch import whiten_batch

AIR = lf.load("air_passengers")
NOISE = np.random.default_rng(0).standard_normal((3, 120))
TIME = np.arange(120.0)
ERRORS = np.asarray(lf.ARMA([0.7]).simulate(120, rng=1))


@pytest.mark.parametrize(("p", "q"), [(0, 0), (1, 0), (0, 3), (2, 2), (5, 1), (1, 13), (14, 13)])
def test_a_batch_has_the_innovations_of_each_covariance_matrix(p, q):
    rng = np.random.default_rng(p + q)
    ar, ma = rng.uniform(-1, 1, (3, p)) / max(p, 1), rng.uniform(-1, 1, (3, q))
    w, ones = rng.standard_normal((3, 2, 20)), np.ones(3)
    e, sd = whiten_batch(np.c_[ones, -ar], np.c_[ones, ma], w)
    for k in range(3):
        factor = np.linalg.cholesky(linalg.toeplitz(lf.ARMA(ar[k], ma[k]).acvf(19)))
        assert_allclose(e[k], np.linalg.solve(factor, w[k].T).T, atol=1e-9)
        assert_allclose(sd[k], np.diag(factor))


@pytest.mark.parametrize(
    ("name", "period", "in_r"),  # forecast:::seas.heuristic, of forecast 8.20
    [
        ("air_passengers", 12, 0.9407),
        ("johnson_johnson", 4, 0.8209),
        ("us_accidental_deaths", 12, 0.9448),
        ("nile", 7, 0.1742),
    ],
)
def test_seasonal_strength_is_r_s(name, period, in_r):
    assert_allclose(seasonal_strength(lf.load(name).to_numpy(float), period), in_r, atol=0.005)


def test_a_strong_season_that_changes_is_differenced():
    turning = 10 * np.cos(2 * np.pi * TIME / 4 + TIME / 30) + NOISE[0]
    assert lf.fit_trend(turning, 0, seasonal=True, period=4).sigma2 > turning.var() / 2
    assert lf.select_arima(turning, 4).seasonal[1] == 1
    assert lf.select_arima(NOISE[0], 4).seasonal[1] == 0


@pytest.mark.parametrize("gaps", [[], [5, 40, 41], list(range(3, 120, 2))[:45]])
def test_the_table_has_the_likelihoods_of_single_fits(gaps):
    x = 50 + 2 * NOISE[1] + ERRORS
    x[gaps] = np.nan
    best = lf.select_arima(x, d=0, max_order=1, regressors=NOISE[1])
    for label, row in best.candidates.iterrows():
        order = (int(label[6]), 0, int(label[10]))
        if "mean" in label:  # a loser may fall short by a part of what it is behind
            single = lf.fit_arima(x, order, regressors=NOISE[1])
            allowed = 0.02 + 0.1 * (row["aicc"] - best.aicc)
            assert -1e-4 < single.loglik - row["loglik"] < allowed
            assert_allclose(single.bic - row["bic"], single.aicc - row["aicc"], atol=1e-8)
    same = lf.fit_arima(x, best.order, regressors=NOISE[1])
    assert_allclose(best.params, same.params, atol=1e-3)
    assert_allclose(best.stderr, same.stderr, rtol=1e-2)


def test_the_differences_are_chosen_on_the_residuals_from_the_regressors():
    walk = 10 * np.cumsum(NOISE[0])
    x = 3 * walk + NOISE[1]
    assert lf.select_arima(x).order[1] == 1
    best = lf.select_arima(x, regressors={"walk": walk})
    assert best.order[1] == 0 and best.params["walk"] == pytest.approx(3, abs=0.01)
    assert best.forecast(1, {"walk": [100]}).mean[0] == pytest.approx(300, abs=2)


def test_no_difference_or_constant_is_chosen_that_clashes_with_a_regressor():
    twice_summed = np.cumsum(np.cumsum(NOISE[0]))
    assert lf.select_arima(twice_summed).order[1] == 2
    best = lf.select_arima(twice_summed, regressors={"t": TIME})
    assert best.order[1] == 1 and not best.candidates.index.str.contains("drift").any()
    wave = np.cos(2 * np.pi * TIME / 4)
    turning = 10 * np.cos(2 * np.pi * TIME / 4 + TIME / 30) + NOISE[0]
    assert lf.select_arima(turning, 4, max_order=1, regressors=wave).seasonal[1] == 0
    with pytest.raises(lf.InputError, match="collinear"):
        lf.select_arima(ERRORS, regressors={"a": TIME, "b": 2 * TIME})


def test_regressors_are_matched_by_date():
    dates = pd.date_range("2000", periods=120, freq="MS")
    x, price = pd.Series(2 * NOISE[1] + ERRORS, dates), pd.Series(NOISE[1], dates, name="price")
    fits = [lf.select_arima(x, 1, regressors=given) for given in (price, price[::-1])]
    assert_allclose(fits[0].params, fits[1].params)
    assert fits[1].params["price"] == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(
    "x", [AIR.set_axis(AIR.index + pd.Timedelta(days=14)), AIR[::-1], AIR.to_period()]
)
def test_the_season_is_found_under_any_spelling_of_the_dates(x):
    best = lf.select_arima(x, max_order=1, max_seasonal=1, boxcox=0)
    assert best.name == "ARIMA(0,1,1)(0,1,1)[12]"
    assert best.loglik == pytest.approx(244.70, abs=0.01)  # R's


def test_a_seasonal_difference_without_a_season_says_so():
    with pytest.raises(lf.InputError, match="period is needed"):
        lf.select_arima(AIR.to_numpy(), D=1)
    with pytest.raises(lf.InputError, match="period=1 rules out a season"):
        lf.select_arima(AIR, 1, D=1)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_choice_does_not_depend_on_the_unit(unit):
    usual, scaled = (lf.select_arima(k * lf.load("www_usage")) for k in (1, unit))
    assert scaled.name == usual.name
    assert_allclose(scaled.loglik + usual.nobs * np.log(unit), usual.loglik, atol=1e-4)


def test_the_orders_add_up_to_five_unless_one_may_be_larger():
    x = lf.ARMA([0.5, -0.4, 0.4, -0.4, 0.4, -0.5, 0.4]).simulate(400, rng=2)
    tables = [lf.select_arima(x, d=0, max_order=most).candidates for most in (5, 7)]
    largest = [max(int(label[6]) + int(label[10]) for label in each.index) for each in tables]
    assert largest[0] == 5 < largest[1] <= 7


def test_the_result_can_be_copied():
    best = lf.select_arima(ERRORS, regressors=NOISE[1])
    for twin in (pickle.loads(pickle.dumps(best)), copy.copy(best), copy.deepcopy(best)):
        assert twin.candidates.equals(best.candidates)
        assert_allclose(twin.forecast(1, [1.0]).mean, best.forecast(1, [1.0]).mean)
