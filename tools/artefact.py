"""Run the core in a loop in which each pulse puts a stimulus artefact on its input."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
from mne.io import BaseRaw
from scipy.signal import resample_poly

from kfgen import Tracker
from kfgen.simulation.simulator import to_counts
from kfgen.support.arrays import Array
from kfgen.tracker.core import Runner, load_core
from kfgen_codegen.core import core_files

_DECAYING_UV, _DECAYING_S = 50_000, 0.6
_EEG_ROWS, _BEFORE_S, _AFTER_S, _CLIPPED_UV = 64, 0.02, 0.155, 3200


def decaying(rate_hz: float, tail_ms: float) -> Array:
    return _DECAYING_UV * np.exp(-1000 * np.arange(0, _DECAYING_S, 1 / rate_hz) / tail_ms)


def recorded(data: Path, rate_hz: float) -> Iterator[Array]:
    """Real TMS artefacts in µV, with their recharge blips and offsets, one for each electrode."""
    with np.load(data / "tms/two_pulses.npz") as real:
        eeg, sfreq, pulses = real["uv"][:_EEG_ROWS], int(real["sfreq"]), real["pulses"]
    before = round(_BEFORE_S * sfreq)
    for row in eeg:
        for at in pulses:
            uv = row[at - before : at + round(_AFTER_S * sfreq)].astype(float)
            if 0 < np.abs(uv[: before // 2]).max() < _CLIPPED_UV:
                uv = uv[before:] - uv[: before // 2].mean()
                # The mean of the last samples lasts, and not their noise.
                uv = np.append(uv, np.full(before, uv[-before // 2 :].mean()))
                yield resample_poly(uv, round(rate_hz), sfreq, padtype="edge")


def with_artefacts(tracker: Tracker, raw: BaseRaw, shapes: Sequence[Array]) -> tuple[Array, Array]:
    """Return the phase at each sample, and the time of each pulse in samples.

    The pulses add the `shapes`, in µV, in turn to the first channel. A shape's last value lasts.
    """
    counts, flags = to_counts(tracker, raw)
    runner = Runner(load_core(core_files(tracker.build)), tracker.tables)
    runner.call("kf_arm")
    phase, turns = np.zeros(len(counts), np.uint32), cycle(shapes)
    pulses: list[float] = []
    # The input is ignored while blanking, so a run may go that far past a pulse.
    length = tracker.tables.blank + 1
    for at in range(0, len(counts), length):
        out = runner.run(counts[at : at + length], flags[at : at + length])
        phase[at : at + length] = out["phase"]
        for index in np.flatnonzero(out["event"]):
            shape = np.rint(next(turns) / tracker.device.uv_per_count).astype(np.int32)
            later = counts[at + index + 1 :, 0]
            later += np.pad(shape, (0, len(later)), "edge")[: len(later)]
            pulses.append(at + index + out["delay"][index] / tracker.tables.period)
    return phase * (2 * np.pi / 2**32), np.array(pulses)
