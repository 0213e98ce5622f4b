"""Find a trigger's own pulses in a recording, and time their leading edges."""

from dataclasses import dataclass

import numpy as np
from mne.io import BaseRaw

from kfgen.errors import KfgenError
from kfgen.reading import match_channel
from kfgen.support import Array

BASELINE_S, EARLIEST_S, LATEST_S = -0.17, -0.02, 0.3
"""From the time of each pulse: the start of its baseline, and the span that is searched."""
_CLEAR_RATIO = 4
"""A pulse is this many times the largest swing of its baseline."""


@dataclass(frozen=True, kw_only=True)
class Edges:
    channel: str
    digital: bool
    """The channel is a trigger input, so the pulses have not passed the amplifier's filters."""
    clipped: bool
    delays_s: Array
    """For each pulse that shows: from its time until it reaches half of its height."""


def find_edges(raw: BaseRaw, times_s: Array, channel: str | None = None) -> Edges:
    """By default the channel is the one with the highest pulses, and a voltage if there is one."""
    sfreq, digital = raw.info["sfreq"], np.array(raw.get_channel_types()) == "stim"
    picks = np.arange(len(raw.ch_names))
    if channel is not None:
        picks = picks[np.array(raw.ch_names) == match_channel(channel, raw.ch_names)]
    before, length = (round((end_s - BASELINE_S) * sfreq) for end_s in (EARLIEST_S, LATEST_S))
    starts = np.rint((times_s + BASELINE_S) * sfreq).astype(int)
    whole = (starts >= 0) & (starts + length <= raw.n_times)
    starts, times_s = starts[whole], times_s[whole]

    # The axes are pulses, channels and samples.
    values = np.zeros((len(starts), len(picks), length), np.float32)
    for number, start in enumerate(starts):
        values[number] = np.nan_to_num(raw.get_data(picks, start, start + length))
    swings = np.abs(values - np.median(values[..., :before], axis=2, keepdims=True))
    noise, peaks = swings[..., :before].max(axis=2), swings[..., before:].max(axis=2)
    clear = peaks > _CLEAR_RATIO * noise
    if not (found := np.flatnonzero(2 * clear.sum(axis=0) > len(starts))).size:
        raise KfgenError(
            f"the pulses do not show on {channel or 'any channel'} within {1000 * LATEST_S:g} ms. "
            "Wire the trigger to an input of the amplifier, through an attenuator, and check the "
            "ground. A pulse must be several times that input's noise."
        )
    heights = np.median(peaks, axis=0)
    best = max(found, key=lambda index: (not digital[picks[index]], heights[index]))

    half = heights[best] / 2
    shown = clear[:, best] & (peaks[:, best] > half) & (noise[:, best] < half)
    crossings = np.array([_crossing(swing, half) for swing in swings[shown, best]])
    rails = [extreme(values[shown, best], axis=1) for extreme in (np.max, np.min)]
    return Edges(
        channel=raw.ch_names[picks[best]],
        digital=bool(digital[picks[best]]),
        # On an input with noise, only a rail gives every pulse the same top.
        clipped=bool(noise[shown, best].all() and any(not np.ptp(rail) for rail in rails)),
        delays_s=(starts[shown] + crossings) / sfreq - times_s[shown],
    )


def _crossing(swing: Array, level: float) -> float:
    """In samples. A bare step comes out half a sample before it shows, as on average it was."""
    after = int(np.argmax(swing > level))
    return after - float((swing[after] - level) / (swing[after] - swing[after - 1]))
