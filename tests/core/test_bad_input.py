"""Every method answers bad input with a message that a student can act on."""

import numpy as np
import pandas as pd
import pytest

import lagfield as lf

GOOD = np.random.default_rng(0).standard_normal(48)
MONTHS = pd.Series(GOOD, index=pd.date_range("2001-01-01", periods=48, freq="MS"))

METHODS = {
    "acf": lambda x: lf.acf(x, 5),
    "acvf": lambda x: lf.acvf(x, 5),
    "pacf": lambda x: lf.pacf(x, 5),
    "ccf": lambda x: lf.ccf(x, GOOD, 5),
    "ljung_box": lambda x: lf.ljung_box(x, 5),
    "box_pierce": lambda x: lf.box_pierce(x, 5),
    "turning_points": lf.turning_points,
    "fit_trend": lf.fit_trend,
    "fit_trend with a season": lambda x: lf.fit_trend(x, period=4),
    "fit_ar": lambda x: lf.fit_ar(x, 2),
    "select_ar": lf.select_ar,
    "periodogram": lf.periodogram,
    "fit_garch": lf.fit_garch,
    "arch_test": lf.arch_test,
    "adf": lf.adf,
    "kpss": lf.kpss,
    "phillips_perron": lf.phillips_perron,
    "decompose": lambda x: lf.decompose(x, 4),
    "holt_winters": lambda x: lf.holt_winters(x, 4),
    "double_smoothing": lf.double_smoothing,
    "backtest": lambda x: lf.backtest(x, {}, 3),
    "plot_lags": lambda x: lf.plot_lags(x),
    "plot_qq": lambda x: lf.plot_qq(x),
}
INPUTS = {
    "NaN": (np.r_[GOOD[:7], np.nan, GOOD[8:]], r"missing value.*position 7.*interpolate"),
    "dated NaN": (MONTHS.diff(), r"position 0 \(2001-01-01\).*dropna"),
    "None": ([*GOOD[:3], None, *GOOD[4:]], "missing value.*position 3"),
    "pandas NA": (MONTHS.astype("Float64").shift(1), "missing value.*position 0"),
    "masked": (np.ma.masked_array(GOOD, np.arange(48) == 9), "missing value.*position 9"),
    "infinite": (np.r_[GOOD[:47], -np.inf], "infinite value at position 47.*logarithm"),
    "constant": ([2.5] * 48, r"constant \(every value is 2.5\)"),
    "constant but for rounding": ([0.3, 0.1 + 0.2] * 24, "constant"),
    "empty": ([], "x is empty"),
    "short": ([1.0, 2.0], r"too short: it has 2 value.*at least \d"),
    "a name": ("lake_huron", r"text 'lake_huron'.*lf.load"),
    "a word among numbers": ([*GOOD[:5], "n/a", *GOOD[6:]], "text 'n/a' at position 5"),
    "a text column": (MONTHS.astype(str), "text .*pd.to_numeric"),
    "a matrix": (GOOD.reshape(24, 2), r"shape \(24, 2\).*x\[:, 0\]"),
    "a table": (pd.DataFrame({"a": GOOD, "b": GOOD}), "two-dimensional.*'a', 'b'"),
    "ragged": ([[1, 2], [3]], "unequal length"),
    "a number": (3.0, "single number"),
    "complex": (GOOD * 1j, "not a real number"),
    "dates": (MONTHS.index, "holds dates"),
    "years that repeat and fall": (MONTHS.set_axis(MONTHS.index.year)[::-1], "newest first"),
    "a repeated date": (pd.concat([MONTHS[:1], MONTHS[:47]]), "2001-01-01 twice"),
    "a dropped month": (MONTHS.drop(MONTHS.index[5]), "gap between 2001-05-01 and 2001-07-01"),
}
GAPS = ["NaN", "dated NaN", "None", "pandas NA", "masked", "a dropped month"]
TAKE_GAPS = ["holt_winters", "double_smoothing", "backtest"]


@pytest.mark.filterwarnings("ignore::lagfield.FitWarning")
@pytest.mark.parametrize("method", TAKE_GAPS)
@pytest.mark.parametrize("gap", GAPS)
def test_a_gap_in_any_spelling_gives_numbers(method, gap):
    found = METHODS[method](INPUTS[gap][0])
    numbers = found.table["rmse"] if method == "backtest" else found.forecast(2).to_frame()
    assert np.isfinite(numbers.to_numpy()).all()


@pytest.mark.parametrize(
    ("fault", "method"),
    [(f, m) for f in INPUTS for m in METHODS if not (f in GAPS and m in TAKE_GAPS)],
)
def test_a_bad_series(method, fault):
    x, message = INPUTS[fault]
    with pytest.raises(ValueError, match=message):
        METHODS[method](x)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lf.acf(GOOD, -1), "nlags must be a whole number, 0 or more"),
        (lambda: lf.acf(GOOD, 2.5), "nlags must be a whole number"),
        (lambda: lf.acf(GOOD, 48), "nlags=48 needs at least 49"),
        (lambda: lf.acf(GOOD, 3).at(4), "between 0 and 3"),
        (lambda: lf.ccf(GOOD, GOOD[1:]), "48 values and y has 47"),
        (lambda: lf.ccf(MONTHS[1:], MONTHS[:-1]), "not on the same dates"),
        (lambda: lf.ccf(GOOD, [1] * 48), "y is constant"),
        (lambda: lf.ljung_box(GOOD, 2, fitted=2), "no degree of freedom"),
        (lambda: lf.durbin_levinson([1, 0.9, 0]), "at lag 2"),
        (lambda: lf.fit_ar(GOOD, 1, method="ols"), "'yule-walker', 'least-squares'"),
        (lambda: lf.fit_ar(np.arange(30), 2, method="least-squares"), "no noise to model"),
        (lambda: lf.fit_ar(GOOD, 1).forecast(0), "h must be"),
        (lambda: lf.fit_ar(GOOD, 1).forecast(3, level=95), "level .* below 1"),
        (lambda: lf.fit_trend(lf.load("nile"), seasonal=True), "period is needed"),
        (lambda: lf.fit_trend(MONTHS, harmonics=7), "at most 6"),
        (lambda: lf.fit_trend(GOOD, 30), "Lower degree"),
        (lambda: lf.acf(lf.fit_trend(0.1 * np.arange(50)).residuals), "constant"),
        (lambda: lf.ARMA([np.nan]), "ar has 1 missing"),
        (lambda: lf.ARMA(sigma2=0), "sigma2 must be a finite number above 0"),
        (lambda: lf.ARMA([2]).acf(3), "not causal.*modulus 0.500"),
        (lambda: lf.ARMA([1.5, -0.5]).simulate(9), "no stationary solution"),
        (lambda: lf.ARMA([1]).spectrum(0.1), "no stationary solution"),
        (lambda: lf.ARMA(ma=[2]).pi(3), "not invertible"),
        (lambda: lf.load("LakeHuron"), "Did you mean 'lake_huron'"),
        (lambda: lf.plot("nile"), "lf.load"),
        (lambda: lf.plot([]), "empty"),
        (lambda: lf.plot(GOOD.reshape(2, 24)), "one-dimensional"),
    ],
)
def test_a_bad_argument(call, message):
    with pytest.raises(lf.InputError, match=message):
        call()
