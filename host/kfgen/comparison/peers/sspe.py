"""The state-space phase estimator (Wodeyar et al. 2021): oscillators fitted by likelihood.

The paper maximises the likelihood by expectation-maximisation, from a guess. Here a global search
maximises Whittle's form of it, which needs no guess, and the Kalman filter is in its steady state.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from kfgen.comparison.peers.peer import Peer, Training, thinning
from kfgen.fitting import Model, steady_gain
from kfgen.signals import Signal, estimate_spectrum
from kfgen.support import Array, Band, minimise_many

_MEMORY_CYCLES = 11


@dataclass(frozen=True)
class Sspe:
    model: Model
    """Its first oscillator is the rhythm."""
    taps: Array
    """The filter's response to each past sample, oldest first."""

    def window_s(self, band: Band) -> float:
        return len(self.taps) / self.model.rate_hz

    def phase(self, windows: Array, sfreq: float, band: Band) -> Array:
        return np.angle(windows @ self.taps)

    def describe(self, band: Band) -> str:
        return f"oscillators at {', '.join(f'{hz:.3g}' for hz in sorted(self.model.freq_hz))} Hz"


def kalman_taps(model: Model, length: int) -> Array:
    transition, observation, *_ = model.matrices()
    state = gain = steady_gain(model)
    loop, taps = transition - np.outer(gain, observation), np.empty(length, complex)
    for lag in range(length):
        taps[lag], state = complex(*state[:2]), loop @ state
    # The gain predicts the next state, so turn it back by one sample.
    return taps[::-1] / model.rotation[0]


def fit_oscillators(training: Training, count: int, top_hz: float) -> Model:
    """One oscillator in the band, one below it and the rest above, for the spectrum to `top_hz`."""
    (low, high), rate_hz = training.band, training.sfreq / thinning(training.sfreq, training.band)
    signal = Signal(training.uv, training.sfreq, np.ones(len(training.uv), bool))
    spectrum, top_hz = estimate_spectrum(signal, training.band), min(top_hz, 0.49 * rate_hz)
    used = (spectrum.freqs_hz > low / 8) & (spectrum.freqs_hz < top_hz)
    freqs_hz, density = spectrum.freqs_hz[used], spectrum.density[used]
    power = density[(freqs_hz >= low) & (freqs_hz <= high)].mean() * (high - low)

    def decode(genes: Array) -> Model:
        freq_hz, bandwidth, variance, noise = np.split(genes, [count, 2 * count, 3 * count], -1)
        return Model(
            rate_hz=rate_hz,
            freq_hz=freq_hz,
            bandwidth_hz=(high - low) * 10**bandwidth,
            variance=power * 10**variance,
            corner_hz=noise[..., :0],
            term_variance=noise[..., :0],
            exponent=0 * noise,
            noise_density=power / (high - low) * 10**noise,
        )

    def costs(genes: Array) -> Array:
        modelled = decode(genes).density(freqs_hz)
        return (np.log(modelled) + density / modelled).mean(axis=-1)

    bounds = [(low, high), (low / 16, low), *[(high, top_hz)] * (count - 2)]
    bounds += [(-1.5, 0.7)] * count + [(-2.5, 2.5)] * count + [(-4.0, 0.5)]
    return decode(minimise_many(costs, bounds, training.seed, 48, 5 * len(bounds)))


def tune_sspe(training: Training) -> Peer:
    grid = product((2, 3, 4), (2 * training.band[1], 5 * training.band[1]))
    models = [fit_oscillators(training, *settings) for settings in grid]
    length = round(_MEMORY_CYCLES * models[0].rate_hz / np.mean(training.band))
    return training.best_of(Sspe(model, kalman_taps(model, length)) for model in models)
