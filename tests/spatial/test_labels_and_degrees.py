"""The answer is the same however the inputs are labelled, and degrees are not taken as lengths."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lagfield as lf

RNG = np.random.default_rng(0)
MODEL = lf.Covariance("exponential", 1, 20, 0.1)
TABLE = pd.DataFrame(RNG.uniform(1, 100, (40, 4)), columns=["x", "y", "e", "f"])
TABLE["z"] = MODEL.simulate(TABLE[["x", "y"]], rng=1) + 0.03 * TABLE.e
GRID = pd.DataFrame(RNG.uniform(1, 100, (4, 4)), list("abcd"), ["x", "y", "e", "f"])
XY, EF = TABLE[["x", "y"]], TABLE[["e", "f"]]
DRIFTING = lf.Kriging(XY, TABLE.z, MODEL, external=EF)
KERNEL = pd.DataFrame(MODEL.matrix(XY))
ORDERS = pd.DataFrame({"x": np.arange(40) % 2, "y": 0})


def kriged(found):
    return [found.mean, found.variance]


def fitted(s, method):
    return lf.fit_covariance(XY, s(TABLE.z), "exponential", method=method, external=s(TABLE.e))


def system(s):
    return lf.KernelSystem(KERNEL, s(TABLE.e))


# Each call is made twice: `s` gives bare arrays, and then shuffles the rows and the columns.
CALLS = {
    "krige": lambda s: kriged(
        lf.krige(XY, s(TABLE.z), GRID, MODEL, external=s(TABLE.e), external_targets=s(GRID.e))
    ),
    "predict": lambda s: kriged(DRIFTING.predict(GRID, s(GRID[["e", "f"]]), neighbours=9)),
    "weights": lambda s: DRIFTING.weights(GRID, s(GRID[["e", "f"]])),
    "simulate": lambda s: DRIFTING.simulate(GRID, s(GRID[["e", "f"]]), rng=0),
    "one target": lambda s: kriged(
        DRIFTING.predict(s(GRID.loc["b", ["x", "y"]]), s(GRID.loc["b", ["e", "f"]]))
    ),
    "bare sites": lambda s: lf.Kriging(XY.to_numpy(), TABLE.z, MODEL, external=s(TABLE.e)).beta,
    "variogram": lambda s: lf.variogram(XY, s(TABLE.z), external=s(EF)).gamma,
    "direction": lambda s: (
        lf.variogram(XY, TABLE.z, direction=s(pd.Series({"x": 1, "y": 3}))).gamma
    ),
    "cloud": lambda s: lf.variogram_cloud(XY, s(TABLE.z), external=s(TABLE.e)).gamma,
    "ml": lambda s: fitted(s, "ml").params,
    "wls": lambda s: fitted(s, "wls").params,
    "matrix": lambda s: np.sort(MODEL.matrix(XY, s(GRID[["x", "y"]]))),
    "smoothing": lambda s: lf.smoothing_spline(TABLE.x, s(TABLE.z), df=5, weights=s(TABLE.e))(50),
    "regression": lambda s: lf.regression_spline(TABLE.x, s(TABLE.z), 3).fitted,
    "natural": lambda s: lf.natural_spline(TABLE.x, s(TABLE.z))(50),
    "kernel": lambda s: lf.kernel_regression(XY, s(TABLE.z), 9)(s(GRID.loc["a", ["x", "y"]])),
    "shepard": lambda s: lf.inverse_distance(XY, s(TABLE.z))(GRID),
    "power": lambda s: lf.radial_interpolant(XY, s(TABLE.z)).power(s(GRID.loc["a", ["x", "y"]])),
    "hermite": lambda s: lf.hermite_birkhoff(XY, s(ORDERS), s(TABLE.z), scale=9)(
        GRID, s(pd.Series({"x": 1, "y": 0}))
    ),
    "system": lambda s: system(s).leave_one_out(s(TABLE.z)),
    "system weights": lambda s: system(s).weights(s(TABLE.f), [1]),
    "map": lambda s: lf.plot_map(XY, s(TABLE.z)).collections[0].get_array(),
}


def shuffled(labelled):
    rows = labelled.iloc[np.roll(np.arange(len(labelled)), 1)]
    return rows.iloc[:, ::-1] if rows.ndim == 2 else rows


@pytest.mark.filterwarnings("ignore::lagfield.FitWarning", "error::lagfield.DataWarning")
@pytest.mark.parametrize("call", CALLS)
def test_labelled_inputs_are_matched_by_label(call):
    assert_allclose(CALLS[call](shuffled), CALLS[call](np.asarray), rtol=1e-5)


def test_one_target_in_every_spelling():
    model, row = lf.Kriging(XY, TABLE.z, MODEL, external=TABLE.e), GRID.loc["c"]
    expected = model.predict(GRID, GRID.e).mean[2]
    for target in (row, row[::-1], dict(row), [row.x, row.y], GRID.loc[["c"]]):
        for external in (row.e, [row.e], row, dict(row), GRID.e[["c"]], GRID.loc[["c"]]):
            assert_allclose(model.predict(target, external).mean, expected)
    assert_allclose(model.predict(row, GRID.e).mean, expected)
    line = lf.kernel_regression(TABLE.x, TABLE.z, 9)
    assert_allclose([line(row), line(GRID)[2], line(GRID.x)[2]], line(row.x))
    with pytest.raises(lf.InputError, match="must have the entries"):
        model.predict(pd.Series({"east": 1, "north": 2}), 3)


def test_a_filtered_table_takes_its_own_rows_of_a_whole_column():
    part = TABLE[TABLE.x > 30]
    found = lf.Kriging(part[["x", "y"]], TABLE.z, MODEL, external=TABLE.e).beta
    assert_allclose(found, lf.Kriging(part[["x", "y"]], part.z, MODEL, external=part.e).beta)


@pytest.mark.parametrize(
    "call",
    [
        lambda gap: lf.krige(XY, gap, GRID, MODEL),
        lambda gap: lf.variogram(XY.assign(y=gap), TABLE.z),
        lambda gap: lf.fit_covariance(XY, TABLE.z, "gaussian", external=gap),
        lambda gap: DRIFTING.predict(XY, EF.assign(f=gap)),
        lambda gap: lf.inverse_distance(XY, TABLE.z)(XY.assign(x=gap)),
        lambda gap: lf.smoothing_spline(TABLE.x, TABLE.z, weights=gap),
        lambda gap: lf.natural_spline(TABLE.x, TABLE.z)(gap),
        lambda gap: MODEL(gap),
        lambda gap: MODEL.simulate(gap),
        lambda gap: lf.KernelSystem(KERNEL).coefficients(gap),
        lambda gap: lf.plot_map(XY, gap),
    ],
)
def test_a_missing_value_is_to_be_left_out_and_not_filled(call):
    with pytest.raises(lf.InputError, match=r"missing value.*position 3\. Leave") as caught:
        call(TABLE.e.mask(TABLE.index == 3))
    assert "interpolate" not in str(caught.value)


def arcs(first, second):
    """The haversine formula, in degrees."""
    (lon, lat), (other_lon, other_lat) = np.radians(first).T[..., None], np.radians(second).T
    across = np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
    return np.degrees(2 * np.arcsin(np.sqrt(np.sin((lat - other_lat) / 2) ** 2 + across)))


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("names", "west", "south", "width"),
    [
        (["longitude", "latitude"], 10, 60, 3),
        (["Lon (°E)", "site_LAT"], 178.5, -45, 3),
        (["decimalLongitude", "decimalLatitude"], 0, 88, 360),
    ],
)
def test_degrees_give_the_answers_of_great_circle_distances(names, west, south, width, order):
    points = np.c_[(west + width * TABLE.x / 100 + 180) % 360 - 180, south + TABLE.y / 50]
    table, z = pd.DataFrame(points, columns=names).iloc[:, ::order], TABLE.z.to_numpy()[:30]
    sites, targets, model = table[:30], table[30:], lf.Covariance("exponential", 1, 0.5, 0.1)
    among, across = arcs(points[:30], points[:30]), arcs(points[:30], points[30:])
    with pytest.warns(lf.DataWarning, match="degrees of latitude"):
        assert_allclose(model.matrix(sites, targets), model(across), atol=1e-3)
        found = lf.krige(sites, z, targets, model, mean=0).mean
        assert_allclose(found, z @ np.linalg.solve(model(among), model(across)), atol=1e-3)
        shepard = z @ across**-2 / np.sum(across**-2, axis=0)
        assert_allclose(lf.inverse_distance(sites, z)(targets), shepard, atol=1e-3)
        exponential = lf.radial_interpolant(sites, z, "exponential")(targets)
        assert_allclose(exponential, z @ np.linalg.solve(np.exp(-among), np.exp(-across)), 0, 1e-3)
        pairs = among[np.triu_indices(30, 1)]
        assert_allclose(lf.variogram_cloud(sites, z, cutoff=9).distance, pairs, rtol=1e-3)
        assert_allclose(lf.variogram(sites, z, edges=[0, 9]).distance, pairs.mean(), rtol=1e-3)
        assert_allclose(lf.krige(sites, z, sites, model, neighbours=9, trend=1).mean, z)


def test_a_trend_in_degrees_is_reproduced_across_the_date_line():
    east = 179 + TABLE.x / 50
    table = pd.DataFrame({"lon": (east + 180) % 360 - 180, "lat": 50 + TABLE.y / 50})
    z = 2 * east + 3 * table.lat
    with pytest.warns(lf.DataWarning):
        model = lf.Kriging(table[:30], z[:30], lf.Covariance("exponential", 1, 1), trend=1)
    assert_allclose(model.beta[1:], [2, 3])
    for neighbours in (None, 8):
        assert_allclose(model.predict(table[30:], neighbours=neighbours).mean, z[30:])
    panel = lf.plot(model)[0]
    assert np.ptp(panel.get_xlim()) < 3
    assert_allclose(panel.get_aspect(), 1 / np.cos(np.radians(51)), rtol=0.01)


def test_degrees_that_cannot_be_laid_flat_are_named():
    world = pd.DataFrame({"lon": 3.6 * TABLE.x - 180, "lat": TABLE.y - 50})
    with pytest.raises(lf.InputError, match="smaller region.*three coordinates"):
        lf.variogram(world, TABLE.z)
    assert lf.plot_map(world, TABLE.z).get_xlabel() == "lon"
    with pytest.warns(lf.DataWarning, match="out of range"):
        lf.variogram(100 * world, TABLE.z)
    with pytest.warns(lf.DataWarning, match="third coordinate"):
        lf.variogram(world.assign(depth=TABLE.e), TABLE.z)
    with pytest.warns(lf.DataWarning, match="derivatives"):
        lf.hermite_birkhoff(world, ORDERS.to_numpy(), TABLE.z)
