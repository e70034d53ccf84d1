"""lf.plot draws the result's own numbers, and lf.explore always shows the current picture."""

import base64
import gc
import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.artist import Artist
from numpy.testing import assert_allclose
from PIL import Image

import lagfield as lf
from lagfield.display.style import STYLE

AIR, NILE = lf.load("air_passengers"), lf.load("nile")
TRADING = pd.Series(NILE.to_numpy(), pd.bdate_range("2024", periods=101).delete(7))
GAPPY, LEVEL = lf.fit_arima(lf.load("presidents"), (1, 0, 0)), lf.StateSpace.local_level(1, 9)
FIELD = lf.Kriging(range(100), NILE, lf.Covariance("exponential", 2e4, 3))
TRANSFER = lf.fit_transfer(*lf.load("bj_sales")[["sales", "lead"]].T.to_numpy(), 3, order=(0, 1, 1))


def curves(axes):
    return [np.asarray(line.get_ydata(), float) for ax in np.ravel(axes) for line in ax.lines]


@pytest.mark.parametrize(
    ("result", "shown"),
    [
        (NILE, NILE),
        (NILE.to_period(), NILE),
        ([1, 2, 4], [1, 2, 4]),
        (lf.load("presidents"), lf.load("presidents")),
        (lf.load("bj_sales"), lf.load("bj_sales")["lead"]),
        (lf.acf(NILE, 9), lf.acf(NILE, 9)),
        (lf.pacf(NILE, 9), lf.pacf(NILE, 9)[1:]),
        (lf.ccf(NILE, NILE**2), lf.ccf(NILE, NILE**2)),
        (lf.ARMA([0.5]), 0.5 ** np.arange(21)),
        (lf.ARMA([0, -4]), [0.5, -0.5]),
        (lf.fit_trend(AIR, seasonal=True), lf.fit_trend(AIR, seasonal=True).fitted),
        (lf.fit_ar(NILE, 2), lf.fit_ar(NILE, 2).residuals),
        (lf.fit_ar(NILE, 2).forecast(1), lf.fit_ar(NILE, 2).forecast(1).mean),
        (lf.fit_ar(list(NILE), 2).forecast(9), lf.fit_ar(NILE, 2).forecast(9).mean),
        (lf.fit_ar(TRADING, 2).forecast(9), lf.fit_ar(NILE, 2).forecast(9).mean),
        (lf.moving_average(2), [0.25, 0.5, 0.25]),
        (lf.decompose(AIR), lf.decompose(AIR).remainder),
        (lf.double_smoothing(list(NILE), 0.3), lf.double_smoothing(NILE, 0.3).fitted),
        (lf.backtest(np.arange(9), {}, 3), [1, 2, 3]),
        (lf.Recurrence([2], [1]), 2 ** np.arange(20)),
        (GAPPY, GAPPY.residuals),
        (lf.smoothing_spline(range(100), NILE, df=5), NILE),
        (lf.variogram(range(100), NILE), lf.variogram(range(100), NILE).gamma),
        (FIELD.predict([7.5, 2.5]), FIELD.predict([2.5, 7.5]).mean),
        (FIELD.leave_one_out(), NILE),
        (lf.periodogram(NILE, spans=3), lf.periodogram(NILE, spans=3).density),
        (lf.GaborFrame([1, 2], 1, 2, 4), [0.5, 1]),
        (lf.fit_garch(lf.load("dem_gbp")), lf.load("dem_gbp")),
        (lf.fpca(lf.cut_curves(AIR)), lf.fpca(lf.cut_curves(AIR)).eigenvalues),
        (lf.best_predictor([2, 1, 0], [1, 2], 3), [-1 / 3, 2 / 3]),
        (LEVEL.filter(NILE), LEVEL.filter(NILE).filtered.mean[:, 0]),
        (LEVEL.smooth(list(NILE)), LEVEL.smooth(NILE).mean[:, 0]),
        (TRANSFER, TRANSFER.response(20)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_plot_shows_the_result_on_labelled_axes(result, shown):
    axes = lf.plot(result)
    np.ravel(axes)[0].figure.canvas.draw()
    assert any(len(y) == len(shown) and np.allclose(y, shown, equal_nan=True) for y in curves(axes))
    assert all(ax.get_ylabel() for ax in np.ravel(axes)) and np.ravel(axes)[-1].get_xlabel()


@pytest.mark.parametrize("test", [lf.ljung_box(NILE, 1), lf.turning_points(NILE)])
def test_a_test_is_drawn_with_its_statistic_in_view(test):
    ax = lf.plot(test)
    assert ax.lines[-1].get_xdata()[0] == test.statistic
    assert ax.get_xlim()[0] < test.statistic < ax.get_xlim()[1]


def test_plot_uses_the_axes_and_labels_given_and_leaves_the_style_alone():
    before = dict(plt.rcParams)
    _, ax = plt.subplots()
    assert lf.plot(lf.fit_trend(NILE), ax=ax, ylabel="Flow") is ax
    assert ax.get_ylabel() == "Flow" and len(plt.get_fignums()) == 1
    assert dict(plt.rcParams) == before


def test_plot_has_the_house_style_without_being_asked():
    def painted():
        canvas = lf.plot(NILE).figure.canvas
        canvas.draw()
        return np.array(canvas.buffer_rgba())

    alone = painted()
    with plt.rc_context():
        lf.use_style()
        assert (painted() == alone).all()


def test_a_refused_plot_leaves_no_empty_figure():
    with pytest.raises(ValueError):
        lf.plot(["a", "b"])
    assert not plt.get_fignums()


def test_seasons_line_up_with_the_calendar():
    first_year = curves(lf.plot_seasons(AIR[3:]))[0]
    assert_allclose(first_year, [np.nan] * 3 + list(AIR[3:12]))


def test_a_map_puts_each_value_at_its_place():
    grid = lf.load("meuse_grid")
    (image,) = lf.plot_map(grid[["x", "y"]], grid["dist"]).images
    left, _, bottom, _ = image.get_extent()
    cells = image.get_array()[(grid["y"] - int(bottom)) // 40, (grid["x"] - int(left)) // 40]
    assert_allclose(cells, grid["dist"])
    (dots,) = lf.plot_map(grid[["x", "y"]][::50], grid["dist"][::50]).collections
    assert_allclose(dots.get_array(), grid["dist"][::50])


def test_spectrograms_and_operators_are_drawn_the_right_way_up():
    tone = lf.stft(np.cos(2 * np.pi * np.arange(256) / 4), np.hanning(32), 8, rate=1000)
    (image,) = lf.plot(tone).images
    assert image.origin == "lower" and tone.frequency[image.get_array()[:, 9].argmax()] == 250
    fit = lf.fit_arh(lf.cut_curves(AIR), 2)
    assert_allclose(lf.plot(fit).images[0].get_array(), 12 * fit.rho)


def test_lag_and_qq_plots():
    points = lf.plot_lags(NILE, [1, 3])[1].lines[-1]
    assert_allclose(points.get_data(), [NILE[:-3], NILE[3:]])
    points = lf.plot_qq([5, 1, 3]).lines[-1]
    assert_allclose(points.get_data(), [[-0.967422, 0, 0.967422], [1, 3, 5]], atol=1e-6)


def pixels(explorer):
    return np.asarray(Image.open(io.BytesIO(explorer.image.value)).convert("RGB"), dtype=int)


def correlogram(axes, phi=0.5):
    lf.plot(lf.ARMA([phi]).acf(10), ax=axes, title=f"phi = {phi}")


def changing(ax, mode="plain"):
    """Each mode changes something that a reused frame could get wrong."""
    ax.plot([1, 2, 3], [1, 4, 9] if mode != "data" else [9, 4, 1], label="line")
    ax.set(xlabel="x", ylabel="y", title="title")
    {
        "limits": lambda: ax.set_xlim(0, 5),
        "label": lambda: ax.set_xlabel("other"),
        "log": lambda: ax.set_xscale("log"),
        "ticks": lambda: ax.set_xticks([1, 2], ["a", "b"]),
        "no grid": lambda: ax.grid(False),
        "legend": ax.legend,
        "square": lambda: ax.set_aspect("equal"),
        "twin": lambda: ax.twinx().plot([3, 1]),
        "colour bar": lambda: ax.figure.colorbar(ax.scatter([1, 2], [1, 2], c=[0, 1])),
        "heading": lambda: ax.figure.suptitle("heading"),
    }.get(mode, lambda: None)()


MODES = "data,limits,label,log,ticks,no grid,legend,square,twin,colour bar,heading".split(",")


@pytest.mark.parametrize("mode", MODES)
def test_a_setting_shows_its_change_and_leaves_no_trace(mode):
    explorer = lf.explore(changing, mode=["plain", mode])
    first = pixels(explorer)
    explorer.controls["mode"].value = mode
    assert (pixels(explorer) != first).any()
    explorer.controls["mode"].value = "plain"
    assert (pixels(explorer) == first).all()


def test_a_quick_redraw_is_what_matplotlib_would_paint():
    seen = []
    explorer = lf.explore(lambda ax, phi: (correlogram(ax, phi), seen.append(ax)), phi=(-0.9, 0.9))
    quick = np.asarray(explorer.frame({"phi": -0.7}).image)
    canvas = seen[-1].figure.canvas
    canvas.figure.set_layout_engine("none")
    with plt.rc_context(STYLE):
        canvas.draw()
    assert (np.asarray(canvas.buffer_rgba())[..., :3] == quick).all()


def test_updates_keep_nothing_alive():
    explorer = lf.explore(correlogram, phi=(-0.9, 0.9))

    def artists_after(values):
        for explorer.controls["phi"].value in values:
            pass
        gc.collect()
        return sum(issubclass(type(thing), Artist) for thing in gc.get_objects())

    assert artists_after([0.1, 0.2]) >= artists_after(np.linspace(-0.8, 0.2, 20))
    assert not plt.get_fignums()


def test_an_impossible_setting_shows_a_sentence_as_text_and_recovers():
    def draw(ax, k=0):
        if k:
            raise lf.InputError("needs k <b 1")

    explorer = lf.explore(draw, k=(0, 1))
    explorer.controls["k"].value = 1
    assert "needs k &lt;b 1" in explorer.message.value
    explorer.controls["k"].value = 0
    assert explorer.message.value == ""


@pytest.mark.parametrize("control", [(0, 3), (0.0, 3.0), [1, 3, 2], {"a": 1, "b": 3}])
def test_under_test_a_bug_at_the_end_of_a_control_is_an_error(control, monkeypatch):
    def draw(ax, k=1):
        ax.plot([1, 2], [1, 2, 3] if k == 3 else [1, 2])

    with pytest.raises(ValueError, match="same first dimension"):
        lf.explore(draw, k=control)
    monkeypatch.delenv("LAGFIELD_TEST_WIDGETS")
    explorer = lf.explore(draw, k=control)
    explorer.controls["k"].value = 3
    assert "same first dimension" in explorer.message.value


def test_the_output_holds_a_still_picture():
    bundle, metadata = lf.explore(correlogram, phi=(-1.0, 1.0))._repr_mimebundle_()
    still = Image.open(io.BytesIO(base64.b64decode(bundle["image/png"])))
    assert (still.mode, still.size) == ("P", (1680, 640))
    assert metadata == {"image/png": {"width": 840, "height": 320}}
    assert bundle["text/plain"] == "Interactive figure at phi = 0.5"


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ({"phi": (1, 0)}, "low < high"),
        ({"phi": 0.3}, "control phi"),
        ({"phi": (0.6, 0.9)}, "outside its slider"),
        ({"theta": (0, 1)}, "theta"),
    ],
)
def test_a_bad_control(controls, message):
    with pytest.raises(lf.InputError, match=message):
        lf.explore(correlogram, **controls)
