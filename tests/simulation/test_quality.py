"""The innovation, rhythm and error gates, and recovery from stimulus artefacts."""

import numpy as np
import pytest
from tools.artefact import recorded, with_artefacts

import kfgen
from kfgen.signals.circular import score_errors
from kfgen.signals.reference import reference_signal
from kfgen.tracker import error_law, expected_error_deg
from waveforms import as_raw, noise_tracker, rhythm, rhythm_tracker, session, sine, sine_tracker

RATE = 250
ONSETS = np.arange(4, 58, 3) * RATE
_SECOND = np.arange(RATE) / RATE
SHAPES = {
    "pop": 200 * np.exp(-_SECOND / 0.1),
    "clench": np.random.default_rng(0).normal(0, 80, RATE // 2),
    "swing": 400 * np.hanning(RATE // 4),
    "foreign pulse": np.r_[1000, -600, 200 * np.exp(-_SECOND / 0.03)],
}


def disturbed(uv, shape):
    uv = uv.copy()
    for onset in ONSETS:
        uv[onset : onset + len(shape)] += shape
    return uv


def true_phase(uv, rate=RATE):
    return np.unwrap(np.angle(reference_signal(uv, rate, (8, 13))))


@pytest.mark.parametrize("kind", SHAPES)
def test_an_artefact_draws_no_pulse(kind):
    def drawn(**settings):
        uv = disturbed(rhythm(60, RATE, seed=1), SHAPES[kind])
        run = session(rhythm_tracker(), uv, min_interval_s=0.1, blank_ms=0, **settings)
        after_s = run.trigger_time[:, None] - ONSETS / RATE
        return np.count_nonzero((after_s > 0.04) & (after_s < 0.4))

    assert drawn() == 0
    assert drawn(innovation_sd=0) > 10


def test_the_filter_coasts_instead_of_ringing():
    uv = disturbed(rhythm(60, RATE, seed=1), SHAPES["foreign pulse"])
    gated, ungated = (session(rhythm_tracker(), uv, innovation_sd=sd).amplitude for sd in (None, 0))
    assert gated.max() < 30 < ungated.max()


def test_a_swing_too_slow_to_be_an_outlier_refuses_only_its_own_crossings():
    run = session(rhythm_tracker(), rhythm(120, RATE, seed=1), min_interval_s=0.1)
    assert run.closed("innovation")[RATE:].mean() < 0.02
    assert 0.01 < run.refused["innovation"] / len(run.trigger_time) < 0.15


@pytest.mark.parametrize("change", ["noise", "mains", "gain"])
def test_the_gate_opens_again_after_a_lasting_change(change):
    uv, later = rhythm(60, RATE, seed=1), slice(20 * RATE, None)
    uv[later] += {
        "noise": np.random.default_rng(0).normal(0, 20, 40 * RATE),
        "mains": sine(40, RATE, 50, 500),
        "gain": 9 * uv[later],
    }[change]
    closed = session(rhythm_tracker(), uv).closed("innovation")
    assert closed[20 * RATE : 21 * RATE].mean() > 0.5
    assert closed[35 * RATE :].mean() < 0.1


@pytest.mark.parametrize("uv", [20, 5, 100])
def test_a_phantoms_sine_passes_at_any_size(uv):
    run = session(sine_tracker(), sine(30, RATE, uv=uv), rhythm_share=0)
    assert np.count_nonzero(run.trigger_time > 15) >= 24


@pytest.mark.parametrize(
    ("file", "sfreq", "to_uv", "band"),
    [("lfp/ca1.npy", 1250, 1000, (6, 10)), ("sleep/*.txt", 100, 1, (0.8, 2))],
)
def test_rat_theta_and_slow_waves_pass(data, file, sfreq, to_uv, band):
    [path] = data.glob(file)
    uv = to_uv * (np.load(path) if path.suffix == ".npy" else np.tile(np.loadtxt(path), 2))
    tracker = kfgen.fit(as_raw(uv, sfreq), band=band, mains=60, holdout=0)
    gated, ungated = (
        len(session(tracker, uv, innovation_sd=off, rhythm_share=off).trigger_time)
        for off in (None, 0)
    )
    assert gated > 0.8 * ungated > 20


def test_pulses_stop_while_the_rhythm_has_gone():
    uv = rhythm(150, RATE, seed=1)
    spectrum, freqs = np.fft.rfft(uv), np.fft.rfftfreq(len(uv), 1 / RATE)
    gone = np.fft.irfft(spectrum / np.interp(freqs, [6, 10.5, 16], [1, 8, 1]))
    uv[30 * RATE : 90 * RATE] = gone[30 * RATE : 90 * RATE]

    def counts(**settings):
        run = session(rhythm_tracker(), uv, **settings)
        return np.histogram(run.trigger_time, [0, 30, 45, 90, 105, 150])[0][::2]

    before, without, after = counts()
    assert (before > 40, without, after > 60) == (True, 0, True)
    assert counts(rhythm_share=0)[1] > 60


def test_the_rhythm_gate_is_off_where_the_fit_found_no_rhythm():
    assert noise_tracker().tables.quality.rhythm_level == 0
    assert rhythm_tracker().tables.quality.rhythm_level > 0


@pytest.mark.parametrize("limit_deg", [20, 30])
def test_the_expected_error_is_within_the_limit_and_comes_true(limit_deg):
    tracker, uv = rhythm_tracker(), rhythm(300, RATE, seed=1)
    run = session(tracker, uv, max_error_deg=limit_deg)
    fired = np.searchsorted(run.time, run.trigger_time, "right") - 1
    expected = [expected_error_deg(error_law(tracker.levels), uv) for uv in run.amplitude[fired]]
    phases = np.interp(run.trigger_time * RATE, range(len(uv)), true_phase(uv))
    assert run.refused["error"] > 50
    assert max(expected) <= limit_deg + 0.01
    rms = np.sqrt(np.mean(np.square(expected)))
    assert score_errors(phases - np.pi).csd_deg == pytest.approx(rms, rel=0.25)


def test_real_stimulus_artefacts_cost_little_in_a_closed_loop(data):
    tracker = rhythm_tracker().with_protocol(kfgen.Protocol(min_interval_s=1))
    uv, spreads = rhythm(300, RATE, seed=1), []
    for shapes in ([np.zeros(1)], list(recorded(data, RATE))):
        pulses = with_artefacts(tracker, as_raw(uv, RATE), shapes)[1]
        assert len(pulses) > 200
        spreads.append(score_errors(np.interp(pulses, range(len(uv)), true_phase(uv))).csd_deg)
    assert spreads[1] < spreads[0] + 2
