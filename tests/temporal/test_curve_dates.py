"""Curves go by their dates and labels, however these are spelled or ordered."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lagfield as lf

pytestmark = pytest.mark.filterwarnings("ignore::lagfield.FitWarning")
DAYS = pd.date_range("2021-03-01", periods=60)
Z = pd.DataFrame(lf.simulate_arh(0.5 * np.eye(4), np.eye(4), 60, rng=1), DAYS)
X = pd.DataFrame(
    lf.simulate_arh(0.6 * np.eye(4), np.eye(4), 60, inputs=[(np.eye(4), Z)], rng=2), DAYS
)
SPELLINGS = {
    "no frequency": lambda t: t.set_axis(pd.DatetimeIndex(t.index.to_numpy())),
    "newest first": lambda t: t[::-1],
    "shuffled": lambda t: t.sample(frac=1, random_state=0),
    "periods": lambda t: t.to_period("D"),
    "date objects": lambda t: t.set_axis(t.index.date)[::-1],
    "text": lambda t: t.set_axis(t.index.strftime("%Y-%m-%d")),
    "integers": lambda t: t.set_axis(t.index.strftime("%Y%m%d").astype(int)),
    "a time zone": lambda t: t.tz_localize("Europe/Paris"),
    "noon": lambda t: t.set_axis(t.index + pd.Timedelta(hours=12)),
}
spellings = pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)


def clock_readings(times):
    """A series whose value is the day of the year plus the local hour over 100."""
    return pd.Series(times.day_of_year + (times.hour + times.minute / 60) / 100, times)


@pytest.mark.parametrize("step", ["h", "30min"])
@pytest.mark.parametrize(
    ("zone", "start", "skipped"),
    [
        ("Europe/Paris", "2021-03-20 07:00", 1),
        ("Europe/Paris", "2021-10-25 07:00", 0),
        ("Europe/Paris", "2021-03-28 07:00", 0),  # it starts on the day of the change, after it
        ("Europe/Paris", "2021-10-31 07:00", 0),
        ("America/Sao_Paulo", "2017-10-10 07:00", 1),  # midnight is skipped
        ("Australia/Sydney", "2021-03-30 07:00", 0),
    ],
)
@pytest.mark.parametrize("dropped", [[], [30, 55], [*range(50, 150), 200]])
def test_a_curve_is_a_day_on_the_local_clock(zone, start, skipped, step, dropped):
    per_hour = pd.Timedelta("1h") // pd.Timedelta(1 if step == "h" else 0.5, "h")
    times = pd.date_range(start, periods=(17 + 24 * 11) * per_hour + 5, freq=step, tz=zone)
    x = clock_readings(times.delete(dropped))
    curves = lf.cut_curves(x[::-1])
    assert list(curves.index.date) == list(pd.date_range(start, periods=13).date)
    assert str(curves.index.tz) == zone
    cell = np.add.outer(curves.index.day_of_year, np.arange(24 * per_hour) / per_hour / 100)
    present = np.isin(cell.round(4), x.round(4))
    assert_allclose(curves, np.where(present, cell, np.nan))
    if not dropped:
        assert curves[1:-1].isna().sum().sum() == skipped * per_hour
        assert lf.cut_curves(x, max_gap=per_hour)[1:-1].notna().all().all()


def test_the_hour_that_comes_twice_gets_its_mean():
    times = pd.date_range("2021-10-31", periods=49, freq="h", tz="Europe/Paris")
    curves = lf.cut_curves(pd.Series(np.arange(49.0), times))
    assert_array_equal(curves, [[0, 1, 2.5, *range(4, 25)], range(25, 49)])


def test_a_step_that_summer_time_puts_off_the_clock_is_named():
    x = pd.Series(
        np.arange(20.0), pd.date_range("2021-03-26 01:00", periods=20, freq="6h", tz="CET")
    )
    with pytest.warns(lf.DataWarning, match="less than a step"):
        lf.cut_curves(x)
    assert_array_equal(lf.cut_curves(x.tz_convert("UTC")), np.arange(20).reshape(5, 4))


def test_opening_hours_make_a_curve_and_a_holiday_is_missing():
    hours = pd.date_range("2021-03-01", "2021-04-02 23:00", freq="h", tz="America/New_York")
    is_open = (hours.day_of_week < 5) & (hours.hour >= 10) & (hours.hour < 16) & (hours.day != 17)
    curves = lf.cut_curves(clock_readings(hours[is_open])[2:])
    assert list(curves.index.date) == list(pd.bdate_range("2021-03-01", "2021-04-02").date)
    expected = np.add.outer(curves.index.day_of_year, np.arange(10, 16) / 100)
    expected[0, :2] = expected[12] = np.nan
    assert_allclose(curves, expected)


def test_a_week_keeps_its_weekdays_after_a_holiday():
    days = pd.bdate_range("2021-01-04", periods=50).delete([7, 23])
    curves = lf.cut_curves(pd.Series(days.day_of_week, days))
    assert curves.shape == (10, 5) and (curves.index.day_of_week == 0).all()
    assert_array_equal(curves.min(), range(5))
    assert_array_equal(curves.max(), range(5))


@spellings
def test_a_year_starts_in_january(spell):
    months = pd.date_range("2000-04-01", periods=45, freq="MS").delete(20)
    curves = lf.cut_curves(spell(pd.Series(months.year + months.month / 100, months)))
    expected = np.add.outer(range(2000, 2004), np.arange(1, 13) / 100)
    expected[0, :3] = expected[1, 11] = np.nan
    assert_allclose(curves, expected)
    assert [str(label)[:4] for label in curves.index] == ["2000", "2001", "2002", "2003"]


def results(x, z):
    fit, kernel = lf.fit_arh(x, exog=z), lf.fit_curve_kernel(x)
    ahead = {"arhx": fit.predict(x, exog_now=z), "kernel": kernel.predict(x)}
    return [fit.rho, fit.a["exog"], fit.candidates, kernel.candidates, lf.score_curves(x, ahead)]


@spellings
@pytest.mark.parametrize("dropped", [[], [1, 9, 10, 30, 55]])
def test_the_spelling_does_not_matter_and_a_skipped_day_is_a_missing_curve(spell, dropped):
    x, z = X.to_numpy(copy=True), Z.to_numpy(copy=True)
    x[dropped] = z[dropped] = np.nan
    fit, kernel = lf.fit_arh(x, exog=z), lf.fit_curve_kernel(x)
    ahead = {"arhx": fit.predict(x[:-1], exog_now=z[:-1]), "kernel": kernel.predict(x[:-1])}
    expected = fit.rho, fit.a["exog"], fit.candidates, kernel.candidates, lf.score_curves(x, ahead)
    table, other = X.drop(DAYS[dropped]), Z.drop(DAYS[dropped])
    for pair in ((spell(table), other), (table, spell(other))):
        for found, wanted in zip(results(*pair), expected, strict=True):
            assert_allclose(found, wanted, atol=1e-12)

    found = lf.fit_arh(spell(table), exog=other).predict(spell(table[:-1]), exog_next=other[1:])
    wanted = pd.DataFrame(fit.predict(x[:-1], exog_next=z[1:]), DAYS[1:]).drop(DAYS[1:][dropped])
    assert_allclose(found, wanted)
    assert list(found.index) == sorted(spell(wanted).index)


def test_most_days_may_be_skipped():
    kept = np.isin(np.arange(60) % 9, [0, 1, 4, 6])
    holed = np.where(kept[:, None], X, np.nan)
    assert_allclose(lf.fit_arh(X[kept], 2).rho, lf.fit_arh(holed, 2).rho)


def test_friday_is_followed_by_monday_if_no_weekend_has_a_curve():
    weekdays = X.set_axis(pd.bdate_range("2021-03-01", periods=60))
    fit = lf.fit_arh(weekdays.drop(weekdays.index[7]), 2)
    assert_allclose(fit.rho, lf.fit_arh(X.drop(DAYS[7]), 2).rho)
    assert fit.predict(weekdays.iloc[[4]]).index[0] == pd.Timestamp("2021-03-08")


def test_a_prediction_is_one_fitted_step_ahead_whatever_rows_are_given():
    for fit in (lf.fit_arh(X, 2), lf.fit_curve_kernel(X, 1)):
        assert list(fit.predict(X[::7]).index) == list(DAYS[1::7])


@pytest.mark.parametrize("names", [range(4), list("abcd")])
def test_columns_are_matched_by_label(names):
    x, z, order = X.set_axis(names, axis=1), Z.set_axis(names, axis=1), [2, 0, 3, 1]
    mixed, other = x.iloc[:, order], z.iloc[:, order]
    fit, kernel, components = lf.fit_arh(x, 3, exog=z), lf.fit_curve_kernel(x, 1), lf.fpca(x)
    ahead = fit.predict(x, exog_now=z)
    pd.testing.assert_frame_equal(fit.predict(mixed, exog_now=other), ahead)
    assert_allclose(fit.predict(mixed.iloc[5], exog_now=other.iloc[5]), ahead.iloc[5])
    assert_allclose(kernel.predict(mixed), kernel.predict(x))
    assert_allclose(components.scores(mixed), components.scores(x))
    scores = lf.score_curves(x, {"same": ahead, "mixed": ahead.iloc[::-1, order]})
    assert_allclose(scores.loc["mixed"], scores.loc["same"])


def test_row_numbers_are_matched_too():
    x, z = X.reset_index(drop=True), Z.reset_index(drop=True)
    fit = lf.fit_arh(x, 2, exog=z[::-1])
    assert_allclose(fit.rho, lf.fit_arh(X, 2, exog=Z).rho)
    expected = fit.predict(x[40:-1].to_numpy(), exog_next=z[41:].to_numpy())
    for later in (z, z[41:], z[:40:-1], z.shift(-1)[40:-1], z[41:].reset_index(drop=True)):
        assert_allclose(fit.predict(x[40:-1], exog_next=later), expected)
    with pytest.warns(lf.DataWarning, match="rows of NaN"):
        lf.fit_arh(x.drop(7), 2)


STRAY = pd.date_range("2021", periods=99, freq="s").insert(0, pd.Timestamp("1921"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lf.fit_arh(X[::-1], 2, exog=Z.to_numpy()), "not in time order"),
        (lambda: lf.fit_arh(X, 2, exog=Z[5:]), "from 2021-03-01 to 2021-04-29"),
        (lambda: lf.fit_arh(X, 2, exog=Z.resample("h").ffill()), "more than one row"),
        (lambda: lf.fit_arh(pd.concat([X, X[-1:]]), 2), "twice"),
        (lambda: lf.score_curves(X, {"late": X[:-1]}), "must have the dates"),
        (lambda: lf.fpca(X.iloc[:, :2]).scores(X), "2 point"),
        (lambda: lf.fpca(X.add_prefix("a")).scores(X.add_prefix("b")), "must have the columns"),
        (lambda: lf.cut_curves(pd.Series(range(100), STRAY), 60), "mistyped date"),
        (lambda: lf.cut_curves([1, 2, 3], 10**10), "limit"),
        (lambda: lf.fit_arh(np.eye(5, 20_000), 1), "limit"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(lf.InputError, match=message):
        call()
