"""Which channels hold brain signal, and which of those work."""

from collections.abc import Sequence

import numpy as np
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.channels.names import list_names
from kfgen.reading.channels.roles import with_role
from kfgen.reading.markers.annotations import bad_channels
from kfgen.reading.survey import Survey, survey_channels

# A stuck channel far from zero sits at the converter's limit; one near zero is switched off.
_RAIL_UV = 1000.0
# Filtering a flat channel leaves rounding noise, far below the other channels.
_FLAT_RATIO = 1e-4
# A loose electrode: ten times the others' noise, and louder than resting EEG.
_NOISY_RATIO = 10.0
_NOISY_UV = 50.0
_ENOUGH_TO_COMPARE = 5


def signal_channels(raw: BaseRaw) -> list[str]:
    """Return the channels that hold brain signal, bad ones included, in the file's order."""
    names = with_role(raw, "brain")
    if not names:
        raise InputError(
            f"none of the channels {list_names(raw.ch_names)} is EEG, by its type and its name. "
            "Name the EEG channels after their electrodes, and in MNE give them the type 'eeg'."
        )
    return names


def dead_channels(channels: Sequence[str], seen: Survey) -> dict[str, str]:
    """Map each surveyed channel that is stuck most of the time to `flat` or `railed`."""
    dead = (seen.live < 0.5) | (seen.amplitude_uv < _FLAT_RATIO * (seen.typical_uv or 0))
    return {
        name: "railed" if level > _RAIL_UV else "flat"
        for name, level, stuck in zip(channels, seen.level_uv, dead, strict=True)
        if stuck
    }


def _noisy_channels(channels: Sequence[str], seen: Survey) -> list[str]:
    """Compare noise floors, the median over frequencies, which no rhythm or mains line raises."""
    floor, live = np.median(seen.power, axis=1), seen.live >= 0.5
    if live.sum() < _ENOUGH_TO_COMPARE:
        return []
    noisy = (floor > _NOISY_RATIO**2 * np.median(floor[live])) & (seen.amplitude_uv > _NOISY_UV)
    return [name for name, loud in zip(channels, noisy, strict=True) if loud]


def channel_faults(raw: BaseRaw) -> dict[str, str]:
    """Map each signal channel that is of no use to `marked bad`, `noisy`, `flat` or `railed`."""
    names = signal_channels(raw)
    seen = survey_channels(raw, names)
    marked = {name: "marked bad" for name in bad_channels(raw) if name in names}
    noisy = dict.fromkeys(_noisy_channels(names, seen), "noisy")
    return noisy | marked | dead_channels(names, seen)


def usable_channels(raw: BaseRaw) -> list[str]:
    """Return the signal channels that are not bad, noisy, flat or railed."""
    faults = channel_faults(raw)
    return [name for name in signal_channels(raw) if name not in faults]
