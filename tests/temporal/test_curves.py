"""Series of curves, against known operators and plain NumPy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lagfield as lf

POWER = lf.load("electricity")
DEMAND, HEAT, WORK = (lf.cut_curves(POWER[name]) for name in ("demand", "temperature", "work_day"))
WAVES = np.sqrt(2) * np.sin(np.pi * np.outer([1, 2, 3], (np.arange(12) + 0.5) / 12))
RHO = WAVES.T @ [[0.6, 0.3, 0], [-0.2, 0.4, 0], [0, 0.3, -0.5]] @ WAVES / 12
A, NOISE = (
    WAVES.T @ [[0, 1, 0], [0.5, 0, 0], [0, 0, -1]] @ WAVES / 12,
    WAVES.T @ np.diag([1, 0.5, 0.25]) @ WAVES,
)
pytestmark = pytest.mark.filterwarnings("ignore::lagfield.FitWarning")


def test_cutting_starts_at_midnight_and_bridges_gaps_within_a_day_only():
    x = pd.Series(np.arange(72.0), pd.date_range("2020-01-01", periods=72, freq="h"))
    curves = lf.cut_curves(x.drop(x.index[[0, 1, 2, 30, 31, 47]]), max_gap=2)
    assert list(curves.index) == list(x.index[::24]) and curves.iloc[0].isna().sum() == 3
    assert_allclose(curves.iloc[1], [*range(24, 47), 46])
    assert lf.cut_curves(lf.load("co2")[5:]).iloc[1, 0] == lf.load("co2")["1960-01-01"]
    assert DEMAND.shape == (365, 48) and lf.cut_curves(range(7), 3).shape == (3, 3)


def test_components_diagonalise_the_covariance_operator():
    found, C = lf.fpca(DEMAND), np.cov(DEMAND.T, ddof=0) / 48
    assert_allclose(found.components @ C, found.eigenvalues[:, None] * found.components, atol=1e-12)
    assert_allclose(found.scores(DEMAND).var(axis=0), found.eigenvalues)
    assert_allclose(
        np.mean((DEMAND.to_numpy() - found.reconstruct(DEMAND, 3)) ** 2),
        found.eigenvalues[3:].sum(),
    )


def test_arh_is_delta_over_gamma_on_the_scores():
    X = DEMAND.to_numpy()
    basis = np.linalg.eigh(np.cov(X.T))[1][:, -5:]
    scores = (X - X.mean(0)) @ basis
    rho = (scores[1:].T @ scores[:-1] / 364) @ np.linalg.inv(scores.T @ scores / 365)
    ahead = lf.fit_arh(DEMAND, 5).predict(DEMAND)
    assert_allclose(ahead, X.mean(0) + scores @ rho.T @ basis.T)
    assert ahead.index[-1] == pd.Timestamp("2015-01-01")
    assert_allclose(lf.fit_arh(X, 5).predict(X[-1]), ahead.iloc[-1])


@pytest.mark.parametrize("joint", [False, True])
def test_the_error_of_the_operators_falls_like_one_over_root_n(joint):
    def error(n, seed):
        z = lf.simulate_arh(0.8 * RHO.T, NOISE, n, rng=seed)
        x = lf.simulate_arh(RHO, NOISE, n, inputs=[(A, z)], rng=seed + 99)
        x[np.arange(n) % 50 == 7, 3] = np.nan
        fit = lf.fit_arh(x, 6 if joint else 3, exog=z, joint=joint)
        return [
            np.linalg.norm(fit.rho - RHO),
            np.linalg.norm(fit.a["exog"] - A),
            np.linalg.norm(fit.exog_models["exog"].rho - 0.8 * RHO.T),
        ]

    small, large = (np.mean([error(n, seed) for seed in range(8)], axis=0) for n in (200, 3200))
    assert np.all((2.8 < small / large) & (small / large < 6)) and large.max() < 0.1


def test_a_few_missing_curves_cost_little_accuracy():
    grid = (np.arange(24) + 0.5) / 24
    rho, costs = np.full((24, 24), 0.97 / 24), []
    for seed in range(20):
        x = lf.simulate_arh(rho, np.minimum.outer(grid, grid), 274, rng=seed)
        holed = np.where(np.arange(274)[:, None] % 20 == 7, np.nan, x)
        costs.append([np.mean((x @ (lf.fit_arh(y, 10).rho - rho).T) ** 2) for y in (x, holed)])
    whole, with_gaps = np.mean(costs, axis=0)
    assert with_gaps < 1.25 * whole  # a tenth of the pairs is lost, so about 1.1 is the least


def test_validation_fits_on_the_earlier_curves_and_scores_on_the_later():
    fit, kernel = (
        lf.fit_arh(DEMAND[:250], exog={"heat": HEAT[:250]}),
        lf.fit_curve_kernel(DEMAND[:250]),
    )
    earlier = lf.fit_arh(DEMAND[:200], fit.k, exog={"heat": HEAT[:200]})
    predictions = {
        "arhx": earlier.predict(DEMAND[199:249], exog_next={"heat": HEAT[200:250]}),
        "kernel": lf.fit_curve_kernel(DEMAND[:200], kernel.bandwidth).predict(DEMAND[199:249]),
    }
    assert_allclose(
        lf.score_curves(DEMAND[199:250], predictions)["rmse"][1:],
        [fit.candidates.min(), kernel.candidates.min()],
    )


def test_the_electricity_figures():
    known = {"cold": (18 - HEAT).clip(lower=0), "hot": (HEAT - 18).clip(lower=0), "work": WORK[0]}
    predictions = {"arh": lf.fit_arh(DEMAND[:274], 10).predict(DEMAND[273:-1])}
    for name, size, exog in (("temperature", (10, 3), {"heat": HEAT}), ("all", 10, known)):
        fit = lf.fit_arh(DEMAND[:274], size, exog={k: z[:274] for k, z in exog.items()})
        predictions[name] = fit.predict(
            DEMAND[273:-1], exog_next={k: z[274:] for k, z in exog.items()}
        )
    assert_allclose(
        lf.score_curves(DEMAND[273:], predictions)["rmse"], [0.47, 0.42, 0.38, 0.26], atol=0.01
    )


@pytest.mark.parametrize("joint", [False, True])
def test_units_do_not_matter_and_an_unknown_input_is_predicted(joint):
    fit = lf.fit_arh(DEMAND, exog=HEAT, joint=joint)
    other = lf.fit_arh(DEMAND * 1e-6, exog=HEAT + 1e6, joint=joint)
    ahead = fit.predict(DEMAND, exog_now=HEAT)
    assert_allclose(other.predict(DEMAND * 1e-6, exog_now=HEAT + 1e6) * 1e6, ahead, rtol=1e-6)
    assert_allclose(fit.predict(DEMAND, exog_next=fit.exog_models["exog"].predict(HEAT)), ahead)


def test_the_kernel_predictor_runs_from_the_nearest_neighbour_to_the_mean():
    X = DEMAND.to_numpy()
    assert_allclose(lf.fit_curve_kernel(X, 1e-6).predict(X[:5]), X[1:6])
    assert_allclose(lf.fit_curve_kernel(X, 1e6).predict(X[0]), X[1:].mean(0))
    assert np.isnan(lf.fit_curve_kernel(X, 1).predict(X[0] * np.nan)).all()


FIT = lf.fit_arh(DEMAND, 3, exog=HEAT)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lf.fit_arh([[1, 2, 3], [1, 2], [3, 1, 2]]), "unequal lengths"),
        (lambda: lf.fit_arh(POWER["demand"]), "cut_curves"),
        (lambda: lf.fit_arh(DEMAND[:8], 8), "more components than the data support"),
        (lambda: lf.fpca(WORK, 2), "span 1"),
        (lambda: lf.fit_arh(DEMAND, 3, exog={"a": HEAT, "b": 2 * HEAT}), "repeat each other"),
        (lambda: lf.fit_arh(DEMAND[1:], 3, exog=HEAT[:-1]), "must have the dates"),
        (lambda: lf.fit_arh(DEMAND[:5]), "too few to validate"),
        (lambda: FIT.predict(DEMAND), "exog_next"),
        (lambda: FIT.predict(DEMAND, exog_next=HEAT), "dates from 2014-01-02"),
        (lambda: FIT.predict(np.ones((2, 24)), exog_now=HEAT), "48 point"),
        (lambda: lf.simulate_arh(12 * RHO, NOISE, 9), "modulus below 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(lf.InputError, match=message):
        call()
