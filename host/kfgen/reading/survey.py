"""A quick look at a recording of any size, from short windows spread over its length."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np
from mne.io import BaseRaw

from kfgen.reading.blocks import read_block
from kfgen.support import Array

MAINS_HZ = (50, 60)
_WINDOWS = 16
_WINDOW_S = 2.0
_TOP_HZ = 250.0


@dataclass(frozen=True)
class Survey:
    """What is typical of each channel."""

    freqs_hz: Array
    power: Array
    """Shape (channels, freqs), µV² a bin: the median over the windows where the channel moves."""
    moving: Array
    """Shape (windows, channels)."""
    level_uv: Array
    """Shape (channels,): the usual distance from zero."""

    @property
    def live(self) -> Array:
        """Each channel's share of windows where it moves, of those where any channel does."""
        return self.moving.sum(axis=0) / max(self.moving.any(axis=1).sum(), 1)

    @property
    def amplitude_uv(self) -> Array:
        """Each channel's RMS without offset, drift and mains."""
        return np.sqrt(self.power[:, ~near_mains(self.freqs_hz)].sum(axis=1))

    @property
    def typical_uv(self) -> float | None:
        """The median amplitude of the channels that move, if any does."""
        moving = self.amplitude_uv[self.live >= 0.5]
        return float(np.median(moving)) if len(moving) else None


_kept: ContextVar[tuple[BaseRaw, Survey] | None] = ContextVar("survey", default=None)


def near_mains(freqs_hz: Array) -> Array:
    """Mark the frequencies into which mains or a harmonic leaks in a window of a second."""
    lines = [k * hz for hz in MAINS_HZ for k in range(1, 6)]
    return np.abs(freqs_hz[:, None] - lines).min(axis=1) <= 2.5


def window_power(rows: Array, sfreq: float) -> tuple[Array, Array]:
    """Return frequencies and each row's power a bin, after taking out its offset and slope."""
    length = rows.shape[1]
    ramp = np.linspace(-1, 1, length)
    taper = np.hanning(length + 2)[1:-1]
    rows = rows - rows.mean(axis=1, keepdims=True)
    rows -= np.outer(rows @ ramp / (ramp @ ramp), ramp)
    freqs = np.fft.rfftfreq(length, 1 / sfreq)
    freqs = freqs[freqs <= _TOP_HZ]
    spectrum = np.fft.rfft(rows * taper)[:, : len(freqs)]
    return freqs, 2 * np.abs(spectrum) ** 2 / (length * (taper @ taper))


def survey_channels(raw: BaseRaw, channels: Sequence[str]) -> Survey:
    """Look at `channels` in a fixed number of windows."""
    if (kept := _kept.get()) and kept[0] is raw:
        seen, at = kept[1], [raw.ch_names.index(name) for name in channels]
        return Survey(seen.freqs_hz, seen.power[at], seen.moving[:, at], seen.level_uv[at])
    length = min(max(round(_WINDOW_S * raw.info["sfreq"]), 16), raw.n_times)
    count = min(_WINDOWS, 2 * raw.n_times // length - 1)
    powers, moves, levels = [], [], []
    for start in np.linspace(0, raw.n_times - length, count).astype(int):
        block = read_block(raw, channels, start, start + length)
        for row in block:
            bridge(row, np.isnan(row))
        at_rail = (block == block.max(axis=1)[:, None]) | (block == block.min(axis=1)[:, None])
        freqs, power = window_power(block, raw.info["sfreq"])
        powers.append(power)
        moves.append(at_rail.mean(axis=1) < 0.75)
        levels.append(np.abs(block.mean(axis=1)))
    moving = np.array(moves)
    typical = np.ma.median(np.ma.array(powers, mask=np.repeat(~moving, len(freqs))), axis=0)
    return Survey(freqs, typical.filled(0), moving, np.median(levels, axis=0))


@contextmanager
def surveyed_once(raw: BaseRaw) -> Iterator[None]:
    """Survey every channel now, and answer from that until the block ends."""
    token = _kept.set((raw, survey_channels(raw, raw.ch_names)))
    try:
        yield
    finally:
        _kept.reset(token)


def bridge(values: Array, gaps: Array) -> None:
    """Draw a straight line across each gap, in place."""
    if gaps.all():
        values[:] = 0
    elif gaps.any():
        values[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), values[~gaps])
