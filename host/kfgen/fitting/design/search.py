"""Fit a model by genetic search, and finish it with its gain and readout."""

from dataclasses import dataclass

import numpy as np

from kfgen.fitting.design.families import FAMILIES, Family
from kfgen.fitting.design.model import Model, state_responses
from kfgen.fitting.design.prefilter import Prefilter, design_prefilter, mains_lines
from kfgen.fitting.design.problem import Problem, pose
from kfgen.fitting.design.readout import best_readout, hidden_aim, reference_aim
from kfgen.fitting.design.riccati import candidate_gains, steady_gain
from kfgen.signals import Signal, estimate_spectrum, is_tone, reference_gain, typical_spectrum
from kfgen.support import Array, minimise_many
from kfgen.tracker import Device, Settings

OBJECTIVES = ("reference", "likelihood")

# The readout makes many models track equally well. Of those, prefer one that also fits the
# spectrum, since coasting runs on the model alone.
_LIKELIHOOD_WEIGHT = 0.05
_LARGEST_GAIN = 1.9
_POPULATION = 48
_GENERATIONS_A_GENE = 4


@dataclass(frozen=True)
class Solution:
    model: Model
    gain: Array
    readout: Array

    def output_power(self, freqs_hz: Array, power: Array) -> float:
        """The analytic signal's mean square, for this prefiltered power in each bin."""
        states = state_responses(self.model, self.gain, freqs_hz)
        gains = np.abs(self.readout @ states) ** 2 + np.abs(self.readout @ states.conj()) ** 2
        return float(gains @ power / 2)


def design_filter(
    training: Signal, settings: Settings, device: Device, peak_hz: float
) -> tuple[Problem, Prefilter, Solution]:
    band, family = settings.band_hz, FAMILIES[settings.model]
    spectrum = estimate_spectrum(training, band)
    lines = mains_lines(spectrum, device.rate_hz, band, settings.mains_hz)
    prefilter = design_prefilter(device.rate_hz, band, lines, settings.model)
    tone = is_tone(spectrum, band)
    if settings.objective == "reference" and not tone:
        spectrum = typical_spectrum(training, band)
    problem = pose(spectrum, band, prefilter, device.lead_ms / 1000, tone)
    if settings.objective == "likelihood":
        return problem, prefilter, _fit_to_likelihood(problem, family, settings.seed)
    response = reference_gain(problem.freqs_hz, training.sfreq, band, settings.reference, peak_hz)
    return problem, prefilter, _fit_to_reference(problem, family, response, settings.seed)


def _misfit(problem: Problem, model: Model, weights: Array) -> Array:
    """Whittle's negative log-likelihood, less that of a perfect model, as a mean over the bins."""
    at = problem.trusted
    ratio = (problem.density[at] + problem.floor) / model.density(problem.freqs_hz[at])
    return (ratio - np.log(ratio) - 1) @ weights[at] / weights[at].sum()


def _fit_to_reference(problem: Problem, family: Family, response: Array, seed: int) -> Solution:
    """Minimise the error against a zero-phase filter with this amplitude response."""
    aim, octaves = reference_aim(problem, response), problem.width_hz / problem.freqs_hz

    def costs(genes: Array) -> Array:
        models = family.model(genes, problem)
        gains = candidate_gains(models)
        _, error = best_readout(problem, aim, models, gains, family.all_states)
        too_large = np.maximum(np.abs(gains).max(axis=-1) - _LARGEST_GAIN, 0)
        return (
            np.log(error)
            + _LIKELIHOOD_WEIGHT * np.log1p(_misfit(problem, models, octaves))
            + too_large
        )

    generations = _GENERATIONS_A_GENE * len(family.bounds)
    genes = minimise_many(costs, family.bounds, seed, _POPULATION, generations)
    model = family.model(genes, problem)
    gain = steady_gain(model)
    return Solution(model, gain, best_readout(problem, aim, model, gain, family.all_states)[0])


def _fit_to_likelihood(problem: Problem, family: Family, seed: int) -> Solution:
    """Maximise the likelihood of the spectrum, and track the model's own oscillators."""
    genes = minimise_many(
        lambda genes: _misfit(problem, family.model(genes, problem), problem.width_hz),
        family.bounds,
        seed,
        2 * _POPULATION,
        2 * _GENERATIONS_A_GENE * len(family.bounds),
    )
    model = family.model(genes, problem)
    gain, aim = steady_gain(model), hidden_aim(problem, model)
    return Solution(model, gain, best_readout(problem, aim, model, gain, family.all_states)[0])
