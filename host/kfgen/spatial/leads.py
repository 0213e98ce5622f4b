"""Caps that number their leads A1-A32, B1-B32 and so on. Their C3 is not the 10-20 one."""

import logging
import re
from collections.abc import Sequence

import mne
import numpy as np

from kfgen.reading import canonical_name
from kfgen.support import Array

_log = logging.getLogger(__name__)

_LEAD = re.compile(r"[a-h]\d+")
# The 10-10 system has none of these, so that they give such a cap away.
_ONLY_LEAD = re.compile(r"[bd]\d+|[acf](?:1[1-9]|[2-9]\d)")
_TELLING = 8


def numbers_leads(channels: Sequence[str]) -> bool:
    """Whether the names are a bank's letter and a number, and say nothing of a position."""
    return sum(bool(_ONLY_LEAD.fullmatch(canonical_name(name))) for name in channels) >= _TELLING


def warn_of_leads(asked: Sequence[str], channels: Sequence[str]) -> None:
    """Warn where the user seems to have asked for electrodes, and gets leads of the same names."""
    leads = {key for key in map(canonical_name, channels) if _LEAD.fullmatch(key)}
    keys = [key for key in map(canonical_name, asked) if key in leads]
    if not keys or not numbers_leads(channels):
        return
    electrodes = _biosemi(64)
    if not electrodes.keys() >= set(keys):
        return
    name, cap, hint = keys[0].upper(), _biosemi(len(leads)), ""
    if cap.keys() == leads:
        nearest = min(cap, key=lambda lead: np.linalg.norm(cap[lead] - electrodes[keys[0]]))
        hint = f" On BioSemi's standard {len(cap)}-lead cap it is {nearest.upper()}."
    _log.warning(
        "%s is a lead number in this recording, and not the 10-20 electrode %s. Look up which "
        "lead lies there in the cap's layout.%s",
        name,
        name,
        hint,
    )


def _biosemi(count: int) -> dict[str, Array]:
    """Return the positions on the maker's cap with this many leads, if there is one."""
    if f"biosemi{count}" not in mne.channels.get_builtin_montages():
        return {}
    places = mne.channels.make_standard_montage(f"biosemi{count}").get_positions()["ch_pos"]
    return {canonical_name(name): xyz for name, xyz in places.items()}
