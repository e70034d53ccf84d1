"""Finite-past prediction, twins and transfer functions, against closed forms and known truths."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import lagfield as lf

SALES, LEAD = (lf.load("bj_sales")[name] for name in ("sales", "lead"))


def test_twins_and_common_roots():
    twin = lf.ARMA([2], [-2.5, 1], 3).twin()  # theta = (1 - 2z)(1 - z/2)
    assert_allclose([*twin.ar, *twin.ma, twin.sigma2], [0.5, -1, 0.25, 3])
    assert_allclose([*twin.reduced().ar, *twin.reduced().ma], [-0.5], rtol=1e-6)
    model = lf.ARMA([0.3], [0.5, 3])
    assert_allclose(model.twin().acvf(5), model.acvf(5))
    assert model.twin().is_invertible
    assert_allclose([*model.reduced().ar, *model.reduced().ma], [0.3, 0.5, 3])
    assert not lf.ARMA([0.5], [-0.49]).reduced(0.05).ar.size


@pytest.mark.parametrize("seed", range(12))
def test_three_routes_to_the_finite_past_agree(seed):
    rng = np.random.default_rng(seed)
    model = lf.ARMA(rng.uniform(-0.3, 0.3, seed % 4), rng.normal(size=seed % 3), 2)
    n = 3 + seed
    x, gamma = rng.normal(size=n), np.asarray(model.acvf(n + 4))
    best = [lf.best_predictor(gamma, range(n), n + h) for h in range(4)]
    ahead, steps = model.forecast(x + 7, 4, mean=7), lf.innovations(gamma[: n + 1])
    assert_allclose(ahead.mean - 7, [b.weights @ x for b in best], atol=1e-10)
    assert_allclose(ahead.se**2, [b.mse for b in best])
    errors = np.linalg.solve(steps.coefficients[:n, :n], x)
    assert_allclose(steps.coefficients[n, :n] @ errors, ahead.mean[0] - 7, atol=1e-10)
    assert_allclose(steps.variances, lf.durbin_levinson(gamma[: n + 1]).variances)


def test_interpolation_and_an_unknown_mean():
    gap = lf.best_predictor(lf.ARMA([0.5]).acvf(4), [0, 1, 3, 4], 2)
    assert_allclose([*gap.weights, gap.mse], [0, 0.4, 0.4, 0, 0.8], atol=1e-12)
    noise = lf.best_predictor([1, 0, 0, 0, 0], range(4), 4, known_mean=False)
    assert_allclose([*noise.weights, noise.mse], [0.25] * 4 + [1.25])


def driven(n, seed):
    x = 50 + lf.ARMA([0.6]).simulate(n + 100, rng=seed)
    y = signal.lfilter([0, 0, 2, 1], [1, -0.7], x) + lf.ARMA(ma=[0.5]).simulate(
        n + 100, rng=seed + 999
    )
    return y[100:], x[100:]


def test_a_known_transfer_function_is_recovered():
    y, x = driven(1500, 0)
    fit = lf.fit_transfer(y, x, range(4), numerator=1, order=(0, 0, 1))
    assert fit.delay == 2 and np.all(
        np.abs(fit.params - [2, 1, 0.7, 0.5, 10 * x.mean()]) < 3 * fit.stderr
    )
    assert fit.stderr.iloc[:4].max() < 0.05 and abs(fit.gain - 10) < 0.2
    found = lf.prewhiten(y, x, lf.fit_arima(x, (1, 0, 0)), 6)
    assert_allclose(found.response, [0, 0, 2, 2.4, 1.68, 1.176, 0.823], atol=0.3)


def test_standard_errors_and_intervals_are_honest():
    scores, errors = [], []
    for seed in range(150):
        y, x = driven(305, seed)
        fit = lf.fit_transfer(y[:300], x[:300], 2, numerator=1, order=(0, 0, 1))
        scores.append((fit.params - [2, 1, 0.7, 0.5, 10 * x[:300].mean()]) / fit.stderr)
        for future in (x[300:], lf.fit_arima(x[:300], (1, 0, 0))):
            ahead = fit.forecast(5, future)
            errors.append((y[300:] - ahead.mean) / ahead.se)
    for z in (scores, errors[::2], errors[1::2]):
        assert_allclose(np.sqrt(np.mean(np.square(z), axis=0)), 1, atol=0.2)


def test_without_a_denominator_it_is_a_regression():
    fit = lf.fit_transfer(SALES, LEAD, 3, denominator=0, order=(1, 1, 1))
    plain = lf.fit_arima(SALES[3:], (1, 1, 1), regressors=LEAD.shift(3)[3:])
    assert_allclose(fit.loglik, plain.loglik)
    assert_allclose(fit.forecast(3).to_frame(), plain.forecast(3, LEAD.to_numpy()[-3:]).to_frame())


def test_box_and_jenkins_s_sales():
    fit = lf.fit_transfer(SALES, LEAD, range(6), order=(0, 1, 1), mean=True)
    published = np.array([4.82, 0.72, -0.54, 0.035])  # their series M, by an approximate method
    assert fit.delay == 3 and np.all(np.abs(fit.params - published) < 3 * fit.stderr)
    other = lf.fit_transfer(SALES * 1e6, LEAD + 1e6, range(6), order=(0, 1, 1), mean=True)
    assert_allclose(other.params / [1e6, 1, 1, 1e6], fit.params, rtol=1e-3)
    with pytest.raises(lf.InputError, match="need the next 2 value"):
        fit.forecast(5)
    with pytest.raises(lf.InputError, match="on the same x"):
        fit.forecast(5, lf.fit_arima(SALES, (0, 1, 1)))


def test_a_dated_future_must_follow_the_data():
    fit = lf.fit_transfer(SALES.iloc[:140], LEAD.iloc[:140], 3, order=(0, 1, 1))
    by_position = fit.forecast(6, LEAD.to_numpy()[140:]).mean
    assert_allclose(fit.forecast(6, LEAD.iloc[140:]).mean, by_position)
    assert_allclose(fit.forecast(3, LEAD).mean, by_position.iloc[:3])  # no future is needed
    assert_allclose(fit.forecast(6, LEAD).mean, by_position)
    for wrong in (LEAD.iloc[:140], LEAD.iloc[141:], LEAD.iloc[140::2]):
        with pytest.raises(lf.InputError, match="future is misaligned"):
            fit.forecast(6, wrong)


def test_a_model_whose_filter_does_not_whiten_the_input_is_refused():
    stepped = lf.fit_arima(LEAD, (0, 1, 1), regressors={"step": 1.0 * (LEAD.index > 90)})
    with pytest.raises(lf.InputError, match="may not have regressors"):
        lf.prewhiten(SALES, LEAD, stepped)
    with pytest.raises(lf.InputError, match="leave its drift"):
        lf.prewhiten(SALES, LEAD, lf.fit_arima(LEAD, (1, 0, 0), drift=True))
    found = lf.prewhiten(SALES, LEAD, lf.fit_arima(LEAD, (0, 1, 1), drift=True))
    assert found.response.argmax() == 3
