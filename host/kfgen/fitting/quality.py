"""Calibrate the innovation gate, the rhythm gate and the expected error on the training data."""

import numpy as np
from scipy import optimize, stats
from scipy.signal import lfilter

from kfgen.fitting.bias import TrainingRun
from kfgen.fitting.design.model import state_responses
from kfgen.fitting.design.prefilter import Prefilter
from kfgen.fitting.design.problem import Problem
from kfgen.fitting.design.search import Solution
from kfgen.signals import Peak
from kfgen.simulation import ReferencePhase
from kfgen.support import Array
from kfgen.tracker import Quality

_MEAN_CYCLES = 0.4
_MOST_ERRORS = 20_000
_LEAST_ERROR_DEG = 0.1


def measure_quality(
    run: TrainingRun,
    truth: ReferencePhase,
    rhythm: Peak,
    problem: Problem,
    prefilter: Prefilter,
    solution: Solution,
    rhythm_hz: float,
) -> Quality:
    amplitude = np.maximum(np.abs(run.analytic), 1e-9)
    typical_uv = float(stats.gmean(amplitude))
    gain = -np.expm1(-rhythm_hz / (_MEAN_CYCLES * problem.rate_hz))
    mean = lfilter([gain], [1, gain - 1], run.innovation)
    error_deg, exponent = _error_law(run, truth, amplitude / typical_uv)
    return Quality(
        innovation_uv=float(stats.median_abs_deviation(run.innovation, scale="normal")),
        innovation_mean_uv=float(stats.median_abs_deviation(mean, scale="normal")),
        typical_uv=typical_uv,
        background_uv=_background_uv(rhythm, problem, solution) if rhythm.clear else None,
        error_deg=error_deg,
        error_exponent=exponent,
    )


def _background_uv(rhythm: Peak, problem: Problem, solution: Solution) -> float:
    """The geometric mean of the amplitude, were the spectrum no higher than its power law."""
    freqs = problem.freqs_hz
    law = rhythm.background * (freqs / rhythm.freq_hz) ** -rhythm.exponent
    power = np.minimum(problem.density, law) * problem.width_hz * np.abs(problem.prefilter) ** 2
    states = state_responses(solution.model, solution.gain, freqs)
    passed = np.abs(solution.readout @ states) ** 2 + np.abs(solution.readout @ states.conj()) ** 2
    # The amplitude of Gaussian noise has a Rayleigh distribution.
    return float(np.sqrt(passed @ power / 2) * np.exp(-np.euler_gamma / 2))


def _error_law(run: TrainingRun, truth: ReferencePhase, amplitude: Array) -> tuple[float, float]:
    """The circular SD at an amplitude of 1, in degrees, and the power by which it falls."""
    known = np.flatnonzero(truth.known(run.time_s))
    at = known[:: len(known) // _MOST_ERRORS + 1] if len(known) else np.arange(len(amplitude))
    errors = np.angle(run.analytic[at]) - truth.phase(run.time_s[at])
    # One less the cosine of an error has the mean 1 - exp(-SD²/2), by the SD's definition.
    misses = 1 - np.cos(errors - np.angle(np.exp(1j * errors).sum()))

    def deviance(law: Array) -> float:
        expected = -np.expm1(-0.5 * (np.exp(law[0]) * amplitude[at] ** -law[1]) ** 2)
        return float(np.mean(misses / expected + np.log(expected)))

    bounds = [(np.log(np.radians(_LEAST_ERROR_DEG)), np.log(np.pi)), (0.25, 1.25)]
    log_sd, exponent = optimize.minimize(deviance, [-0.5, 1], bounds=bounds).x
    return float(np.degrees(np.exp(log_sd))), float(exponent)
