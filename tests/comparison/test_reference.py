"""The true phase, and the measures of a rhythm."""

import numpy as np
import pytest
from scipy import signal

from kfgen import InputError
from kfgen.circular import score_errors
from kfgen.reference import reference_gain, reference_signal
from kfgen.rhythm import describe_rhythm, stable_stretches
from kfgen.signal import Signal

BAND = (8.0, 13.0)


def power_law(size, exponent):
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=size))
    return np.fft.irfft(
        spectrum / np.maximum(np.fft.rfftfreq(size, 1 / 250), 0.1) ** (exponent / 2)
    )


def whole(uv):
    return Signal(uv, 250.0, np.ones(len(uv), bool))


def test_fir_is_filtfilt_and_hilbert():
    uv = power_law(10_000, 1)
    taps = signal.firwin(239, BAND, pass_zero=False, fs=250)
    expected = signal.hilbert(signal.filtfilt(taps, 1, uv))
    errors = np.angle(reference_signal(uv + 1e5, 250, BAND) / expected)[500:-500]
    assert score_errors(errors).csd_deg < 1


@pytest.mark.parametrize("kind", ["fir", "zrenner"])
@pytest.mark.parametrize(
    ("sfreq", "band", "tone_hz"),
    [(128, BAND, 10), (16_000, BAND, 10), (100, (0.5, 2), 1), (100, (30, 48), 44)],
)
def test_a_cosine_keeps_its_phase_and_has_the_stated_gain(kind, sfreq, band, tone_hz):
    phase = 2 * np.pi * tone_hz * np.arange(round(150 * sfreq / tone_hz)) / sfreq
    middle = slice(len(phase) // 3, -len(phase) // 3)
    analytic = reference_signal(7 * np.cos(phase) + phase, sfreq, band, kind, tone_hz)
    gain = reference_gain(np.array([sfreq / 2, tone_hz, 0]), sfreq, band, kind, tone_hz)
    assert 0.75 < gain[1] < 1.05
    assert gain[2] == 0
    np.testing.assert_allclose((analytic / np.exp(1j * phase))[middle], 7 * gain[1], atol=0.1)


def test_zrenner_centres_itself_on_the_peak():
    tone = np.exp(2j * np.pi * 12.5 * np.arange(15_000) / 250)
    analytic = reference_signal(tone.real + power_law(15_000, 1), 250, BAND, "zrenner")
    assert abs(np.mean(analytic / tone) - 1) < 0.1


@pytest.mark.parametrize(("band", "kind"), [((13, 8), "fir"), ((8, 130), "fir"), (BAND, "wavelet")])
def test_impossible_references_are_refused(band, kind):
    with pytest.raises(InputError):
        reference_signal(np.zeros(1000), 250, band, kind)


@pytest.mark.parametrize("exponent", [0.5, 2])
def test_irasa_finds_a_planted_rhythm_and_none_in_noise(exponent):
    noise = power_law(100_000, exponent)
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
