"""The rival methods against outside implementations and known phases."""

from dataclasses import replace

import numpy as np
import pytest
from EEGPhasePy.estimators import ETP as OutsideEtp
from meegkit.phase import ECHT
from scipy import linalg, signal
from statsmodels.regression import linear_model

from kfgen.comparison.peers import Peer
from kfgen.comparison.peers.autoregression import burg, forecast
from kfgen.comparison.peers.echt import Echt
from kfgen.comparison.peers.etp import Etp, typical_period_s
from kfgen.comparison.peers.mansouri import ArForecast, FftForecast
from kfgen.comparison.peers.peap import Peap
from kfgen.comparison.peers.peer import past_windows
from kfgen.comparison.peers.phastimate import GORDON_2021, ZRENNER_2018
from kfgen.comparison.peers.sspe import fit_oscillators, kalman_taps
from kfgen.comparison.split import split_signal
from kfgen.signals.circular import phase_at, score_errors, wrap
from kfgen.signals.reference import reference_signal
from kfgen.signals.signal import Signal
from kfgen.signals.synthetic import oscillator, pink_noise

BAND = (8.0, 13.0)
ETP = Etp(1 / 10.2, window=5.25, fir=1.26, edge=0.42)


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
    "estimator",
    [ZRENNER_2018, GORDON_2021, Echt(8, 2), FftForecast(1.0), ArForecast(1.0), Peap(), ETP],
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


@pytest.mark.parametrize(
    "estimator",
    [ZRENNER_2018, Echt(3, 2), FftForecast(0.3), ArForecast(0.3), Peap(by_burg=True), ETP],
)
def test_a_flat_signal_and_its_first_sample_give_numbers(estimator):
    assert np.isfinite(Peer(estimator, BAND).phase(np.zeros(900), 250, np.array([0, 800]))).all()


def test_burg_is_statsmodels():
    row = noisy_alpha(100)[:200]
    theirs, _ = linear_model.burg(row, 12, demean=False)
    assert burg(row[None], 12)[0, ::-1] == pytest.approx(theirs)


def halves(seconds, sfreq, noise):
    """A rhythm at 10.2 Hz, 1.5 Hz wide, and its split."""
    rng, count = np.random.default_rng(0), seconds * sfreq
    uv = oscillator(count, sfreq, 10.2, 1.5, rng).real + noise * pink_noise(count, sfreq, 1, rng)
    return uv, split_signal(Signal(uv, sfreq, np.ones(count, bool)), BAND, count // 2, "fir", 0)


def etp_spreads(uv, sfreq, split):
    """The SD at the peaks that our ETP and eegphasepy's predict from the same windows."""
    taps = [signal.firwin(round(s * sfreq) + 1, BAND, pass_zero=False, fs=sfreq) for s in (0.12, 1)]
    outside = OutsideEtp(*taps, sfreq).fit(split.training.uv, int(sfreq / BAND[1]))
    etp = replace(ETP, period_s=typical_period_s(split.training))
    peer, at = split.training.best_of([etp]), split.at[::3]
    theirs = at + 1 + [outside.predict(uv[now + 1 - sfreq // 2 : now + 1], 0) for now in at]
    ours = at + (1 - peer.phase(uv, sfreq, at) / (2 * np.pi)) * etp.period_s * sfreq
    truth = reference_signal(uv, sfreq, BAND)
    return [score_errors(phase_at(truth, 1, peaks)).csd_deg for peaks in (ours, theirs)]


@pytest.mark.parametrize("noise", [0.5, 1.5])
def test_etp_is_as_accurate_as_eegphasepys(noise):
    uv, split = halves(370, 500, noise)
    ours, theirs = etp_spreads(uv, 500, split)
    print(f"ETP {ours:.1f}°, eegphasepy {theirs:.1f}°")
    assert ours == pytest.approx(theirs, abs=2)
    assert ours < 90


def test_sspe_finds_the_oscillator_and_filters_as_a_kalman_filter_does():
    uv, split = halves(240, 125, 0.5)
    model = fit_oscillators(split.training, 3, 50)
    assert (model.freq_hz[0], model.bandwidth_hz[0]) == pytest.approx((10.2, 1.5), abs=0.4)

    transition, observation, process, noise = model.matrices()
    state, covariance = np.zeros(6), np.eye(6)
    for value in uv[:1000]:
        state = transition @ state
        covariance = transition @ covariance @ transition.T + np.diag(process)
        gain = covariance @ observation / (observation @ covariance @ observation + noise)
        state = state + gain * (value - observation @ state)
        covariance = covariance - np.outer(gain, observation @ covariance)
    assert uv[500:1000] @ kalman_taps(model, 500) == pytest.approx(complex(*state[:2]), rel=1e-3)
