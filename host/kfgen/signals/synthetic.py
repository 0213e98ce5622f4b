"""Signals whose true phase is known."""

import mne
import numpy as np
from scipy import fft
from scipy.signal import lfilter

from kfgen.support import Array

LABEL = "Synthetic signal made by kfgen. Not from a person."

# The share of the mu rhythm that reaches each electrode.
_DEMO_PATTERN = {
    "C3": 1.0,
    "FC1": 0.35,
    "FC5": 0.3,
    "CP1": 0.4,
    "CP5": 0.35,
    "Cz": 0.15,
    "C4": 0.03,
    "Pz": 0.1,
}


def oscillator(
    samples: int, sfreq: float, freq_hz: float, bandwidth_hz: float, rng: np.random.Generator
) -> Array:
    """A stationary Matsuda-Komaki oscillator: complex, with a real part of unit variance.

    `bandwidth_hz` is the full width of its peak at half height. The damping of one sample is
    exp(-π bandwidth / sfreq).
    """
    pole = np.exp((2j * np.pi * freq_hz - np.pi * bandwidth_hz) / sfreq)
    drive = rng.normal(size=(samples, 2)) @ [1, 1j]
    drive[1:] *= np.sqrt(1 - abs(pole) ** 2)
    return lfilter([1], [1, -pole], drive)


def pink_noise(
    samples: int, sfreq: float, exponent: float, rng: np.random.Generator, knee_hz: float = 0.5
) -> Array:
    """Noise of unit variance whose density falls as 1/f^exponent, and is level below the knee."""
    gain = (fft.rfftfreq(samples, 1 / sfreq) ** 2 + knee_hz**2) ** (-exponent / 4)
    noise = fft.irfft(fft.rfft(rng.normal(size=samples)) * gain, samples)
    return (noise - noise.mean()) / noise.std()


def demo_recording(seconds: float = 120, sfreq: float = 500, seed: int = 0) -> mne.io.RawArray:
    """Eight channels as an amplifier gives them: a mu rhythm under C3, 1/f, offsets and mains."""
    rng, samples = np.random.default_rng(seed), round(seconds * sfreq)
    mu = 8 * oscillator(samples, sfreq, 10.5, 0.8, rng).real
    common = 12 * pink_noise(samples, sfreq, 1.5, rng)
    mains = np.sin(2 * np.pi * 50 * np.arange(samples) / sfreq)
    uv = [
        share * mu
        + common
        + 6 * pink_noise(samples, sfreq, 1.5, rng)
        + rng.normal(rng.uniform(-20_000, 20_000), 0.5, samples)
        + rng.uniform(5, 15) * mains
        for share in _DEMO_PATTERN.values()
    ]
    info = mne.create_info(list(_DEMO_PATTERN), sfreq, "eeg")
    info["description"] = LABEL
    return mne.io.RawArray(np.array(uv) * 1e-6, info, verbose="error")
