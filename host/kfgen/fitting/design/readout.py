"""The complex weights that turn the states into the analytic signal at time + lead.

They are a least-squares fit through the real prefilter, so its phase shift and the lead cost no
bias.
"""

from dataclasses import dataclass

import numpy as np

from kfgen.fitting.design.model import Model, state_responses
from kfgen.fitting.design.problem import Problem
from kfgen.support import Array

# Keeps large weights from cancelling, which would amplify rounding and spoil coasting.
_RIDGE = 3e-5
# Rounding piles up over a cycle, so above this many samples in one the ridge grows.
_SAMPLES_A_CYCLE = 100


@dataclass(frozen=True)
class Aim:
    """What the output should be. Each array has one value a frequency of the problem."""

    power: Array
    """Of the input, in µV²."""
    forward: Array
    """The cross-power of the wanted analytic signal with the input at +f."""
    backward: Array
    """The same at -f."""
    total: float
    """The wanted signal's power."""


def reference_aim(problem: Problem, gain: Array) -> Aim:
    """Aim at the output of a zero-phase filter with this amplitude response."""
    forward = gain * problem.density * problem.width_hz
    return Aim(problem.power, forward, np.zeros_like(forward), float(2 * gain @ forward))


def hidden_aim(problem: Problem, model: Model) -> Aim:
    """Aim at the sum of the model's own oscillators in the band, taking the model as true."""
    freqs, (low, high) = problem.freqs_hz, problem.band
    inside = (model.freq_hz >= low) & (model.freq_hz <= high)
    forward, backward = (
        inside @ model.rotating_density(side * freqs) * problem.width_hz for side in (1, -1)
    )
    power = model.density(freqs) * problem.width_hz + problem.assumed
    return Aim(power, forward, backward, float(2 * inside @ model.variance))


def best_readout(
    problem: Problem, aim: Aim, model: Model, gain: Array, all_states: bool
) -> tuple[Array, Array]:
    """Return a weight for each state, and the mean squared error as a share of the aim's power.

    Unless `all_states`, the output is the first oscillator's x + iy, turned and scaled.
    """
    states = state_responses(model, gain, problem.freqs_hz) * problem.prefilter
    ahead = np.exp(2j * np.pi * problem.freqs_hz * problem.lead_s)
    weighted = (states * np.sqrt(aim.power)).view(float)
    gram = weighted @ weighted.mT
    cross = states.conj() @ (aim.forward * ahead) + states @ (aim.backward * ahead.conj())
    if problem.image.any():
        gram = gram + (states * problem.image) @ states.conj().mT
    if all_states:
        cycle = problem.rate_hz / np.mean(problem.band)
        ridge = _RIDGE * max(1, cycle / _SAMPLES_A_CYCLE) ** 1.5
        gram = gram + ridge * aim.total * np.eye(gain.shape[-1])
        readout = np.linalg.solve(gram, cross[..., None])[..., 0]
    else:
        state = np.pad([1, 1j], (0, gain.shape[-1] - 2))
        readout = (cross @ state.conj() / (gram @ state @ state.conj()))[..., None] * state
    return readout, 1 - np.sum(readout.conj() * cross, axis=-1).real / aim.total
