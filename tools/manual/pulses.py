"""Draw the pulses on a real rhythm: python -m tools.manual.pulses DATA

DATA is the folder that tools/public.py describes. The figure holds averages and counts only.
"""

import sys
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from tools.manual import PICTURES

import kfgen
from kfgen.reading.extract import extract_signal
from kfgen.signals.circular import score_errors, wrap
from kfgen.simulation.reference_phase import ReferencePhase

_COLOURS = {"peak": "#c9772b", "trough": "#0b6cb8"}
_BINS = np.linspace(-np.pi, np.pi, 25)


def main() -> None:
    first, second = (
        kfgen.read_recording(Path(sys.argv[1], f"eegmmidb/S007R0{run}.edf")) for run in (4, 7)
    )
    protocol = kfgen.Protocol(phase_deg=list(_COLOURS), min_interval_s=0.5)
    tracker = kfgen.fit(first, band=(10, 15), rate=1000, protocol=protocol)
    run = kfgen.simulate(tracker, second)
    unblanked = kfgen.simulate(tracker, second, armed=False).signal
    truth = ReferencePhase.of(tracker, extract_signal(second, tracker.spatial))

    figure = Figure((8, 2.9), layout="constrained")
    mean, polar = figure.add_subplot(1, 3, (1, 2)), figure.add_subplot(133, projection="polar")
    lags_ms = np.arange(-200, 201)
    for name, colour in _COLOURS.items():
        onsets = np.array([event.onset for event in run.events if event.trial_type == name])
        onsets = onsets[truth.known(onsets)]
        phases = truth.phase(onsets)
        label = f"{name}: {len(onsets)} pulses, circular SD {score_errors(phases).csd_deg:.0f}°"
        locked = np.interp(onsets[:, None] + lags_ms / 1000, run.time, unblanked)
        mean.plot(lags_ms, locked.mean(axis=0), color=colour, label=label)
        polar.stairs(np.histogram(wrap(phases), _BINS)[0], _BINS, fill=True, color=colour)
    mean.axvline(0, color="0.6", linewidth=1)
    mean.set(xlabel="ms from the pulse", ylabel="mean signal, µV")
    mean.spines[["top", "right"]].set_visible(False)
    polar.set(yticks=[], xticks=np.arange(4) * np.pi / 2, xlabel="true phase at the pulse")
    figure.legend(loc="outside upper left", ncols=2, frameon=False)
    with matplotlib.rc_context({"svg.hashsalt": "kfgen"}):
        path = PICTURES / "pulses.svg"
        figure.savefig(path, metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
