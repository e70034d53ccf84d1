"""Splines and kernels, against R, SciPy and each other."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import interpolate
from support import from_r

import lagfield as lf

R, BIKE, TOPO = from_r("spatial"), lf.load("motorcycle"), lf.load("topo")
T, A, AT = BIKE["time"], BIKE["acceleration"], R["splines"]["at"]
X, Y, W = np.random.default_rng(0).random((3, 15))
WIDE = np.linspace(-0.5, 1.5, 41)


def test_regression_splines_and_weighted_means_are_r_s():
    assert_allclose(lf.regression_spline(T, A, 6)(AT), R["splines"]["cubic"])
    natural = lf.regression_spline(T, A, [14, 20, 30, 40], natural=True)
    assert_allclose([*natural(AT), natural.df], [*R["splines"]["natural"], 6])
    assert_allclose(lf.kernel_regression(T, A, 8.05, "uniform")(AT), R["splines"]["kernel"])
    meuse = lf.load("meuse")
    shepard = lf.inverse_distance(meuse[["x", "y"]], np.log(meuse["zinc"]), 2.5)
    assert_allclose(shepard(lf.load("meuse_grid")[::282]), R["inverse_distance"])
    assert_allclose(shepard(meuse), np.log(meuse["zinc"]))


@pytest.mark.parametrize(
    ("degree", "kernel", "factor"), [(1, "linear", 2), (3, "cubic", 12), (5, "quintic", 240)]
)
def test_a_natural_spline_is_a_radial_interpolant(degree, kernel, factor):
    x = np.arange(15)[np.argsort(X)] / 14 + W / 30
    spline, radial = lf.natural_spline(x, Y, degree), lf.radial_interpolant(x, Y, kernel)
    assert_allclose(spline(WIDE), radial(WIDE), rtol=1e-6, atol=1e-7)
    assert_allclose(spline.energy, factor * radial.coefficients @ Y, rtol=1e-7)


@pytest.mark.parametrize("lam", [0, 1e-7, 1e-3, 10])
def test_a_weighted_smoothing_spline_is_scipy_s_and_its_df_is_a_trace(lam):
    fit, order = lf.smoothing_spline(X, Y, lam=lam, weights=W), np.argsort(X)
    theirs = interpolate.make_smoothing_spline(X[order], Y[order], W[order], lam)
    inside = np.linspace(X.min(), X.max(), 30)
    assert_allclose(fit(inside), theirs(inside), atol=1e-6)
    hat = [lf.smoothing_spline(X, e, lam=lam, weights=W).fitted for e in np.eye(15)]
    assert_allclose(fit.df, np.trace(hat))
    assert not fit([-1, 2], 2).any()


def test_ties_gcv_and_the_motorcycle():
    fit = lf.smoothing_spline(T, A)
    assert f"{fit.df:.2f}" == "12.25"
    assert_allclose(fit.gcv, 133 * np.sum(fit.residuals**2) / (133 - fit.df) ** 2)
    radial = lf.radial_interpolant(T, A, "cubic", smoothing=12 * fit.lam)
    nearly = lf.smoothing_spline(T + 1e-11 * np.arange(133), A)
    assert_allclose([radial(AT), nearly(AT)], [fit(AT)] * 2, atol=1e-4)
    assert_allclose(lf.smoothing_spline(T, A, df=fit.df).lam, fit.lam)


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e6)])
def test_units_do_not_matter(scale, shift):
    def change(values):
        return np.asarray(values) * scale + shift

    for method in (
        lf.smoothing_spline,
        lf.kernel_regression,
        lambda x, y: lf.regression_spline(x, y, 5, natural=True),
    ):
        assert_allclose(
            (method(change(T), change(A))(change(AT)) - shift) / scale, method(T, A)(AT), atol=1e-3
        )
    for method in (
        lambda x, y: lf.natural_spline(x, y, 5),
        lambda x, y: lf.radial_interpolant(x, y, "cubic"),
    ):
        assert_allclose(
            (method(change(X), change(Y))(change(W)) - shift) / scale, method(X, Y)(W), rtol=1e-4
        )


def test_many_close_knots_cost_no_accuracy():
    x, noise = np.random.default_rng(1).random((2, 20_000))
    stiff = lf.smoothing_spline(x, x**2 + noise, lam=1e12)
    assert_allclose(stiff(WIDE), np.polyval(np.polyfit(x, x**2 + noise, 1), WIDE), atol=1e-8)
    assert_allclose(stiff.df, 2, atol=1e-8)
    assert_allclose(
        lf.smoothing_spline(x, np.sin(9 * x) + noise)(W), np.sin(9 * W) + 0.5, atol=0.03
    )


def test_gcv_on_a_line_says_so():
    with pytest.warns(lf.FitWarning, match="a straight line"):
        assert_allclose(lf.smoothing_spline(X, 2 * X + 3)(WIDE), 2 * WIDE + 3)


@pytest.mark.parametrize(
    "kernel",
    [
        "gaussian",
        "multiquadric",
        "inverse_multiquadric",
        "linear",
        "thin_plate",
        "cubic",
        "quintic",
    ],
)
def test_radial_interpolation_is_scipy_s(kernel):
    xy, z, targets = TOPO[["x", "y"]].to_numpy(), TOPO["z"].to_numpy(), 6 * np.c_[X, Y]
    options = {"kernel": kernel.replace("plate", "plate_spline"), "epsilon": 1 / 0.8, "degree": 2}
    fit = lf.radial_interpolant(xy, z, kernel, scale=0.8, degree=2)
    theirs = interpolate.RBFInterpolator(xy, z, **options)(targets)
    assert_allclose([fit(targets), fit.weights(targets) @ z], [theirs] * 2)
    assert_allclose(
        fit.leave_one_out()[0],
        z[0] - interpolate.RBFInterpolator(xy[1:], z[1:], **options)(xy[:1]),
        rtol=1e-6,
    )


def test_the_power_function_is_the_kriging_error():
    fit = lf.radial_interpolant(X, Y, "exponential", scale=0.4, degree=1)
    kriged = lf.krige(X, Y, WIDE, lf.Covariance("exponential", 1, 0.4), trend=1)
    assert_allclose([fit(WIDE), fit.power(WIDE)], [kriged.mean, kriged.se])


def test_the_bandwidth_minimises_the_leave_one_out_error():
    fit = lf.kernel_regression(T, A)
    alone = lf.kernel_regression(T[1:], A[1:], fit.bandwidth)(T[0])
    assert_allclose(fit.leave_one_out()[0], A[0] - alone)
    scores = [
        np.mean(lf.kernel_regression(T, A, fit.bandwidth * k).leave_one_out() ** 2)
        for k in (0.98, 1, 1.02)
    ]
    assert np.argmin(scores) == 1 and fit(1e4) == A.iloc[-1]


def test_hermite_birkhoff():
    taylor = lf.hermite_birkhoff([0, 0, 0], [0, 1, 2], [0, 0, 8])
    assert_allclose(taylor(WIDE), 4 * WIDE**2 * np.exp(-(WIDE**2)), atol=1e-12)
    x, inside = np.array([0, 30, 70, 100]), np.linspace(0, 100, 11)
    cubic = lf.hermite_birkhoff(np.r_[x, x], [0] * 4 + [1] * 4, Y[:8], "cubic")
    assert_allclose(cubic(inside), interpolate.CubicHermiteSpline(x, Y[:4], Y[4:8])(inside))
    plane = lf.hermite_birkhoff(
        [[0, 0], [1, 0], [0, 1]], [[0, 0], [1, 0], [1, 1]], [1, 2, 3], scale=2, degree=0
    )
    assert_allclose((plane([1 + 1e-5, 0]) - plane([1 - 1e-5, 0])) / 2e-5, 2, rtol=1e-6)
    assert_allclose([plane([0, 0]), plane([0, 1], (1, 1))], [1, 3])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lf.natural_spline(T, A), "same site"),
        (lambda: lf.natural_spline(X, Y, 2), "odd degree"),
        (lambda: lf.radial_interpolant(np.c_[X, W], Y, "gaussian", scale=0.1)([0, 0], 1), "each"),
        (lambda: lf.regression_spline(X, Y, 14), "fewer knots"),
        (lambda: lf.regression_spline(X, Y, [2]), "strictly between"),
        (lambda: lf.smoothing_spline(X, Y[1:]), "14 values"),
        (lambda: lf.smoothing_spline(X, Y, weights=W - 0.5), "positive"),
        (lambda: lf.smoothing_spline(X, Y, df=1), "df must be"),
        (lambda: lf.smoothing_spline([1, 1, 2, 2], [1, 2, 3, 4]), "3 distinct"),
        (lambda: lf.kernel_regression(X, Y, 0.1, "uniform")(5), "No sample"),
        (lambda: lf.radial_interpolant(X, Y, "cubic", degree=0), "for the cubic kernel"),
        (lambda: lf.hermite_birkhoff([0, 1, 2], [0, 2, 0], [1, 2, 3], "cubic"), "Derivatives need"),
        (lambda: lf.hermite_birkhoff([0, 1], [1, 1], [1, 2], "cubic"), "cannot determine"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(lf.InputError, match=message):
        call()
