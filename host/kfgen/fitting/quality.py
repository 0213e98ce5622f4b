"""Calibrate the innovation gate, the rhythm gate and the expected error on the training data."""

import numpy as np
from scipy import optimize, stats
from scipy.signal import lfilter

from kfgen.fitting.bias import TrainingRun
from kfgen.fitting.design.prefilter import Prefilter
from kfgen.fitting.design.problem import Problem
from kfgen.fitting.design.search import Solution
from kfgen.signals import Peak
from kfgen.simulation import ReferencePhase
from kfgen.support import Array
from kfgen.tracker import Quality, innovation_mean_gain

# Where a peak's skirts end, over the band's edges, and how far beyond the background is read.
_SKIRTS, _FLANKS = (0.75, 1.2), (0.5, 1.25)
# Any nearer to the typical amplitude, the gate would close by chance half the time.
_MOST_BACKGROUND = 0.75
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
    gain = innovation_mean_gain(rhythm_hz, problem.rate_hz)
    mean = lfilter([gain], [1, gain - 1], run.innovation)
    error_deg, exponent = _error_law(run, truth, amplitude / typical_uv)
    background_uv = min(_background_uv(rhythm, problem, solution), _MOST_BACKGROUND * typical_uv)
    return Quality(
        innovation_uv=float(stats.median_abs_deviation(run.innovation, scale="normal")),
        innovation_mean_uv=float(stats.median_abs_deviation(mean, scale="normal")),
        typical_uv=typical_uv,
        background_uv=background_uv if rhythm.clear else None,
        error_deg=error_deg,
        error_exponent=exponent,
    )


def _background_uv(rhythm: Peak, problem: Problem, solution: Solution) -> float:
    """The geometric mean of the amplitude, were the peak to sink into the spectrum round it."""
    freqs, density = problem.freqs_hz, problem.density
    low, high = np.multiply(problem.band, _SKIRTS)
    law = rhythm.background * (freqs / rhythm.freq_hz) ** -rhythm.exponent
    # A spectrum that bends lies above its power law, so a line between the flanks counts too.
    flanks = [
        (freqs > start) & (freqs < stop) & problem.trusted
        for start, stop in ((low * _FLANKS[0], low), (high, high * _FLANKS[1]))
    ]
    if all(flank.any() for flank in flanks):
        x, y = ([np.log(values[flank]).mean() for flank in flanks] for values in (freqs, density))
        law = np.maximum(law, np.exp(np.interp(np.log(freqs), x, y)))
    density = np.where((freqs > low) & (freqs < high), np.minimum(density, law), density)
    power = density * problem.width_hz * np.abs(problem.prefilter) ** 2
    # The amplitude of Gaussian noise has a Rayleigh distribution.
    return float(np.sqrt(solution.output_power(freqs, power)) * np.exp(-np.euler_gamma / 2))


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
