"""Which channels hold brain signal, and which of those work."""

from collections.abc import Sequence

from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.names import is_auxiliary, list_names
from kfgen.reading.survey import Survey, survey

_BRAIN_TYPES = ("eeg", "seeg", "ecog", "dbs")
# A stuck channel far from zero sits at the converter's limit; one near zero is switched off.
_RAIL_UV = 1000.0
# Filtering a flat channel leaves rounding noise, far below the other channels.
_FLAT_RATIO = 1e-4


def signal_channels(raw: BaseRaw) -> list[str]:
    """Return the channels that hold brain signal, bad ones included, in the file's order."""
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    names = [name for name, kind in kinds if kind in _BRAIN_TYPES and not is_auxiliary(name)]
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


def channel_faults(raw: BaseRaw) -> dict[str, str]:
    """Map each signal channel that cannot be used to `marked bad`, `flat` or `railed`."""
    names = signal_channels(raw)
    marked = {name: "marked bad" for name in names if name in raw.info["bads"]}
    return marked | dead_channels(names, survey(raw, names))


def usable_channels(raw: BaseRaw) -> list[str]:
    """Return the signal channels that are not bad, flat or railed."""
    faults = channel_faults(raw)
    return [name for name in signal_channels(raw) if name not in faults]
