"""Every call that takes a series or curves gives one answer, however its dates are spelled.

A spelling is a function from timestamps to labels, so the labels that a result must carry are
known without the library's help. Every spelling here is unambiguous: no refusal passes, unless the
same call refuses the same dates as plain timestamps, for a gap.
"""

import dataclasses
import inspect
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import lagfield as lf

MONTHS = pd.date_range("2001-03-01", periods=48, freq="MS")
WEEKDAYS = pd.bdate_range("2021-01-04", periods=53)


def plain(dates):
    return dates


def text(form):
    return lambda dates: dates.strftime(form)


def objects(dates):
    return pd.Index(dates.date)


# For each calendar: its dates, the period of its season, and its spellings.
CALENDARS = {
    "months": (
        MONTHS,
        12,
        {
            "mid-month": lambda d: d + pd.Timedelta(days=14),
            "month ends": lambda d: d + pd.offsets.MonthEnd(0),
            "DateOffset": lambda d: pd.date_range(d[0], d[-1], freq=pd.DateOffset(months=1)),
            "periods": lambda d: d.to_period("M"),
            "date objects": objects,
            "ISO text": text("%Y-%m"),
            "text, day first": text("%d/%m/%Y"),
            "decimal years": lambda d: d.year + (d.month - 1) / 12,
        },
    ),
    "quarters": (
        pd.date_range(
            "2250-07-01", periods=46, freq="QS", unit="us"
        ),  # nanoseconds end in April 2262
        4,
        {
            "nanoseconds": lambda d: d.as_unit("ns") if d[-1].year < 2262 else d,
            "every third month": lambda d: d.to_period("M"),
            "text": lambda d: d.to_period("Q").astype(str),
        },
    ),
    "years": (
        pd.date_range("1901", periods=48, freq="YS"),
        None,
        {"integers": lambda d: d.year, "named integers": lambda d: d.year.rename("year")},
    ),
    "trading days": (
        WEEKDAYS.delete([7, 20, 21, 44]),
        5,
        {
            "date objects": objects,
            "periods": lambda d: d.to_period("D"),
            "closing time": lambda d: (d + pd.Timedelta(hours=16)).tz_localize("America/New_York"),
        },
    ),
    "months with a hole": (MONTHS.delete(17), 12, {"ISO text": text("%Y-%m-%d")}),
    "summer time": (
        pd.date_range("2021-03-25", periods=168, freq="h", tz="Europe/Paris"),
        24,
        {"datetime objects": lambda d: pd.Index(d.to_pydatetime(), dtype=object)},
    ),
}
# The spellings that are also tried newest first, and shuffled.
REORDERED = {"months": "date objects", "years": "named integers", "trading days": "periods"}


@dataclasses.dataclass
class Data:
    """A series x, an input u, tables of curves on the same dates, and u on the next three."""

    x: pd.Series
    u: pd.Series
    curves: pd.DataFrame
    exog: pd.DataFrame
    future: pd.Series
    period: int | None

    @property
    def season(self):
        """Years imply no period, so they are given one. The others must find their own."""
        return {} if self.period else {"period": 4}


def make_data(calendar, spell=plain, order=np.arange):
    dates, period, _ = CALENDARS[calendar]
    n, rng = len(dates), np.random.default_rng(0)
    u = rng.standard_normal(n + 3)
    x = 10 + 0.3 * rng.standard_normal(n).cumsum() + rng.standard_normal(n) + 2 * np.roll(u, 1)[:n]
    curves, exog = rng.standard_normal((2, n, 4)).cumsum(axis=1)
    step = dates.freq or ("B" if period == 5 else "MS")
    labels, ahead = (
        spell(dates),
        spell(pd.date_range(dates[-1], periods=4, freq=step, unit="us")[1:]),
    )
    rows = order(n)
    # The second inputs stay oldest first, so they can only be matched by label.
    return Data(
        pd.Series(x[rows], labels if order is np.arange else labels[rows]),
        pd.Series(u[:n], labels, name="u"),
        pd.DataFrame(curves, labels).iloc[rows],
        pd.DataFrame(exog, labels),
        pd.Series(u[n:], ahead, name="u"),
        period,
    )


def with_forecast(fit, **future):
    return fit, fit.forecast(3, **future)


def arima(d):
    fit = lf.fit_arima(d.x, (0, 0, 0), (0, 1, 0), regressors=d.u, **d.season)
    return (
        *with_forecast(fit, regressors=d.future),
        fit.residuals,
        fit.fitted,
        fit.apply(d.x, d.u).residuals,
    )


def arh(d):
    fit = lf.fit_arh(d.curves, 2, exog=d.exog)
    return fit.rho, fit.predict(d.curves, exog_now=d.exog)


def drawn(draw, *arguments, **options):
    """The heights of the lines, each read from left to right."""
    ax = Figure().subplots()
    draw(*arguments, ax=ax, **options)
    ends = [line.get_xydata()[[0, -1], 0] for line in ax.lines]
    lines = [line.get_xydata() for line in ax.lines]
    return [xy[np.argsort(xy[:, 0], kind="stable"), 1] for xy in lines], np.argsort(np.ravel(ends))


LEVEL = lf.StateSpace.local_level(0.1, 1)
CALLS = {
    "acf": lambda d: lf.acf(d.x),
    "acvf": lambda d: lf.acvf(d.x),
    "pacf": lambda d: lf.pacf(d.x),
    "ccf": lambda d: lf.ccf(d.x, d.u),
    "ljung_box": lambda d: lf.ljung_box(d.x, 5),
    "box_pierce": lambda d: lf.box_pierce(d.x, 5),
    "turning_points": lambda d: lf.turning_points(d.x),
    "fit_trend": lambda d: with_forecast(lf.fit_trend(d.x, seasonal=True, **d.season)),
    "decompose": lambda d: lf.decompose(d.x, **d.season),
    "LagPolynomial.apply": lambda d: (1 - lf.B).apply(d.x),
    "holt_winters": lambda d: with_forecast(
        lf.holt_winters(d.x, alpha=0.3, beta=0.1, gamma=0.2, **d.season)
    ),
    "double_smoothing": lambda d: with_forecast(lf.double_smoothing(d.x, 0.3)),
    "backtest": lambda d: lf.backtest(d.x, lambda past, h: [past.iloc[-2]] * h, 2, origins=3),
    "ARMA.forecast": lambda d: lf.ARMA([0.5], [0.3]).forecast(d.x, 3),
    "fit_ar": lambda d: with_forecast(lf.fit_ar(d.x, 2)),
    "select_ar": lambda d: with_forecast(lf.select_ar(d.x, 2)),
    "adf": lambda d: lf.adf(d.x, 1),
    "kpss": lambda d: lf.kpss(d.x),
    "phillips_perron": lambda d: lf.phillips_perron(d.x),
    "fit_arima": arima,
    "select_arima": lambda d: with_forecast(
        lf.select_arima(d.x, d=0, D=1, max_order=0, max_seasonal=0, progress=False, **d.season)
    ),
    "prewhiten": lambda d: lf.prewhiten(d.x, d.u, lf.fit_arima(d.u, (0, 1, 0))),
    "fit_transfer": lambda d: with_forecast(
        lf.fit_transfer(d.x, d.u, 1, denominator=0), future=d.future[:2]
    ),
    "StateSpace.filter": lambda d: with_forecast(LEVEL.filter(d.x)),
    "StateSpace.smooth": lambda d: LEVEL.smooth(d.x).mean,
    "fit_state_space": lambda d: with_forecast(
        lf.fit_state_space(
            d.x, lambda v: lf.StateSpace.local_level(0.1, v), {"v": 4}, variances=["v"]
        )
    ),
    "fit_local_level": lambda d: with_forecast(lf.fit_local_level(d.x)),
    "periodogram": lambda d: lf.periodogram(d.x).density,
    "stft": lambda d: lf.stft(d.x, np.ones(4)).power,
    "GaborFrame.analyse": lambda d: lf.GaborFrame(np.ones(4), 1, len(d.x), len(d.x)).analyse(d.x),
    "GARCH.volatility": lambda d: lf.GARCH(1, [0.1], [0.8], 10).volatility(d.x),
    "fit_garch": lambda d: with_forecast(lf.fit_garch(d.x, 1, 0)),
    "arch_test": lambda d: lf.arch_test(d.x),
    "cut_curves": lambda d: lf.cut_curves(d.x, **d.season),
    "fpca": lambda d: np.abs(lf.fpca(d.curves, 2).scores(d.exog)),
    "fit_arh": arh,
    "fit_curve_kernel": lambda d: lf.fit_curve_kernel(d.curves, 2.0).predict(d.curves),
    "score_curves": lambda d: lf.score_curves(d.curves, {"other": d.exog[1:]}),
    "simulate_arh": lambda d: np.asarray(
        lf.simulate_arh(np.eye(4) / 2, np.eye(4), len(d.x), inputs=[(np.eye(4), d.curves)], rng=0)
    ),
    "plot": lambda d: drawn(lf.plot, lf.fit_trend(d.x).forecast(3)) + drawn(lf.plot, d.x),
    "plot_seasons": lambda d: drawn(lf.plot_seasons, d.x, **d.season)[0],
    "plot_lags": lambda d: drawn(lf.plot_lags, d.x)[0],
    "plot_qq": lambda d: drawn(lf.plot_qq, d.x)[0],
}
# These repeat StateSpace.filter, which meets every spelling. They meet only the reordered ones.
SLOW = {"fit_state_space", "fit_local_level"}
TAKE_NO_SERIES = """
    ARMA B GARCH GaborFrame LagPolynomial Recurrence StateSpace best_predictor design_filter
    durbin_levinson find_recurrence innovations moving_average plot_roots

    Covariance KernelSystem Kriging fit_covariance hermite_birkhoff inverse_distance
    kernel_regression krige natural_spline plot_map radial_interpolant regression_spline
    smoothing_spline variogram variogram_cloud

    DataWarning FitWarning InputError NewSample Point Points check check_answer datasets explore
    individual load open_sheet progress read_series read_table tally use_style
""".split()


def test_every_public_call_is_covered_or_takes_no_series():
    methods = {
        f"{name}.{method}"
        for name in lf.__all__
        if inspect.isclass(owner := getattr(lf, name)) and "temporal" in owner.__module__
        for method, function in inspect.getmembers(owner, inspect.isfunction)
        if {"x", "y", "curves", "table"} & set(inspect.signature(function).parameters)
        if not method.startswith("_")
    }
    assert sorted([*CALLS, *TAKE_NO_SERIES]) == sorted({*lf.__all__, *methods})


def parts(result):
    """The numbers, arrays and tables in a result."""
    if dataclasses.is_dataclass(result):
        names = [field.name for field in dataclasses.fields(result) if field.name[0] != "_"]
        result = [getattr(result, name) for name in names]
    if isinstance(result, Mapping):
        result = list(result.values())
    if isinstance(result, list | tuple):
        return [part for item in result for part in parts(item)]
    if isinstance(result, pd.DataFrame):
        return [result.select_dtypes("number")]
    return [result] if isinstance(result, pd.Series | np.ndarray | int | float) else []


def outcome(call, data):
    """The parts of the result, or None after a refusal of a gap; and whether it warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore", lf.FitWarning)
        warnings.simplefilter("always", lf.DataWarning)
        try:
            result = CALLS[call](data)
        except lf.InputError as error:
            if " has a gap between " not in str(error):
                raise
            return None, False
    return parts(result), any(w.category is lf.DataWarning for w in caught)


def assert_same_dates(labels, dates, spell):
    """Dates may come back as they were spelled, or as timestamps."""
    if isinstance(labels, pd.DatetimeIndex) and labels.equals(dates):
        return
    expected = [spell(dates[k : k + 1])[0] for k in (0, len(dates) // 2, len(dates) - 1)]
    found = list(labels[[0, len(dates) // 2, -1]])
    assert found == (pytest.approx(expected, abs=1e-9) if labels.dtype == float else expected)


def variants(call, calendar):
    spellings = CALENDARS[calendar][2]
    if call not in SLOW:
        yield from ((name, spell, np.arange) for name, spell in spellings.items())
    spell = spellings[REORDERED[calendar]] if calendar in REORDERED else plain
    yield "newest first", spell, lambda n: np.arange(n)[::-1]
    if calendar == "months":
        yield "shuffled", plain, np.random.default_rng(1).permutation


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("call", CALLS)
def test_one_answer_under_every_spelling(call, calendar):
    expected, doubted = outcome(call, make_data(calendar))
    assert expected or expected is None and calendar == "months with a hole"
    assert not doubted or calendar == "summer time"
    for name, spell, order in variants(call, calendar):
        found, doubts = outcome(call, make_data(calendar, spell, order))
        assert (found is None, doubts) == (expected is None, doubted), name
        for mine, reference in zip(found or [], expected or [], strict=True):
            assert_allclose(mine, reference, rtol=1e-7, atol=1e-9, err_msg=name)
            if isinstance(getattr(reference, "index", None), pd.DatetimeIndex):
                assert_same_dates(mine.index, reference.index, spell)


@pytest.mark.parametrize("calendar", ["months", "trading days", "summer time"])
def test_forecasts_stand_on_the_next_dates(calendar):
    data = make_data(calendar)
    forecasting = [
        name for name, call in CALLS.items() if "with_forecast" in call.__code__.co_names
    ]
    for name in [*forecasting, "ARMA.forecast"]:
        labels = [getattr(part, "index", None) for part in outcome(name, data)[0]]
        assert any(data.future.index.equals(index) for index in labels), name


@pytest.mark.parametrize("call", sorted(CALLS.keys() - SLOW - {"plot"}))
def test_row_numbers_left_by_a_filter_and_a_sort_mean_nothing(call):
    numbers = pd.Index(np.random.default_rng(2).permutation(100))
    results = []
    for labels in (pd.RangeIndex(100), numbers):
        data = make_data("years", lambda dates, labels=labels: labels[: len(dates)])
        results.append(outcome(call, dataclasses.replace(data, future=data.future.to_numpy())))
    (expected, _), (found, doubted) = results
    # The methods for curves pair each row with the next, and warn that some may have been dropped.
    assert expected and (not doubted or call in {"fit_arh", "fit_curve_kernel", "score_curves"})
    for mine, reference in zip(found, expected, strict=True):
        assert_allclose(mine, reference, rtol=1e-7, atol=1e-9)
