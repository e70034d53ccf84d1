"""Covariances, variograms, their fits and kriging, against gstat, nlme and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats
from support import from_r

import lagfield as lf

R, MEUSE, GRID = from_r("spatial"), lf.load("meuse"), lf.load("meuse_grid")[::282]
XY, Z, TARGETS = MEUSE[["x", "y"]], np.log(MEUSE["zinc"]), GRID[["x", "y"]]
RIVER = {"external": MEUSE["dist"] ** 0.5}
RIVERS = {**RIVER, "external_targets": GRID["dist"] ** 0.5}
SPHERICAL = lf.Covariance("spherical", 0.59, 897, 0.05)
KINDS = "exponential gaussian matern powered_exponential cauchy triangular circular spherical"
KRIGINGS = {
    "simple": {"mean": 5.9},
    "ordinary": {},
    "linear": {"trend": 1},
    "quadratic": {"trend": 2},
    "external": RIVERS,
    "local": {"neighbours": 12},
    "local_simple": {"neighbours": 12, "mean": 5.9},
    "local_universal": {"neighbours": 20, "trend": 1, **RIVERS},
    "signal": {"part": "signal"},
    "drift": {"part": "drift", "trend": 1},
    "anisotropic": {
        "covariance": lf.Covariance("exponential", 0.59, 500, 0.05, angle=30, ratio=0.4)
    },
    "gaussian": {"covariance": lf.Covariance("gaussian", 0.59, 400, 0.05)},
    "circular": {"covariance": lf.Covariance("circular", 0.59, 800, 0.05)},
    "matern": {"covariance": lf.Covariance("matern", 0.59, 200, 0.05, shape=1.2)},
    "powered_exponential": {
        "covariance": lf.Covariance("powered_exponential", 0.59, 400, 0.05, shape=1.4)
    },
}


@pytest.mark.parametrize("shift", [0, 7e6])
@pytest.mark.parametrize("key", KRIGINGS)
def test_kriging_is_gstat_s(key, shift):
    found = lf.krige(XY + shift, Z, TARGETS + shift, **{"covariance": SPHERICAL, **KRIGINGS[key]})
    assert_allclose([found.mean, found.variance], list(R["kriging"][key].values()), 0, 1e-7)


@pytest.mark.parametrize("key", R["leave_one_out"])
def test_leave_one_out_is_gstat_s(key):
    found, r = (
        lf.Kriging(XY, Z, SPHERICAL, **KRIGINGS[key]).leave_one_out(),
        R["leave_one_out"][key],
    )
    assert_allclose(
        [*found.errors[:20], *found.variance[:20], found.rmse], sum(r.values(), []), 0, 1e-8
    )


@pytest.mark.parametrize(
    ("key", "options"),
    [
        ("plain", {}),
        ("trend", {"trend": 1}),
        ("robust", {"robust": True}),
        ("external", RIVER),
        ("direction", {"direction": 40}),
    ],
)
def test_variograms_are_gstat_s(key, options):
    found = lf.variogram(
        XY, Z, edges=np.linspace(0, 0.33333, 16) * np.hypot(*np.ptp(XY, axis=0)), **options
    )
    assert_allclose(found.to_frame().T, list(R["variogram"][key].values()), rtol=1e-9)


def test_bins_are_closed_on_the_right_and_many_sites_are_batched():
    found = lf.variogram([0, 1, 2, 50], [1, 2, 4, 9], edges=[0, 1, 2, 3])
    assert_allclose(found.to_frame(), [[1, 1.25, 2], [2, 4.5, 1]])
    assert list(lf.variogram(0.1 * np.arange(9), np.arange(9) ** 2, edges=[0, 0.1, 0.3]).pairs) == [
        8,
        13,
    ]
    points = np.random.default_rng(0).random((1100, 4))
    cloud, binned = (
        lf.variogram_cloud(points[:, :3], points[:, 3]),
        lf.variogram(points[:, :3], points[:, 3]),
    )
    assert_allclose(
        [binned.pairs.sum(), binned.pairs @ binned.gamma], [len(cloud.gamma), cloud.gamma.sum()]
    )
    assert_allclose(cloud.smooth(1e6)(0.3), cloud.gamma.mean())


def test_the_meuse_figures():
    model = lf.fit_covariance(XY, Z, "spherical", method="wls").covariance
    assert_allclose(
        [model.nugget, model.variance, model.scale], [0.05066, 0.59061, 897.0], rtol=2e-4
    )
    found = lf.krige(XY, Z, TARGETS, model)
    assert_allclose([found.mean[0], found.variance[0]], [6.499624, 0.319808], atol=1e-5)
    assert f"{found.model.leave_one_out().rmse:.5f}" == "0.39180"


@pytest.mark.parametrize("method", ["ols", "wls"])
def test_least_squares_fits_are_no_worse_than_gstat_s(method):
    fit, (*params, sse) = (
        lf.fit_covariance(XY, Z, "spherical", method=method),
        R["least_squares"][method],
    )
    assert_allclose(fit.params[:3], params, rtol=0.02)
    assert 0.999 * sse < fit.sse <= sse * (1 + 1e-9)


@pytest.mark.parametrize("method", ["ml", "reml"])
def test_likelihood_fits_are_nlme_s(method):
    fit = lf.fit_covariance(XY, Z, "exponential", method=method, **RIVER)
    assert_allclose([*fit.params, fit.loglik], R["likelihood"][method], rtol=1e-4)
    for name in ("variance", "scale", "nugget"):
        profile = fit.profile(name, fit.params[name] * np.array([0.7, 1, 1.4]))
        assert profile.argmax() == 1 and abs(profile.max() - fit.loglik) < 1e-3


@pytest.mark.parametrize(
    "fixed",
    [
        {"nugget": 0},
        {"nugget": 0.1},
        {"variance": 0.3},
        {"variance": 0.3, "nugget": 0.1, "scale": 99},
    ],
)
def test_held_parameters_and_the_normal_density(fixed):
    fit = lf.fit_covariance(XY, Z, "matern", trend=1, fixed=fixed)
    mean = np.c_[np.ones(155), XY] @ fit.beta
    assert_allclose(
        fit.loglik, stats.multivariate_normal.logpdf(Z, mean, fit.covariance.matrix(XY))
    )
    assert fit.params[list(fixed)].to_dict() == fixed


@pytest.mark.parametrize("method", ["wls", "reml"])
@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e6)])
def test_units_do_not_matter(method, scale, shift):
    fit = lf.fit_covariance(XY, Z, "gaussian", method=method)
    other = lf.fit_covariance(XY * scale + shift, Z * scale + shift, "gaussian", method=method)
    assert_allclose(
        (other.params - [0, 0, 0, shift]) / scale ** np.array([2, 1, 2, 1]), fit.params, rtol=1e-4
    )


def test_the_highest_of_a_spherical_model_s_many_maxima_is_found():
    fit = lf.fit_covariance(XY, Z, "spherical")
    assert fit.loglik >= fit.profile("scale", np.arange(800, 3000, 100)).max() - 1e-6


def test_anisotropy_is_recovered():
    points = np.random.default_rng(0).random((250, 2))
    z = lf.Covariance("exponential", 2, 0.3, angle=120, ratio=0.25).simulate(points, rng=1)
    fit = lf.fit_covariance(points, z, "exponential", fixed={"nugget": 0}, free=["angle", "ratio"])
    assert abs(fit.covariance.angle - 120) < 8 and abs(fit.covariance.ratio - 0.25) < 0.08


def test_a_fit_on_the_boundary_warns():
    with pytest.warns(lf.FitWarning) as caught:
        fit = lf.fit_covariance(
            np.arange(60), np.sin(np.arange(60) / 9), "exponential", method="wls"
        )
    assert fit.covariance.nugget == 0 and "nugget = 0" in str(caught[0].message)


@pytest.mark.parametrize("kind", KINDS.split())
def test_every_model_is_a_covariance_that_its_fields_have(kind):
    d = {"triangular": 1, "circular": 2}.get(kind, 3)
    model, points = lf.Covariance(kind, 2, 0.7, 0.5), np.random.default_rng(0).random((40, d))
    assert linalg.eigvalsh(model.matrix(points))[0] > 0.5 - 1e-9 and model(0) == 2.5
    assert_allclose(model(model.practical_range), 0 if model(0.7) == 0 else 0.1)
    assert_allclose(
        np.cov(model.simulate(points[:5], rng=1, paths=40_000).T),
        model.matrix(points[:5]),
        atol=0.06,
    )


def test_matern_s_closed_forms_and_a_field_on_a_grid():
    for nu in (0.5, 1.5, 2.5):
        near = [
            lf.Covariance("matern", 1, 2, shape=s)([0, 1e-200, 0.1, 3, 1e5])
            for s in (nu, nu + 1e-9)
        ]
        assert_allclose(*near, atol=1e-8)
    model = lf.Covariance("spherical", 1, 4, 0.2, angle=45, ratio=0.5)
    field = model.simulate_grid((400, 300), 0.5, rng=0)
    for i, j in ((0, 0), (2, 2), (2, -2), (0, 3)):
        found = np.mean(field * np.roll(field, (i, j), (0, 1)))
        assert abs(found - model.matrix([[0, 0]], [[i / 2, j / 2]])[0, 0]) < 0.04


@pytest.mark.parametrize("neighbours", [None, 8])
def test_kriging_is_exact_at_a_site_unless_it_filters_the_nugget(neighbours):
    found = lf.krige(XY, Z, MEUSE[["y", "x"]], SPHERICAL, neighbours=neighbours)  # matched by name
    assert_array_equal([found.mean, found.variance], [Z, 0 * Z])
    at, beside = (
        lf.krige(XY, Z, XY + e, SPHERICAL, neighbours=neighbours, part=p)
        for e, p in ((0, "signal"), (1e-7, "value"))
    )
    assert_allclose([at.mean, at.variance + 0.05], [beside.mean, beside.variance], atol=1e-7)


def test_weights_dual_form_and_conditional_simulation_agree():
    model = lf.Kriging(XY, Z, SPHERICAL, trend=1)
    found, w = model.predict(TARGETS), model.weights(TARGETS)
    dual = np.c_[np.ones(len(w)), TARGETS] @ model.beta + SPHERICAL.matrix(TARGETS, XY) @ model.dual
    assert_allclose([w @ Z, dual], [found.mean] * 2)
    assert_allclose(w @ XY.to_numpy(), TARGETS)
    fields = model.simulate(np.r_[TARGETS, XY[:2]], rng=0, paths=8000)
    assert_allclose(fields[:, -2:] - Z[:2].to_numpy(), 0, atol=1e-9)
    assert_allclose(
        [fields[:, :-2].mean(0), fields[:, :-2].var(0)], [found.mean, found.variance], atol=0.025
    )


def test_kriging_a_time_series_is_forecasting_it():
    x, model = lf.load("lake_huron").to_numpy(), lf.ARMA([0.8], sigma2=0.36)
    found = lf.krige(
        np.arange(98), x, [98, 99], lf.Covariance("exponential", 1, -1 / np.log(0.8)), mean=579
    )
    ahead = model.forecast(x, 2, mean=579)
    assert_allclose([found.mean, found.se], [ahead.mean, ahead.se])


LINE = np.c_[np.arange(9), 1e6 + 0.1 * np.arange(9)]
MANY = np.random.default_rng(0).random((6001, 2))
GAUSSIAN = lf.Covariance("gaussian", 1, 3000)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lf.krige([0, 1, 2, 1], [1, 2, 3, 4], 5, SPHERICAL), r"Rows 1 and 3 .*\[1.0\]"),
        (lambda: lf.fit_covariance([0, 1, 2, 1, 5, 6], range(6), "exponential"), "Rows 1 and 3"),
        (lambda: lf.krige(LINE, range(9), [0, 0], SPHERICAL, trend=1), "cannot determine a drift"),
        (lambda: lf.krige(XY, Z, TARGETS, SPHERICAL, trend=1, neighbours=2), "more neighbours"),
        (lambda: lf.krige(XY, Z, TARGETS, lf.Covariance("triangular", 1, 9)), "not valid in 2"),
        (lambda: lf.krige(XY, Z, TARGETS, GAUSSIAN), "add a small nugget"),
        (lambda: lf.krige(XY, Z, TARGETS, GAUSSIAN, neighbours=40), "add a small nugget"),
        (lambda: lf.krige(MANY, MANY[:, 0], [0, 0], SPHERICAL), "limited to 6000.*neighbours"),
        (lambda: lf.krige(XY, Z, TARGETS, SPHERICAL, **RIVER), "external_targets"),
        (lambda: lf.krige(XY, Z, TARGETS, SPHERICAL, mean=0, trend=1), "drift is known"),
        (lambda: lf.krige(XY, MEUSE["om"], TARGETS, SPHERICAL), "missing value"),
        (lambda: lf.krige(XY, Z.sort_values()[1:], TARGETS, SPHERICAL), "different row labels"),
        (lambda: lf.krige(XY.T, Z, TARGETS, SPHERICAL), "155 columns"),
        (lambda: lf.krige(XY, Z, [[1, 2, 3]], SPHERICAL), "3 column"),
        (lambda: lf.variogram(XY, np.ones(155)), "constant"),
        (lambda: lf.variogram(XY, Z, edges=[0, 1]), "No pair"),
        (lambda: lf.fit_covariance(XY, Z, "spherical", fixed={"range": 9}), "not 'range'"),
        (lambda: lf.Covariance("powered_exponential", 1, 1, shape=3), "at most 2"),
        (lambda: lf.Covariance("exponential", 1, 0), "scale"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(lf.InputError, match=message):
        call()
