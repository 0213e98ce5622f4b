"""The floating-point design, against slower and plainer ways to the same answers."""

import random
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, signal

import kfgen
from kfgen.fitting.design.linear import Loop, loops, track
from kfgen.fitting.design.model import Model, power_law_terms, state_responses
from kfgen.fitting.design.prefilter import design_prefilter, mains_lines
from kfgen.fitting.design.riccati import candidate_gains, steady_gain
from kfgen.fitting.design.stored import restored_filter
from kfgen.signals.circular import score_errors
from kfgen.signals.spectrum import Spectrum
from kfgen.signals.synthetic import oscillator, pink_noise
from kfgen.support.genetic import minimise
from waveforms import as_raw, rhythm, rhythm_tracker, sine


def fitted(rate_hz=250):
    return restored_filter(rhythm_tracker().filter, rate_hz)


@pytest.mark.parametrize("rate_hz", [250, 4000])
def test_the_gain_is_the_limit_of_the_time_varying_filter(rate_hz):
    model = fitted(rate_hz)[1].model
    transition, observation, process, noise = model.matrices()
    covariance = np.eye(len(observation))
    for _ in range(5 * rate_hz):
        update = covariance @ observation / (observation @ covariance @ observation + noise)
        covariance -= np.outer(update, observation @ covariance)
        covariance = transition @ covariance @ transition.T + np.diag(process)
    assert steady_gain(model) == pytest.approx(transition @ update, rel=1e-6)
    assert candidate_gains(model) == pytest.approx(transition @ update, rel=1e-6)


def test_the_frequency_response_is_that_of_the_running_filter():
    prefilter, solution = fitted()
    freqs = np.array([2.0, 10.0, 47.0, -10.0])
    expected = solution.readout @ state_responses(solution.model, solution.gain, freqs)
    impulse = np.zeros(10_000)
    impulse[1] = 1
    turns = np.exp(-2j * np.pi * np.outer(freqs, np.arange(-1, 9999)) / 250)
    measured = turns @ track(prefilter, solution, impulse)
    assert measured == pytest.approx(expected * prefilter.response(freqs), abs=1e-6)


def test_no_input_drives_a_state_past_the_worst_gain():
    loop = loops(*fitted())[1]
    size, (bound, _) = len(loop.gain), loop.worst_gains()
    responses = loop.run(np.eye(1, 5000)[0], np.eye(size)).real
    worst = max(loop.run(np.sign(h[::-1]), np.eye(size)).real.max() for h in responses)
    assert worst == pytest.approx(bound, rel=1e-3)


@pytest.mark.parametrize(
    ("rate_hz", "mains", "lines_uv", "expected"),
    [
        (100, [50], {}, ()),
        (250, [60], {}, (60, 120)),
        (500, [50, 60], {}, (50, 60, 100)),
        (1000, [50], {150: 1, 250: 1, 350: 1}, (50, 150, 250)),
        (1000, [50], {100: 30, 150: 30, 250: 30, 350: 1}, (50, 100, 150, 250)),
    ],
)
def test_the_mains_lines_that_matter_are_notched(rate_hz, mains, lines_uv, expected):
    uv = rhythm(30, rate_hz) + sum(sine(30, rate_hz, *line) for line in lines_uv.items())
    spectrum = Spectrum(*signal.welch(uv, rate_hz, nperseg=2 * rate_hz))
    lines = mains_lines(spectrum, rate_hz, (8, 13), mains)
    prefilter = design_prefilter(rate_hz, (8, 13), lines, "bank")
    assert prefilter.notch_hz == expected
    assert np.all(np.abs(prefilter.response(np.array([0.0, *expected]))) < 2e-3)


def test_the_likelihood_fit_recovers_a_simulation():
    rng, sfreq, samples = np.random.default_rng(1), 250, 250 * 900
    source = oscillator(samples, sfreq, 10.7, 1.5, rng)
    uv = 5 * source.real + 8 * pink_noise(samples, sfreq, 1.4, rng, knee_hz=0.1)
    tracker = kfgen.fit(as_raw(uv, sfreq), model="pink", objective="likelihood", mains=50)
    assert tracker.filter.freq_hz[0] == pytest.approx(10.7, abs=0.05)
    assert tracker.filter.bandwidth_hz[0] == pytest.approx(1.5, rel=0.12)
    assert tracker.filter.variance[0] == pytest.approx(25, rel=0.1)
    assert tracker.filter.exponent == pytest.approx(1.4, abs=0.15)
    errors = kfgen.simulate(tracker, as_raw(uv, sfreq), armed=False).phase - np.angle(source)
    assert abs(score_errors(errors[1000:]).bias_deg) < 1.5


def autoregressive_tracker(model, psi, drive_variance, uv):
    """HarPULL's pink filter in steady state: the oscillator, then 100 past values of the noise."""
    rotation, _, process, _ = model.matrices()
    transition = linalg.block_diag(rotation[:2, :2], linalg.companion(np.append(1, -psi)))
    observation = np.zeros((1, len(transition)))
    observation[0, [0, 2]] = 1
    noise = np.diag(np.pad([*process[:2], drive_variance], (0, len(psi) - 1)))
    covariance = linalg.solve_discrete_are(transition.T, observation.T, noise, [[1e-6]])
    update = (covariance @ observation.T / (observation @ covariance @ observation.T)).ravel()
    state, estimates = np.zeros(len(transition)), []
    for value in uv:
        state = transition @ state
        state += update * (value - observation[0] @ state)
        estimates.append(state[0] + 1j * state[1])
    return np.array(estimates)


@pytest.mark.parametrize("exponent", [1.0, 1.5])
def test_the_compact_background_is_as_good_as_the_papers_ar_100(exponent):
    rng, sfreq, samples = np.random.default_rng(0), 250, 20_000
    lags = np.arange(1, 101)
    psi = -np.cumprod((lags - 1 - exponent / 2) / lags)
    source = oscillator(samples, sfreq, 10, 1, rng)
    uv = source.real + signal.lfilter([0.4], np.append(1, -psi), rng.normal(size=samples))

    def true_density(hz):
        return 2 * 0.4**2 / sfreq / (2 * np.sin(np.pi * hz / sfreq)) ** exponent

    corners, alpha = 10 * np.array([0.03, 0.12, 0.48, 1.92, 7.68]), np.array([exponent])
    model = Model(
        rate_hz=sfreq,
        **{"freq_hz": np.array([10.0]), "bandwidth_hz": np.ones(1), "variance": np.ones(1)},
        corner_hz=corners,
        term_variance=power_law_terms(corners, alpha, true_density(10), 10),
        exponent=alpha,
        noise_density=np.array([true_density(10) / 100]),
    )
    background = replace(model, variance=np.zeros(1)).density(np.array([2.0, 10, 30]))
    assert background == pytest.approx(true_density(np.array([2.0, 10, 30])), rel=0.2)

    predicted = Loop(model.rotation, model.decay, steady_gain(model))
    compact = predicted.run(uv, np.pad([1, 1j], (0, 5))) / model.rotation[0]
    full = autoregressive_tracker(model, psi, 0.4**2, uv)
    spreads = [score_errors(np.angle(z / source)[500:]).csd_deg for z in (compact, full)]
    print(f"1/f^{exponent}: compact {spreads[0]:.2f}°, AR(100) {spreads[1]:.2f}°")
    assert spreads[0] == pytest.approx(spreads[1], abs=1)
    assert spreads[1] < 60


def test_the_search_is_seeded_and_leaves_the_global_generator_alone():
    def search(seed):
        return minimise(lambda x: np.sum((x - [1, -2]) ** 2), [(-5, 5)] * 2, seed, 20, 20)

    state = random.getstate()
    assert search(1) == pytest.approx([1, -2], abs=0.02)
    assert search(1).tolist() == search(1).tolist() != search(2).tolist()
    assert random.getstate() == state
