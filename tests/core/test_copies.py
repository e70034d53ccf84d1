"""Every result can be pickled, copied and deep-copied, and gives the same numbers afterwards.

Each public call has an example here, or a reason to have none. The test reads every attribute of
the result, calls every method, and does the same to each result of the library that these return.
"""

import copy
import inspect
import pickle

import numpy as np
import pandas as pd
import pytest

import lagfield as lf

EXCUSED = {
    "a widget": {"explore", "NewSample", "Point", "Points"},
    "a picture": {"use_style", "plot", "plot_lags", "plot_map"}
    | {"plot_qq", "plot_roots", "plot_seasons"},
    "a sheet's call": {"check", "check_answer", "individual", "open_sheet", "progress", "tally"},
}
COPIERS = {
    "pickle": lambda result: pickle.loads(pickle.dumps(result)),
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
}

rng = np.random.default_rng(0)
MONTHS = pd.date_range("2000-01-01", periods=64, freq="MS")
NOISE = pd.Series(lf.ARMA([0.5]).simulate(60, rng=1), MONTHS[:60], name="noise")
X = (20 + NOISE + 3 * np.cos(np.arange(60) * np.pi / 6)).rename("x")
INPUT = pd.Series(rng.normal(size=64), MONTHS, name="input")
Y = X + 2 * INPUT.shift(1, fill_value=0)[:60]
TRADING_DAYS = pd.bdate_range("2021-01-04", periods=303).delete([40, 111, 222])
RETURNS = pd.Series(lf.GARCH(0.2, 0.3, 0.5).simulate(300, rng=1), TRADING_DAYS)
HOURS = pd.date_range("2021-03-10", periods=160, freq="6h")
CURVES, OTHERS = (lf.cut_curves(pd.Series(rng.normal(size=160), HOURS)) for _ in range(2))
T = np.linspace(0, 1, 15)
WAVE = np.sin(5 * T) + 0.1 * rng.normal(size=15)
SITES = pd.DataFrame(rng.uniform(0, 1, (25, 2)), columns=["x", "y"])
TARGETS = pd.DataFrame(rng.uniform(0, 1, (3, 2)), columns=["x", "y"])
MODEL = lf.Covariance("exponential", 1, 0.3, 0.1)
Z = MODEL.simulate(SITES, rng=2)
GAMMA = [2, 1, 0.5, 0.25]


def from_file(read, folder):
    X.rename_axis("date").to_csv(folder / "x.csv")
    return read(folder / "x.csv")


# A call with several kinds of result has one example of each, named "call/kind".
EXAMPLES = {
    "ARMA": lambda: lf.ARMA([0.5], [0.4]),
    "B": lambda: lf.B,
    "Covariance": lambda: lf.Covariance("matern", 1, 0.3, 0.1, shape=1.5),
    "DataWarning": lambda: lf.DataWarning("a note"),
    "FitWarning": lambda: lf.FitWarning("a note"),
    "GARCH": lambda: lf.GARCH(0.2, 0.1, 0.8),
    "GaborFrame": lambda: lf.GaborFrame(np.hanning(8), 2, 8, 16),
    "InputError": lambda: lf.InputError("a cause"),
    "KernelSystem": lambda: lf.KernelSystem(MODEL.matrix(SITES, SITES), np.ones(25)),
    "Kriging": lambda: lf.Kriging(SITES, Z, MODEL, trend=1),
    "LagPolynomial": lambda: lf.LagPolynomial([1, 2, 1], -1),
    "Recurrence": lambda: lf.Recurrence([2], ["a"], "n"),
    "StateSpace": lambda: lf.StateSpace([[1, 1], [0, 1]], [1, 0], np.eye(2), 1),
    "acf": lambda: lf.acf(X, 5),
    "acvf": lambda: lf.acvf(X, 5),
    "adf": lambda: lf.adf(X),
    "arch_test": lambda: lf.arch_test(RETURNS),
    "backtest": lambda: lf.backtest(X, {"last": lambda past, h: np.zeros(h)}, 3),
    "best_predictor": lambda: lf.best_predictor(GAMMA, [1, 3], 2),
    "box_pierce": lambda: lf.box_pierce(X, 5),
    "ccf": lambda: lf.ccf(X, Y, 5),
    "cut_curves": lambda: lf.cut_curves(X),
    "datasets": lf.datasets,
    "decompose": lambda: lf.decompose(X),
    "design_filter": lambda: lf.design_filter(range(-2, 3), 2),
    "double_smoothing": lambda: lf.double_smoothing(X),
    "durbin_levinson": lambda: lf.durbin_levinson(GAMMA),
    "find_recurrence": lambda: lf.find_recurrence([1, 2, 4, 8]),
    "fit_ar": lambda: lf.fit_ar(X, 2),
    "fit_arh": lambda: lf.fit_arh(CURVES),
    "fit_arh/exog": lambda: lf.fit_arh(CURVES, 2, exog=OTHERS),
    "fit_arima": lambda: lf.fit_arima(X, (1, 0, 0), (0, 1, 0)),
    "fit_arima/boxcox": lambda: lf.fit_arima(X.mask(MONTHS[:60] == "2002"), (0, 1, 1), boxcox=0),
    "fit_arima/regressors": lambda: lf.fit_arima(Y, (1, 0, 0), regressors=INPUT[:60]),
    "fit_covariance": lambda: lf.fit_covariance(SITES, Z, "exponential"),
    "fit_covariance/wls": lambda: lf.fit_covariance(SITES, Z, "exponential", method="wls"),
    "fit_curve_kernel": lambda: lf.fit_curve_kernel(CURVES),
    "fit_garch": lambda: lf.fit_garch(RETURNS),
    "fit_local_level": lambda: lf.fit_local_level(X),
    "fit_state_space": lambda: lf.fit_state_space(
        X, lambda level: lf.StateSpace.local_level(level, 1), {"level": 1}, variances=["level"]
    ),
    "fit_transfer": lambda: lf.fit_transfer(Y, INPUT[:60], 1),
    "fit_trend": lambda: lf.fit_trend(X, seasonal=True),
    "fit_trend/harmonics": lambda: lf.fit_trend(X, period=12, harmonics=1),
    "fpca": lambda: lf.fpca(CURVES),
    "hermite_birkhoff": lambda: lf.hermite_birkhoff([0, 0, 1], [0, 1, 0], [1, 2, 0]),
    "holt_winters": lambda: lf.holt_winters(X),
    "holt_winters/multiplicative": lambda: lf.holt_winters(
        X, seasonal="multiplicative", alpha=0.3, beta=0.1, gamma=0.2
    ),
    "innovations": lambda: lf.innovations(GAMMA),
    "inverse_distance": lambda: lf.inverse_distance(SITES, Z),
    "kernel_regression": lambda: lf.kernel_regression(SITES, Z),
    "kpss": lambda: lf.kpss(X),
    "krige": lambda: lf.krige(SITES, Z, TARGETS, MODEL),
    "krige/neighbours": lambda: lf.krige(SITES, Z, TARGETS, MODEL, neighbours=5),
    "ljung_box": lambda: lf.ljung_box(X, 5),
    "load": lambda: lf.load("nile"),
    "moving_average": lambda: lf.moving_average(4),
    "natural_spline": lambda: lf.natural_spline(T, WAVE),
    "pacf": lambda: lf.pacf(X, 5),
    "periodogram": lambda: lf.periodogram(X, spans=3),
    "phillips_perron": lambda: lf.phillips_perron(X),
    "prewhiten": lambda: lf.prewhiten(Y, INPUT[:60], lf.fit_arima(INPUT[:60], (1, 0, 0))),
    "radial_interpolant": lambda: lf.radial_interpolant(SITES, Z),
    "radial_interpolant/gaussian": lambda: lf.radial_interpolant(SITES, Z, "gaussian", scale=0.1),
    "read_series": lambda folder: from_file(lf.read_series, folder),
    "read_table": lambda folder: from_file(lf.read_table, folder),
    "regression_spline": lambda: lf.regression_spline(T, WAVE, 2),
    "score_curves": lambda: lf.score_curves(CURVES, {}),
    "select_ar": lambda: lf.select_ar(X, 3),
    "select_arima": lambda: lf.select_arima(NOISE, max_order=1, max_seasonal=0, progress=False),
    "simulate_arh": lambda: lf.simulate_arh(np.eye(2) / 2, np.eye(2), 5, rng=1),
    "smoothing_spline": lambda: lf.smoothing_spline(T, WAVE),
    "stft": lambda: lf.stft(X, np.hanning(8), 2),
    "turning_points": lambda: lf.turning_points(X),
    "variogram": lambda: lf.variogram(SITES, Z),
    "variogram_cloud": lambda: lf.variogram_cloud(SITES, Z),
}

# The arguments of a method are looked up by name: "example.method.argument" first, then
# "Class.method.argument", "method.argument", "example.argument" and "argument". A default serves
# if none is listed.
ARGUMENTS = {
    **{"h": 3, "n": 4, "count": 3, "lag": 1, "lags": 8, "rng": 1, "k": 1, "frame": 1},
    **{"x": X, "y": X, "frequency": [0.1, 0.3], "w": 1 - lf.B, "curves": CURVES},
    **{"targets": TARGETS, "coords": SITES, "values": Z, "matrix.first": SITES},
    **{"distance": [0, 0.2], "p": 0.3, "bandwidth": 0.2, "size": 4, "simulate_grid.step": 0.1},
    **{"local_level.level": 1, "local_level.noise": 2, "from_arma.model": lf.ARMA([0.5])},
    **{"profile.name": "scale", "profile.values": [0.2, 0.4]},
    **{"analyse.x": np.arange(16), "synthesise.coefficients": np.ones((8, 8))},
    **{"stft.analyse.x": np.arange(64), "stft.synthesise.coefficients": np.ones((8, 32))},
    **{"KernelSystem.weights.k": Z, "KernelSystem.variance.k": Z, "own": 100},
    **{"KernelSystem.weights.f": [1], "KernelSystem.variance.f": [1]},
    **{f"{name}.{method}.f": [1, 0, 0] for name in ("Kriging", "radial_interpolant")
       for method in ("weights", "variance")},
    "radial_interpolant/gaussian.weights.f": None,
    "radial_interpolant/gaussian.variance.f": None,
    "Spline.__call__.x": [0.2, 0.7],
    "variogram_cloud.targets": [0.2, 0.7],
    "hermite_birkhoff.targets": [0.2, 0.7],
    "hermite_birkhoff.values": [1, 2, 0],
    **{f"hermite_birkhoff.{method}.k": [0.5, 0.1, 0.3] for method in ("weights", "variance")},
    **{f"hermite_birkhoff.{method}.f": None for method in ("weights", "variance")},
    "fit_arh/exog.predict.exog_now": OTHERS,
    "fit_arima/regressors.forecast.regressors": INPUT[60:63],
    "fit_arima/regressors.apply.regressors": INPUT[:60],
    "fit_arima/regressors.simulate.regressors": INPUT[60:63],
    "fit_transfer.forecast.future": INPUT[60:63],
}  # fmt: skip

# What the library rightly refuses in these examples. A copy must refuse it in the same words.
REFUSED = {
    "fit_transfer: ARIMAFit.forecast",  # the regression inside it has regressors of its own
    "fit_transfer: ARIMAFit.apply",
    "fit_transfer: ARIMAFit.simulate",
    "fit_covariance/wls: CovarianceFit.profile",  # there is no likelihood
}
# Methods that the spatial modules share with each other. The others call them.
INTERNAL = {
    "between",
    "evaluate",
    "flat",
    "is_one_point",
    "points",
    "reduce",
    "refuse_repeats",
    "rho",
}


def is_result(value):
    return type(value).__module__.startswith("lagfield.")


def call(example, owner, name):
    """The value of an attribute, or of a method on the arguments listed above."""
    member = getattr(owner, name)
    if not inspect.isroutine(member):
        return member
    given = {}
    for argument, parameter in inspect.signature(member).parameters.items():
        prefixes = [f"{example}.{name}.", f"{type(owner).__name__}.{name}.", f"{name}."]
        prefixes += [f"{example}.", ""]
        listed = [ARGUMENTS[p + argument] for p in prefixes if p + argument in ARGUMENTS]
        required = parameter.default is parameter.empty and parameter.kind < parameter.VAR_KEYWORD
        assert listed or not required, f"ARGUMENTS needs {prefixes[1]}{argument}"
        given |= {argument: listed[0]} if listed else {}
    return member(**given)


def members(example, result):
    """All that a user can get from a result: its printed form, attributes and methods' values."""
    if not is_result(result):
        return result
    found = {"repr": repr(result) if type(result).__repr__ is not object.__repr__ else None}
    names = [name for name in dir(result) if not name.startswith("_") or name == "__call__"]
    for name in ["args"] if isinstance(result, Exception) else names:
        if name in INTERNAL and inspect.ismethod(getattr(result, name)):
            continue
        try:
            found[name] = call(example, result, name)
        except lf.InputError as error:
            assert f"{example}: {type(result).__name__}.{name}" in REFUSED, error
            found[name] = str(error)
    return found


def assert_same(copied, original, place, inner):
    """Compare exactly. The library's results that are met on the way are added to `inner`."""
    assert type(copied) is type(original), place
    if is_result(original):
        inner.append(original)
        fields = [name for name in getattr(original, "__dict__", ()) if not name.startswith("_")]
        for name in fields:
            assert_same(getattr(copied, name), getattr(original, name), f"{place}.{name}", inner)
    elif isinstance(original, dict):
        assert list(copied) == list(original), place
        for key in original:
            assert_same(copied[key], original[key], f"{place}.{key}", inner)
    elif isinstance(original, list | tuple):
        for pair in zip(copied, original, strict=True):
            assert_same(*pair, place, inner)
    elif isinstance(original, pd.Series):
        pd.testing.assert_series_equal(copied, original, rtol=1e-12, atol=1e-13, obj=place)
    elif isinstance(original, pd.DataFrame):
        pd.testing.assert_frame_equal(copied, original, rtol=1e-12, atol=1e-13, obj=place)
    elif isinstance(original, np.ndarray | float) and np.asarray(original).dtype.kind in "fc":
        np.testing.assert_allclose(copied, original, 1e-12, 1e-13, err_msg=place)
    elif hasattr(original, "ppf"):  # one of SciPy's distributions
        assert copied.ppf(0.3) == original.ppf(0.3), place
    elif type(original).__module__.startswith("scipy.interpolate"):
        assert_same(copied(T), original(T), place, inner)
    else:
        assert np.all(copied == original), place


def test_every_public_call_has_an_example_or_an_excuse():
    covered, excused = {name.split("/")[0] for name in EXAMPLES}, set().union(*EXCUSED.values())
    assert covered | excused == set(lf.__all__) and not covered & excused


@pytest.mark.filterwarnings("ignore::lagfield.FitWarning")
@pytest.mark.parametrize("example", EXAMPLES)
def test_a_result_and_its_own_results_survive_copying(example, tmp_path):
    make = EXAMPLES[example]
    results, kinds = [make(tmp_path) if example.startswith("read_") else make()], set()
    for result in results:  # the list grows, by what the methods return
        if type(result) in kinds:
            continue
        kinds.add(type(result))
        copies = {how: copier(result) for how, copier in COPIERS.items()}
        expected = members(example, result)
        copies["pickle after use"] = COPIERS["pickle"](result)  # with whatever it has cached
        for how, copied in copies.items():
            place = f"{how} of {type(result).__name__}"
            assert_same(members(example, copied), expected, place, results)
