"""The BIDS sidecars beside a recording: its bad channels, channel types, events and reference."""

import csv
import json
import logging
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.channels.names import match_channel
from kfgen.reading.extras import attach_extras
from kfgen.reading.tables.numbers import is_missing
from kfgen.reading.tables.text import read_text

_log = logging.getLogger(__name__)

_MODALITIES = ("eeg", "ieeg", "meg", "emg")
_KEPT_TYPES = ("eeg", "ecog", "seeg", "dbs", "ref")
_TYPES = {"emg": "emg", "trig": "stim", "ecg": "ecg", "eog": "eog", "heog": "eog", "veog": "eog"}
# From a recording's folder up to the data set's: modality, session, subject, root.
_LEVELS = 4


def apply_sidecars(raw: BaseRaw, path: Path) -> None:
    """Add what the sidecars say. Of several, the nearest and most specific counts, as in BIDS."""
    for file in _sidecars(path, "channels.tsv")[-1:]:
        _apply_channels(raw, file)
    for file in _sidecars(path, "events.tsv")[-1:]:
        _apply_events(raw, file)
    facts: dict[str, Any] = {}
    for file in _sidecars(path, "eeg.json") + _sidecars(path, "ieeg.json"):
        try:
            facts |= json.loads(read_text(file))
        except (ValueError, TypeError) as error:
            _log.warning("%s is not valid JSON, and is ignored (%s)", file, error)
    _apply_facts(raw, facts)


def _sidecars(path: Path, ending: str) -> list[Path]:
    """Return those whose name has only parts that the recording's has, the most specific last."""
    path = path.absolute()
    parts = set(path.stem.casefold().split("_")) - {*_MODALITIES}
    folders, in_bids = [path.parent], path.name.startswith("sub-")
    for level, folder in enumerate(path.parents[:_LEVELS] if in_bids else ()):
        if (folder / "dataset_description.json").is_file():
            folders = list(path.parents[: level + 1])[::-1]
            break
    found = []
    for level, folder in enumerate(folders):
        for file in folder.iterdir():
            *own, last = file.name.casefold().split("_")
            applies = {*own} <= parts if in_bids else {*own} - {*_MODALITIES} == parts
            if last == ending and applies and file.is_file() and file.stat().st_size:
                found.append((level, len(own), file))
    return [file for *_, file in sorted(found)]


def _read_rows(file: Path) -> list[dict[str, str]]:
    lines = [line for line in read_text(file).split("\n") if line.strip("\t,; ")] or [""]
    header, *rows = csv.reader(lines, delimiter=max("\t,;", key=lines[0].count))
    keys = [key.strip().casefold() for key in header]
    cells = (zip(keys, map(str.strip, row), strict=False) for row in rows)
    return [{key: cell for key, cell in row if not is_missing(cell)} for row in cells]


def _apply_channels(raw: BaseRaw, file: Path) -> None:
    rows, types = _read_rows(file), {}
    if rows and not any("name" in row for row in rows):
        raise InputError(f"{file} has no column `name`. Correct it, or move it away.")
    for row in rows:
        bad, kind = row.get("status", "").lower() == "bad", row.get("type", "eeg").lower()
        try:
            name = match_channel(row.get("name", ""), raw.ch_names)
        except InputError:
            if bad:
                _log.warning("%s marks %r as bad, which the recording lacks", file, row.get("name"))
            continue
        if bad and name not in raw.info["bads"]:
            raw.info["bads"] = [*raw.info["bads"], name]
        if kind not in _KEPT_TYPES and raw.get_channel_types([name])[0] in ("eeg", "misc"):
            types[name] = _TYPES.get(kind, "misc")
    raw.set_channel_types(types, on_unit_change="ignore")


def _apply_events(raw: BaseRaw, file: Path) -> None:
    """Add the events that the recording does not hold already."""
    notes, added = raw.annotations, []
    for row in _read_rows(file):
        text = row.get("trial_type") or row.get("value")
        if not text or "onset" not in row:
            continue
        try:
            onset_s, duration_s = (
                float(row.get(key, "0").replace(",", ".")) for key in ("onset", "duration")
            )
        except ValueError as error:
            raise InputError(f"{file}: {error}. Correct it, or move it away.") from error
        onset_s += raw.first_time
        near = np.abs(notes.onset - onset_s) <= 1.5 / raw.info["sfreq"]
        same = near & (notes.duration >= duration_s - 1.5 / raw.info["sfreq"])
        if math.isfinite(onset_s) and not any(t.endswith(text) for t in notes.description[same]):
            names = [name for name in row.get("channel", "").split(",") if name in raw.ch_names]
            added.append((onset_s, duration_s, text, names))
    if added:
        notes.append(*map(list, zip(*added, strict=True)))


def _apply_facts(raw: BaseRaw, facts: dict[str, Any]) -> None:
    reference = str(facts.get("EEGReference") or facts.get("iEEGReference") or "")
    if not is_missing(reference):
        attach_extras(raw).reference = reference
    if facts.get("PowerLineFrequency") in (50, 60):
        raw.info["line_freq"] = float(facts["PowerLineFrequency"])
    with suppress(KeyError, TypeError, ValueError):
        if not math.isclose(float(facts["SamplingFrequency"]), raw.info["sfreq"], rel_tol=1e-3):
            _log.warning(
                "the sidecar states %s Hz and the recording %g Hz, which is used. Check that they "
                "belong together.",
                facts["SamplingFrequency"],
                raw.info["sfreq"],
            )
