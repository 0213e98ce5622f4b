"""Measure what the Q formats and the gates need to know of the signal."""

from dataclasses import replace

import numpy as np

from kfgen.fitting.bias import TrainingRun
from kfgen.fitting.design.linear import centre, track
from kfgen.fitting.design.prefilter import Prefilter
from kfgen.fitting.design.problem import Problem
from kfgen.fitting.design.search import Solution
from kfgen.fitting.quality import measure_quality
from kfgen.signals import Peak, Signal
from kfgen.simulation import ReferencePhase
from kfgen.support import Array
from kfgen.tracker import Levels

_MOST_SAMPLES = 500_000
_SETTLED_ENERGY = 1e-3
_LEAST_SETTLE_S, _LEAST_SETTLE_CYCLES, _MOST_SETTLE_CYCLES = 0.5, 4, 30


def peak_input_uv(signal: Signal, prefilter: Prefilter) -> float:
    """The largest clean value after the DC blocker."""
    centred = centre(replace(prefilter, rate_hz=signal.sfreq), signal.uv)
    return float(np.abs(centred[signal.good]).max())


def measure_levels(
    run: TrainingRun,
    truth: ReferencePhase,
    rhythm: Peak,
    problem: Problem,
    prefilter: Prefilter,
    solution: Solution,
) -> Levels:
    low, high = problem.band
    freqs, inside = problem.freqs_hz, (problem.freqs_hz > low) & (problem.freqs_hz < high)
    rhythm_hz = float(np.average(freqs, weights=inside * problem.density * problem.width_hz))
    settle_s = _settle_s(prefilter, solution, rhythm_hz)
    lag_s = np.geomspace(1 / problem.rate_hz, 1.5, 16)
    power = problem.power * np.abs(problem.prefilter) ** 2
    change_uv = np.sqrt(2 * (1 - np.cos(2 * np.pi * np.outer(lag_s, freqs))) @ power)
    return Levels(
        rhythm_hz=rhythm_hz,
        settle_s=settle_s,
        amplitude_uv=short(np.percentile(np.abs(run.analytic), range(101))),
        lag_s=short(lag_s),
        change_uv=short(change_uv),
        quality=measure_quality(run, truth, rhythm, problem, prefilter, solution, rhythm_hz),
    )


def short(values: Array) -> tuple[float, ...]:
    """Five digits are plenty for what is only looked up or drawn."""
    return tuple(float(f"{value:.5g}") for value in values)


def _settle_s(prefilter: Prefilter, solution: Solution, rhythm_hz: float) -> float:
    """How long a step at the input takes to leave the output, and mains to leave the notches."""
    step = np.ones(min(round(_MOST_SETTLE_CYCLES * prefilter.rate_hz / rhythm_hz), _MOST_SAMPLES))
    step[0] = 0
    energy = np.cumsum(np.abs(track(prefilter, solution, step)) ** 2)
    output_s = np.searchsorted(energy, (1 - _SETTLED_ENERGY) * energy[-1]) / prefilter.rate_hz
    notch_s = 2 / min(prefilter.notch_width_hz[:2], default=np.inf)
    return float(max(output_s, notch_s, _LEAST_SETTLE_S, _LEAST_SETTLE_CYCLES / rhythm_hz))
