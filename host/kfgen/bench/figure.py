"""A run as one figure, after figure 10 of the HarPULL paper."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kfgen.bench.measures import Trials
from kfgen.bench.result import Result
from kfgen.support import replacing

_EPOCHS = 40
_TROUGH_DEG = 180


def save_figure(result: Result, path: Path) -> None:
    figure = Figure(figsize=(13, 4.2), layout="constrained")
    verdict = "passed" if result.passed else "FAILED"
    figure.suptitle(f"{result.tier_note}\n{result.signal}; {verdict}", fontsize=10)
    panels = figure.subplots(1, 3)
    if result.pulses:
        _draw_errors(panels[0], result)
        _draw_epochs(panels[1], result.trials)
        _draw_targets(panels[2], result.trials)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=130)


def _draw_errors(axes: Axes, result: Result) -> None:
    axes.hist(result.trials.error_deg, bins=36, color="0.55")
    axes.axvline(result.bias_deg or 0, color="C3")
    axes.set(
        title=f"a) Bias {result.bias_deg:+.2f}°, circular SD {result.csd_deg:.2f}°",
        xlabel="True phase at the edge minus the target (°)",
        ylabel="Pulses",
    )


def _draw_epochs(axes: Axes, trials: Trials) -> None:
    distance = np.abs(trials.target_deg - _TROUGH_DEG)
    rows = np.flatnonzero(distance == distance.min())[:_EPOCHS]
    epochs, edges_ms = trials.truth_uv[rows].real, trials.latency_ms[rows]
    axes.plot((1000 * trials.trace_s + edges_ms[:, None]).T, epochs.T, color="0.55", lw=0.6)
    axes.plot(edges_ms, epochs[:, len(trials.trace_s) // 2], "o", color="C3", ms=4, label="edge")
    axes.axvline(0, color="k", lw=0.8)
    axes.legend(loc="upper right")
    axes.set(
        title=f"b) {len(rows)} pulses aimed at {trials.target_deg[rows[0]]:g}°",
        xlabel="Time from the true target phase (ms)",
        ylabel="The phantom's rhythm (µV)",
    )


def _draw_targets(axes: Axes, trials: Trials) -> None:
    targets = np.unique(trials.target_deg)
    means = [trials.latency_ms[trials.target_deg == target].mean() for target in targets]
    axes.plot(trials.target_deg, trials.latency_ms, ".", color="0.55", ms=3, rasterized=True)
    axes.plot(targets, means, color="C3")
    axes.axhline(0, color="k", lw=0.8)
    axes.set(
        title=f"c) Latency {trials.latency_ms.mean():+.3f} ms over {len(trials.time_s)} pulses",
        xlabel="Target phase (°)",
        ylabel="Latency (ms); positive is late",
        xticks=range(0, 361, 90),
    )
