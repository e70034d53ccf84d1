"""The Kalman filter under any start and in any units, and its use of memory."""

import copy
import pickle
import tracemalloc

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from support import from_r

import lagfield as lf

AIR, NILE = np.log(lf.load("air_passengers")), lf.load("nile")
TREND = [[1, 1], [0, 1]], [1, 0], np.diag([1e-4, 1e-5]), 1e-3


def structural(d, noise=1e-3):
    """A level, a slope and a dummy season of period d."""
    F = linalg.block_diag([[1, 1], [0, 1]], np.r_[-np.ones((1, d - 1)), np.eye(d - 2, d - 1)])
    return F, np.r_[1, 0, 1, np.zeros(d - 2)], np.diag([1e-4, 1e-5, 1e-4] + [0] * (d - 2)), noise


@mpmath.workdps(250)
def textbook(model, y):
    """The plain filter and the Rauch-Tung-Striebel smoother, with 250 digits."""
    parts = model.transition, model.observation, model.state_noise, model.observation_noise
    F, G, Q, R, a, P = (
        mpmath.matrix(part.tolist()) for part in (*parts, model.start_mean, model.start_covariance)
    )
    predicted, filtered, loglik = [], [], 0
    for value in y:
        predicted.append((a, P))
        if not np.isnan(value):
            e, S = value - (G * a)[0], (G * P * G.T + R)[0]
            loglik -= (mpmath.log(2 * mpmath.pi * S) + e**2 / S) / 2
            a, P = a + P * G.T * e / S, P - P * G.T * G * P / S
        filtered.append((a, P))
        a, P = F * a, F * P * F.T + Q
    smoothed = filtered[-1:]
    for (a, P), (b, B) in zip(filtered[-2::-1], predicted[:0:-1], strict=True):
        J, (c, C) = P * F.T * B**-1, smoothed[0]
        smoothed.insert(0, (a + J * (c - b), P + J * (C - B) * J.T))
    laws = {"predicted": predicted, "filtered": filtered, "smoothed": smoothed}
    return float(loglik), {
        name: [np.array([law[i].tolist() for law in found], float) for i in (0, 1)]
        for name, found in laws.items()
    }


@pytest.mark.parametrize("size", [1, 1e7, 1e16, 1e40])
@pytest.mark.parametrize(
    ("parts", "start"),
    [
        (TREND, lambda size: size * np.eye(2)),
        (TREND, lambda size: np.diag([1e-4, size])),
        (TREND, lambda size: size * np.array([[2, 1], [1, 3]])),
        ((*TREND[:2], np.diag([0, 1e-5]), 1e-3), lambda size: size * np.eye(2)),
        (structural(3), lambda size: size * np.eye(4)),
    ],
)
def test_a_large_start_against_high_precision(parts, start, size):
    model = lf.StateSpace(*parts, np.arange(len(parts[0])), start(size))
    y = AIR.to_numpy()[:10].copy()
    y[[1, 6]] = np.nan
    found, (loglik, laws) = model.filter(y), textbook(model, y)
    assert_allclose(found.loglik, loglik, rtol=1e-10)
    for name, (mean, covariance) in laws.items():
        states, se = getattr(found, name), np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
        assert_allclose(states.se, se, rtol=1e-8)
        assert_allclose(states.mean, mean[..., 0], atol=1e-8)
        scale = se[:, :, None] * se[:, None, :]
        assert_allclose(states.covariance / scale, covariance / scale, atol=1e-8)


@pytest.mark.parametrize("parts", [TREND, structural(12), structural(12, noise=0)])
@pytest.mark.parametrize(("size", "unknown"), [(1e7, None), (1e12, [1]), (1e100, None)])
def test_a_large_start_is_as_good_as_an_unknown_one(parts, size, unknown):
    exact = lf.StateSpace(*parts).filter(AIR)
    vague = lf.StateSpace(*parts, None, size * np.eye(len(parts[0])), unknown).filter(AIR)
    assert_allclose(vague.smoothed.se, exact.smoothed.se, rtol=1e-7)
    assert_allclose(vague.smoothed.mean, exact.smoothed.mean, atol=1e-7)
    assert_allclose(vague.forecast(3).to_frame(), exact.forecast(3).to_frame(), rtol=1e-7)
    assert exact.residuals.isna().sum() == len(parts[0])


def test_an_unknown_start_of_two_series_in_very_different_units():
    units = np.array([1e6, 1e-6])
    Q, R = (np.diag(variance * units**2) for variance in (1469, 15099))
    both = lf.StateSpace(np.eye(2), np.eye(2), Q, R).smooth(np.outer(NILE, units))
    one = lf.StateSpace.local_level(1469, 15099).smooth(NILE)
    assert_allclose(both.se, one.se * units, rtol=1e-9)
    assert_allclose(both.mean, one.mean * units, rtol=1e-9)


def test_a_vague_start_that_the_data_never_settle():
    """Only the sum of two random walks is seen, and it is a local level."""
    two = lf.StateSpace(np.eye(2), [1, 1], 700 * np.eye(2), 15099, None, 1e18 * np.eye(2))
    one = lf.StateSpace.local_level(1400, 15099)
    ahead = [model.filter(NILE).forecast(2).to_frame() for model in (two, one)]
    assert_allclose(*ahead, rtol=1e-8)


@pytest.mark.parametrize(
    ("scale", "level", "noise"), [(1e-5, 1, 1), (1e6, 1, 1), (1, 1e-12, 1e9), (1, 1e9, 1e-12)]
)
def test_a_fit_depends_neither_on_its_start_nor_on_the_units(scale, level, noise):
    start = {"level": level, "noise": noise}
    fit = lf.fit_state_space(NILE * scale, lf.StateSpace.local_level, start, variances=start)
    assert_allclose(fit.params / scale**2, from_r("arima")["nile"]["variances"], rtol=1e-4)
    assert_allclose(fit.stderr / scale**2, [1280.4, 3145.5], rtol=1e-3)
    assert not fit.notes


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_parameters_that_are_not_listed_as_variances_find_their_size_too(scale):
    x = NILE[:30] * scale

    def build(mean, sd):
        return lf.StateSpace(1, 1, 0, sd**2, mean, 0)

    fit = lf.fit_state_space(x, build, {"mean": 0, "sd": 1})
    sd = x.std(ddof=0)
    assert_allclose(fit.params.abs(), [x.mean(), sd], rtol=1e-5)
    assert_allclose(fit.stderr, sd / np.sqrt([30, 60]), rtol=1e-3)


def test_a_large_state_keeps_no_matrix_for_each_date():
    y, model = np.random.default_rng(0).standard_normal(400), lf.StateSpace(*structural(64))
    tracemalloc.start()
    found = model.filter(y)
    ahead, filtered, smoothed = found.forecast(3), found.filtered, found.smoothed
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 400 * 65**2 * 8 / 2
    assert_allclose(smoothed.se[-1], filtered.se[-1])
    # The model reads the same backwards, so the blocks of the smoother must join up.
    backwards = model.smooth(y[::-1])
    assert_allclose(backwards.se[::-1, 2], smoothed.se[:, 2], rtol=1e-7)
    assert_allclose(backwards.mean[::-1, 2], smoothed.mean[:, 2], atol=1e-8)
    assert np.isfinite(ahead.se).all()


def test_a_job_past_the_limits_is_refused(monkeypatch):
    with pytest.raises(lf.InputError, match="2,001 components, and the limit is 2,000"):
        lf.StateSpace(np.eye(2001), np.ones(2001), np.eye(2001), 1)
    found = lf.StateSpace(*TREND).filter(AIR)
    monkeypatch.setattr("lagfield.temporal.state_space.recursions._MOST_NUMBERS", 500)
    for too_large in (lambda: found.filtered.covariance, lambda: found.smoothed):
        with pytest.raises(lf.InputError, match="MB of memory"):
            too_large()


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_still_works(clone):
    found = lf.StateSpace(*TREND).filter(AIR[:20])
    assert_allclose(clone(found.smoothed).covariance, found.smoothed.covariance)
    assert clone(found).forecast(2).mean.equals(found.forecast(2).mean)
