"""Find stuck stretches, stimulation and gross artefacts.

Every test needs the sample to be far outside both the recording's own range and that of
physiology, so that a strong rhythm or a slow wave in a quiet recording is kept.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kfgen.reading.survey import near_mains, window_power
from kfgen.support import Array, stretches

FLAT_S = 0.5
_CLIPPED_S = 0.02
# The crest of a quantised wave is level too, but it is reached one converter step at a time.
_ABRUPT_STEPS = 20

_JUMP_RATIO = 12.0
_JUMP_FLOOR_UV = 30.0
_JUMP_MARGIN_S = (0.01, 0.1)

_GROSS_RATIO = 6.0
# Band in Hz, and the RMS in µV that sleep and waking rhythms stay under: movement, electrode
# pops, muscle.
_GROSS_FLOORS = (((0, 3), 250.0), ((3, 25), 50.0), ((25, np.inf), 20.0))
_RHYTHM_SHARE = 0.7


def cover(length: int, starts: Array, stops: Array) -> Array:
    """Return a mask that is True from each start up to its stop."""
    mask = np.zeros(length, bool)
    for start, stop in np.clip([starts, stops], 0, length).T:
        mask[start:stop] = True
    return mask


def find_stuck(uv: Array, sfreq: float) -> Array:
    """Mark where one channel is flat or clipped."""
    steps = np.abs(np.diff(uv))
    starts, ends = stretches(steps == 0).T
    stops = ends + 1
    long = stops - starts > max(_CLIPPED_S * sfreq, 3)
    starts, stops = starts[long], stops[long]
    if not long.any():
        return np.zeros(len(uv), bool)
    quantum = np.min(steps, where=steps > 0, initial=np.inf)
    around = np.pad(steps, 1)
    abrupt = np.fmax(around[starts], around[stops]) > _ABRUPT_STEPS * quantum
    stuck = abrupt | (stops - starts >= FLAT_S * sfreq)
    return cover(len(uv), starts[stuck], stops[stuck])


def find_jumps(uv: Array, sfreq: float, good: Array, gain: float) -> Array:
    """Mark stimulation pulses and steps. `gain` is the spatial filter's gain on electrode noise."""
    steps = np.abs(np.diff(uv, prepend=uv[0]))
    least = max(_JUMP_RATIO * np.quantile(steps[good], 0.9), _JUMP_FLOOR_UV * gain)
    at = np.flatnonzero(steps > least)
    if len(at):
        # A burst of rhythm is steep all along, a pulse only for a moment.
        size = max(round(sfreq / 4), 1)
        pieces = np.pad(steps, (size, 2 * size - len(uv) % size)).reshape(-1, size)
        local = sliding_window_view(np.median(pieces, axis=1), 3).max(axis=1)
        at = at[steps[at] > _JUMP_RATIO * local[at // size]]
    before, after = (int(np.ceil(margin * sfreq)) for margin in _JUMP_MARGIN_S)
    return cover(len(uv), at - before, at + after)


def find_gross(uv: Array, sfreq: float, good: Array, gain: float) -> Array:
    """Mark the seconds that hold movement, electrode or muscle artefact."""
    size = round(sfreq)
    starts = np.arange(0, len(uv) - size + 1, size // 2)
    if len(starts) < 8:
        return np.zeros(len(uv), bool)
    starts = np.append(starts, len(uv) - size)
    windows = sliding_window_view(uv, size)
    parts = np.array_split(starts, len(uv) // 1_000_000 + 1)
    spectra = [window_power(windows[part], sfreq) for part in parts]
    freqs = spectra[0][0]
    power = np.concatenate([part for _, part in spectra]) * ~near_mains(freqs)
    usual = good[starts + size // 2]
    gross = np.zeros(len(starts), bool)
    for (low, high), floor_uv in _GROSS_FLOORS if usual.any() else ():
        rms = np.sqrt(power[:, (freqs >= low) & (freqs < high)].sum(axis=1))
        gross |= rms > max(_GROSS_RATIO * np.median(rms[usual]), floor_uv * gain)
    starts = starts[gross & ~_rhythmic(freqs, power, gross)]
    return cover(len(uv), starts, starts + size)


def _rhythmic(freqs: Array, power: Array, loud: Array) -> Array:
    """Mark the loud windows that one narrow peak fills, and those that hold such a burst's ends."""
    peak_hz = freqs[power.argmax(axis=1)]
    in_peak = np.sum(power, axis=1, where=np.abs(freqs - peak_hz[:, None]) <= 2.5)
    narrow = loud & (peak_hz >= 2.5) & (in_peak > _RHYTHM_SHARE * power.sum(axis=1))
    return np.convolve(narrow, np.ones(3), "same") > 0
