"""The second rhythm and the muscle gate, run by the C on sources whose state is known."""

from functools import cache

import numpy as np

import kfgen
from kfgen.signals.synthetic import oscillator, pink_noise
from waveforms import as_raw

RATE = 250


def two_sources(seconds, seed):
    """The recording, and each source's analytic signal. Each leaks into the other's channel."""
    rng, samples = np.random.default_rng(seed), round(seconds * RATE)
    left, right = (oscillator(samples, RATE, hz, 0.8, rng) for hz in (10.2, 10.8))
    noise = [0.5 * pink_noise(samples, RATE, 1.5, rng, 0.5) for _ in range(2)]
    uv = 8 * (np.array([[1, 0.1], [0.1, 1]]) @ [left.real, right.real] + noise)
    return as_raw(uv + rng.normal(0, 0.5, uv.shape), RATE, ["C3", "C4"]), left, right


@cache
def two_site_tracker():
    protocol = kfgen.read_protocol("two-site-synchrony").replace(second_channel="C4")
    raw, _, _ = two_sources(120, seed=0)
    return kfgen.fit(raw, spatial=kfgen.Spatial(channel="C3"), protocol=protocol, mains=50)


def mean_deg(radians):
    return np.degrees(np.angle(np.exp(1j * radians).sum()))


def off_deg(degrees):
    return abs((degrees + 180) % 360 - 180)


def at(source, run, name):
    onsets = [e.onset for e in run.events if e.trial_type == name and not e.timed_out]
    return np.interp(np.array(onsets) * RATE, np.arange(len(source)), source)


def test_in_phase_and_anti_phase_trials_differ_by_half_a_turn():
    raw, left, right = two_sources(900, seed=1)
    run = kfgen.simulate(two_site_tracker(), raw)
    means = []
    for name in ("in_phase", "anti_phase"):
        differences = np.angle(at(right, run, name) / at(left, run, name))
        assert len(differences) > 50
        assert np.mean(np.cos(differences - np.radians(mean_deg(differences)))) > 0.75
        assert off_deg(mean_deg(np.angle(at(left, run, name))) - 180) < 10
        means.append(mean_deg(differences))
    assert off_deg(means[0]) < 15
    assert off_deg(means[1] - means[0] - 180) < 15
