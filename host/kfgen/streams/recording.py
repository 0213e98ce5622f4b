"""Record a stream, with the amplifier's markers."""

import logging
import math
import os
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import mne
import numpy as np

from kfgen.errors import InputError, KfgenError
from kfgen.signals import LABEL
from kfgen.streams.input import SILENCE_S, Input, Options
from kfgen.streams.inputs import open_input
from kfgen.streams.writer import RecordingWriter, check_new
from kfgen.support import Array

_log = logging.getLogger(__name__)

_LOOK_S = 0.05
_INTERPOLATED_S = 0.004
"""The tracker interpolates a gap this short too; see `kf_stream.c`."""


class StreamRecording:
    """Written by a thread of its own, from the ring's `position` on."""

    def __init__(self, stream: Input, path: Path, position: int, length: float = math.inf) -> None:
        info = mne.create_info(stream.channels, stream.sfreq, stream.kinds, verbose="error")
        info["description"] = LABEL if stream.synthetic else None
        self.writer = RecordingWriter(path, info, limit=length, harmless_s=_INTERPOLATED_S)
        self.first = stream.ring.index_after(position)
        """The stream's sample at which it starts."""
        self.temporary = False
        """The file will be removed, so `finish` must load it."""
        self.failure: KfgenError | None = None
        self._stream, self._position = stream, position
        self._scale = np.where(stream.voltages, stream.uv_per_unit * 1e-6, 1).astype(np.float32)
        self._codes = {n: math.nan for n, kind in enumerate(stream.kinds) if kind == "stim"}
        """The last value of each marker channel."""
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="kfgen recording", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def finish(self, paused_s: float = 0.0) -> mne.io.BaseRaw:
        """`paused_s` is the longest time for which this program is known not to have run."""
        self.close()
        if self.writer.lost and paused_s:
            _log.warning("samples were lost, and this program was paused for %.1f s", paused_s)
        if self.failure:
            raise self.failure
        if not self.writer.length:
            raise KfgenError(f"no samples came. {self._stream.explain_silence()}")
        return mne.io.read_raw_fif(self.writer.path, preload=self.temporary, verbose="error")

    def _follow(self) -> None:
        try:
            try:
                while not self._closing.wait(_LOOK_S):
                    self._write_new()
                self._write_new()
            finally:
                self.writer.close()
        except OSError as error:
            self.failure = KfgenError(
                f"cannot write {self.writer.path}: {error.strerror}. What came before is saved. "
                "Make room, and start again."
            )

    def _write_new(self) -> None:
        stream, writer = self._stream, self.writer
        self._position, rows, values = stream.ring.read(self._position)
        # One dead channel does not cost the others their samples.
        sound = np.isfinite(values[:, stream.voltages]).any(axis=1)
        numbers, values = rows["index"][sound] - self.first, values[sound]
        for number in numbers[rows["restarted"][sound] == 1]:
            writer.annotate(number / stream.sfreq, "BAD_restart")
        for column in self._codes if len(numbers) else ():
            self._mark_changes(column, numbers, np.nan_to_num(values[:, column]))
        for marker in stream.new_markers():
            if marker.index >= self.first:
                onset_s = (marker.index - self.first) / stream.sfreq
                writer.annotate(onset_s, marker.description, marker.duration_s)
        writer.add(numbers, values * self._scale)

    def _mark_changes(self, column: int, numbers: Array, codes: Array) -> None:
        before = np.append(self._codes[column], codes[:-1])
        for at in np.flatnonzero((np.abs(codes - before) > 0) & (codes != 0)):
            name = self._stream.marker_name(round(codes[at]))
            self.writer.annotate(numbers[at] / self._stream.sfreq, name)
        self._codes[column] = codes[-1]


def record(
    path: str | os.PathLike[str],
    input: str,
    *,
    duration: float = 180.0,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    units: str | None = None,
    stop: Callable[[], bool] = bool,
) -> mne.io.BaseRaw:
    """Record an amplifier's stream to a new FIF file, and return the recording.

    The file is written as the samples come, so it survives a crash. The amplifier's markers become
    annotations. If the stream fails, `KfgenError` is raised and the file holds what came before.

    Parameters
    ----------
    path
        A new file that ends in ``.fif``.
    input
        ``lsl:NAME``, ``neurone:[ADDRESS:]PORT``, ``turbolink:[ADDRESS:]PORT``,
        ``brainflow:BOARD[,SETTING=VALUE...]`` or ``file:RECORDING``.
    duration
        In seconds.
    channels, sfreq, units
        The channels' names in order, the rate, and the unit, where the stream does not give them.
    stop
        Is asked 20 times a second whether to end early.
    """
    if not duration > 0:
        raise InputError(f"the duration is {duration:g} s. Give a positive number.")
    check_new(Path(path), ".fif")
    with open_input(input, Options(channels=channels, sfreq=sfreq, units=units)) as stream:
        length = np.ceil(duration * stream.sfreq)
        recording = StreamRecording(stream, Path(path), 0, length)
        _log.info("recording %d channels at %g Hz", len(stream.channels), stream.sfreq)
        try:
            stream.start()
            stalled = _wait(stream, recording, stop)
        finally:
            recording.close()
        writer, raw = recording.writer, recording.finish()
        troubles = {"lost samples": writer.lost} | stream.counts()
        if said := ", ".join(f"{name} {count}" for name, count in troubles.items() if count):
            _log.warning("the stream was not clean (%s). Gaps are annotated.", said)
        if stalled and not writer.full:
            raise KfgenError(
                f"the recording ended after {raw.duration:.1f} s, which are saved in {path}. "
                f"{stream.explain_silence()}"
            )
    return raw


def _wait(stream: Input, recording: StreamRecording, stop: Callable[[], bool]) -> bool:
    """Returns whether the stream stalled. Silence is counted in looks, as the process may pause."""
    silent_looks = 0
    while not (recording.writer.full or recording.failure or stream.finished or stop()):
        silent_looks = silent_looks + 1 if stream.silent_s > SILENCE_S else 0
        if stream.problem or silent_looks * _LOOK_S > SILENCE_S:
            return True
        time.sleep(_LOOK_S)
    return False
