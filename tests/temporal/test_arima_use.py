"""What is done with a fitted ARIMA, whatever its gaps, units and labels."""

import copy
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from support import from_r

import lagfield as lf

R = from_r("arima_use")
AIR, HURON, SALES = lf.load("air_passengers"), lf.load("lake_huron"), lf.load("bj_sales")
AIRLINE = (0, 1, 1), (0, 1, 1)
HOLED = AIR.mask(np.isin(np.arange(144), [2, 14, 40, 41, 131, 141, 143]))
TABLE = pd.DataFrame({"a": np.sin(np.arange(150)), "b": np.cos(np.arange(150) / 9)})
TABLE.index = pd.date_range("1949", periods=150, freq="MS")
pytestmark = pytest.mark.filterwarnings(
    "ignore::lagfield.FitWarning", "error::lagfield.DataWarning"
)


def noise(n, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


def assert_same(found, expected, rtol=1e-6):
    assert found.index.equals(expected.index)
    assert_allclose(found, expected, rtol=rtol)


def test_fitted_values_and_a_reused_model_are_r_s():
    air = lf.fit_arima(AIR[:120], *AIRLINE, boxcox=0)
    huron = lf.fit_arima(HURON[:56], (2, 0, 0), drift=True)
    assert_allclose(air.fitted[-20:], R["fitted"], rtol=1e-4)
    assert air.fitted.index.equals(AIR.index[13:120])
    for name, old, x in [("air", air, AIR), ("huron", huron, HURON[66:])]:
        new = old.apply(x)
        assert_allclose(new.fitted[-20:], R[name]["fitted"], rtol=1e-4 if name == "air" else 1e-6)
        assert_allclose(new.forecast(5).mean, R[name]["mean"], rtol=1e-4 if name == "air" else 1e-6)
        assert new.params.equals(old.params) and new.sigma2 == old.sigma2
        assert "no refit" in repr(new)


def test_fitted_values_of_an_ar_1_across_a_gap():
    x = np.r_[3 + noise(20), np.nan, 3 + noise(9, 1)]
    fit = lf.fit_arima(x, (1, 0, 0), fixed={"ar1": 0.5, "mean": 3})
    expected = 3 + 0.5 * (np.r_[3, x[:-1]] - 3)
    expected[21] = 3 + 0.25 * (x[19] - 3)
    assert_allclose(fit.fitted, expected)
    assert_allclose(fit.residuals[21], (x[21] - expected[21]) / 1.25**0.5)
    assert_allclose(fit.apply([7.0]).forecast(2).mean, [5, 4])


@pytest.mark.parametrize("x", [AIR, HOLED, AIR.mask(AIR.index.month == 1)])
def test_applied_to_its_own_data_a_fit_is_unchanged(x):
    fit = lf.fit_arima(x, (1, 1, 1), (0, 1, 1), regressors=TABLE, boxcox=0.3)
    again = fit.apply(x, TABLE)
    assert_allclose([again.loglik, again.nobs, again.aic], [fit.loglik, fit.nobs, fit.aic])
    assert_same(again.fitted, fit.fitted)


def test_each_fitted_value_is_a_forecast_from_the_values_before_it():
    fit = lf.fit_arima(HOLED, *AIRLINE, regressors=TABLE, boxcox=0)
    for t in (30, 41, 42, 142):
        ahead = fit.apply(HOLED[:t], TABLE).forecast(1, TABLE).mean
        assert_same(ahead, fit.fitted[ahead.index])


def test_paths_have_the_conditional_law_of_the_future():
    x = np.r_[noise(10), np.nan, 1.0]
    fit = lf.fit_arima(x, (1, 0, 1), mean=False, fixed={"ar1": 0.7, "ma1": 0.95})
    gamma, seen = linalg.toeplitz(fit.model.acvf(14)), np.flatnonzero(~np.isnan(x))
    weights = np.linalg.solve(gamma[np.ix_(seen, seen)], gamma[seen, 12:]).T
    covariance = gamma[12:, 12:] - weights @ gamma[seen, 12:]
    assert_allclose(fit.forecast(3).mean, weights @ x[seen])
    assert_allclose(fit.forecast(3).se ** 2, covariance.diagonal())
    assert_allclose(np.cov(fit.simulate(3, rng=1, paths=100_000).T), covariance, rtol=0.02)
    assert_allclose(fit.simulate(3, rng=2), fit.simulate(3, rng=2, paths=1)[0])


@pytest.mark.parametrize("x", [AIR, HOLED])
def test_paths_spread_as_the_forecast_says(x):
    fit = lf.fit_arima(x, *AIRLINE, regressors=TABLE, boxcox=0)
    ahead, paths = fit.forecast(6, TABLE), fit.simulate(6, TABLE, rng=0, paths=50_000)
    for share, limit in [(0.025, ahead.lower), (0.5, ahead.mean), (0.975, ahead.upper)]:
        error = (share * (1 - share) / 50_000) ** 0.5
        assert_allclose((paths < limit.to_numpy()).mean(axis=0), share, atol=4 * error)


def test_a_season_that_is_always_missing():
    fit = lf.fit_arima(AIR.mask(AIR.index.month == 8), *AIRLINE)
    assert_allclose(fit.params, R["august"]["params"], atol=1e-3)
    with pytest.warns(lf.DataWarning, match="first at step 8"):
        ahead = fit.forecast(9)
    assert_allclose(ahead.mean[:7], R["august"]["mean"], rtol=1e-4)
    # R divides by 119 values, but a start that lacks August uses up only 12 of the 132.
    assert fit.nobs == 120
    assert_allclose(ahead.se[:7] / fit.sigma2**0.5, R["august"]["psi"], rtol=1e-3)
    assert ahead.mean.isna().tolist() == [False] * 7 + [True, False]


@pytest.mark.parametrize("orders", [((2, 0, 1), (0, 0, 0)), ((1, 1, 0), (1, 1, 1))])
def test_many_gaps_give_the_same_fit_as_a_dummy_for_each(orders, monkeypatch):
    x = lf.load("co2").diff().to_numpy()[1:301].copy()
    x[noise(300) > 0.7] = np.nan
    options = {"period": 12, "regressors": noise(300, 1)}
    dense = lf.fit_arima(x, *orders, **options)
    monkeypatch.setattr("lagfield.temporal.arima.gaps.Gaps.are_few", lambda *_: False)
    sparse = lf.fit_arima(x, *orders, **options)
    assert_allclose([sparse.loglik, sparse.apply(x, noise(300, 1)).loglik], dense.loglik, atol=1e-4)
    assert_allclose(sparse.params, dense.params, atol=1e-3)
    assert_allclose(sparse.stderr, dense.stderr, rtol=1e-2)


@pytest.mark.parametrize(
    ("n", "period", "gaps"), [(1500, 365, [800]), (5000, 7, slice(9, None, 20))]
)
def test_gaps_take_little_memory(n, period, gaps):
    x = noise(n)
    x[gaps] = np.nan
    lf.fit_arima(x[:100], (1, 0, 0)).forecast(1)  # so that no import is counted
    tracemalloc.start()
    fit = lf.fit_arima(x, (1, 0, 0), (0, 1, 0), period, fixed={"ar1": 0.5})
    assert np.isfinite(fit.forecast(3).se).all() and len(fit.residuals) == n - period
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


def test_what_would_fill_the_memory_is_refused():
    x = noise(100_000)
    with pytest.raises(lf.InputError, match="at most 200,000,000"):
        lf.fit_arima(x, (0, 0, 0), (0, 0, 1), 8760)
    x[::10] = np.nan
    with pytest.raises(lf.InputError, match="at most 20,000,000"):
        lf.fit_arima(x, (0, 0, 0), (0, 1, 0), 365)


def test_fixed_takes_the_params_of_a_fit():
    old = lf.fit_arima(AIR, (1, 0, 0), (1, 0, 0), regressors=TABLE, boxcox=0.5)
    new = lf.fit_arima(AIR, (1, 0, 0), (1, 0, 0), regressors=TABLE, boxcox=0.5, fixed=old.params)
    assert new.params.equals(old.params)
    assert_allclose(new.loglik, old.loglik)
    assert_same(new.forecast(3, TABLE).mean, old.forecast(3, TABLE).mean)


@pytest.mark.parametrize(("power", "unit"), [(-2, 1e5), (-1, 1e15), (2, 1e-12), (0, 1e9)])
@pytest.mark.parametrize("orders", [AIRLINE, ((1, 0, 0), (1, 0, 0))])
def test_box_cox_in_any_units(power, unit, orders):
    fit, other = (lf.fit_arima(HOLED * k, *orders, boxcox=power) for k in (1, unit))
    assert_allclose(other.params[:2], fit.params[:2], atol=1e-5)
    assert_allclose(other.forecast(2).to_frame() / unit, fit.forecast(2).to_frame(), rtol=1e-4)
    assert_allclose(other.fitted / unit, fit.fitted, rtol=1e-4)


@pytest.mark.parametrize("mean", [True, False])
def test_box_cox_reports_the_coefficients_of_the_usual_transform(mean):
    fit = lf.fit_arima(AIR, (1, 0, 0), mean=mean, boxcox=0.5)
    plain = lf.fit_arima(2 * (AIR**0.5 - 1), (1, 0, 0), mean=mean)
    assert_allclose([*fit.params, fit.loglik], [*plain.params, plain.loglik], rtol=1e-5)
    assert_allclose(2 * (fit.forecast(4).mean ** 0.5 - 1), plain.forecast(4).mean, rtol=1e-5)


@pytest.mark.parametrize(
    "relabel",
    [
        lambda table: table[::-1],
        lambda table: table.sample(frac=1, random_state=0)[["b", "a"]],
        lambda table: table.to_period("M"),
        lambda table: table.set_axis(table.index.date)[::-1],
        lambda table: {"a": table["a"][::-1], "b": table["b"]},
    ],
)
def test_regressors_are_matched_by_label(relabel):
    plain = lf.fit_arima(AIR, (1, 1, 0), regressors=TABLE.to_numpy()[:144])
    expected = plain.forecast(6, TABLE.to_numpy()[144:]).mean
    fit = lf.fit_arima(AIR[::-1], (1, 1, 0), regressors=relabel(TABLE))
    assert_same(fit.forecast(6, relabel(TABLE)).mean, expected)
    assert_same(fit.forecast(1, TABLE.assign(spare=1).iloc[144]).mean, expected[:1])


def test_numbered_rows_are_matched_by_number():
    table = TABLE.reset_index(drop=True).assign(y=noise(150))
    past = table[:140]
    fit = lf.fit_arima(past["y"], (1, 0, 0), regressors=past[["a", "b"]].sort_values("a"))
    plain = lf.fit_arima(past["y"], (1, 0, 0), regressors=past[["a", "b"]].to_numpy())
    expected = plain.forecast(10, TABLE.to_numpy()[140:]).mean
    for future in (table, table[140:][::-1], table[140:].reset_index(drop=True), TABLE[140:]):
        assert_same(fit.forecast(10, future).mean, expected)


def test_a_transfer_function_s_input_is_matched_by_label():
    table = SALES.set_axis(TABLE.index)
    y, x = table["sales"][:140], table["lead"]
    plain = lf.fit_transfer(y.to_numpy(), x.to_numpy()[:140], 3, order=(0, 1, 1))
    fit = lf.fit_transfer(y[::-1], x.sample(frac=1, random_state=0), 3, order=(0, 1, 1))
    ahead = fit.forecast(6, x[::-1].to_period("M")).mean
    assert_allclose(ahead, plain.forecast(6, x.to_numpy()[140:]).mean)
    assert ahead.index.equals(table.index[140:146])
    model = lf.fit_arima(x[:140][::-1], (0, 1, 1))
    expected = lf.prewhiten(y.to_numpy(), x.to_numpy()[:140], model, 5).response
    assert_allclose(lf.prewhiten(y, x[::-1], model, 5).response, expected)


def test_dropped_holidays_do_not_shift_the_season():
    days = pd.bdate_range("2021-01-04", periods=210)
    z = pd.Series(noise(210, 1), days, name="z")
    x = (5.0 * (days.day_of_week == 0) + 2 * z + 0.3 * noise(210))[:200]
    holidays = days[[25, 77, 131, 202]]
    holed, open_z = x.mask(x.index.isin(holidays)), z.drop(holidays)
    full = lf.fit_arima(holed, (1, 0, 0), (0, 1, 1), regressors=z)
    fit = lf.fit_arima(holed.dropna(), (1, 0, 0), (0, 1, 1), regressors=open_z)
    assert_same(fit.params, full.params)
    assert_same(fit.residuals, full.residuals.dropna())
    assert_same(fit.forecast(5, open_z).mean, full.forecast(6, z).mean.drop(holidays[-1]))
    transfer = lf.fit_transfer(holed.dropna(), open_z, 0, denominator=0, seasonal=(0, 1, 1))
    assert_allclose(transfer.params["omega0"], 2, atol=0.1)
    same_model = lf.fit_arima(holed, (0, 0, 0), (0, 1, 1), regressors=z).forecast(6, z).mean
    assert_same(transfer.forecast(5, open_z).mean, same_model.drop(holidays[-1]), 1e-4)
    delayed = lf.fit_transfer(holed.dropna(), open_z, 2, denominator=0)
    assert delayed.forecast(5, open_z).mean.index.equals(open_z.index[197:202])

    trading = lf.fit_arima(holed.dropna(), (1, 0, 0))  # without a season, they stay consecutive
    assert_allclose(trading.params, lf.fit_arima(holed.dropna().to_numpy(), (1, 0, 0)).params)
    assert trading.forecast(2).mean.index.equals(days[200:202])


def test_a_calendar_that_knows_the_next_holiday():
    step = pd.offsets.CustomBusinessDay(holidays=["2021-03-03"])
    x = pd.Series(noise(40), pd.date_range("2021-01-04", periods=40, freq=step))  # to a Friday
    ahead = lf.fit_arima(x, (0, 0, 0), (0, 1, 0), 5).forecast(4).mean
    assert_allclose(ahead, x.iloc[[-5, -4, -2, -1]])


def test_a_monthly_model_on_quarters_warns():
    with pytest.warns(lf.DataWarning, match="12 values in a cycle"):
        lf.fit_arima(AIR, *AIRLINE).apply(lf.load("johnson_johnson"))


def test_a_regressor_far_from_zero():
    t = np.arange(98.0)
    near, far = (lf.fit_arima(HURON, (1, 0, 0), regressors=t + shift) for shift in (0, 1e11))
    assert_allclose(far.params[["ar1", "x1"]], near.params[["ar1", "x1"]], rtol=1e-5)
    with pytest.raises(lf.InputError, match="collinear"):
        lf.fit_arima(HURON, (1, 0, 0), regressors={"a": np.sin(t) + 1e6, "b": np.sin(t) / 3})


def test_dropped_months_are_missing_values():
    fit, holed = lf.fit_arima(HOLED.dropna(), *AIRLINE), lf.fit_arima(HOLED[:-1], *AIRLINE)
    assert_same(fit.forecast(3).se, holed.forecast(3).se)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_still_works(clone):
    fit = lf.fit_arima(HOLED, *AIRLINE, regressors=TABLE, boxcox=0).apply(AIR, TABLE)
    assert_same(clone(fit).fitted, fit.fitted)
    assert_allclose(clone(fit).simulate(3, TABLE, rng=1), fit.simulate(3, TABLE, rng=1))
    transfer = lf.fit_transfer(SALES["sales"], SALES["lead"], 3, order=(0, 1, 1))
    assert_same(clone(transfer).forecast(3).mean, transfer.forecast(3).mean)
