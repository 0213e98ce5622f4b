"""Run the core in a loop in which each pulse puts a stimulus artefact on its input."""

import numpy as np
from mne.io import BaseRaw

from kfgen import Tracker
from kfgen.simulation.simulator import to_counts
from kfgen.support.arrays import Array
from kfgen.tracker.core import Runner, load_core
from kfgen_codegen.core import core_files

_ARTEFACT_UV = 50_000
_ARTEFACT_S = 0.6


def with_artefacts(tracker: Tracker, raw: BaseRaw, tail_ms: float) -> tuple[Array, Array]:
    """Return the phase at each sample, and the samples at which a pulse got an artefact."""
    counts, flags = to_counts(tracker, raw)
    time_ms = 1000 * np.arange(0, _ARTEFACT_S, 1 / tracker.device.rate_hz)
    artefact = np.rint(_ARTEFACT_UV * np.exp(-time_ms / tail_ms) / tracker.device.uv_per_count)
    runner = Runner(load_core(core_files(tracker.build)), tracker.tables)
    runner.call("kf_arm")
    phase, at = np.zeros(len(counts), np.uint32), 0
    pulses: list[int] = []
    while at < len(counts):
        # Only a sample that can fire needs to be run alone.
        rest = tracker.tables.min_interval // tracker.tables.period - 2
        stop = at + (rest if pulses[-1:] == [at - 1] else 1)
        out = runner.run(counts[at:stop], flags[at:stop])
        phase[at:stop], at = out["phase"], stop
        if out["event"][-1] and at + len(artefact) < len(counts):
            counts[at : at + len(artefact), 0] += artefact.astype(np.int32)
            pulses.append(at - 1)
    return phase * (2 * np.pi / 2**32), np.array(pulses)
