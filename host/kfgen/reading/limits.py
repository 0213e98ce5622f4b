"""Limits on input, set well above real use, so that a wrong file is refused at once."""

from mne.io import BaseRaw

from kfgen.errors import InputError

MAX_CHANNELS = 1024


def check_limits(raw: BaseRaw) -> None:
    """Refuse a recording past the limits, from its header alone."""
    if len(raw.ch_names) > MAX_CHANNELS:
        raise InputError(f"the recording has more than {MAX_CHANNELS} channels. Save fewer.")
