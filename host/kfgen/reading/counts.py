"""Turn a recording into what the device's converter would deliver."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Protocol

import numpy as np
from mne.io import BaseRaw
from scipy import signal

from kfgen.reading.blocks import read_block
from kfgen.reading.channels.names import match_channel
from kfgen.reading.survey import bridge
from kfgen.support import Array
from kfgen_codegen.tables import FULL_SCALE, INPUT_MISSING
from kfgen_codegen.targets import SOURCES

_BLOCK_VALUES = 3_000_000
_HALF_TAPS = 10


class Converter(Protocol):
    """What this module needs to know of a tracker's device."""

    @property
    def source(self) -> str | None: ...
    @property
    def rate_hz(self) -> float: ...
    @property
    def uv_per_count(self) -> float: ...


class Resampler:
    """A zero-phase change of rate by a ratio of whole numbers."""

    def __init__(self, sfreq: float, rate_hz: float) -> None:
        ratio = Fraction(rate_hz / sfreq).limit_denominator(2000)
        self.up, self.down = ratio.as_integer_ratio()
        self.rate_hz = sfreq * self.up / self.down
        """The rate achieved: within a part in a thousand of the one asked for, and mostly equal."""
        slower = max(self.up, self.down)
        self.margin = self.down * -(-(_HALF_TAPS * slower // self.up + 1) // self.down)
        """Input samples that reach an output sample from either side; a multiple of `down`."""
        if slower > 1:
            self._taps = signal.firwin(
                2 * _HALF_TAPS * slower + 1, 1 / slower, window=("kaiser", 8)
            )
            # Each branch passes DC exactly, or an electrode's offset would become a tone.
            for branch in range(self.up):
                self._taps[branch :: self.up] /= self._taps[branch :: self.up].sum() * self.up

    def __call__(self, values: Array) -> Array:
        if self.up == self.down:
            return values
        return signal.resample_poly(values, self.up, self.down, -1, self._taps, padtype="edge")

    def nearest(self, mask: Array) -> Array:
        """Carry a mask over to the new rate."""
        places = np.arange(-(-len(mask) * self.up // self.down)) * self.down / self.up
        return mask[np.minimum(np.rint(places).astype(int), len(mask) - 1)]


def _offsets(raw: BaseRaw, channels: Sequence[str], device: Converter) -> Array:
    """What to subtract from each channel: the levels that would not reach this converter."""
    starts = np.linspace(0, raw.n_times - 1, 7).astype(int)
    probes = np.hstack([read_block(raw, channels, start, start + 4) for start in starts])
    levels = np.ma.median(np.ma.masked_invalid(probes), axis=1).filled(0)
    if device.source and SOURCES[device.source].ac_coupled:
        return levels
    return levels * (np.abs(levels) > 0.95 * FULL_SCALE * device.uv_per_count)


def iter_counts(
    raw: BaseRaw,
    channels: Sequence[str],
    device: Converter,
    start: int = 0,
    stop: int | None = None,
) -> Iterator[tuple[Array, Array]]:
    """Yield blocks of counts, of shape (samples, channels), and of `kf_step`'s flags.

    `start` and `stop` count the recording's samples.
    """
    names = [match_channel(name, raw.ch_names) for name in channels]
    resample, offsets = Resampler(raw.info["sfreq"], device.rate_hz), _offsets(raw, names, device)
    up, down, stop = resample.up, resample.down, raw.n_times if stop is None else stop
    size = down * max(1, _BLOCK_VALUES // max(len(raw.ch_names) * down, len(names) * up))
    for first in range(start, stop, size):
        last = min(first + size, stop)
        before = min(resample.margin, first - start)
        uv = read_block(raw, names, first - before, min(last + resample.margin, stop))
        lost = np.isnan(uv.sum(axis=0))
        for row in uv if lost.any() else ():
            bridge(row, lost)
        keep = slice(before * up // down, -(-(before + last - first) * up // down))
        counts = resample(uv - offsets[:, None])[:, keep].T / device.uv_per_count
        np.clip(np.rint(counts, out=counts), -FULL_SCALE, FULL_SCALE - 1, out=counts)
        yield counts.astype(np.int32, order="C"), resample.nearest(lost)[keep] * INPUT_MISSING
