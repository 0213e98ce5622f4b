"""A recording, played in real time as if an amplifier sent it."""

from collections import deque

import numpy as np

from kfgen.errors import InputError
from kfgen.reading import read_block, read_recording
from kfgen.signals import LABEL
from kfgen.streams.input import Channel, Input, Marker
from kfgen.streams.receiver import now
from kfgen_codegen.tables import TICKS_PER_S

_BLOCK_S, _AHEAD_S, _LOOK_S = 0.25, 1.0, 0.02
_VOLTAGES = ("eeg", "eog", "emg", "ecg", "seeg", "ecog", "dbs", "bio")


class FileInput(Input):
    """The samples go into the ring ahead of their time, so reading the file adds no jitter."""

    def open(self, place: str) -> None:
        options = self.options
        self._raw = raw = read_recording(place, sfreq=options.sfreq, units=options.units)
        channels = [
            Channel(name, kind if kind in (*_VOLTAGES, "stim") else "misc")
            for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        ]
        self.describe(channels, raw.info["sfreq"])
        self.uv_per_unit[:] = 1  # the reader has applied the unit
        first = read_block(raw, raw.ch_names, 0, round(self.sfreq))
        self.levels_uv = np.median(np.nan_to_num(first), axis=1)
        self.synthetic = raw.info["description"] == LABEL
        self._markers = deque(
            Marker(
                (note["onset"] - raw.first_time) * self.sfreq, note["description"], note["duration"]
            )
            for note in raw.annotations
        )

    def start(self) -> None:
        self.spawn(self._play)

    def new_markers(self) -> list[Marker]:
        markers, reached = [], self.ring.next_index
        while self._markers and self._markers[0].index < reached:
            markers.append(self._markers.popleft())
        return markers

    def _play(self) -> None:
        raw, size = self._raw, round(_BLOCK_S * self.sfreq)
        start = now() + round(_LOOK_S * TICKS_PER_S)
        for first in range(0, raw.n_times, size):
            try:
                values = read_block(raw, raw.ch_names, first, first + size).T
            except InputError as error:
                self.problem = str(error)
                return
            values[:, ~self.voltages] = np.round(values[:, ~self.voltages] / 1e6, 9)
            indices = first + np.arange(len(values))
            self.ring.push(indices, values, start + np.rint(indices * TICKS_PER_S / self.sfreq))
            if not self._wait_until(-_AHEAD_S):
                return
        self.finished = self._wait_until(0)

    def _wait_until(self, silent_s: float) -> bool:
        """Returns False if the input was closed first."""
        while self.silent_s < silent_s and not self._closing.wait(_LOOK_S):
            pass
        return not self._closing.is_set()
