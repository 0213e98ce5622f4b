"""Find a tracker's channels in a stream of the same rate, and scale them to counts."""

import math
from dataclasses import dataclass

import numpy as np

from kfgen.errors import InputError
from kfgen.reading import list_names, match_channel
from kfgen.streams.input import Input
from kfgen.support import Array
from kfgen.tracker import Tracker
from kfgen_codegen.render import stored_name
from kfgen_codegen.tables import FULL_SCALE


@dataclass(frozen=True)
class Selection:
    """counts = values[:, columns] * gains - offsets"""

    columns: Array
    gains: Array
    offsets: Array

    def counts(self, values: Array) -> Array:
        return values[:, self.columns] * self.gains - self.offsets


def select_channels(tracker: Tracker, stream: Input) -> Selection:
    rate_hz, uv_per_count = tracker.device.rate_hz, tracker.device.uv_per_count
    if not math.isclose(rate_hz, stream.sfreq, rel_tol=1e-3):
        raise InputError(
            f"the tracker is for {rate_hz:g} Hz, and {stream.name} runs at {stream.sfreq:g} Hz. "
            f"Fit again with --rate {stream.sfreq:g}, or change the amplifier's rate."
        )
    names = [
        name for name, voltage in zip(stream.channels, stream.voltages, strict=True) if voltage
    ]
    columns = []
    for name in tracker.channels:
        try:
            columns.append(stream.channels.index(match_channel(stored_name(name), names)))
        except InputError:
            raise InputError(
                f"the tracker needs one channel {name!r}, and {stream.name} has "
                f"{list_names(names)}. Name the stream's channels, in order, with --channels."
            ) from None
    # An amplifier that is coupled for DC can have offsets that no count would hold.
    levels = stream.levels_uv[columns] / uv_per_count
    offsets = np.where(np.abs(levels) > FULL_SCALE / 2, levels, 0.0)
    return Selection(
        np.array(columns, np.int32), stream.uv_per_unit[columns] / uv_per_count, offsets
    )
