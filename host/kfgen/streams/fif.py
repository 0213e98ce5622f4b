"""A FIF file that grows, and that MNE can open at every moment, even after a crash.

MNE can only save a recording that is complete. But a FIF file is a chain of tags, each of which
may give the position of the next. New bytes are written where the chain does not go, and one
four-byte write then links them in.
"""

import os
import struct
import tempfile
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from kfgen.support import Array

Annotation = tuple[float, float, str]
"""Onset and duration in seconds, and a description."""

PART_BYTES = 2_000_000_000
"""Positions are signed 32-bit numbers, so a longer recording goes on in NAME-1.fif and so on."""

_TAG = struct.Struct(">iIii")  # kind, type, size, position of the next
_ADJACENT, _LAST = 0, -1


def _tag(kind: int, data_type: int, data: bytes, following: int = _ADJACENT) -> bytes:
    return _TAG.pack(kind, data_type, len(data), following) + data


def _integer(kind: int, value: int) -> bytes:
    return _tag(kind, FIFF.FIFFT_INT, struct.pack(">i", value))


def _block(kind: int, *tags: bytes) -> bytes:
    return b"".join(
        [_integer(FIFF.FIFF_BLOCK_START, kind), *tags, _integer(FIFF.FIFF_BLOCK_END, kind)]
    )


def _header(info: mne.Info) -> bytes:
    """What MNE writes before the first sample."""
    with tempfile.TemporaryDirectory(prefix="kfgen-") as folder:
        path = Path(folder) / "header_raw.fif"
        raw = mne.io.RawArray(np.zeros((info["nchan"], 1)), info, verbose="error")
        raw.save(path, verbose="error")
        saved = path.read_bytes()
    start = _integer(FIFF.FIFF_BLOCK_START, FIFF.FIFFB_RAW_DATA)
    return saved[: saved.rindex(start) + len(start)]


def _annotation_block(annotations: Sequence[Annotation]) -> bytes:
    if not annotations:
        return b""
    onsets, durations, texts = zip(*annotations, strict=True)
    names = ":".join(text.replace(":", "{COLON}") or " " for text in texts)
    ends = np.add(onsets, durations).astype(">f4")
    return _block(
        FIFF.FIFFB_MNE_ANNOTATIONS,
        _tag(FIFF.FIFF_MNE_BASELINE_MIN, FIFF.FIFFT_FLOAT, np.array(onsets, ">f4").tobytes()),
        _tag(FIFF.FIFF_MNE_BASELINE_MAX, FIFF.FIFFT_FLOAT, ends.tobytes()),
        _tag(FIFF.FIFF_COMMENT, FIFF.FIFFT_STRING, names.encode("latin-1", "backslashreplace")),
    )


class _Part:
    """One file: a header, the buffers of samples, and somewhere after them the closing tags."""

    def __init__(self, path: Path, header: bytes, first_sample: int) -> None:
        self.path, self.annotations, self.successor = path, b"", b""
        self._file = path.open("xb", buffering=0)
        self._write(0, header + _integer(FIFF.FIFF_FIRST_SAMPLE, first_sample))
        self._last_tag, self.end = len(header), self._file.tell()
        self._closing = range(0)

    def append(self, data_type: int, data: bytes) -> None:
        size = _TAG.size + len(data)
        self.rewrite_closing(self.end + size)
        self._write(self.end, _tag(FIFF.FIFF_DATA_BUFFER, data_type, data, self._closing.start))
        self._link(self.end)
        self._last_tag, self.end = self.end, self.end + size

    def rewrite_closing(self, earliest: int) -> None:
        tags = b"".join(
            [
                _integer(FIFF.FIFF_BLOCK_END, FIFF.FIFFB_RAW_DATA),
                self.annotations,
                self.successor,
                _integer(FIFF.FIFF_BLOCK_END, FIFF.FIFFB_MEAS),
                _tag(FIFF.FIFF_NOP, FIFF.FIFFT_VOID, b"", _LAST),
            ]
        )
        fits_before = earliest + len(tags) <= self._closing.start
        start = earliest if fits_before else max(earliest, self._closing.stop)
        self._write(start, tags)
        self._link(start)
        self._closing = range(start, start + len(tags))

    def close(self) -> None:
        """Leave no gap, for readers that do not follow the chain."""
        with self._file:
            while self._closing.start != self.end:
                self.rewrite_closing(self.end)
            self._file.truncate(self._closing.stop)
            os.fsync(self._file.fileno())

    def _link(self, position: int) -> None:
        following = _ADJACENT if position == self.end else position
        self._write(self._last_tag + _TAG.size - 4, struct.pack(">i", following))

    def _write(self, position: int, data: bytes) -> None:
        self._file.seek(position)
        left = memoryview(data)
        while left:
            left = left[self._file.write(left) :]


def part_path(path: Path, number: int) -> Path:
    return path.with_stem(f"{path.stem}-{number}") if number else path


class GrowingFif:
    """The file appears with the first samples. `dtype` is ``>f4`` or ``>f8``."""

    def __init__(self, path: Path, info: mne.Info, dtype: str) -> None:
        self._path, self._header, self._dtype = path, _header(info), dtype
        self._parts: list[_Part] = []
        self._samples = 0

    def append(self, values: Array) -> None:
        """`values` has shape (samples, channels), in MNE's units."""
        data, parts = values.astype(self._dtype).tobytes(), self._parts
        full = parts[-1] if parts and parts[-1].end + len(data) > PART_BYTES else None
        if full or not parts:
            parts.append(_Part(part_path(self._path, len(parts)), self._header, self._samples))
        parts[-1].append(FIFF.FIFFT_FLOAT if self._dtype == ">f4" else FIFF.FIFFT_DOUBLE, data)
        self._samples += len(values)
        if full:
            full.successor = _block(
                FIFF.FIFFB_REF,
                _integer(FIFF.FIFF_REF_ROLE, FIFF.FIFFV_ROLE_NEXT_FILE),
                _tag(
                    FIFF.FIFF_REF_FILE_NAME,
                    FIFF.FIFFT_STRING,
                    parts[-1].path.name.encode("latin-1", "replace"),
                ),
                _integer(FIFF.FIFF_REF_FILE_NUM, len(parts) - 1),
            )
            full.rewrite_closing(full.end)

    def set_annotations(self, annotations: Sequence[Annotation]) -> None:
        """MNE reads them all from the first part."""
        for first in self._parts[:1]:
            first.annotations = _annotation_block(annotations)
            first.rewrite_closing(first.end)

    def close(self) -> None:
        while self._parts:
            self._parts.pop().close()
