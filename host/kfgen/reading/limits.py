"""Limits on input, set well above real use, so that a wrong file is refused at once."""

import stat
from pathlib import Path

from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.channels.health import signal_channels

MAX_CHANNELS = 1024
MAX_SFREQ = 100_000.0
MIN_SFREQ = 20.0
MAX_SAMPLES = 200_000_000
"""Of one channel: 11 hours at 5 kHz."""
MAX_LOADED_VALUES = 500_000_000
MAX_LOADED_BYTES = 2_000_000_000
"""For the formats that can only be read whole."""
MAX_TEXT_BYTES = 500_000_000


def check_file(path: Path, most_bytes: float = float("inf")) -> None:
    """Refuse anything but an ordinary file with something in it."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"cannot open {path}: {error.strerror}. Check the path.") from error
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path} is a folder or a device. Give the path of a file.")
    if status.st_size == 0:
        raise InputError(f"{path} is empty. Save or copy it again.")
    if status.st_size > most_bytes:
        raise InputError(
            f"{path} has {status.st_size / 1e6:.0f} MB, and the limit for this kind of file is "
            f"{most_bytes / 1e6:.0f} MB. Check the path; save a long recording as FIF or EDF."
        )


def check_size(channels: int, samples: int, *, loaded: bool = False) -> None:
    """Refuse too many channels or samples; fewer are allowed where all must be `loaded`."""
    if channels > MAX_CHANNELS:
        raise InputError(
            f"the recording has {channels} channels, and the limit is {MAX_CHANNELS}. Save only "
            "those needed; a text file must have one row a sample and one column a channel."
        )
    most = min(MAX_SAMPLES, MAX_LOADED_VALUES // max(channels, 1)) if loaded else MAX_SAMPLES
    if samples > most:
        raise InputError(
            f"the recording has {samples} samples a channel, and the limit is {most}. "
            "Save a part of it: a few minutes are enough."
        )
    if samples < 2:
        raise InputError("the recording is too short: it has under two samples. Check the file.")


def check_rate(sfreq: float) -> None:
    """Refuse a rate that no amplifier has."""
    if not 0 < sfreq <= MAX_SFREQ:
        raise InputError(
            f"a sample rate of {sfreq:g} Hz is outside the limits, above 0 and up to "
            f"{MAX_SFREQ:g} Hz. Check --sfreq and the file's header, or downsample the recording."
        )


def check_limits(raw: BaseRaw) -> None:
    """Refuse a recording that cannot be tracked, from its header alone."""
    sfreq = raw.info["sfreq"]
    check_size(len(raw.ch_names), raw.n_times)
    check_rate(sfreq)
    signal_channels(raw)
    if sfreq < MIN_SFREQ:
        pace = "one row a second" if round(sfreq) == 1 else f"{sfreq:.3g} samples a second"
        raise InputError(
            f"the recording has {pace}, too low a sample rate to follow a rhythm's phase (the "
            f"limit is {MIN_SFREQ:g} Hz). Record or export the raw EEG at its full rate."
        )
