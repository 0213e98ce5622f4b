"""EEGLAB's .set: what MNE's reader leaves out."""

from pathlib import Path
from typing import Any

import numpy as np
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.extras import attach_extras
from kfgen.reading.formats.companions import find_companion

# EEGLAB has no field of its own for bad channels. These are the ones that its plug-ins use.
_BAD_LISTS = ("badchan", "badchans", "badchannels", "bad_channels")
_BAD_FLAGS = ("badchan", "bad", "status")


def complete_eeglab(raw: BaseRaw, path: Path) -> None:
    """Add the bad channels and the reference, and see that the samples are this recording's."""
    from pymatreader import read_mat

    fields = ["EEG", "ref", "history", "chanlocs", "chaninfo", "etc", "datfile", *_BAD_LISTS]
    header = read_mat(str(path), variable_names=fields)
    header = header.get("EEG", header)
    if not raw.preload and (stated := Path(raw.filenames[0] or "")).suffix.lower() != ".set":
        data = find_companion(path, stated.name, ".fdt") or stated
        if data != stated and data.stat().st_size != 4 * raw.n_times * len(raw.ch_names):
            raise InputError(
                f"it names {stated.name!r}, and {data.name!r} has another length. Put the .set "
                "and its own .fdt in a folder by themselves."
            )
        raw.filenames = [data.absolute()]
    raw.info["bads"] = _bad_channels(header, raw.ch_names)
    places = _structure(header, "chanlocs")
    named = {ref for ref in _items(places.get("ref")) or _items(header.get("ref")) if ref}
    extras = attach_extras(raw)
    extras.reference = ", ".join(sorted(map(str, named - {"common"})))
    extras.rereferenced = "pop_reref" in str(header.get("history"))


def _structure(header: dict[str, Any], name: str) -> dict[str, Any]:
    found = header.get(name)
    return found if isinstance(found, dict) else {}


def _items(value: Any) -> list[Any]:
    """Return a MATLAB value's numbers or texts, without its empty cells."""
    cells = value if isinstance(value, list) else [] if value is None else [value]
    return [item for cell in cells for item in np.ravel(cell).tolist()]


def _bad_channels(header: dict[str, Any], names: list[str]) -> list[str]:
    holders = (header, _structure(header, "etc"), _structure(header, "chaninfo"))
    listed = [item for holder in holders for key in _BAD_LISTS for item in _items(holder.get(key))]
    if len(listed) == len(names) > 1 and all(item in (0, 1) for item in listed):
        listed = list(np.flatnonzero(listed) + 1)
    for key in _BAD_FLAGS:
        flags = _structure(header, "chanlocs").get(key)
        # FieldTrip and BIDS tools write a word as the status, and others 1 for a good channel.
        bad = (["bad"],) if key == "status" else ([1], ["bad"])
        if isinstance(flags, list):
            listed += [number for number, flag in enumerate(flags, 1) if _items(flag) in bad]
    return [name for number, name in enumerate(names, 1) if name in listed or number in listed]
