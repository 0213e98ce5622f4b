"""What each channel of a recording measures, by its type and its name."""

from typing import Literal

from mne.io import BaseRaw

from kfgen.reading.channels.names import (
    is_auxiliary,
    is_electrode,
    is_external,
    is_marker,
    is_muscle,
)

ChannelRole = Literal["brain", "muscle", "trigger", "external", "other"]

_BRAIN_TYPES = ("eeg", "seeg", "ecog", "dbs")


def channel_roles(raw: BaseRaw) -> dict[str, ChannelRole]:
    """Return each channel's role, in the file's order.

    An `external` channel is a spare input beside a cap, such as BioSemi's EXG1. It may hold
    anything, so it is used only where the user names it.
    """
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    roles = {name: _role(name, kind) for name, kind in kinds}
    if any(role == "brain" and is_electrode(name) for name, role in roles.items()):
        return roles
    return {name: "brain" if role == "external" else role for name, role in roles.items()}


def _role(name: str, kind: str) -> ChannelRole:
    if kind == "stim" or (is_marker(name) and kind != "emg"):
        return "trigger"
    # Amplifiers label every input as EEG unless told otherwise, so the name has to decide.
    if kind == "emg" or (kind in ("eeg", "misc", "bio") and is_muscle(name)):
        return "muscle"
    if kind not in _BRAIN_TYPES or is_auxiliary(name):
        return "other"
    return "external" if is_external(name) else "brain"


def with_role(raw: BaseRaw, *wanted: ChannelRole) -> list[str]:
    """Return the channels that have one of these roles, in the file's order."""
    return [name for name, role in channel_roles(raw).items() if role in wanted]
