"""Pauses in EDF+ and BDF+. MNE closes up the samples, but leaves the annotations in clock time."""

import logging
import re

import mne
import numpy as np
from mne.io import BaseRaw

from kfgen.reading.formats.edf_header import EdfHeader
from kfgen.reading.markers.annotations import BOUNDARY
from kfgen.support import Array

_log = logging.getLogger(__name__)

# An onset, perhaps a duration, and then texts (Kemp and Olivan 2003).
_TIMED_LIST = re.compile(rb"([-+]\d+\.?\d*)(?:\x15(\d*\.?\d*))?\x14([^\0]*)")
# Some programs round the times in a file that they call continuous.
_ROUNDING_S = 0.05


def close_pauses(raw: BaseRaw, header: EdfHeader) -> None:
    """Mark each pause as a boundary, and time the annotations in recorded samples."""
    columns = [header.read_bytes(signal) for signal in header.signals if signal.holds_notes]
    if not columns:
        return
    # Each record's first list gives the time at which the record starts.
    stamps = (_TIMED_LIST.match(record.tobytes()) for record in columns[0])
    starts_s = np.array([float(found[1]) if found else np.nan for found in stamps])
    least_s = 0.5 / raw.info["sfreq"] if header.discontinuous else _ROUNDING_S
    after = np.flatnonzero(np.abs(np.diff(starts_s) - header.record_s) > least_s) + 1
    if not len(after):
        return
    _log.warning("%s has pauses; times after them count recorded samples only", header.path)
    firsts = np.append(0, after)
    lengths_s = np.diff(firsts, append=len(starts_s)) * header.record_s
    clock_s = np.nan_to_num(starts_s[firsts])

    def recorded(time_s: float) -> float:
        return float(np.clip(time_s - clock_s, 0, lengths_s).sum())

    notes = []
    for onset_s, duration_s, text in _read_notes(columns):
        start_s, stop_s = recorded(onset_s), recorded(onset_s + duration_s)
        # What happened during a pause has no sample.
        if stop_s > start_s or np.any((onset_s >= clock_s) & (onset_s < clock_s + lengths_s)):
            label, _, channel = text.rpartition("@@")  # as MNE limits a note to a channel
            limited = (label, [channel]) if channel in raw.ch_names and label else (text, [])
            notes.append((start_s, stop_s - start_s, *limited))
    notes += [(first * header.record_s, 0.0, BOUNDARY, []) for first in after]
    onsets_s, durations_s, texts, channels = zip(*notes, strict=True)
    raw.set_annotations(mne.Annotations(onsets_s, durations_s, texts, ch_names=channels))


def _read_notes(columns: list[Array]) -> list[tuple[float, float, str]]:
    data = np.pad(np.hstack(columns), ((0, 0), (0, 1))).tobytes()
    return [
        (float(onset), float(duration or 0), _decode(text))
        for onset, duration, texts in _TIMED_LIST.findall(data)
        for text in texts.split(b"\x14")
        if text
    ]


def _decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")
