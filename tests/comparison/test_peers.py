"""The rival methods against outside implementations and known phases."""

import numpy as np
import pytest
from meegkit.phase import ECHT
from scipy import linalg, signal

from kfgen.comparison.peers import Peer
from kfgen.comparison.peers.autoregression import forecast
from kfgen.comparison.peers.echt import Echt
from kfgen.comparison.peers.mansouri import ArForecast, FftForecast
from kfgen.comparison.peers.peer import past_windows
from kfgen.comparison.peers.phastimate import GORDON_2021, ZRENNER_2018
from kfgen.signals.circular import score_errors, wrap

BAND = (8.0, 13.0)


def noisy_alpha(sfreq):
    time_s = np.arange(int(20 * sfreq)) / sfreq
    return np.cos(2 * np.pi * 10.2 * time_s) + np.random.default_rng(0).normal(size=len(time_s))


def echt_minus_meegkit(length, order):
    uv, at = noisy_alpha(500), np.arange(1000, 9000, 53)
    windows = past_windows(uv, at, length, 1)
    theirs = np.angle(ECHT(*BAND, 500, filt_order=order).fit_transform(windows.T)[-1])
    ours = Peer(Echt(length / 500 * np.mean(BAND), order), BAND).phase(uv, 500, at)
    return wrap(ours - theirs)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("length", [100, 250, 500])
def test_echt_is_meegkits(length, order):
    # meegkit rounds each bin's frequency up to whole hertz; these windows' bins need no rounding.
    assert np.abs(echt_minus_meegkit(length, order)).max() < 1e-6


@pytest.mark.parametrize("length", [144, 192, 384])
def test_echt_differs_by_a_constant_where_meegkit_rounds(length):
    assert score_errors(echt_minus_meegkit(length, 2)).csd_deg < 3


def test_forecast_is_yule_walker():
    row = noisy_alpha(100)[:200]
    lags = np.correlate(row, row, "full")[199:]
    coefficients = linalg.solve_toeplitz(lags[:6], lags[1:7])
    assert forecast(row[None], 6, 1)[0, -1] == pytest.approx(coefficients @ row[:-7:-1])


def test_phastimate_is_the_published_recipe():
    window = noisy_alpha(1000)[:500]
    filtered = signal.filtfilt(signal.firwin(129, BAND, pass_zero=False, fs=1000), 1, window)
    extended = forecast(filtered[None, 64:-64], 30, 128)[0]
    expected = np.angle(signal.hilbert(extended[-128:])[63])
    assert ZRENNER_2018.phase(window[None], 1000, BAND)[0] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("sfreq", [160, 5000])
@pytest.mark.parametrize(
    "estimator", [ZRENNER_2018, GORDON_2021, Echt(8, 2), FftForecast(1.0), ArForecast(1.0)]
)
def test_a_tone_on_an_offset_is_tracked_with_cosine_phase(estimator, sfreq):
    phase = 2 * np.pi * 10.2 * np.arange(6 * sfreq) / sfreq
    at = np.linspace(2 * sfreq, len(phase) - 1, 97).astype(int)
    score = score_errors(Peer(estimator, BAND).phase(50_000 + np.cos(phase), sfreq, at) - phase[at])
    assert abs(score.bias_deg) < 15
    assert score.csd_deg < 15


@pytest.mark.parametrize("forecaster", [FftForecast, ArForecast])
def test_forecasts_reach_ahead(forecaster):
    phase, at = 2 * np.pi * 10.2 * np.arange(3000) / 500, np.arange(1000, 2900, 17)
    ahead = Peer(forecaster(1.0, ahead_s=0.05), BAND).phase(np.cos(phase), 500, at)
    assert abs(score_errors(ahead - phase[at + 25]).bias_deg) < 20


@pytest.mark.parametrize("estimator", [ZRENNER_2018, Echt(3, 2), FftForecast(0.3), ArForecast(0.3)])
def test_a_flat_signal_and_its_first_sample_give_numbers(estimator):
    assert np.isfinite(Peer(estimator, BAND).phase(np.zeros(900), 250, np.array([0, 800]))).all()
