"""Run a new design, in floating point, on the data that it was fitted to."""

from dataclasses import dataclass, replace

import numpy as np

from kfgen.fitting.design.linear import track_with_innovation
from kfgen.fitting.design.prefilter import Prefilter
from kfgen.fitting.design.search import Solution
from kfgen.reading import Resampler
from kfgen.signals import Signal
from kfgen.simulation import ReferencePhase
from kfgen.support import Array, Band

_MOST_SAMPLES = 500_000
_WARM_UP_CYCLES = 15


@dataclass(frozen=True)
class TrainingRun:
    """The output at the clean samples."""

    time_s: Array
    analytic: Array
    innovation: Array


def run_on_training(
    signal: Signal, prefilter: Prefilter, solution: Solution, band: Band
) -> TrainingRun:
    resample = Resampler(signal.sfreq, prefilter.rate_hz)
    part = fullest(signal.good, _MOST_SAMPLES * resample.down // resample.up)
    analytic, innovation = track_with_innovation(prefilter, solution, resample(signal.uv[part]))
    at = np.flatnonzero(resample.nearest(signal.good[part]))
    at = at[min(round(_WARM_UP_CYCLES * prefilter.rate_hz / np.mean(band)), len(at) // 2) :]
    time_s = part.start / signal.sfreq + at / resample.rate_hz
    return TrainingRun(time_s, analytic[at], innovation[at])


def fullest(mask: Array, length: int) -> slice:
    """The first stretch of at most `length` samples that has the most of `mask`."""
    length = min(length, len(mask))
    total = np.concatenate([[0], np.cumsum(mask)])
    start = int(np.argmax(total[length:] - total[:-length]))
    return slice(start, start + length)


def without_bias(solution: Solution, run: TrainingRun, truth: ReferencePhase) -> Solution:
    """Turn the readout by the mean phase error, which a smoothed spectrum leaves a little off."""
    known = truth.known(run.time_s)
    errors = np.angle(run.analytic[known]) - truth.phase(run.time_s[known])
    bias = np.angle(np.exp(1j * errors).sum())
    return replace(solution, readout=solution.readout * np.exp(-1j * bias))
