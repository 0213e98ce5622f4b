"""A simulated head with a known mu source under C3."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import mne
import numpy as np

from kfgen.signals.signal import SpatialFilter
from kfgen.signals.synthetic import oscillator, pink_noise
from kfgen.spatial.filters import choose_filter
from kfgen.spatial.montage import head_sphere, standard_positions
from kfgen.spatial.settings import Spatial
from kfgen.support.arrays import Array

SFREQ = 200.0
SECONDS = 100
BAND = (8.0, 13.0)
CHANNELS = mne.channels.make_standard_montage("biosemi32").ch_names
_TIME_S = np.arange(SECONDS * SFREQ) / SFREQ
_BACKGROUND_SOURCES = 80
_BLOCK_S = 5


@dataclass(frozen=True)
class Head:
    raw: mne.io.RawArray
    source: Array
    """The analytic signal of the source, as µV at the electrode where it is strongest."""

    def choose(self, max_channels: int = 128, **choice: Any) -> SpatialFilter:
        """Learn a filter from the first half."""
        return choose_filter(
            self.raw, Spatial(**choice), BAND, stop_s=SECONDS / 2, max_channels=max_channels, seed=0
        )

    def output(self, chosen: SpatialFilter) -> Array:
        return np.array(chosen.weights) @ self.raw.get_data(list(chosen.channels)) * 1e6


def simulate_head(
    seed: int = 0, alpha_uv: float = 0.0, task: bool = False, cued: bool = False
) -> Head:
    """Mu of 4 µV in a 1/f background, with occipital alpha of `alpha_uv`.

    With `task`, mu weakens in every other block of 5 s. If that is `cued`, alpha weakens more.
    """
    uv, source = _simulate(seed, alpha_uv, task, cued)
    raw = mne.io.RawArray(uv * 1e-6, mne.create_info(CHANNELS, SFREQ, "eeg"), verbose="error")
    if task:
        onsets = np.arange(0, SECONDS, _BLOCK_S)
        raw.set_annotations(
            mne.Annotations(onsets, _BLOCK_S - 0.1, ["rest", "move"] * (len(onsets) // 2))
        )
    return Head(raw, source)


@cache
def _simulate(seed: int, alpha_uv: float, task: bool, cued: bool) -> tuple[Array, Array]:
    rng = np.random.default_rng(seed)
    under = _unit(np.array(list(standard_positions(["C3", "POz"]).values())) - head_sphere()[0])
    scattered, turned = _unit(rng.normal(size=(2, _BACKGROUND_SOURCES, 3)))
    scattered *= rng.uniform(0.04, 0.075, (_BACKGROUND_SOURCES, 1))
    # Some millimetres from where the beamformer looks, and tilted from the radial.
    points = np.vstack([0.068 * under + rng.normal(0, 0.003, (2, 3)), scattered])
    moments = np.vstack([_unit(under + rng.normal(0, 0.2, (2, 3))), turned])

    moving = _TIME_S // _BLOCK_S % 2 == 1
    mu = 4 * _rhythm(rng, 10.5) * np.where(moving & task, 0.4, 1)
    alpha = alpha_uv * _rhythm(rng, 9.5) * np.where(moving & cued, 0.2, 1)
    background = [3 * pink_noise(len(mu), SFREQ, 1.2, rng) for _ in scattered]
    uv = _topographies(points, moments) @ np.vstack([mu.real, alpha.real, background])
    offsets = rng.uniform(-20_000, 20_000, (len(CHANNELS), 1))
    return uv + rng.normal(offsets, 0.7, uv.shape), mu


def _rhythm(rng: np.random.Generator, freq_hz: float) -> Array:
    """An oscillator whose amplitude also waxes and wanes from second to second."""
    swell = np.interp(_TIME_S, range(SECONDS + 1), rng.normal(0, 0.4, SECONDS + 1))
    state = oscillator(len(_TIME_S), SFREQ, freq_hz, 0.65, rng) * np.exp(swell)
    return state / state.real.std()


def _topographies(points: Array, moments: Array) -> Array:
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


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
