"""Small recordings and trackers that several test folders share."""

from functools import cache

import mne
import numpy as np

import kfgen
from kfgen.signals.synthetic import oscillator, pink_noise


def as_raw(uv, sfreq, names=None):
    uv = np.atleast_2d(uv)
    info = mne.create_info(names or [f"X{i}" for i in range(len(uv))], sfreq, "eeg")
    return mne.io.RawArray(uv * 1e-6, info, verbose="error")


def sine(seconds, sfreq, freq_hz=10.0, uv=20.0):
    return uv * np.cos(2 * np.pi * freq_hz * np.arange(round(seconds * sfreq)) / sfreq)


def rhythm(seconds, sfreq, freq_hz=10.5, uv=8.0, seed=0):
    """An oscillator in 1/f and white noise."""
    rng, samples = np.random.default_rng(seed), round(seconds * sfreq)
    source = oscillator(samples, sfreq, freq_hz, freq_hz / 12, rng).real
    background = pink_noise(samples, sfreq, 1.5, rng, freq_hz / 20)
    return uv * (source + 0.7 * background + rng.normal(0, 0.1, samples))


@cache
def sine_tracker(sfreq=250):
    """Fitted to a 10 Hz sine on X0; X1 and X2 are there for the gates."""
    uv = sine(30, sfreq)
    return kfgen.fit(as_raw([uv] * 3, sfreq), spatial=kfgen.Spatial(channel="X0"), mains=50)


@cache
def rhythm_tracker(sfreq=250):
    return kfgen.fit(as_raw(rhythm(90, sfreq), sfreq), mains=50)


@cache
def noise_tracker():
    return kfgen.fit(as_raw(10 * pink_noise(250 * 60, 250, 1, np.random.default_rng(0)), 250))


def session(tracker, uv, **settings):
    """Simulate under a protocol that has no amplitude gate unless `settings` give one."""
    protocol = kfgen.Protocol(amplitude_quantile=0, min_interval_s=0.5).replace(**settings)
    return kfgen.simulate(tracker.with_protocol(protocol), as_raw(uv, tracker.device.rate_hz))
