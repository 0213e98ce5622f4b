"""The state-space model: Matsuda-Komaki oscillators, a 1/f background and white noise.

The states are each oscillator's (x, y), then the background's first-order terms. The observation
is the sum of every x and every term. Arrays may have leading axes, one entry a candidate.
"""

from dataclasses import dataclass

import numpy as np

from kfgen.support import Array


@dataclass(frozen=True, kw_only=True)
class Model:
    rate_hz: float
    freq_hz: Array
    """Shape (..., oscillators), as are the next two."""
    bandwidth_hz: Array
    """Full width at half height."""
    variance: Array
    """Of each x, in µV²."""
    corner_hz: Array
    """Shape (..., terms), as is the next."""
    term_variance: Array
    exponent: Array
    """Shape (..., 1), as is the next: α of the 1/f^α that the terms sum to."""
    noise_density: Array
    """One-sided, in µV²/Hz."""

    @property
    def rotation(self) -> Array:
        """Each oscillator's complex pole."""
        return np.exp((2j * np.pi * self.freq_hz - np.pi * self.bandwidth_hz) / self.rate_hz)

    @property
    def decay(self) -> Array:
        """Each term's real pole."""
        return np.exp(-2 * np.pi * self.corner_hz / self.rate_hz)

    def matrices(self) -> tuple[Array, Array, Array, Array]:
        """F, H, the diagonal of Q, and R."""
        rotation, decay = self.rotation, self.decay
        drive = np.repeat(self.variance * (1 - np.abs(rotation) ** 2), 2, axis=-1)
        process = np.concatenate([drive, self.term_variance * (1 - decay**2)], axis=-1)
        return *blocks(rotation, decay), process, self.noise_density[..., 0] * self.rate_hz / 2

    def rotating_density(self, freqs_hz: Array) -> Array:
        """Each oscillator's share of the density from its rotation at +f; shape (..., n, freqs)."""
        return _first_order(self.rotation, self.variance, freqs_hz, self.rate_hz)

    def density(self, freqs_hz: Array) -> Array:
        """The observation's one-sided density in µV²/Hz; shape (..., freqs)."""
        terms = 2 * _first_order(self.decay, self.term_variance, freqs_hz, self.rate_hz)
        rhythms = self.rotating_density(freqs_hz) + self.rotating_density(-freqs_hz)
        return rhythms.sum(axis=-2) + terms.sum(axis=-2) + self.noise_density


def _first_order(pole: Array, variance: Array, freqs_hz: Array, rate_hz: float) -> Array:
    distance = np.exp(2j * np.pi * freqs_hz / rate_hz) - pole[..., None]
    drive = variance * (1 - np.abs(pole) ** 2) / rate_hz
    return drive[..., None] / (distance.real**2 + distance.imag**2)


def blocks(rotation: Array, decay: Array) -> tuple[Array, Array]:
    """The block-diagonal F, and H, for these poles."""
    x = 2 * np.arange(rotation.shape[-1])
    terms = 2 * len(x) + np.arange(decay.shape[-1])
    size = 2 * len(x) + len(terms)
    transition = np.zeros((*rotation.shape[:-1], size, size))
    transition[..., x, x] = transition[..., x + 1, x + 1] = rotation.real
    transition[..., x + 1, x], transition[..., x, x + 1] = rotation.imag, -rotation.imag
    transition[..., terms, terms] = decay
    observation = np.ones(size)
    observation[x + 1] = 0
    return transition, observation


def driven_states(rotation: Array, decay: Array, gain: Array, z: Array) -> tuple[Array, Array]:
    """(zI - F)⁻¹ L with shape (..., states, freqs), and H times that."""
    pairs = 2 * rotation.shape[-1]
    offset, sin = z - rotation.real[..., None], rotation.imag[..., None]
    gain_x, gain_y = gain[..., :pairs:2, None], gain[..., 1:pairs:2, None]
    inverse = 1 / (offset**2 + sin**2)
    states = np.empty((*gain.shape, len(z)), complex)
    states[..., :pairs:2, :] = (offset * gain_x - sin * gain_y) * inverse
    states[..., 1:pairs:2, :] = (offset * gain_y + sin * gain_x) * inverse
    states[..., pairs:, :] = gain[..., pairs:, None] / (z - decay[..., None])
    return states, states[..., :pairs:2, :].sum(axis=-2) + states[..., pairs:, :].sum(axis=-2)


def state_responses(model: Model, gain: Array, freqs_hz: Array) -> Array:
    """From a sample to each state just after it; shape (..., states, freqs)."""
    z = np.exp(2j * np.pi * freqs_hz / model.rate_hz)
    states, loop = driven_states(model.rotation, model.decay, gain, z)
    return states * (z / (1 + loop))[..., None, :]


def power_law_terms(corner_hz: Array, exponent: Array, density: Array, at_hz: float) -> Array:
    """Variances that make log-spaced first-order terms sum to 1/f^α, with `density` at `at_hz`."""
    variance = (corner_hz / at_hz) ** (1 - exponent)
    # The lowest term also stands for all those that would continue the series below it.
    ratio = corner_hz[..., :1] / corner_hz[..., 1:2]
    variance[..., :1] /= 1 - ratio ** (2 - exponent)
    unscaled = variance * 2 * corner_hz / (np.pi * (corner_hz**2 + at_hz**2))
    return variance * density / unscaled.sum(axis=-1, keepdims=True)
