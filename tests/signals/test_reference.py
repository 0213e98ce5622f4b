"""The true phase."""

import numpy as np
import pytest
from scipy import signal

from kfgen import InputError
from kfgen.signals.circular import score_errors
from kfgen.signals.reference import reference_gain, reference_signal
from kfgen.signals.synthetic import pink_noise

BAND = (8.0, 13.0)


def pink(size):
    return pink_noise(size, 250, 1, np.random.default_rng(0))


def test_fir_is_filtfilt_and_hilbert():
    uv = pink(10_000)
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
    analytic = reference_signal(tone.real + pink(15_000), 250, BAND, "zrenner")
    assert abs(np.mean(analytic / tone) - 1) < 0.1


@pytest.mark.parametrize(("band", "kind"), [((13, 8), "fir"), ((8, 130), "fir"), (BAND, "wavelet")])
def test_impossible_references_are_refused(band, kind):
    with pytest.raises(InputError):
        reference_signal(np.zeros(1000), 250, band, kind)
