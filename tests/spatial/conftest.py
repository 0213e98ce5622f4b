"""A simulated head with a known source under C3."""

from dataclasses import dataclass
from functools import cache

import mne
import numpy as np
import pytest
from scipy import signal

from kfgen.spatial import Spatial, choose_filter
from kfgen.spatial.montage import head_sphere, standard_positions

SFREQ = 200.0
SECONDS = 100
BAND = (8.0, 13.0)
CHANNELS = mne.channels.make_standard_montage("biosemi32").ch_names


@dataclass(frozen=True)
class Head:
    raw: mne.io.RawArray
    source: np.ndarray
    """The analytic signal of the source, as µV at the electrode where it is strongest."""

    def choose(self, max_channels=128, seed=0, **choice):
        return choose_filter(
            self.raw,
            Spatial(**choice),
            BAND,
            stop_s=SECONDS / 2,
            max_channels=max_channels,
            seed=seed,
        )

    def output(self, chosen):
        return np.array(chosen.weights) @ self.raw.get_data(list(chosen.channels)) * 1e6


def _rhythm(rng, freq_hz):
    """A damped oscillator whose amplitude waxes and wanes."""
    size = int(SECONDS * SFREQ)
    pole = np.exp((2j * np.pi * freq_hz - 2) / SFREQ)
    state = signal.lfilter([1], [1, -pole], [1, 1j] @ rng.normal(size=(2, size)))
    state *= np.exp(0.4 * np.interp(np.arange(size) / SFREQ, range(101), rng.normal(size=101)))
    return state / state.real.std()


def _topographies(points, moments):
    """Dipoles in a sphere whose skull conducts better than the beamformer's model assumes."""
    middle, radius = head_sphere()
    info = mne.create_info(CHANNELS, SFREQ, "eeg")
    places = standard_positions(CHANNELS)
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    with mne.use_log_level("error"):
        sphere = mne.make_sphere_model(middle, radius, sigmas=(0.33, 1.5, 0.012, 0.33))
        space = mne.setup_volume_source_space(pos={"rr": middle + points, "nn": moments})
        forward = mne.make_forward_solution(info, None, space, sphere)
    fields = np.vecdot(forward["sol"]["data"].reshape(len(CHANNELS), -1, 3), moments)
    return fields / np.abs(fields - np.median(fields, axis=0)).max(axis=0)


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@cache
def _simulate(seed, alpha_uv, task):
    rng = np.random.default_rng(seed)
    under = _unit(np.array(list(standard_positions(["C3", "POz"]).values())) - head_sphere()[0])
    # Some millimetres from where the beamformer looks, and tilted from the radial.
    points = np.vstack([0.068 * under + rng.normal(0, 0.003, (2, 3)), rng.normal(size=(80, 3))])
    points[2:] = _unit(points[2:]) * rng.uniform(0.04, 0.075, (80, 1))
    moments = _unit(np.vstack([under + rng.normal(0, 0.2, (2, 3)), rng.normal(size=(80, 3))]))

    mu = 4 * _rhythm(rng, 10.5)
    if task:
        mu[np.arange(len(mu)) / SFREQ % 10 >= 5] *= 0.4
    white = rng.normal(size=(80, len(mu)))
    freqs = np.maximum(np.fft.rfftfreq(len(mu), 1 / SFREQ), 0.5)
    pink = np.fft.irfft(np.fft.rfft(white) / freqs**0.6)
    sources = np.vstack([mu.real, alpha_uv * _rhythm(rng, 9.5).real, 3 * pink / pink.std()])
    uv = _topographies(points, moments) @ sources + rng.normal(0, 0.7, (len(CHANNELS), len(mu)))
    uv += rng.uniform(-20_000, 20_000, (len(CHANNELS), 1))
    return uv, mu


@pytest.fixture
def simulate_head():
    """Mu under C3 in 1/f background; optionally occipital alpha, and 5 s blocks of movement."""

    def simulate(seed=0, alpha_uv=0.0, task=False):
        uv, source = _simulate(seed, alpha_uv, task)
        raw = mne.io.RawArray(uv * 1e-6, mne.create_info(CHANNELS, SFREQ, "eeg"), verbose="error")
        if task:
            onsets = np.arange(0, SECONDS, 5)
            raw.set_annotations(mne.Annotations(onsets, 4.9, ["rest", "move"] * (SECONDS // 10)))
        return Head(raw, source)

    return simulate


@pytest.fixture
def head(simulate_head):
    return simulate_head()
