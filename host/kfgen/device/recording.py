"""Gather a converter's samples into a recording that `fit` takes."""

import logging
from datetime import UTC, datetime

import mne
import numpy as np

from kfgen.device.messages import counts_row
from kfgen.device.state import Info
from kfgen.errors import KfgenError
from kfgen.reading import Provenance
from kfgen.support import Array, stretches

_log = logging.getLogger(__name__)


class Take:
    """A recording in progress."""

    def __init__(self, info: Info) -> None:
        self.first = 0
        """The sample, since power-up, at which it starts."""
        self._info, self._started, self._end = info, datetime.now(UTC), 0
        self._frames = [(np.zeros(0, np.int64), np.zeros(0, counts_row(len(info.inputs))))]

    @property
    def length(self) -> int:
        return max(0, self._end - self.first)

    def add(self, samples: Array, rows: Array) -> None:
        self._frames.append((samples, rows))
        self._end = int(samples[-1]) + 1

    def raw(self, length: int | None) -> mne.io.RawArray:
        """Lost samples are bridged, and they and loose electrodes are marked as bad.

        The rate is the nominal one, since the tracker too counts time in samples.
        """
        info, length = self._info, length or self.length
        samples, rows = map(np.concatenate, zip(*self._frames, strict=True))
        samples -= self.first
        sound = (samples >= 0) & (samples < length) & (rows["missing"] == 0)
        if not sound.any():
            raise KfgenError(
                "no samples came from the device. `kfgen device PORT status` says why."
            )
        samples, rows, every = samples[sound], rows[sound], np.arange(length)
        counts = np.array([np.interp(every, samples, column) for column in rows["count"].T])

        header = mne.create_info(list(info.inputs), info.rate_hz, "eeg")
        header["description"] = Provenance(
            target=info.target,
            source=info.source,
            rate_hz=info.rate_hz,
            inputs=info.inputs,
            modelled=info.modelled,
        ).description()
        raw = mne.io.RawArray(counts * (info.uv_per_count * 1e-6), header, verbose="error")
        raw.set_meas_date(self._started)
        lost = np.isin(every, samples, invert=True)
        if lost.any():
            _log.warning(
                "%d of %d samples were lost, and are marked as bad. If they are many, the link is "
                "too slow: use a lower rate or fewer channels.",
                *(lost.sum(), length),
            )
        _mark(raw, lost, "BAD_lost")
        for bit, name in enumerate(info.inputs):
            _mark_loose(raw, np.isin(every, samples[rows["lead_off"] >> bit & 1 == 1]), name)
        return raw


def _mark(raw: mne.io.RawArray, mask: Array, description: str) -> None:
    starts, stops = stretches(mask).T
    sfreq = raw.info["sfreq"]
    raw.annotations.append(starts / sfreq, (stops - starts) / sfreq, [description] * len(starts))


def _mark_loose(raw: mne.io.RawArray, off: Array, name: str) -> None:
    """An electrode that is mostly off costs its channel; otherwise it costs those moments."""
    if off.any():
        _log.warning("the electrode on %s was off for %.1f s", name, off.sum() / raw.info["sfreq"])
    if off.mean() > 0.5:
        raw.info["bads"].append(name)
    else:
        _mark(raw, off, "BAD_lead_off")
