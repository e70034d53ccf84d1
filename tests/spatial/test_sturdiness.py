"""Fits ignore stray sites and the size of what is held; memory stays small; results can be kept."""

import copy
import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lagfield as lf

pytestmark = pytest.mark.filterwarnings("ignore::lagfield.FitWarning")
RNG = np.random.default_rng(0)
MODEL = lf.Covariance("exponential", 1, 20, 0.1)
XY = RNG.uniform(0, 100, (60, 2))
X, Z = XY[:, 0], MODEL.simulate(XY, rng=1)
WITH_A_STRAY = np.r_[[[0, 0]], XY + [5e5, 5.4e6]], np.r_[Z.mean(), Z]


@pytest.mark.parametrize("kind", ["exponential", "gaussian"])
def test_a_stray_site_does_not_change_a_covariance_fit(kind):
    fit, alone = lf.fit_covariance(*WITH_A_STRAY, kind), lf.fit_covariance(XY, Z, kind)
    held = lf.fit_covariance(*WITH_A_STRAY, kind, fixed=alone.params)
    assert held.loglik <= fit.loglik < held.loglik + 0.1
    with pytest.warns(lf.DataWarning, match="row 0"):
        squares = lf.fit_covariance(*WITH_A_STRAY, kind, method="wls")
    assert_allclose(squares.params, lf.fit_covariance(XY, Z, kind, method="wls").params, 1e-4, 1e-8)


def test_the_maximum_is_found_when_it_is_at_the_distance_of_a_stray_site():
    fit = lf.fit_covariance(np.r_[XY, [[1e4, 1e4]]], np.r_[Z + 300, 0], "exponential")
    assert fit.loglik > fit.profile("scale", [20, 3e3, 3e4]).max() - 1e-3


def test_two_distant_copies_of_a_survey_have_its_fit():
    twice = lf.fit_covariance(np.r_[XY, XY + 1e7], np.r_[Z, Z], "exponential")
    assert_allclose(twice.params, lf.fit_covariance(XY, Z, "exponential").params, 1e-4, 1e-8)


def test_a_stray_site_does_not_change_the_smoothing():
    assert_allclose(
        lf.kernel_regression(*WITH_A_STRAY).bandwidth, lf.kernel_regression(XY, Z).bandwidth, 1e-3
    )
    y = np.sin(X / 8) + 0.2 * np.random.default_rng(2).standard_normal(60)
    found = lf.smoothing_spline(np.r_[X, 1e6], np.r_[y, 0])
    assert_allclose(found(X), lf.smoothing_spline(X, y)(X), atol=0.01)


@pytest.mark.parametrize("method", ["ml", "wls"])
@pytest.mark.parametrize("name", ["nugget", "variance"])
def test_holding_a_tiny_value_is_holding_zero(name, method):
    zero, tiny = (
        lf.fit_covariance(XY, Z, "exponential", method=method, fixed={name: size}).covariance
        for size in (0, 1e-16)
    )
    assert_allclose(tiny.variogram([5, 20]), zero.variogram([5, 20]), rtol=1e-4)


RESULTS = {
    "ml": (lambda: lf.fit_covariance(XY, Z, "gaussian"), lambda r: r.profile("scale", [9])),
    "reml": (
        lambda: lf.fit_covariance(XY, Z, "gaussian", method="reml"),
        lambda r: r.variogram.gamma,
    ),
    "wls": (
        lambda: lf.fit_covariance(XY, Z, "spherical", method="wls"),
        lambda r: r.variogram.gamma,
    ),
    "covariance": (lambda: lf.Covariance("spherical", 1, 9), lambda r: r(X)),
    "kriged": (lambda: lf.krige(XY, Z, XY + 1, MODEL), lambda r: r.model.weights(r.targets)),
    "leave one out": (lambda: lf.Kriging(XY, Z, MODEL).leave_one_out(), lambda r: r.z),
    "cloud": (lambda: lf.variogram_cloud(XY, Z), lambda r: r.smooth(5)(9)),
    "kernel": (lambda: lf.kernel_regression(XY, Z), lambda r: r(XY + 1)),
    "shepard": (lambda: lf.inverse_distance(XY, Z, 3), lambda r: r.leave_one_out()),
    "radial": (lambda: lf.radial_interpolant(XY, Z), lambda r: r.power(XY + 1)),
    "hermite": (lambda: lf.hermite_birkhoff([0, 0], [0, 1], [1, 2]), lambda r: r(1, 1)),
    "natural": (lambda: lf.natural_spline(X, Z), lambda r: r(X + 1)),
    "regression": (lambda: lf.regression_spline(X, Z, 3), lambda r: r.energy),
    "smoothing": (lambda: lf.smoothing_spline(X, Z), lambda r: r.fitted),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_can_be_pickled_and_copied(name):
    make, use = RESULTS[name]
    result = make()
    for twin in (pickle.loads(pickle.dumps(result)), copy.copy(result), copy.deepcopy(result)):
        assert_allclose(use(twin), use(result))
        assert repr(twin) == repr(result)


MANY = RNG.uniform(0, 100, (200_000, 2))


@pytest.mark.parametrize(
    "job",
    [
        lambda: lf.regression_spline(*MANY.T, 200),
        lambda: lf.radial_interpolant(XY, Z).power(MANY),
        lambda: lf.inverse_distance(MANY, MANY[:, 0])(XY),
        lambda: lf.variogram(MANY[:20_000], MANY[:20_000, 0], edges=[0, 1]),
        lambda: lf.krige(MANY[:999], MANY[:999, 0], XY[:16], MODEL, neighbours=400),
    ],
)
def test_a_large_job_takes_little_memory(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_work_done_in_blocks_is_the_work_done_at_once():
    model, targets = lf.Kriging(XY, Z, MODEL), MANY[:60_000]
    assert_allclose(model.weights(targets) @ Z, model.predict(targets).mean, atol=1e-10)


@pytest.mark.parametrize(
    "job",
    [
        lambda: MODEL.matrix(MANY),
        lambda: MODEL.simulate(XY, paths=10**9),
        lambda: MODEL.simulate_grid((20_000, 20_000)),
        lambda: lf.inverse_distance(MANY, MANY[:, 0]).weights(MANY),
        lambda: lf.kernel_regression(*MANY.T),
        lambda: lf.regression_spline(*MANY.T, 50_000),
        lambda: lf.krige(MANY[:9000], MANY[:9000, 0], XY, MODEL, neighbours=8000),
    ],
)
def test_a_job_past_the_limit_is_refused(job):
    with pytest.raises(lf.InputError, match="limit"):
        job()
