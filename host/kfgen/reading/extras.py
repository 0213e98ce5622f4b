"""What a file holds for which an `mne.io.Raw` has no field."""

from dataclasses import dataclass, field

import mne
from mne.io import BaseRaw

from kfgen.support import Array


@dataclass
class Extras:
    """It follows a Raw through copies and crops, but is not saved with it."""

    reference: str = ""
    """As the file names it."""
    rereferenced: bool = False
    own_rates: dict[str, tuple[float, Array]] = field(default_factory=dict)
    """The rate and the samples of each channel that was not sampled at the EEG's rate."""


def extras_of(raw: BaseRaw) -> Extras:
    """Return the extras that a reader attached, or empty ones."""
    found = raw.info.get("temp")
    return found if isinstance(found, Extras) else Extras()


def attach_extras(raw: BaseRaw) -> Extras:
    """Return the recording's extras, for a reader to fill in."""
    raw.info["temp"] = extras = extras_of(raw)
    return extras


def at_own_rate(raw: BaseRaw, name: str) -> BaseRaw:
    """Return a recording that has this channel at the rate at which it was sampled.

    That is `raw` itself, unless the channel has another rate than the EEG, as EDF allows.
    """
    if name not in extras_of(raw).own_rates:
        return raw
    sfreq, values = extras_of(raw).own_rates[name]
    start, count = round(raw.first_time * sfreq), round(raw.duration * sfreq)
    if start + count > len(values):  # another recording has been appended
        return raw
    info = mne.create_info([name], sfreq, raw.get_channel_types([name]))
    own = mne.io.RawArray(values[None, start : start + count], info, verbose="error")
    own.info["bads"] = [name] if name in raw.info["bads"] else []
    for note in raw.annotations:
        if name in (note.get("ch_names") or [name]):
            own.annotations.append(
                note["onset"] - raw.first_time, note["duration"], note["description"]
            )
    return own
