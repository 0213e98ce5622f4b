"""SNR by IRASA, and the stretches between phase slips."""

import numpy as np
import pytest
from scipy import signal

from kfgen.signals.rhythm import aperiodic_density, describe_rhythm, stable_stretches
from kfgen.signals.signal import Signal
from kfgen.signals.spectrum import estimate_spectrum
from kfgen.signals.synthetic import oscillator, pink_noise

BAND = (8.0, 13.0)


def whole(uv, sfreq=250.0):
    return Signal(uv, sfreq, np.ones(len(uv), bool))


def alpha_in_pink(size, sfreq, bandwidth_hz):
    rng = np.random.default_rng(0)
    return oscillator(size, sfreq, 10.5, bandwidth_hz, rng).real + pink_noise(size, sfreq, 1.5, rng)


def test_the_background_is_that_of_irasa_by_real_resampling():
    uv, freqs = alpha_in_pink(60_000, 250, 1), np.arange(8, 13.1, 0.5)

    def density(up, down):
        resampled = signal.resample_poly(uv, up, down)
        return np.interp(freqs, *signal.welch(resampled, 250, nperseg=750))

    factors = [tenths for tenths in range(11, 30) if tenths != 20]
    expected = np.median([np.sqrt(density(h, 10) * density(10, h)) for h in factors], axis=0)
    ours = aperiodic_density(estimate_spectrum(whole(uv), BAND), freqs)
    assert np.abs(10 * np.log10(ours / expected)).max() < 0.5


@pytest.mark.parametrize("exponent", [0.5, 2])
def test_irasa_finds_a_planted_rhythm_and_none_in_noise(exponent):
    noise = pink_noise(100_000, 250, exponent, np.random.default_rng(0))
    assert abs(describe_rhythm(whole(noise), BAND).band_snr_db) < 0.5
    freqs, density = signal.periodogram(noise, 250)
    in_band = density[(freqs >= 8) & (freqs <= 13)].sum() * freqs[1]
    tone = np.sqrt(2 * 3 * in_band) * np.cos(2 * np.pi * 11 * np.arange(len(noise)) / 250)
    rhythm = describe_rhythm(whole(noise + tone), BAND)
    assert rhythm.peak_hz == pytest.approx(11, abs=0.3)
    assert rhythm.band_snr_db == pytest.approx(10 * np.log10(4), abs=0.7)


def test_stretches_run_from_slip_to_slip_and_not_through_bad_data():
    time_s = np.arange(30_000) / 250
    phase = 2 * np.pi * 10.5 * time_s + 2.8 * (time_s // 3 % 2)
    uv = np.cos(phase) + 0.1 * np.random.default_rng(0).normal(size=len(time_s))
    stretches = stable_stretches(whole(uv), BAND)
    long = stretches[stretches > 1]
    assert len(long) >= 35
    assert np.median(long) == pytest.approx(2.6, abs=0.3)
    broken = Signal(uv, 250.0, np.abs(time_s % 3 - 1.5) > 0.1)
    assert not np.any(stable_stretches(broken, BAND) > 1)


def test_a_steadier_rhythm_has_longer_stretches_at_any_rate():
    def median_s(sfreq, bandwidth_hz):
        uv = alpha_in_pink(300 * sfreq, sfreq, bandwidth_hz)
        return np.median(stable_stretches(whole(uv, sfreq), BAND))

    assert median_s(250, 0.1) > 1.2 * median_s(250, 4)
    assert median_s(2000, 4) == pytest.approx(median_s(250, 4), rel=0.15)
