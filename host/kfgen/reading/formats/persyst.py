"""Persyst's .lay header and .dat samples. MNE's reader sees no pause, and no renamed file."""

import re
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.formats.companions import find_companion
from kfgen.reading.formats.on_disk import RawOnDisk, interleaved
from kfgen.reading.markers.annotations import BOUNDARY
from kfgen.reading.tables.text import read_text

_TYPES = {"0": "<i2", "7": "<i4"}
# How far the amplifier's clock may drift from the one that stamps the samples.
_MOST_DRIFT = 2e-4


def read_persyst(path: Path) -> BaseRaw:
    """Open the recording. Its comments are timed in recorded samples already."""
    _, *parts = re.split(r"(?m)^\s*\[(\w+)\]\s*$", read_text(path, legacy="cp1252"))
    sections = dict(zip(map(str.lower, parts[::2]), parts[1::2], strict=True))
    facts = {key.lower(): value for key, value in _entries(sections.get("fileinfo", ""))}
    data = find_companion(path, facts.get("file", ""), ".dat")
    if data is None:
        raise InputError("its .dat file is missing. Keep the .lay and .dat files in one folder.")
    names = [key.upper().split("-REF")[0] for key, _ in _entries(sections.get("channelmap", ""))]
    if len(names) != int(facts["waveformcount"]) or facts["datatype"] not in _TYPES:
        raise InputError("its channel map or data type does not fit the samples. Export it again.")
    sfreq = float(facts["samplingrate"])
    samples = interleaved(
        data, _TYPES[facts["datatype"]], len(names), int(facts.get("headerlength") or 0)
    )
    gains = [1e-6 * float(facts["calibration"])] * len(names)
    raw = RawOnDisk(data, mne.create_info(names, sfreq, "eeg"), [samples], gains)
    for line in sections.get("comments", "").splitlines():
        if len(cells := line.split(",", 4)) == 5:
            raw.annotations.append(float(cells[0]), float(cells[1]), cells[4].strip())
    raw.annotations.append(_pauses_s(sections.get("sampletimes", ""), sfreq), 0, BOUNDARY)
    return raw


def _entries(section: str) -> list[tuple[str, str]]:
    return re.findall(r"(?m)^[ \t]*([^=\n]*?)[ \t]*=[ \t]*(.*?)[ \t]*$", section)


def _pauses_s(section: str, sfreq: float) -> list[float]:
    """Each entry gives a sample's time of day."""
    sample, clock_s = np.array(_entries(section), float).reshape(-1, 2).T
    recorded_s = np.diff(sample) / sfreq
    unrecorded_s = (np.diff(clock_s) - recorded_s + 43_200) % 86_400 - 43_200
    paused = np.abs(unrecorded_s) > max(1.5 / sfreq, 1e-3) + _MOST_DRIFT * recorded_s
    return list(sample[1:][paused] / sfreq)
