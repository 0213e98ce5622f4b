"""Write a recording as its samples come, so that a crash costs a quarter of a second at most."""

import math
import threading
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np

from kfgen.errors import InputError
from kfgen.streams.fif import Annotation, GrowingFif, part_path
from kfgen.support import Array, replacing

_BUFFER_S = 0.25
_LOST, _INTERPOLATED = "BAD_lost", "interpolated"


def check_new(path: Path, ending: str) -> None:
    """Find out now, and not when the participant has sat through it."""
    if path.suffix != ending:
        raise InputError(f"cannot write {path}. Give a new file that ends in {ending}.")
    for taken in (path, part_path(path, 1)) if ending == ".fif" else (path,):
        if taken.exists():
            raise InputError(f"{taken} exists, and is never replaced. Give a new file.")
    with replacing(path) as scratch:
        scratch.touch()
    path.unlink()


def lost_samples(raw: mne.io.BaseRaw) -> int:
    """How many samples a `RecordingWriter` bridged in this recording."""
    gaps = [note for note in raw.annotations if note["description"] in (_LOST, _INTERPOLATED)]
    return sum(round(gap["duration"] * raw.info["sfreq"]) for gap in gaps)


class RecordingWriter:
    """A new FIF file. Lost samples are bridged, and annotated as ``BAD_lost``.

    The rate is the nominal one, since the tracker too counts time in samples. Safe for several
    threads.
    """

    def __init__(
        self,
        path: Path,
        info: mne.Info,
        *,
        double: bool = False,
        limit: float = math.inf,
        harmless_s: float = 0.0,
    ) -> None:
        """Samples from number `limit` on are ignored.

        A gap no longer than `harmless_s` is annotated as ``interpolated``, and so is not bad.
        """
        check_new(path, ".fif")
        self.path, self.sfreq, self._limit = path, float(info["sfreq"]), limit
        self.length = self.lost = 0
        """In samples. The length includes those that were lost."""
        info = info.copy()
        info.set_meas_date(datetime.now(UTC))
        self._file = GrowingFif(path, info, ">f8" if double else ">f4")
        self._size = math.ceil(_BUFFER_S * self.sfreq)
        self._waiting: list[Array] = []
        self._written = 0
        self._last: Array | None = None
        self._annotations: list[Annotation] = []
        self._annotations_written = 0
        self._harmless = round(harmless_s * self.sfreq, 6)
        self._voltages = np.array(info.get_channel_types()) != "stim"
        self._lock = threading.RLock()

    @property
    def full(self) -> bool:
        return self.length >= self._limit

    def add(self, numbers: Array, values: Array) -> None:
        """Take samples with rising `numbers`, from 0, and `values` of shape (samples, channels)."""
        with self._lock:
            wanted = numbers >= self.length
            numbers, values = numbers[wanted], values[wanted]
            starts = np.flatnonzero(np.diff(numbers, prepend=-2) != 1)
            for start, run in zip(starts, np.split(values, starts)[1:], strict=True):
                self._bridge(int(min(numbers[start], self._limit)), run[0])
                self._extend(run[: int(min(len(run), self._limit - self.length))])

    def annotate(self, onset_s: float, description: str, duration_s: float = 0.0) -> None:
        """Never waits for the disk."""
        self._annotations.append((onset_s, duration_s, description))

    def close(self) -> None:
        with self._lock:
            try:
                self._flush(everything=True)
            finally:
                self._file.close()

    def _bridge(self, stop: int, following: Array) -> None:
        start, last = self.length, following if self._last is None else self._last
        if stop > start:
            self.lost += stop - start
            description = _LOST if stop - start > self._harmless else _INTERPOLATED
            self.annotate(start / self.sfreq, description, (stop - start) / self.sfreq)
        for first in range(start, stop, self._size):
            steps = np.arange(first, min(first + self._size, stop)) - start + 1
            change = np.where(self._voltages, following - last, 0)
            self._extend(last + np.outer(steps / (stop - start + 1), change))

    def _extend(self, values: Array) -> None:
        if len(values):
            self._waiting.append(values)
            self._last, self.length = values[-1], self.length + len(values)
        if self.length - self._written >= self._size:
            self._flush()

    def _flush(self, everything: bool = False) -> None:
        values = np.concatenate(self._waiting) if self._waiting else np.zeros(0)
        while len(values) >= (1 if everything else self._size):
            buffer, values = values[: self._size], values[self._size :]
            self._waiting = [values]
            self._file.append(buffer)
            self._written += len(buffer)
        if (count := len(self._annotations)) > self._annotations_written:
            self._file.set_annotations(self._annotations[:count])
            self._annotations_written = count
