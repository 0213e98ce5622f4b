"""Record a board's converter, in a file that `fit` takes."""

import logging
import math
import tempfile
from pathlib import Path

import mne
import numpy as np

from kfgen.device.state import Info
from kfgen.errors import KfgenError
from kfgen.reading import Provenance
from kfgen.streams import RecordingWriter
from kfgen.support import Array, replacing, stretches

_log = logging.getLogger(__name__)

_LEAD_OFF = "BAD_lead_off"


class BoardRecording:
    """A recording in progress. With no `path` it is kept in a temporary file."""

    def __init__(self, info: Info, path: Path | None, length: float = math.inf) -> None:
        self.first = 0
        """The sample, since power-up, at which it starts."""
        self._info = info
        self._folder = None
        if path is None:
            self._folder = tempfile.TemporaryDirectory(prefix="kfgen-", ignore_cleanup_errors=True)
            path = Path(self._folder.name) / "board_raw.fif"
        header = mne.create_info(list(info.inputs), info.rate_hz, "eeg")
        header["description"] = Provenance(
            target=info.target,
            source=info.source,
            rate_hz=info.rate_hz,
            inputs=info.inputs,
            modelled=info.modelled,
            hardware=info.hardware,
        ).description()
        # Single precision would round off the last count.
        self.writer = RecordingWriter(path, header, double=True, limit=length)
        self._loose: dict[str, list[list[int]]] = {}
        """For each electrode, the first sample and the end of each stretch that it was off."""

    def add(self, samples: Array, rows: Array) -> None:
        sound = (samples >= self.first) & (rows["missing"] == 0)
        numbers, rows = samples[sound] - self.first, rows[sound]
        self.writer.add(numbers, rows["count"] * (self._info.uv_per_count * 1e-6))
        for bit, name in enumerate(self._info.inputs[:32] if rows["lead_off"].any() else ()):
            for start, stop in stretches(rows["lead_off"] >> bit & 1 == 1):
                spans = self._loose.setdefault(name, [])
                if not spans or spans[-1][1] != numbers[start]:
                    spans.append([int(numbers[start]), 0])
                spans[-1][1] = int(numbers[stop - 1]) + 1

    def close(self) -> None:
        self.writer.close()

    def finish(self, paused_s: float) -> mne.io.BaseRaw:
        """`paused_s` is the longest time for which this program did not run."""
        writer = self.writer
        bads = [name for name in self._loose if self._mark_loose(name)]
        writer.close()
        if not writer.length:
            raise KfgenError(
                "no samples came from the device. `kfgen device PORT status` says why."
            )
        if writer.lost:
            _log.warning(
                "%d of %d samples were lost, and are marked as bad. %s",
                *(writer.lost, writer.length),
                f"This program was paused for {paused_s:.1f} s; do not suspend it or the computer."
                if paused_s
                else "If they are many, the link is too slow: use a lower rate or fewer channels.",
            )
        raw = mne.io.read_raw_fif(writer.path, preload=bool(self._folder or bads), verbose="error")
        raw.info["bads"] = bads
        if self._folder:
            self._folder.cleanup()
            return mne.io.RawArray(raw.get_data(), raw.info, verbose="error").set_annotations(
                raw.annotations
            )
        if bads:
            save_recording(raw, writer.path)
        return raw

    def _mark_loose(self, name: str) -> bool:
        """An electrode that is mostly off costs its channel; otherwise it costs those moments."""
        spans_s = np.array(self._loose[name]) / self.writer.sfreq
        off_s = np.diff(spans_s).sum()
        _log.warning("the electrode on %s was off for %.1f s", name, off_s)
        if off_s > 0.5 * self.writer.length / self.writer.sfreq:
            return True
        for start_s, stop_s in spans_s:
            self.writer.annotate(start_s, _LEAD_OFF, stop_s - start_s)
        return False


def save_recording(raw: mne.io.BaseRaw, path: Path) -> None:
    with replacing(path) as scratch:
        raw.save(scratch, fmt="double", verbose="error")
