"""What is measured in each epoch: its potential, its induced power and its theta-gamma coupling."""

from dataclasses import dataclass
from itertools import pairwise

import mne
import numpy as np
from mne.time_frequency import morlet
from scipy import fft

from kfgen.analysis.tms_eeg.epochs import BASELINE_S
from kfgen.errors import InputError
from kfgen.support import Array

BANDS_HZ = {
    "theta": (4, 7),
    "alpha": (8, 12),
    "low beta": (13, 20),
    "high beta": (21, 29),
    "low gamma": (30, 45),
    "high gamma": (60, 90),
}
_WAVELETS_A_BAND = 3
# Each is (from, to, the width of a bin).
EVOKED_S, INDUCED_S = (0.02, 0.35, 0.01), (0.05, 1.0, 0.05)
_EDGE_S = 0.3
"""Three SDs of the slowest wavelet, which is how far an epoch's ends are felt."""
# The SD of the wavelet that takes gamma's amplitude, which must pass side bands a theta apart.
_GAMMA_SD_HZ = 8.0


@dataclass(frozen=True)
class Measure:
    """Values of shape (trials, bands, times, channels)."""

    values: Array
    bands: tuple[str, ...]
    edges_s: Array
    """Of the bins in time."""


def measure_epochs(
    epochs: mne.BaseEpochs, channels: list[str], labels: Array
) -> dict[str, Measure]:
    """Return `evoked` in µV, `induced` in z, and `coupling` where the rate allows gamma."""
    times, sfreq = epochs.times, epochs.info["sfreq"]
    if times[0] > BASELINE_S[0] - _EDGE_S or times[-1] < EVOKED_S[1] + _EDGE_S:
        raise InputError(
            f"the epochs run from {times[0]:g} to {times[-1]:g} s, and TMS-EEG needs at least "
            f"{BASELINE_S[0] - _EDGE_S:g} to {EVOKED_S[1] + _EDGE_S:g} s. Crop them less."
        )
    bands = {name: band for name, band in BANDS_HZ.items() if band[1] <= 0.4 * sfreq}
    gammas = {name: band for name, band in bands.items() if "gamma" in name}
    evoked_s = _edges(*EVOKED_S)
    induced_s = _edges(INDUCED_S[0], min(INDUCED_S[1], times[-1] - _EDGE_S), INDUCED_S[2])
    baseline, trial = _mean(times, *BASELINE_S), _mean(times, BASELINE_S[0], induced_s[-1])
    after = _mean(times, induced_s[0], induced_s[-1])
    evoked_bins, induced_bins = (_bins(times, s) - baseline[:, None] for s in (evoked_s, induced_s))
    # Gordon et al.'s wavelets: 2.6 cycles at 4 Hz, and 0.2 more for each hertz.
    freqs = np.array([np.linspace(*band, _WAVELETS_A_BAND) for band in bands.values()])
    power_bank = [_wavelets(sfreq, each, 1.8 + 0.2 * each, len(times)) for each in freqs]
    centres = np.array([np.mean(band) for band in (bands["theta"], *gammas.values())])
    cycles = np.append(1.8 + 0.2 * centres[0], centres[1:] / _GAMMA_SD_HZ)
    coupling_bank = _wavelets(sfreq, centres, cycles, len(times))

    evoked, induced, coupling = [], [], []
    for channel in channels:
        uv = 1e6 * epochs.get_data([epochs.ch_names.index(channel)], verbose="error")[:, 0]
        if not np.isfinite(uv).all():
            raise InputError(f"the epochs of {channel!r} have gaps. Mark the channel as bad.")
        evoked.append([uv @ evoked_bins])
        for label in np.unique(labels):
            uv[labels == label] -= uv[labels == label].mean(axis=0)
        uv -= uv.mean(axis=1, keepdims=True)
        spectra = fft.fft(uv.astype(np.float32), coupling_bank.shape[-1])
        induced.append([_z_power(spectra, bank, trial) @ induced_bins for bank in power_bank])
        coupling.append(_vector_lengths(spectra, coupling_bank, after))

    def stack(by_channel: list) -> Array:
        return np.transpose(by_channel, (2, 1, 3, 0))

    measures = {
        "evoked": Measure(stack(evoked), ("",), evoked_s),
        "induced": Measure(_widened(stack(induced), labels), tuple(bands), induced_s),
    }
    if gammas:
        measures["coupling"] = Measure(stack(coupling), tuple(gammas), induced_s[[0, -1]])
    return measures


def _widened(power: Array, labels: Array) -> Array:
    """Spread each condition's trials round their unchanged mean, so that a test sees its error.

    Taking out the average of n trials leaves the power of only n - 1 independent ones.
    """
    for label, n in zip(*np.unique(labels, return_counts=True), strict=True):
        mean = power[labels == label].mean(axis=0)
        power[labels == label] = mean + (power[labels == label] - mean) * np.sqrt(n / max(n - 1, 1))
    return power


def _edges(start_s: float, stop_s: float, width_s: float) -> Array:
    return np.round(np.arange(start_s, stop_s + 1e-6, width_s), 6)


def _mean(times: Array, start_s: float, stop_s: float) -> Array:
    """Return the weights that average a signal over this span, or take its nearest sample."""
    inside = (times >= start_s - 1e-9) & (times < stop_s - 1e-9)
    inside[np.argmin(np.abs(times - (start_s + stop_s) / 2))] = True
    return (inside / inside.sum()).astype(np.float32)


def _bins(times: Array, edges_s: Array) -> Array:
    return np.column_stack([_mean(times, *span) for span in pairwise(edges_s)])


def _wavelets(sfreq: float, freqs: Array, cycles: Array, length: int) -> Array:
    """Return the spectra of Morlet wavelets, centred on time 0.

    MNE's own transform takes one epoch at a time, which is several times slower.
    """
    size, spectra = fft.next_fast_len(length), []
    for wavelet in morlet(sfreq, freqs, cycles, zero_mean=True):
        wrapped = np.roll(np.pad(wavelet, (0, size - len(wavelet))), -(len(wavelet) // 2))
        spectra.append(fft.fft(wrapped))
    return np.array(spectra, np.complex64)


def _z_power(spectra: Array, bank: Array, trial: Array) -> Array:
    """Each wavelet's power in SDs of that trial's own, averaged over the band."""
    total = np.zeros((len(spectra), len(trial)), np.float32)
    for wavelet in bank:
        power = np.abs(fft.ifft(spectra * wavelet)[:, : len(trial)]) ** 2
        power -= (power @ trial)[:, None]
        total += power / np.sqrt(power**2 @ trial + 1e-30)[:, None]
    return total / len(bank)


def _vector_lengths(spectra: Array, bank: Array, after: Array) -> list[Array]:
    """Canolty et al.'s mean vector length, over the mean amplitude so that size does not count.

    The amplitude's mean is taken out first, since theta's phases do not fill the circle evenly.
    """
    theta, *gammas = (fft.ifft(spectra * wavelet)[:, np.flatnonzero(after)] for wavelet in bank)
    unit, lengths = theta / (np.abs(theta) + 1e-30), []
    for amplitude in map(np.abs, gammas):
        mean = amplitude.mean(axis=1, keepdims=True)
        lengths.append(
            np.abs(np.mean((amplitude - mean) * unit, 1, keepdims=True)) / (mean + 1e-30)
        )
    return lengths
