"""Periodograms against R, and Gabor transforms against explicit matrices and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from support import from_r

import lagfield as lf

R, SPEECH = from_r("signals")["spectra"], lf.load("speech").to_numpy()
OPTIONS = {
    "raw": {},
    "tapered": {"taper": 0.1, "detrend": True},
    "smooth": {"spans": 7},
    "twice": {"spans": (3, 9), "taper": 0.5, "detrend": True},
}


@pytest.mark.parametrize("kind", OPTIONS)
@pytest.mark.parametrize("name", R)
def test_spectra_are_r_s(name, kind):
    found, r = lf.periodogram(lf.load(name), **OPTIONS[kind]), R[name][kind]
    assert_allclose(
        [found.frequency[r["at"]], found.density[r["at"]]], [r["frequency"], r["density"]]
    )
    assert_allclose(found.df, r["df"])


@pytest.mark.parametrize("x", [np.resize([1, -1], 20), SPEECH, SPEECH[:-1]])
def test_the_density_integrates_to_the_variance(x):
    assert_allclose(lf.periodogram(x).variance, np.var(x))


def test_peaks_are_periods_in_the_series_own_unit():
    demand = lf.load("electricity")["demand"]
    for x, expected in (
        (lf.load("sunspots"), (11, "years")),
        (lf.load("co2").diff()[1:], (12, "months")),
        (demand, (24, "hours")),
    ):
        peak = lf.periodogram(x).peaks(1).iloc[0]
        assert (round(peak["period"]), peak["unit"]) == expected


def test_intervals_cover_the_density_of_a_filtered_series():
    model, w = lf.ARMA([0.5], [0.3], 2), 2 * lf.B**-1 - lf.B
    found = lf.periodogram(w.apply(model.simulate(60_000, rng=0), "drop"), spans=(5, 7), taper=0.1)
    truth, (low, high) = model.filtered(w).spectrum(found.frequency), found.interval(0.9)
    assert_allclose(truth, model.spectrum(found.frequency) * w.gain(found.frequency) ** 2)
    assert abs(np.mean((low < truth) & (truth < high)) - 0.9) < 0.015


@pytest.mark.parametrize(
    ("size", "hop", "channels"), [(8, 4, 8), (7, 3, 12), (48, 4, 6), (21, 6, 8), (9, 1, 48)]
)
def test_a_gabor_frame_is_its_matrix_of_atoms(size, hop, channels):
    rng = np.random.default_rng(size)
    frame, x = lf.GaborFrame(rng.normal(size=size), hop, channels, 48), rng.normal(size=48)
    atoms = np.array([frame.atom(k, j) for k in range(channels) for j in range(48 // hop)])
    S = atoms.T @ atoms.conj()
    assert_allclose(frame.analyse(x).ravel(), atoms.conj() @ x, atol=1e-10)
    assert_allclose(frame.bounds, np.linalg.eigvalsh(S)[[0, -1]])
    dual = lf.GaborFrame(frame.dual, hop, channels, 48).atom(0, 0)
    assert_allclose(dual, np.linalg.solve(S, frame.atom(0, 0)), atol=1e-10)
    assert_allclose(frame.synthesise(frame.analyse(x), frame.window), (S @ x).real, atol=1e-9)


@pytest.mark.parametrize(
    ("window", "hop", "channels"),
    [
        (signal.windows.hann(128, sym=False), 48, None),
        (signal.windows.gaussian(501, 18), 32, 48),
        (np.ones(9), 1, 1020),
    ],
)
def test_speech_is_reconstructed(window, hop, channels):
    x = SPEECH / np.abs(SPEECH).max()
    assert np.abs(lf.stft(x, window, hop, channels).inverse() - x).max() < 1e-12


def test_the_transform_and_the_dual_are_scipy_s():
    window = signal.windows.hann(60, sym=False)
    found, theirs = lf.stft(SPEECH, window, 20, rate=1e4), signal.ShortTimeFFT(window, 20, 1e4)
    assert_allclose(found.frame.dual * 60, theirs.dual_win, atol=1e-12)
    assert_allclose(
        np.abs(found.coefficients[:31, 2:40]), np.abs(theirs.stft(SPEECH, p0=2, p1=40)), atol=1e-7
    )
    assert_allclose(found.frequency[:31], theirs.f)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lf.stft(SPEECH, np.ones(64), 32, 16).inverse(), "not a frame: there are fewer"),
        (lambda: lf.stft(SPEECH, np.ones(8), 16, 32).inverse(), "not a frame: some signal"),
        (
            lambda: lf.GaborFrame(np.exp(-np.pi * np.arange(-32, 32) ** 2 / 64), 8, 8, 64).dual,
            "not a frame",
        ),
        (lambda: lf.GaborFrame(np.ones(8), 3, 8, 64), "multiple of 24"),
        (lambda: lf.stft(SPEECH, np.ones(8)).inverse(np.ones((3, 3))), r"shape \(8, 1024\)"),
        (lambda: lf.periodogram(SPEECH, spans=4), "must be odd"),
        (lambda: lf.periodogram(0.1 * np.arange(30), detrend=True), "constant"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(lf.InputError, match=message):
        call()


def test_a_tapered_ordinate_has_the_interval_of_an_exponential():
    found = lf.periodogram(np.random.default_rng(0).normal(size=40_000), taper=0.5)
    low, high = found.interval()
    assert abs(np.mean((low < 1) & (1 < high)) - 0.95) < 0.01
