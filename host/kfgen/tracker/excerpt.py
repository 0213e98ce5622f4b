"""The held-out EEG that a tracker keeps, so that another protocol or lead can be tried on it.

Only the wired channels are kept. Where they would take too much room, each is kept at a lower
rate that still serves the gates, and the spatial filter's output alone at the full rate. A
muscle's channel always keeps the full rate, since most of the EMG lies above the lower one.
"""

import base64
import zlib
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import mne
import numpy as np

from kfgen.reading import Resampler, bridge, cover, find_stuck, iter_counts
from kfgen.signals import Signal
from kfgen.support import Array, stretches

if TYPE_CHECKING:
    from kfgen.tracker.tracker import Tracker

_MOST_CYCLES = 1000
_MOST_VALUES = 400_000
"""Each takes under two bytes of `tracker.json`."""
_GATE_RATE_HZ = 250
_STEPS_AN_AMPLITUDE = 100
_LARGEST_STEP_UV = 0.1
_QUIET_UV = 0.2

Stretches = tuple[tuple[int, int], ...]


@dataclass(frozen=True, kw_only=True)
class Excerpt:
    channels: tuple[str, ...]
    """The spatial filter's come first."""
    sfreq: float
    samples: int
    thinning: int
    """Each channel has one value for this many samples."""
    step_uv: float
    lost: Stretches
    """Where a channel was missing, flat or railed."""
    bad: Stretches
    """Where an artefact hides the true phase."""
    values: str
    """In steps: the channels, then what they miss of the filter's output. See `_pack`."""
    muscles: int = 0
    """So many of the last channels are not thinned."""

    def read(self, tracker: "Tracker") -> tuple[mne.io.BaseRaw, Signal]:
        """The tracker's channels, and its spatial filter's output.

        A channel that was not kept is given as quiet, with just enough change not to be flat.
        """
        values = _unpack(self.values) * self.step_uv
        whole = (1 + self.muscles) * self.samples
        thinned = values[:-whole].reshape(len(self.channels) - self.muscles, -1)
        emg = values[-whole : -self.samples].reshape(self.muscles, self.samples)
        uv = np.vstack([_stretched(thinned, self.thinning, self.samples), emg])
        weights = np.array(tracker.spatial.weights)
        uv[: len(weights)] += np.outer(weights / np.linalg.norm(weights), values[-self.samples :])
        output, bad = weights @ uv[: len(weights)], self._mask(self.bad)
        bridge(output, bad)
        kept = dict(zip(self.channels, uv, strict=True))
        quiet = np.random.default_rng(0).normal(0, _QUIET_UV, self.samples)
        uv = np.array([kept.get(name, quiet) for name in tracker.channels])
        uv[:, self._mask(self.lost)] = np.nan
        info = mne.create_info(list(tracker.channels), self.sfreq, "eeg", verbose="error")
        return mne.io.RawArray(uv * 1e-6, info, verbose="error"), Signal(output, self.sfreq, ~bad)

    def _mask(self, spans: Stretches) -> Array:
        return cover(self.samples, *np.reshape(np.array(spans, int), (-1, 2)).T)


def cut_excerpt(tracker: "Tracker", raw: mne.io.BaseRaw, signal: Signal) -> Excerpt | None:
    """The start of the held-out data, without any padding at its ends."""
    device = replace(tracker.device, rate_hz=min(tracker.device.rate_hz, signal.sfreq))
    resample, count = Resampler(signal.sfreq, device.rate_hz), len(tracker.channels)
    fitted, rate_hz = round(tracker.recording.fitted_s * signal.sfreq), resample.rate_hz
    good = fitted + np.flatnonzero(signal.good[fitted:])
    eeg = tracker.tables.state.eeg_channels or count
    if tracker.score is None or not len(good):
        return None
    wanted_s = min((good[-1] - good[0]) / signal.sfreq, _MOST_CYCLES / tracker.levels.rhythm_hz)
    for thinning in range(1, max(1, int(rate_hz / _GATE_RATE_HZ)) + 1):
        room_s = _MOST_VALUES / rate_hz / (eeg / thinning + count - eeg + (thinning > 1))
        if room_s >= wanted_s:
            break
    start, stop = int(good[0]), int(good[0] + min(wanted_s, room_s) * signal.sfreq)
    counts, flags = zip(*iter_counts(raw, tracker.channels, device, start, stop), strict=True)
    uv, emg = np.split(np.concatenate(counts).T * device.uv_per_count, [eeg])
    lost = np.any([np.concatenate(flags), *(find_stuck(row, rate_hz) for row in uv)], axis=0)

    weights = np.array(tracker.spatial.weights)
    gain = float(np.linalg.norm(weights))
    step_uv = min(tracker.levels.amplitude_uv[50] / gain / _STEPS_AN_AMPLITUDE, _LARGEST_STEP_UV)
    step_uv = max(step_uv, device.uv_per_count)
    thinned = np.rint(Resampler(thinning, 1)(uv) / step_uv)
    missed = uv / step_uv - _stretched(thinned, thinning, len(lost))
    rest = np.rint(weights / gain @ missed[: len(weights)]) * (thinning > 1)
    return Excerpt(
        channels=tracker.channels,
        sfreq=rate_hz,
        samples=len(lost),
        thinning=thinning,
        step_uv=step_uv,
        lost=_spans(lost),
        bad=_spans(~resample.nearest(signal.good[start:stop])),
        values=_pack(np.concatenate([thinned, np.rint(emg / step_uv), rest], axis=None)),
        muscles=len(emg),
    )


def _stretched(thinned: Array, factor: int, samples: int) -> Array:
    return Resampler(1, factor)(thinned)[:, :samples]


def _spans(mask: Array) -> Stretches:
    return tuple((start, stop) for start, stop in stretches(mask).tolist())


def _pack(values: Array) -> str:
    """Base64 of zlib of 32-bit differences, each with its sign in bit 0, the low bytes first."""
    steps: Array = np.diff(values.astype(np.int32), prepend=np.int32(0))
    folded = ((steps << 1) ^ (steps >> 31)).astype("<u4")
    return base64.b64encode(
        zlib.compress(folded.view(np.uint8).reshape(-1, 4).T.tobytes())
    ).decode()


def _unpack(text: str) -> Array:
    planes = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8).reshape(4, -1)
    folded = planes.T.copy().view("<u4").ravel().astype(np.int64)
    return np.cumsum((folded >> 1) ^ -(folded & 1))
