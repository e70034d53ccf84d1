"""The time axis, and the descriptive methods that go by it: each against a known value."""

import copy
import pickle
import tracemalloc
from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lagfield as lf
from lagfield.core.axis import axis_of
from lagfield.core.time_axis import at_times_of, implied_period, on_calendar, seasons

pytestmark = pytest.mark.filterwarnings("error::lagfield.DataWarning")
T, dates = pd.Timestamp, pd.date_range
MONTHS = dates("2001-03-01", periods=34, freq="MS")
WEEKDAYS = pd.bdate_range("2021-01-04", periods=500)
SHOP_DAYS = dates("2021-01-04", periods=120, freq=pd.offsets.CDay(weekmask="1111110"))
PARIS = dates("2021-03-01", "2021-11-15 23:00", freq="h", tz="Europe/Paris")


def noise(index):
    return pd.Series(np.random.default_rng(0).standard_normal(len(index)), index)


def bare(index):
    return pd.DatetimeIndex(index, freq=None)


NEXT = {
    "mid-month": (MONTHS + pd.Timedelta(days=14), 12, [T("2004-01-15"), T("2004-02-15")]),
    "the 30th": (
        pd.DatetimeIndex([m + pd.DateOffset(day=30) for m in MONTHS]),
        12,
        [T("2004-01-30"), T("2004-02-29")],
    ),
    "DateOffset": (
        dates("2001-03-15", periods=34, freq=pd.DateOffset(months=1)),
        12,
        [T("2004-01-15"), T("2004-02-15")],
    ),
    "last trading day": (
        bare(dates("2001-03", periods=34, freq="BME")).delete(12).insert(12, T("2002-03-28")),
        12,
        [T("2004-01-30"), T("2004-02-27")],
    ),
    "twice a month": (
        bare(dates("2020", periods=30, freq="SMS")),
        None,
        [T("2021-04-01"), T("2021-04-15")],
    ),
    "Fridays, one moved": (
        bare(dates("2021", periods=14, freq="W-FRI"))[:-1].insert(13, T("2021-04-01")),
        52,
        [T("2021-04-09"), T("2021-04-16")],
    ),
    "trading days": (WEEKDAYS.delete([7, 90]), 5, [T("2022-12-05"), T("2022-12-06")]),
    "closed on Sundays": (SHOP_DAYS.delete(9), 6, [T("2021-05-24"), T("2021-05-25")]),
    "office hours": (
        dates("2021-01-04 09:00", periods=200, freq="bh").delete(4),
        8,
        [T("2021-02-08 09:00"), T("2021-02-08 10:00")],
    ),
    "every third month": (
        MONTHS[::3].to_period("M"),
        4,
        [pd.Period("2004-03"), pd.Period("2004-06")],
    ),
    "date objects": (pd.Index(MONTHS.date), 12, [date(2004, 1, 1), date(2004, 2, 1)]),
    "text": (MONTHS.strftime("%Y-%m"), 12, ["2004-01", "2004-02"]),
    "day first": (MONTHS.strftime("%d/%m/%Y"), 12, [T("2004-01-01"), T("2004-02-01")]),
    "decimal years": (pd.Index(1990 + np.arange(20) / 4), 4, [1995, 1995.25]),
    "year and month": (MONTHS.year * 100 + MONTHS.month, 12, [200401, 200402]),
    "falling years": (pd.RangeIndex(1970, 1870, -1, name="year"), None, [1971, 1972]),
    "falling t": (pd.RangeIndex(30, 0, -1, name="t"), None, [31, 32]),
    "words": (pd.Index([f"lot {k}" for k in range(10, 40)]), None, [30, 31]),
}


@pytest.mark.parametrize("case", NEXT)
def test_the_cycle_and_the_next_labels(case):
    index, cycle, following = NEXT[case]
    assert implied_period(noise(index)) == cycle
    assert list(lf.fit_trend(noise(index)).forecast(2).upper.index) == following


def test_forecasts_pass_the_last_nanosecond_date():
    yearly = dates("1920", periods=100, freq="YS", unit="ns")
    for index in (yearly, yearly + pd.Timedelta(days=14), yearly.to_period()):
        assert lf.fit_trend(noise(index)).forecast(300).mean.index[-1].year == 2319


@pytest.mark.parametrize(
    "rows",
    [
        np.arange(300)[::-1],
        np.random.default_rng(1).permutation(300),
        np.sort(np.random.default_rng(1).permutation(3000)[:300]),
        np.arange(300) % 100,
        np.repeat(np.arange(1950, 1975), 12),
        pd.Index([*range(40, 53), *range(1, 21)], name="week"),
        pd.Index(range(1900, 1700, -2), name="depth"),
    ],
)
def test_row_numbers_are_not_taken_for_times(rows):
    x = noise(pd.Index(rows))
    assert_allclose(lf.fit_trend(x).residuals, lf.fit_trend(x.to_numpy()).residuals)


def test_a_guess_is_said():
    with pytest.warns(lf.DataWarning, match="read as years"):
        fit = lf.fit_trend(pd.Series(np.arange(100.0), range(1970, 1870, -1)))
    assert fit.forecast(1).mean[1971] == pytest.approx(-1)
    filtered = noise(pd.RangeIndex(60).delete(9))
    with pytest.warns(lf.DataWarning, match="row by row"):
        lf.decompose(filtered, 4)
    years = noise(pd.RangeIndex(1900, 1960).delete(9))
    with pytest.warns(lf.DataWarning, match="read as row numbers"):
        lf.acf(years)
    with pytest.raises(lf.InputError, match="gap between 1908 and 1910"):
        lf.acf(years.rename_axis("year"))


def test_an_index_that_is_renamed_is_read_again():
    x = noise(pd.Index([5, 4, 3, 2, 1]))
    assert axis_of(x).order is None
    x.index.name = "t"
    assert list(axis_of(x).labels) == [1, 2, 3, 4, 5]


def test_weekday_effects_survive_holidays():
    pattern = np.array([4, -1, -2, 0, -1.0])
    x = pd.Series(0.1 * np.arange(500) + pattern[WEEKDAYS.day_of_week], WEEKDAYS)
    x = x.drop(WEEKDAYS[[1, 25, 26, 77, 300, 498]])
    parts, fit = lf.decompose(x), lf.fit_trend(x, seasonal=True)
    assert_allclose(parts.effects, pattern, atol=1e-10)
    assert parts.remainder.index.equals(x.index) and parts.remainder.abs().max() < 1e-10
    assert_allclose(fit.params, [-0.1, 0.1, *pattern], atol=1e-10)
    assert_allclose(fit.forecast(5).mean, 0.1 * np.arange(500, 505) + pattern)
    product = pd.Series(7 + pattern[x.index.day_of_week], x.index)
    assert_allclose(lf.decompose(product, kind="multiplicative").effects, 1 + pattern / 7)


def test_a_stated_holiday_is_skipped_by_the_forecast_too():
    days = dates("2021-01-04", periods=30, freq=pd.offsets.CDay(holidays=["2021-02-15"]))
    ahead = lf.fit_trend(pd.Series(1.0 * days.day_of_week, days), seasonal=True).forecast(2).mean
    assert ahead.to_dict() == pytest.approx({T("2021-02-16"): 1, T("2021-02-17"): 2})


def test_the_season_follows_the_local_clock():
    x = pd.Series(24.0 * (PARIS.hour == 8), PARIS)
    assert_allclose(lf.decompose(x).effects, 24 * (np.arange(24) == 8) - 1, atol=1e-10)
    assert not lf.fit_trend(x, seasonal=True).residuals.any()
    before = x[:"2021-10-29"]
    ahead = lf.fit_trend(before, seasonal=True).forecast(72).mean
    assert_allclose(ahead, x[ahead.index], atol=1e-10)
    assert len(on_calendar(x, 24, local_clock=True)) == 24 * len(set(PARIS.date))


def test_a_period_that_counts_rows_still_does():
    days = dates("2003", "2009-12-31")
    for index, period in [
        (days[days.strftime("%m%d") != "0229"], 365),
        (days[days.month.isin([6, 7, 8])], 92),
        (WEEKDAYS.delete([7, 90]), 21),
        (days[:14].append(days[700:721]), 7),
    ]:
        assert np.array_equal(seasons(noise(index), period), np.arange(len(index)) % period)


def test_a_mistyped_year_is_refused_before_its_dates_are_restored():
    minutes = dates("2020", periods=600, freq="min").insert(0, T("1920"))
    with pytest.raises(lf.InputError, match="longest gap is between 1920-01-01 and 2020-01-01"):
        lf.decompose(noise(minutes), 60)


def test_two_series_are_paired_by_date():
    x, y = noise(MONTHS), noise(MONTHS).cumsum()
    expected = lf.ccf(x.to_numpy(), y.to_numpy(), 4)
    for other in (y[::-1], y.to_period(), y.set_axis(MONTHS + pd.offsets.MonthEnd())):
        assert_allclose(lf.ccf(x, other, 4), expected)
        assert_allclose(at_times_of(x[2:9], other, "y"), y[2:9])
        assert_allclose(at_times_of(x[:9], other, "y", ahead=2), y[9:11])
    with pytest.raises(lf.InputError, match="not on the same dates"):
        lf.ccf(x, y.to_period().shift(1, freq="M"))
    with pytest.raises(lf.InputError, match="cannot be paired"):
        lf.ccf(x[::-1], y.to_numpy())
    with pytest.raises(lf.InputError, match="no row for 2001-03-01"):
        at_times_of(x, y[1:], "y")


@pytest.mark.parametrize("period", [52.18, 365.25])
def test_harmonics_of_a_fractional_period(period):
    angle = 2 * np.pi * np.arange(1, 1101) / period
    x = 3 + np.cos(angle) - 2 * np.sin(2 * angle)
    fit = lf.fit_trend(x[:1000], 0, period=period, harmonics=2)
    assert_allclose(fit.params, [3, 1, 0, 0, -2], atol=1e-12)
    assert_allclose(fit.forecast(100).mean, x[1000:])
    with pytest.raises(lf.InputError, match="harmonics=3"):
        lf.fit_trend(x, period=period)


@pytest.mark.parametrize("degree", [0, 1, 3])
def test_seasonal_effects_are_those_of_the_regression_on_indicators(degree):
    x, t = np.random.default_rng(degree).standard_normal(38), np.arange(1.0, 44)
    indicators = np.eye(5)[np.arange(43) % 5]
    design = np.c_[np.vander(t, degree + 1, True), indicators[:, :4] - indicators[:, 4:]]
    past, future = design[:38], design[38:]
    beta, (squares,), *_ = np.linalg.lstsq(past, x)
    sigma2 = squares / (38 - len(beta))
    covariance = sigma2 * np.linalg.inv(past.T @ past)
    every = np.r_[np.eye(len(beta)), [[0] * (degree + 1) + [-1] * 4]]
    fit = lf.fit_trend(x, degree, period=5)
    assert_allclose(fit.params, every @ beta)
    assert_allclose(fit.stderr**2, np.diag(every @ covariance @ every.T))
    assert_allclose(fit.forecast(5).mean, future @ beta)
    assert_allclose(fit.forecast(5).se ** 2, sigma2 + np.diag(future @ covariance @ future.T))


def test_a_long_season_takes_memory_in_proportion_to_the_series():
    x = np.random.default_rng(0).standard_normal(200_000)
    tracemalloc.start()
    lf.fit_trend(x, period=2000).forecast(2000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25 * x.nbytes
    with pytest.raises(lf.InputError, match="limit is 50,000,000"):
        lf.fit_trend(x, period=2000, harmonics=500)


def test_a_long_filter_is_the_plain_sum():
    rng = np.random.default_rng(0)
    x, weights = rng.standard_normal(3000), rng.standard_normal(501)
    x[1500] = np.nan
    found = lf.LagPolynomial(weights, -100).apply(x, ends="drop")
    assert_allclose(found, np.convolve(x, weights, "valid"), atol=1e-11)


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))]
)
def test_results_can_be_copied(duplicate):
    x = noise(WEEKDAYS.delete(7))
    fit = lf.fit_trend(x, seasonal=True)
    results = [fit, fit.forecast(3), lf.decompose(x), lf.acf(x), lf.ccf(x, x), lf.ljung_box(x, 5)]
    for result in [
        *results,
        lf.turning_points(x),
        lf.durbin_levinson([2, 1]),
        1 - lf.B,
        axis_of(x),
    ]:
        assert repr(duplicate(result)) == repr(result)
    assert duplicate(fit).forecast(3).to_frame().equals(fit.forecast(3).to_frame())


def test_two_holidays_that_happen_to_be_one_period_of_rows_apart():
    days = pd.bdate_range("2021-01-04", periods=100)
    x = pd.Series(5.0 * (days.day_of_week == 0), days).drop(days[[21, 27]])
    np.testing.assert_allclose(lf.decompose(x, 5).effects, [4, -1, -1, -1, -1], atol=1e-9)
