"""Two simulated sources whose phases are known, and a tracker that follows both."""

from functools import cache

import numpy as np

import kfgen
from kfgen.signals.synthetic import oscillator, pink_noise
from waveforms import as_raw

RATE = 250
NAMES = ["C3", "C4", "X"]


@cache
def two_sources(seconds, seed, freqs_hz=(10.2, 10.8)):
    """µV at C3, C4 and a spare input, and each source's analytic signal."""
    rng, samples = np.random.default_rng(seed), round(seconds * RATE)
    left, right = (oscillator(samples, RATE, hz, hz / 13, rng) for hz in freqs_hz)
    noise = [0.5 * pink_noise(samples, RATE, 1.5, rng, 0.5) for _ in NAMES]
    uv = 8 * (np.array([[1, 0.1], [0.1, 1], [0, 0]]) @ [left.real, right.real] + noise)
    return uv + rng.normal(0, 0.5, uv.shape), left, right


def recording(uv):
    return as_raw(uv, RATE, NAMES)


@cache
def two_site_tracker():
    protocol = kfgen.read_protocol("two-site-synchrony").replace(second_channel="C4")
    raw, spatial = recording(two_sources(120, seed=0)[0]), kfgen.Spatial(channel="C3")
    board = {"target": "stm32f4", "rate": RATE, "mains": 50}
    return kfgen.fit(raw, spatial=spatial, protocol=protocol, **board)


def asking(*conditions, **settings):
    protocol = kfgen.Protocol(condition=conditions, **{"min_interval_s": 1} | settings)
    return two_site_tracker().with_protocol(protocol)
