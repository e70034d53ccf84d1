"""Missing values and the time axis in exponential smoothing, backtests and the Kalman filter."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import lagfield as lf

AIR, NILE = lf.load("air_passengers"), lf.load("nile")
WEIGHTS = {"alpha": 0.4, "beta": 0.15, "gamma": 0.3}
KINDS = ["additive", "multiplicative"]
DAYS = pd.bdate_range("2021-01-04", periods=200)
WEEKLY = pd.Series(
    5.0 * (DAYS.day_of_week == 0) + np.random.default_rng(0).normal(0, 0.3, 200), DAYS
)
HOLIDAYS = DAYS[[7, 25, 75, 126, 196]]
pytestmark = pytest.mark.filterwarnings("ignore::lagfield.FitWarning")


def without(x, positions):
    return x.mask(np.isin(np.arange(len(x)), positions))


def by_the_book(x, kind, alpha, beta, gamma):
    """The one-step forecasts of monthly data, each missing value being replaced by its forecast."""
    parts = lf.decompose(x[:24], 12, kind)
    slope, level = np.polyfit(np.arange(1, 13), parts.trend.dropna(), 1)
    join, remove = (np.add, np.subtract) if kind == "additive" else (np.multiply, np.divide)
    seasons, forecasts = list(parts.seasonal[:12]), []
    for value in x[12:]:
        forecasts.append(join(level + slope, seasons[-12]))
        value = forecasts[-1] if np.isnan(value) else value
        new = alpha * remove(value, seasons[-12]) + (1 - alpha) * (level + slope)
        level, slope = new, beta * (new - level) + (1 - beta) * slope
        seasons.append(gamma * remove(value, level) + (1 - gamma) * seasons[-12])
    return np.array(forecasts)


@pytest.mark.parametrize("kind", KINDS)
def test_a_missing_value_corrects_nothing_and_is_not_scored(kind):
    x = without(AIR, [30, 31, 32, 70, 140])
    fit, forecasts = lf.holt_winters(x, seasonal=kind, **WEIGHTS), by_the_book(x, kind, **WEIGHTS)
    errors = x[12:] - forecasts
    assert_allclose([fit.fitted, fit.residuals], [forecasts, errors])
    assert_allclose(fit.sse, (errors**2).sum())
    assert fit.nobs == 127 and "of 139 values" in repr(fit) and "sum of 127" in repr(fit)

    def sse(weights):
        return np.nansum((x[12:].to_numpy() - by_the_book(x, kind, *weights)) ** 2)

    least = optimize.minimize(sse, [0.3, 0.1, 0.7], bounds=[(0, 1)] * 3).fun
    assert least * (1 - 1e-5) < lf.holt_winters(x, seasonal=kind).sse < least * (1 + 1e-10)


@pytest.mark.parametrize(
    "smooth",
    [
        lf.holt_winters,
        lf.double_smoothing,
        lambda x: lf.holt_winters(x, seasonal="multiplicative"),
        lambda x: lf.holt_winters(x, seasonal=None, trend=False),
    ],
)
def test_gaps_at_the_ends_only_move_the_origin(smooth):
    found = smooth(without(AIR, [0, 1, *range(130, 144)])).forecast(13).to_frame()
    expected = smooth(AIR[2:130]).forecast(27).to_frame()[14:]
    assert found.index.equals(expected.index)
    assert_allclose(found, expected, rtol=1e-5)


def test_a_gap_in_the_start_leaves_an_exact_season_exact():
    x = pd.Series(np.resize([3.0, -1, 0.5, 2], 24) + 10)
    for kind in KINDS:
        fit = lf.holt_winters(without(x, [1, 5, 6]), 4, seasonal=kind, **WEIGHTS)
        assert_allclose(fit.fitted, x[4:])
    line = x + 0.3 * np.arange(24)
    whole, holed = (lf.holt_winters(y, 4, **WEIGHTS) for y in (line, without(line, [1])))
    assert_allclose(holed.fitted, whole.fitted)
    holt = lf.holt_winters([np.nan, 1, np.nan, 5, 7, 9], seasonal=None, alpha=0.5, beta=0.5)
    assert_allclose(holt.fitted, [7, 9])


def test_a_season_that_is_never_seen_is_refused_with_advice_that_works():
    x = AIR.mask(AIR.index.month == 8)
    with pytest.raises(lf.InputError, match="in every cycle at 7 step.*period=11"):
        lf.holt_winters(x)
    assert lf.holt_winters(x.dropna().to_numpy(), period=11).nobs == 121


@pytest.mark.parametrize("index", [AIR.index, AIR.index.date, AIR.index.to_period("M")])
@pytest.mark.parametrize(
    "method", [lf.holt_winters, lf.double_smoothing, lf.StateSpace.local_level(9, 1).filter]
)
def test_newest_first_with_a_month_left_out(method, index):
    found = method(AIR.set_axis(index).drop(index[50])[::-1]).forecast(2).to_frame()
    assert_allclose(found, method(without(AIR, [50])).forecast(2).to_frame())
    assert str(found.index[0]).startswith("1961-01")


def test_dropped_holidays_keep_the_weekdays_in_place():
    dropped, masked = WEEKLY.drop(HOLIDAYS), WEEKLY.mask(DAYS.isin(HOLIDAYS))
    fit = lf.holt_winters(dropped, 5)
    assert_allclose(fit.forecast(5).mean, [5, 0, 0, 0, 0], atol=0.5)
    assert fit.residuals.equals(lf.holt_winters(masked).residuals.dropna())

    def smoothing(past, h):
        return lf.holt_winters(past, 5, **WEIGHTS).forecast(h)

    tests = [lf.backtest(x, smoothing, 5, origins=6, period=5) for x in (dropped[::-1], masked)]
    assert tests[0].table.equals(tests[1].table) and tests[0].table["rmse"].iloc[0] < 1
    with pytest.warns(lf.DataWarning, match="pass period=5"):
        by_row = lf.backtest(dropped, {}, 5)
    assert_allclose(by_row.errors["naive"].iloc[0], dropped[-5:] - dropped.iloc[-6])

    week = lf.StateSpace(np.roll(np.eye(5), 1, axis=1), np.eye(1, 5), np.zeros((5, 5)), 0.09)
    assert_allclose(
        week.filter(dropped).forecast(5).mean, dropped.groupby(dropped.index.day_of_week).mean()
    )
    level = lf.StateSpace.local_level(1, 1)
    assert level.filter(dropped).loglik == level.filter(dropped.to_numpy()).loglik


def test_a_backtest_scores_only_what_was_observed():
    x = np.array([1, 2, 3, 5, np.nan, 8, np.nan, 13])

    def zero(past, h):
        return lf.StateSpace(0, 1, 0, 36).filter(past).forecast(h)  # within 11.8 of 0

    found = lf.backtest(x, zero, 2, origins=3, period=2)
    nan = np.nan
    assert_allclose(found.errors["naive"], [[nan, 3], [3, nan], [nan, 5]])
    assert_allclose(found.errors["seasonal naive"], [[nan, 3], [3, nan], [nan, 5]])
    assert_allclose(
        found.table.loc["forecaster"], [99**0.5, 29 / 3, 29 / 3, (297 / 43) ** 0.5, 2 / 3]
    )
    assert_allclose(found.by_horizon["naive"], [3, 17**0.5])
    assert_allclose(lf.backtest([*x, 20], {}, 1, period=2).errors["seasonal naive"], [[17]])
    with pytest.raises(lf.InputError, match="only missing"):
        lf.backtest(x[:-1], {}, 1)
    with pytest.raises(lf.InputError, match="even if its past holds NaN"):
        lf.backtest(x, lambda past, h: past[-1:], 1)


def test_labelled_matrices_and_observations_are_matched_by_name():
    states, sensors = ["level", "slope"], ["u", "v"]
    F = pd.DataFrame([[1.0, 1], [0, 1]], states, states)
    G = pd.DataFrame([[1.0, 0], [2, 1]], sensors, states)
    Q, R = (
        pd.DataFrame(np.diag([3.0, 1]), states, states),
        pd.DataFrame(np.diag([1.0, 9]), sensors, sensors),
    )
    mean, y = pd.Series([100.0, 2], states), pd.DataFrame({"u": AIR, "v": 2 * AIR + 5})[:20]
    plain = lf.StateSpace(*(part.to_numpy() for part in (F, G, Q, R, mean, Q))).filter(y.to_numpy())
    turned = [part.iloc[::-1, ::-1] for part in (Q, R, y)]
    model = lf.StateSpace(F, G[states[::-1]], *turned[:2], mean[::-1], Q[::-1])
    assert_allclose(model.smooth(turned[2]).mean, plain.smoothed.mean)
    ahead = model.filter(turned[2]).forecast(1, column="v").mean
    assert_allclose(ahead["1950-09-01"], plain.forecast(1, column=1).mean[0])


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_still_works(clone):
    level = lf.fit_state_space(NILE[:20], lambda R: lf.StateSpace(1, 1, 1469, R), {"R": 1e4})
    for fit in (lf.holt_winters(AIR), lf.double_smoothing(NILE), level):
        assert clone(fit).forecast(2).to_frame().equals(fit.forecast(2).to_frame())
    test = lf.backtest(AIR, lambda past, h: np.zeros(h), 3)
    assert repr(clone(test)) == repr(test)
