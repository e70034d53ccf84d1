"""Decomposition, exponential smoothing and backtests, against R and closed forms."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import from_r

import lagfield as lf

R = from_r("smoothing")
SEASONS = {"None": None, "additive": "additive", "multiplicative": "multiplicative"}
CO2, AIR = lf.load("co2"), lf.load("air_passengers")
pytestmark = pytest.mark.filterwarnings("ignore::lagfield.FitWarning")


def case(key):
    name, period, first = (*key.split(), 0, 0)[:3]
    return lf.load(name).iloc[int(first) :], int(period) or None


@pytest.mark.parametrize("kind", ["additive", "multiplicative"])
@pytest.mark.parametrize("key", R)
def test_decompose_is_r_s(key, kind):
    found, r = lf.decompose(*case(key), kind), R[key]["decompose"][kind]
    for part in ("trend", "seasonal", "remainder"):
        assert_allclose(getattr(found, part).iloc[r["at"]], r[part], rtol=1e-9, atol=1e-9)


def test_a_line_and_an_exact_pattern_leave_no_remainder():
    pattern = np.array([3, -1, 0.5, 2, -4, 0.1, -0.6])
    found = lf.decompose(0.3 * np.arange(50) + np.resize(pattern, 50), 7)
    assert_allclose(found.effects, pattern, atol=1e-12)
    assert not found.remainder[3:-3].any()


def test_the_first_effect_is_january_s_wherever_the_series_starts():
    found = lf.decompose(AIR.iloc[3:])
    assert found.effects["season1"] == found.seasonal["1950-01-01"]


@pytest.mark.parametrize("seasonal", SEASONS)
@pytest.mark.parametrize("trend", ["trend", "flat"])
@pytest.mark.parametrize("key", R)
def test_holt_winters_against_r(key, trend, seasonal):
    r, model = R[key][trend][seasonal], {"trend": trend == "trend", "seasonal": SEASONS[seasonal]}
    weights = {"beta": 0.15 if model["trend"] else None, "gamma": model["seasonal"] and 0.3}
    given = lf.holt_winters(*case(key), **model, alpha=0.4, **weights)
    ahead = given.forecast(25, level=0.9)
    assert_allclose([given.sse, *ahead.mean], r["sse"] + r["mean"], rtol=1e-9)
    if seasonal != "multiplicative":  # there R scales even the one-step error by a weight
        assert_allclose(ahead.upper.iloc[[0, 1, 12, 24]], r["upper"], rtol=1e-9)
    best = given.sse if np.isnan(r["best"][0]) else r["best"][0]  # NaN where R's search fails
    assert lf.holt_winters(*case(key), **model).sse <= best * (1 + 1e-11)  # R's 12 stored digits


def test_co2():
    fit = lf.holt_winters(CO2)
    assert_allclose(fit.params, [0.512648, 0.009498, 0.472887], atol=2e-4)
    assert f"{fit.sse:.5f}" == "43.12986" and not fit.notes
    assert fit.forecast(2).mean.index[0] == pd.Timestamp("1998-01-01")
    assert_allclose(
        fit.forecast(24).mean.iloc[[11, 23]] - fit.level.iloc[-1] - fit.season.iloc[-1],
        fit.slope.iloc[-1] * np.array([12, 24]),
    )


@pytest.mark.parametrize(
    ("kind", "scale", "shift"),
    [(k, s, 0) for k in ("additive", "multiplicative") for s in (1e-6, 1e6)]
    + [("additive", 1, 1e6)],
)
def test_units_do_not_matter(kind, scale, shift):
    fit, other = (lf.holt_winters(x, seasonal=kind) for x in (CO2, CO2 * scale + shift))
    assert_allclose(other.params, fit.params, atol=1e-5)
    assert_allclose(other.forecast(14).se / scale, fit.forecast(14).se, rtol=1e-4)


def test_the_lower_of_two_close_minima_is_found():
    fit = lf.holt_winters(CO2[:"1985"])  # There is another at beta = 0, of 29.486.
    assert_allclose([fit.params["beta"], fit.sse], [0.008374, 29.44161], atol=1e-5)  # R's


def test_a_long_series_gets_the_weights_of_the_whole_and_not_of_its_head():
    noise = np.random.default_rng(0).standard_normal(4000)
    x = np.r_[noise[:1500], np.cumsum(noise[1500:])]
    simple = {"trend": False, "seasonal": None}
    grid = [lf.holt_winters(x, **simple, alpha=alpha).sse for alpha in np.linspace(0, 1, 21)]
    assert 0.99 * min(grid) < lf.holt_winters(x, **simple).sse <= min(grid)


def test_double_smoothing_is_discounted_least_squares():
    x, alpha = CO2.to_numpy(), 0.2
    age = np.arange(len(x))[::-1]
    line = np.polyfit(-age, x, 1, w=(1 - alpha) ** (age / 2))
    assert_allclose(lf.double_smoothing(x, alpha).forecast(3).mean, np.polyval(line, [1, 2, 3]))
    nile = lf.load("nile")
    grid = [lf.double_smoothing(nile, alpha).sse for alpha in np.linspace(0.01, 0.99, 99)]
    assert 0.999 * min(grid) < lf.double_smoothing(nile).sse <= min(grid)


def test_multiplicative_standard_errors_are_those_of_the_simulated_future():
    alpha, beta, gamma = 0.3, 0.1, 0.7
    fit = lf.holt_winters(AIR, seasonal="multiplicative", alpha=alpha, beta=beta, gamma=gamma)
    level, slope, seasons = fit.level.iloc[-1], fit.slope.iloc[-1], list(fit.season.iloc[-12:])
    sigma, spread = (fit.residuals / fit.fitted).std(), []
    for t, noise in enumerate(np.random.default_rng(0).standard_normal((30, 40_000))):
        x = (level + slope) * seasons[t] * (1 + sigma * noise)
        new = alpha * x / seasons[t] + (1 - alpha) * (level + slope)
        level, slope = new, beta * (new - level) + (1 - beta) * slope
        seasons.append(gamma * x / level + (1 - gamma) * seasons[t])
        spread.append(x.std())
    assert_allclose(fit.forecast(30).se, spread, rtol=0.02)


def test_a_weight_on_the_boundary_warns():
    with pytest.warns(lf.FitWarning, match="boundary, at alpha = 1"):
        fit = lf.holt_winters(lf.load("www_usage"), trend=False, seasonal=None)
    assert "boundary" in repr(fit)


def test_a_backtest_shows_each_forecaster_only_the_past():
    seen = []

    def drift(past, h):
        seen.append(len(past))
        past[:] = 0  # must not reach the other forecasters
        return np.full(h, seen[-1])

    found = lf.backtest(np.arange(1.0, 21), {"count": drift}, 2, origins=3, step=4, period=3)
    assert seen == [10, 14, 18] and list(found.errors["naive"].index) == seen
    assert_allclose(found.by_horizon.T, [[1, 2], [1, 2], [3, 3]])
    assert_allclose(found.table.loc["seasonal naive"][:4], [3, 3, 3, 3 / 2.5**0.5])


def test_a_hold_out_scores_the_intervals_too():
    ahead = lf.holt_winters(AIR[:-24]).forecast(24, 0.5)
    found = lf.backtest(AIR, lambda past, h: lf.holt_winters(past).forecast(h, 0.5), 24)
    row = found.table.loc["forecaster"]
    assert_allclose(row["rmse"], np.sqrt(np.mean((AIR[-24:] - ahead.mean) ** 2)))
    assert 0 < row["coverage"] == AIR[-24:].between(ahead.lower, ahead.upper).mean() < 1
    assert found.notes == ("forecaster warned at 1 origin(s).",)


@pytest.mark.parametrize("method", [lf.decompose, lf.holt_winters])
@pytest.mark.parametrize(
    ("x", "message"),
    [
        (AIR[:23], "two periods, needs at least 24"),
        (AIR.to_numpy(), "period is needed"),
    ],
)
def test_a_series_that_has_no_usable_season(method, x, message):
    with pytest.raises(lf.InputError, match=message):
        method(x)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lf.decompose(AIR - 104, kind="multiplicative"), r"0 at position 10 .*positive"),
        (lambda: lf.decompose(AIR.drop(AIR.index[30])), "between 1951-06-01 and 1951-08-01"),
        (lambda: lf.decompose(lf.load("presidents")), "missing value"),
        (lambda: lf.holt_winters(AIR.where(AIR > 500)), "only 7 value"),
        (lambda: lf.holt_winters(-AIR, seasonal="multiplicative"), "needs positive"),
        (lambda: lf.holt_winters(AIR, alpha=1.2), "alpha .* at most 1"),
        (lambda: lf.holt_winters(AIR, trend=False, beta=0.2), "beta has no use"),
        (lambda: lf.holt_winters(np.arange(30), seasonal=None), "predicted exactly"),
        (lambda: lf.backtest(AIR, lambda past, h: [1], 3), r"1 forecast\(s\), not 3"),
        (lambda: lf.backtest(AIR, lf.holt_winters(AIR), 3), r"function of \(past, h\)"),
        (lambda: lf.backtest(AIR, {}, 12, origins=130), "too short"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(lf.InputError, match=message):
        call()
