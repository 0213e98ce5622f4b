"""Bittium NeurOne's session folders: a protocol in XML, and a numbered folder for each phase.

No maintained package reads them. The layout is that which the maker's own EEGLAB plug-in reads.
"""

from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import mne
import numpy as np
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.formats.companions import find_beside
from kfgen.reading.formats.on_disk import Part, RawOnDisk, interleaved
from kfgen.reading.units import unit_in_uv

_PROTOCOLS = ("Protocol.xml", "DataSetProtocol.xml")
_TYPES = {"": "eeg", "eeg": "eeg", "emg": "emg", "eog": "eog", "ecg": "ecg"}
_RANGES = ("RangeMinimum", "RangeMaximum", "RangeAsCalibratedMinimum", "RangeAsCalibratedMaximum")
_EVENT = np.dtype(
    {
        "names": ["kind", "port", "code", "sample", "text_bytes", "text_at"],
        "formats": ["<i4", "<i4", "<i4", "<u8", "<u8", "<u8"],
        "offsets": [8, 12, 20, 24, 56, 64],
        "itemsize": 88,
    }
)
_PORTS = {1: "A", 2: "B", 3: "EightBit", 4: "SyncBox button", 5: "SyncBox EXT", 6: "Software"}
_KINDS = {1: "Stimulation", 2: "Video", 3: "Mute", 5: "Out"}
_CODE, _COMMENT = 4, 6


def find_neurone(path: Path) -> tuple[Path, list[Path]] | None:
    """Return the protocol and the phases that a path means; None if it is not NeurOne's.

    The path is the session's folder, its .ses or XML file, or one phase's folder or .bin file.
    """
    path = path.absolute()
    if path.suffix.lower() == ".ses" and path.with_suffix("").is_dir():
        path = path.with_suffix("")
    elif path.suffix.lower() in (".ses", ".xml", ".bin") and path.is_file():
        path = path.parent
    if not path.is_dir():
        return None
    if protocol := find_beside(path / "any", *_PROTOCOLS):
        return protocol, _numbered([entry for entry in path.iterdir() if entry.is_dir()])
    protocol = find_beside(path, *_PROTOCOLS) if path.name.isdigit() else None
    return (protocol, [path]) if protocol else None


def _numbered(paths: list[Path]) -> list[Path]:
    return sorted((path for path in paths if path.stem.isdigit()), key=lambda path: int(path.stem))


def read_neurone(protocol: Path, phases: list[Path]) -> BaseRaw:
    """Open the phases as one recording, with a boundary between each and the next."""
    root = ElementTree.parse(protocol).getroot()
    listed = root.findall("{*}TableInput") or root.findall("{*}TableProtocolInput")
    inputs = [{cell.tag.rpartition("}")[2]: cell.text or "" for cell in row} for row in listed]
    inputs.sort(key=lambda row: int(row.get("InputNumber") or row["PhysicalInputNumber"]))
    rate = root.findtext(".//{*}ActualSamplingFrequency") or root.findtext(
        ".//{*}SamplingFrequency"
    )
    if not inputs or not rate:
        raise InputError(f"{protocol.name} lists no inputs or no rate. Export the session again.")
    parts: list[Part] = []
    events = []
    for phase in phases:
        first = sum(part.length for part in parts)
        events += [(first + sample, text) for sample, text in _read_events(phase)]
        for number, file in enumerate(_numbered(list(phase.glob("*.bin")))):
            if parts and number and parts[-1].length * 4 * len(inputs) != _size_before(file):
                raise InputError(f"the file before {file} is cut short. Copy the session again.")
            samples = interleaved(file, "<i4", len(inputs))
            parts.append(replace(samples, after_pause=first > 0 and number == 0))
    if not parts:
        raise InputError("the session has no samples. Copy its numbered folders with it.")
    kinds = [_TYPES.get(row.get("SignalType", "").lower(), "misc") for row in inputs]
    info = mne.create_info([row["Name"] for row in inputs], float(rate), kinds)
    gains, offsets = zip(*map(_calibration, inputs), strict=True)
    raw = RawOnDisk(protocol, info, parts, gains, offsets)
    raw.annotations.append([at / float(rate) for at, _ in events], 0, [text for _, text in events])
    return raw


def _size_before(file: Path) -> int:
    return file.with_stem(str(int(file.stem) - 1)).stat().st_size


def _calibration(row: dict[str, str]) -> tuple[float, float]:
    """Return the gain and the offset in volts. Uncalibrated numbers are nanovolts."""
    if not all(row.get(key) for key in _RANGES):
        return 1e-9, 0.0
    low, high, true_low, true_high = (float(row[key]) for key in _RANGES)
    gain, unit = (true_high - true_low) / (high - low), row.get("Unit", "")
    if unit_in_uv(unit) is None and row.get("SignalType", "").lower() in _TYPES:
        return 1e-9, 0.0
    volts = 1e-6 * (unit_in_uv(unit) or 1e6)
    return gain * volts, (true_low - gain * low) * volts


def _read_events(phase: Path) -> list[tuple[int, str]]:
    file, texts = phase / "events.bin", phase / "eventData.bin"
    comments = texts.read_bytes() if texts.is_file() else b""
    events = np.fromfile(file, _EVENT).tolist() if file.is_file() else []
    found = []
    for kind, port, code, sample, text_bytes, text_at in events:
        source = _PORTS.get(port, "Unknown")
        if kind == _COMMENT:
            text = comments[text_at : text_at + text_bytes].decode("utf-16-le", "replace")
            found.append((sample, "Comment/" + text.strip("\0")))
        else:
            found.append((sample, f"{source}/{code if kind == _CODE else _KINDS.get(kind, kind)}"))
    return found
