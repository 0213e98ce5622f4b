"""HarPULL's table 1: a simulated oscillator in 1/f noise, whose true phase is known."""

import numpy as np
from scipy import linalg, signal

from kfgen.comparison.methods import train_model, train_peer
from kfgen.comparison.peers import Training
from kfgen.signals.circular import score_errors
from kfgen.signals.reference import reference_signal
from kfgen.signals.synthetic import oscillator
from kfgen.support.arrays import Array

SNRS = (0.3, 1.0, 3.0)
PAPER = {
    "phastimate": (55.17, 39.46, 36.67),
    "white": (48.65, 34.0, 23.78),
    "pink": (31.70, 20.3, 11.95),
}
"""The circular SD in degrees, at each SNR."""
SFREQ = 250.0
BAND = (8.0, 12.0)
DAMPING = 0.99
_TRACKERS = (
    ("white", "reference"),
    ("white", "likelihood"),
    ("pink", "likelihood"),
    ("bank", "reference"),
)
_TRAINING_S = 4
_EXPONENT = 1.5
_NOISE_ORDER = 250
_RHYTHM_UV = 10.0
_SETTLE_S = 4
_SCORED_S = 30
_LIMIT_S, _LIMIT_TAPS = 2000, 500


def simulate(
    seconds: float, snr: float, seed: int, damping: float = DAMPING
) -> tuple[Array, Array]:
    """Return the observed signal in µV and the hidden complex rhythm. `snr` is of powers."""
    rng, skipped = np.random.default_rng(seed), round(_SETTLE_S * SFREQ)
    samples = skipped + round(seconds * SFREQ)
    state = oscillator(samples, SFREQ, 10.0, -np.log(damping) * SFREQ / np.pi, rng)
    rhythm = signal.sosfilt(signal.butter(1, BAND, "band", fs=SFREQ, output="sos"), state)
    # Kasdin's recursion. As the paper prints it, the signs alternate.
    lags = np.arange(1, _NOISE_ORDER + 1)
    polynomial = np.cumprod([1, *(lags - 1 - _EXPONENT / 2) / lags])
    noise = signal.lfilter([1], polynomial, rng.normal(size=samples))
    rhythm, noise = rhythm[skipped:], noise[skipped:]
    rhythm *= _RHYTHM_UV / rhythm.real.std()
    return rhythm.real + noise * _RHYTHM_UV / np.sqrt(snr * noise.var()), rhythm


def run(snr: float, runs: int = 20) -> dict[str, Array]:
    """For each method, a row a run: bias and circular SD in degrees."""
    trials = [_trial(snr, seed) for seed in range(runs)]
    return {name: np.array([trial[name] for trial in trials]) for name in trials[0]}


def _trial(snr: float, seed: int) -> dict[str, tuple[float, float]]:
    uv, rhythm = simulate(_TRAINING_S + _SETTLE_S + _SCORED_S, snr, seed)
    stop = round(_TRAINING_S * SFREQ)
    # As in the paper, no method learns from the hidden rhythm.
    truth, margin = reference_signal(uv[:stop], SFREQ, BAND), round(0.8 * SFREQ)
    training = Training(uv[:stop], SFREQ, BAND, truth, np.arange(margin, stop - margin // 2), seed)
    at = np.arange(stop + round(_SETTLE_S * SFREQ), len(uv), 7)
    trained = {"phastimate": train_peer("phastimate", training)}
    for model, objective in _TRACKERS:
        good = np.ones(stop, bool)
        trained[f"{model} {objective}"] = train_model(
            model, training, good, objective=objective, mains=50
        )
    errors = {name: each.phase(uv, at) - np.angle(rhythm[at]) for name, each in trained.items()}
    scores = {name: score_errors(each) for name, each in errors.items()}
    return {name: (score.bias_deg, score.csd_deg) for name, score in scores.items()}


def limit_deg(snr: float, damping: float = DAMPING, floor: float = 0.0) -> float:
    """The circular SD of the causal Wiener filter, which is told the truth.

    Rhythm and noise are Gaussian, so no causal method does better. The filter is designed for
    extra white noise of `floor` times the density in the band, and scored without it.
    """
    uv, rhythm = simulate(_LIMIT_S, snr, 0, damping)
    lags = slice(len(uv) - 1, len(uv) - 1 + _LIMIT_TAPS)
    own, cross = (signal.correlate(each, uv, method="fft")[lags] for each in (uv, rhythm))
    own[0] += len(uv) * floor * _RHYTHM_UV**2 * SFREQ / 2 / (BAND[1] - BAND[0])
    estimate = signal.fftconvolve(uv, linalg.solve_toeplitz(own, cross))[: len(uv)]
    return score_errors(np.angle(estimate / rhythm)[_LIMIT_TAPS:]).csd_deg
