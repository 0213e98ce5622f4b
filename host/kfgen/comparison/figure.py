"""The comparison as a figure."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kfgen.comparison.cohort import Cohort
from kfgen.comparison.methods import MODELS
from kfgen.support import replacing

_PANELS = {
    "csd_deg": "Circular SD (°)",
    "bias_deg": "Bias (°)",
    "within_45": "Share within ±45°",
}


def save_figure(cohort: Cohort, path: Path) -> None:
    figure = Figure(figsize=(13, 2 + 0.3 * len(cohort.methods)), layout="constrained")
    *panels, stability = figure.subplots(1, len(_PANELS) + 1)
    for axes, measure in zip(panels, _PANELS, strict=True):
        _draw_measure(axes, cohort, measure)
    names = [f"kfgen {name}" if name in MODELS else name for name in cohort.methods]
    labels = panels[0].set_yticklabels(names)
    for row in (row for row, name in enumerate(cohort.methods) if name in MODELS):
        labels[row].set_fontweight("bold")
        for axes in panels:
            axes.axhspan(row - 0.5, row + 0.5, color="C2", alpha=0.12, linewidth=0)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    stability.hist(1000 * cohort.stable_s(), bins=25, color="0.5")
    stability.set(xlabel="Time between phase slips (ms)", ylabel="Stretches")
    count = len(cohort.recordings)
    figure.suptitle(
        f"Phase error on the held-out part of {count} recording{'s' * (count > 1)}, "
        "with 95% intervals (simulated on this computer)"
    )
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=130)


def _draw_measure(axes: Axes, cohort: Cohort, measure: str) -> None:
    rows = np.arange(len(cohort.methods))
    scores = list(cohort.methods.values())
    if len(cohort.recordings) > 1:
        each = [
            getattr(score, measure)
            for result in cohort.recordings.values()
            for score in result.methods.values()
        ]
        heights = np.tile(rows, len(cohort.recordings)) - 0.15
        axes.plot(each, heights, "|", color="0.6", label="each recording")
    for label, colour, shift, subset in (
        ("all moments", "C0", -0.15, scores),
        ("high amplitude", "C1", 0.15, [score.high_amplitude for score in scores]),
    ):
        low, high = np.transpose([score.interval_95[measure] for score in subset])
        axes.hlines(rows + shift, low, high, colour)
        values = [getattr(score, measure) for score in subset]
        axes.plot(values, rows + shift, "o", color=colour, label=label)
    axes.set_yticks(rows, [""] * len(rows))
    axes.set(xlabel=_PANELS[measure], ylim=(len(rows) - 0.5, -0.5))
    axes.grid(axis="x", color="0.9")
