"""The Kalman filter against conditioning one big normal vector, and against R."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from support import from_r

import lagfield as lf

NILE, R = lf.load("nile"), from_r("arima")["nile"]


def conditioned(model, y, upto):
    """All the states given the first observations, and the log-likelihood, by dense algebra."""
    n, r, F = len(y), len(model.transition), model.transition
    powers = [np.linalg.matrix_power(F, k) for k in range(n)]
    spread = np.block([[powers[t - s] * (s <= t) for s in range(n)] for t in range(n)])
    mean, A = spread[:, :r] @ model.start_mean, spread[:, list(model.unknown)]
    shocks = linalg.block_diag(model.start_covariance, *[model.state_noise] * (n - 1))
    C, seen = spread @ shocks @ spread.T, (np.isfinite(y) & (np.arange(n) < upto)[:, None]).ravel()
    G, k = np.kron(np.eye(n), model.observation)[seen], A.shape[1]
    V = G @ C @ G.T + np.kron(np.eye(n), model.observation_noise)[seen][:, seen]
    bordered = np.block([[V, G @ A], [A.T @ G.T, np.zeros((k, k))]])
    cross, error = np.c_[C @ G.T, A], np.r_[y.ravel()[seen] - G @ mean, np.zeros(k)]
    gain, quadratic = np.linalg.solve(bordered, cross.T).T, error @ np.linalg.solve(bordered, error)
    loglik = -((len(V) - k) * np.log(2 * np.pi) + np.linalg.slogdet(bordered)[1] + quadratic) / 2
    return (mean + gain @ error).reshape(n, r), np.diag(C - gain @ cross.T).reshape(n, r), loglik


@pytest.mark.parametrize("unknown", [(), (1,), (0, 1, 2)])
@pytest.mark.parametrize("seed", range(4))
def test_vector_observations_with_gaps(seed, unknown):
    rng = np.random.default_rng(seed)
    F, Q, P = rng.normal(size=(3, 3, 3))
    W, G = rng.normal(size=(2, 2)), rng.normal(size=(2, 3))
    F /= np.abs(np.linalg.eigvals(F)).max()
    model = lf.StateSpace(F, G, Q @ Q.T, W @ W.T, [1, 2, 3], P @ P.T, unknown)
    y = model.simulate(12, rng=rng)[1]
    y[0, 1] = y[4] = y[7, 0] = y[10:] = np.nan
    found = model.filter(y)
    for states, upto, at in (
        (found.smoothed, 12, ...),
        (found.filtered, 8, 7),
        (found.predicted, 6, 6),
    ):
        mean, variance, _ = conditioned(model, y, upto)
        assert_allclose(states.mean[at], mean[at], atol=1e-7)
        assert_allclose(states.se[at] ** 2, variance[at], rtol=1e-7)
    assert_allclose(found.loglik, conditioned(model, y, 12)[2], atol=1e-7)
    ahead = model.filter(pd.DataFrame(y[:10], columns=["u", "v"])).forecast(2, column="v")
    assert_allclose(
        [ahead.mean, ahead.se], [found.one_step.mean[10:, 1], found.one_step.se[10:, 1]]
    )


def test_what_is_not_yet_known_is_said_to_be_unknown():
    line = lf.StateSpace([[1, 1], [0, 1]], [1, 0], np.diag([0, 0]), 4).filter([3, 5, 6, 10])
    assert_allclose(line.filtered.mean[:2], [[3, np.nan], [5, 2]])
    assert_allclose(line.filtered.se[0], [2, np.inf])
    assert_allclose(line.smoothed.mean[0, ::-1], np.polyfit(range(4), [3, 5, 6, 10], 1))
    assert np.isnan(line.residuals[:2]).all() and np.isfinite(line.residuals[2:]).all()


def test_the_nile():
    fit = lf.fit_local_level(NILE)
    assert_allclose(fit.params, R["variances"], rtol=1e-4)
    assert_allclose(fit.result.filtered.mean[:, 0], R["filtered"], rtol=1e-4)
    assert_allclose(fit.result.smoothed.mean[:, 0], R["smoothed"], rtol=1e-4)
    arima = lf.fit_arima(NILE, (0, 1, 1))  # the same model in other parameters
    assert_allclose(fit.loglik, arima.loglik, atol=1e-6)
    assert_allclose(fit.forecast(4).to_frame(), arima.forecast(4).to_frame(), rtol=1e-4)
    for scale, shift in ((1e-6, 0), (1e6, 0), (1, 1e6)):
        assert_allclose(
            lf.fit_local_level(NILE * scale + shift).params / scale**2, fit.params, 1e-4
        )


def test_a_fit_of_one_s_own_model_with_gaps_is_fit_arima_s():
    x = lf.load("presidents") - 56

    def build(phi, sigma2):
        return lf.StateSpace.from_arma(lf.ARMA([phi], sigma2=sigma2))

    fit = lf.fit_state_space(x, build, {"phi": 0.5, "sigma2": 100}, variances=["sigma2"])
    arima = lf.fit_arima(x, (1, 0, 0), mean=False)
    found = [*fit.params, fit.stderr["phi"], fit.loglik, fit.aic]
    assert_allclose(
        found, [*arima.params, arima.sigma2, *arima.stderr, arima.loglik, arima.aic], 1e-4
    )


def test_a_variance_of_zero_warns():
    with pytest.warns(lf.FitWarning, match="boundary, at noise = 0"):
        fit = lf.fit_local_level(lf.load("www_usage"))
    assert_allclose(fit.params, [np.mean(lf.load("www_usage").diff() ** 2), 0], rtol=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lf.StateSpace(np.eye(2), [1, 0, 0], np.eye(2), 1), "observation must be 1 by 2"),
        (lambda: lf.StateSpace(1, 1, -1, 1), "state_noise must be a covariance"),
        (lambda: lf.StateSpace(1, 1, 0, 0).filter(NILE), "with no error at all"),
        (lambda: lf.StateSpace(1, 1, 1, 1).filter(np.ones((5, 2))), "2 column"),
        (lambda: lf.StateSpace(1, 1, 1, 1).filter(NILE.iloc[[0, 1, 1, 2]]), "twice"),
        (lambda: lf.StateSpace(np.eye(2), [1, 1], np.eye(2), 1).filter(NILE), "cannot determine"),
        (
            lambda: lf.StateSpace(0, [[1], [1]], 1, np.eye(2)).filter(np.eye(2)).forecast(1),
            "column",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(lf.InputError, match=message):
        call()
