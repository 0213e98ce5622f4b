"""Each gate holds pulses back when it should, and only then."""

import numpy as np
import pytest
from tools.artefact import decaying, with_artefacts

import kfgen
from kfgen.signals.circular import score_errors
from kfgen.signals.reference import reference_signal
from waveforms import as_raw, rhythm, rhythm_tracker, session, sine, sine_tracker

TIME = np.arange(250 * 20) / 250


def during(times, start, stop):
    return int(((times >= start) & (times < stop)).sum())


def test_nothing_fires_while_the_filter_settles():
    tracker = sine_tracker()
    run = session(tracker, sine(5, 250), min_interval_s=0.1)
    assert 0 < run.trigger_time[0] - tracker.levels.settle_s < 0.15
    assert run.refused["settling"] > 2


@pytest.mark.parametrize(
    ("gate", "value"),
    [("flat", 3.0), ("railed", 187_500.0), ("missing", np.nan), ("saturated", 300 * sine(2, 250))],
)
def test_bad_input_blocks_until_the_filter_has_settled_again(gate, value):
    uv = sine(20, 250)
    uv[2500:3000] = value
    run = session(sine_tracker(), uv, min_interval_s=0.1)
    assert during(run.trigger_time, 10.06, 12.5) == 0
    assert during(run.trigger_time, 14, 20) > 20
    assert run.closed(gate)[2520:3100].all()
    assert run.refused[gate] > 0 or gate == "flat", "a flat input has no crossings to refuse"
    assert abs(score_errors(2 * np.pi * 10 * run.trigger_time[-20:] - np.pi).bias_deg) < 1


def test_a_lost_sample_ends_a_burst():
    settings = {"burst": 5, "burst_rate_hz": 20, "blank_ms": 0}
    first, uv = session(sine_tracker(), sine(5, 250), **settings).events[0], sine(5, 250)
    uv[first.sample + 18] = np.nan
    positions = [event.position for event in session(sine_tracker(), uv, **settings).events]
    assert positions[:4] == [0, 1, 0, 1]


def test_a_threshold_in_microvolts():
    run = session(sine_tracker(), sine(20, 250) * np.where(TIME < 10, 1, 0.5), amplitude_uv=15)
    assert during(run.trigger_time, 0, 10) > 10
    assert during(run.trigger_time, 10.5, 20) == 0


@pytest.mark.parametrize("quantile", [0.25, 0.75])
@pytest.mark.parametrize("scale", [0.4, 2.5])
def test_a_quantile_follows_slow_drift(quantile, scale):
    uv = rhythm(500, 250, seed=2) * np.interp(np.arange(125_000), [0, 50_000], [1, scale])
    run = session(
        rhythm_tracker(), uv, amplitude_quantile=quantile, min_interval_s=2, rhythm_share=0
    )
    assert run.closed("amplitude")[75_000:].mean() == pytest.approx(quantile, abs=0.06)


def test_a_quantile_does_not_follow_a_lost_signal_down():
    uv = rhythm(400, 250) * np.where(np.arange(100_000) < 5000, 1, 0.02)
    run = session(rhythm_tracker(), uv, amplitude_quantile=0.5)
    assert during(run.trigger_time, 22, 400) == 0


@pytest.mark.parametrize("sfreq", [250, 1000])
@pytest.mark.parametrize(
    ("gate", "settings", "hold_s"),
    [
        ("blink", {"blink_pairs": [("X1", "X2")]}, 0.7),
        ("range", {"range_uv": 200, "range_channels": "X1"}, 0.5),
    ],
)
def test_a_blink_closes_the_gate_and_mains_does_not(gate, settings, hold_s, sfreq):
    time = np.arange(20 * sfreq) / sfreq
    eye = 500 * np.exp(-(((time - 10) / 0.05) ** 2)) + 600 * np.sin(2 * np.pi * 50.1 * time)
    uv = [sine(20, sfreq), 40_000 + eye, sine(20, sfreq, 3)]
    run = session(sine_tracker(sfreq), uv, min_interval_s=0.1, blank_ms=0, **settings)
    closed = run.time[run.closed(gate)]
    assert 9.9 < closed[0] < 10
    assert 10.05 + hold_s < closed[-1] < 10.3 + hold_s
    assert during(run.trigger_time, closed[0], closed[-1]) == 0
    assert run.refused[gate] > 3


def test_a_phase_reset_closes_the_stability_gate_for_half_a_second():
    uv = rhythm(20, 250, uv=0.3) + sine(20, 250, 10.5) * np.where(TIME < 10, 1, -1)
    run = session(rhythm_tracker(), uv, stability_deg=45, min_interval_s=0.1)
    closed = run.time[run.closed("stability") & (run.time > 2)]
    assert 10 < closed[0] < 10.3
    assert 0.5 <= closed[-1] - closed[0] < 0.8
    assert during(run.trigger_time, closed[0], closed[-1]) == 0


def test_a_slip_is_seen_wherever_it_falls():
    for reset_s in 5 + np.arange(13) / 125:
        uv = 20 * np.cos(2 * np.pi * 10.5 * TIME + np.radians(130) * (reset_s < TIME))
        run = session(rhythm_tracker(), uv, stability_deg=45, blank_ms=0)
        assert run.closed("stability")[[1200, 1375]].tolist() == [False, True]


def test_long_blanking_is_followed_by_time_to_recover():
    run = session(rhythm_tracker(), sine(60, 250, 10.5), blank_ms=1000, min_interval_s=1)
    errors = np.angle(-np.exp(2j * np.pi * 10.5 * run.trigger_time), deg=True)
    assert len(errors) > 20
    assert np.abs(errors).max() < 10


@pytest.mark.parametrize("tail_ms", [5, 20])
def test_the_tracker_coasts_through_a_50_mv_artefact(tail_ms):
    tracker = rhythm_tracker(1000).with_protocol(kfgen.Protocol(min_interval_s=1))
    raw = as_raw(rhythm(120, 1000, seed=4), 1000)
    calm = kfgen.simulate(tracker, raw, armed=False).phase
    phase, pulses = with_artefacts(tracker, raw, [decaying(1000, tail_ms)])
    truth = np.angle(reference_signal(raw.get_data()[0], 1000, (8, 13)))
    spreads = [
        score_errors((p - truth)[pulses[:-1].astype(int) + 200]).csd_deg for p in (phase, calm)
    ]
    assert len(pulses) > 80
    assert spreads[0] < spreads[1] + 5


def test_without_coasting_the_same_artefact_ruins_the_phase():
    protocol = kfgen.Protocol(min_interval_s=1, blank_ms=0, innovation_sd=0)
    tracker = rhythm_tracker(1000).with_protocol(protocol)
    raw = as_raw(rhythm(25, 1000, seed=4), 1000)
    phase, pulses = with_artefacts(tracker, raw, [decaying(1000, 5)])
    calm = kfgen.simulate(tracker, raw, armed=False).phase
    assert score_errors((phase - calm)[pulses[:-1].astype(int) + 200]).csd_deg > 30


def test_no_pulse_falls_on_real_blinks_and_jaw_clenches(data):
    raw = kfgen.read_recording(data / "formats/openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt")
    # Model-labelled from a plot of the notched recording, in seconds.
    blinks = [(4.3, 6.4), (15.4, 16.6), (79.8, 81.1)]
    clenches = [(8.5, 9.5), (10.0, 11.2), (11.7, 12.5), (13.0, 14.2), (82.2, 84.0), (84.5, 85.2)]
    plain = kfgen.Protocol(min_interval_s=0.5)
    gated = plain.replace(
        blink_pairs=["EXG Channel 0", "EXG Channel 1"], range_uv=150, range_channels="all"
    )
    tracker = kfgen.fit(raw)
    off, on = (kfgen.simulate(tracker.with_protocol(p), raw).trigger_time for p in (plain, gated))
    counts = [
        [sum(during(t, *span) for span in spans) for spans in (blinks, clenches)] for t in (off, on)
    ]
    print(
        f"on blinks and clenches: {counts[0]} of {len(off)} ungated, {counts[1]} of {len(on)} gated"
    )
    assert min(counts[0]) > 0
    assert counts[1] == [0, 0]
    assert len(on) > 60
