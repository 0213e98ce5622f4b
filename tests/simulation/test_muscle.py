"""The muscle gate, against a sliding window on the EMG that was put in."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import kfgen
from kfgen.project import verdict_of
from waveforms import as_raw, rhythm, session, sine, sine_tracker

RATE, SECONDS = 1000, 12
TIME = np.arange(SECONDS * RATE) / RATE


def emg(*bursts, rest_uv=1):
    """Each burst is its start and its end in seconds, and its size from peak to peak."""
    size = sum(((start <= TIME) & (stop > TIME)) * uv for start, stop, uv in bursts)
    noise = np.random.default_rng(0).normal(0, rest_uv, len(TIME))
    return size / 2 * np.sin(2 * np.pi * 123 * TIME) + noise


def run_with(first, second=0, **settings):
    uv = np.broadcast_arrays(sine(SECONDS, RATE), first, second)
    return session(sine_tracker(RATE), uv, **{"muscle_channels": "X1"} | settings)


def between(start_s, stop_s):
    return (start_s <= TIME) & (stop_s > TIME)


def test_the_gate_is_closed_wherever_the_last_100_ms_pass_the_limit_and_hardly_longer():
    uv = emg((2, 4, 60), (5, 7, 40), (8, 8.01, 200))
    run = run_with(uv, sham_deg=180, phase_deg=())
    active = np.ptp(sliding_window_view(np.pad(uv, (99, 0)), 100), axis=1) > 55
    assert run.closed("muscle")[active].all()
    assert not run.closed("muscle")[between(0.5, 2) | between(4.13, 8) | between(8.14, 12)].any()
    onsets = np.array([event.onset for event in run.events])
    assert len(onsets) > 12
    assert not active[(onsets * RATE).astype(int)].any()


def test_with_a_lower_limit_pulses_come_only_during_a_steady_contraction():
    run = run_with(emg((2, 5, 200), (7, 9, 600)), muscle_min_uv=100, muscle_max_uv=300)
    assert len(run.trigger_time) >= 5
    assert ((run.trigger_time > 2) & (run.trigger_time < 5.1)).all()


def test_offset_drift_and_mains_are_no_activity():
    uv = emg() + 30_000 + 100 * TIME + 300 * np.sin(2 * np.pi * 50 * TIME)
    assert len(run_with(uv).trigger_time) >= len(run_with(emg()).trigger_time) - 1 > 15


def test_every_muscle_counts_and_a_pair_cancels_what_it_shares():
    burst = emg((2, 4, 200), rest_uv=0.5)
    assert run_with(emg(), burst, muscle_channels=["X1", "X2"]).closed("muscle")[3000]
    assert (
        not run_with(emg() + burst, burst, muscle_channels="X1-X2")
        .closed("muscle")[2005:4000]
        .all()
    )


@pytest.mark.parametrize("uv", [0, 1e6])
def test_a_flat_or_railed_emg_closes_its_own_gate_and_leaves_the_eeg_alone(uv):
    settings = {"range_uv": 100, "range_channels": "all", "sham_deg": 0, "phase_deg": ()}
    run = run_with(np.where(between(4, 6), uv, emg()), emg(), **settings)
    assert run.closed("muscle")[between(4.06, 6.1)].all()
    assert not run.closed("muscle")[between(6.2, 12)].any()
    assert not run.closed("flat", "railed", "settling", "range")[between(2, 12)].any()
    assert np.array_equal(run.phase, run_with(emg(), emg(), **settings).phase)


def test_the_response_to_a_patterns_first_pulse_does_not_stop_its_second():
    design = {"condition": [{"pulses": [{}, {"at_ms": 100}]}], "max_pulses": 2}
    first_s = run_with(emg(), **design).events[0].onset
    assert len(run_with(emg((first_s + 0.02, first_s + 0.05, 2000)), **design).events) == 2


def test_a_fit_keeps_the_emg_out_of_the_reference_and_forecasts_at_its_full_rate():
    rng, names = np.random.default_rng(0), [f"X{index}" for index in range(30)]
    uv = rng.normal(0, 3, (30, 60 * RATE))
    uv[0] += rhythm(60, RATE)
    uv[-1] += 60 * np.sin(2 * np.pi * 333 * np.arange(60 * RATE) / RATE)
    raw, spatial = as_raw(uv, RATE, names), kfgen.Spatial(channel="X0", average_reference=True)
    protocol = kfgen.Protocol(muscle_channels="X29")
    tracker = kfgen.fit(raw, spatial=spatial, protocol=protocol, model="white", mains=50)
    assert tracker.spatial.channels == tuple(names[:-1]) == tracker.recording.eeg_channels
    assert raw.get_channel_types() == ["eeg"] * 30
    assert tracker.excerpt.thinning > 1
    assert "The muscle gate was closed for 100%" in verdict_of(tracker).reasons[0]
    assert verdict_of(tracker.with_protocol(protocol.replace(muscle_max_uv=200))).level != "stop"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--muscle-channels X0", "also serves as EEG"),
        ("--muscle-channels FDI", "muscle_channels: there is no signal channel 'FDI'"),
        ("--muscle-channels X1-X1", "with itself"),
        ("--muscle-channels X1 --muscle-min-uv 80", "Raise muscle_max_uv"),
        ("--muscle-max-uv 20", "Set muscle_channels"),
        ("--muscle-channels a b c d e", "room for 4"),
    ],
)
def test_an_impossible_gate_is_refused_with_the_reason(cli, options, words):
    sine_tracker().save("tracker.json")
    code, _, err = cli("generate", "tracker.json", *options.split())
    assert code == 2
    assert words in err


def test_generate_adds_the_gate_and_takes_it_away_again(cli):
    sine_tracker().save("tracker.json")
    _, out, _ = cli("generate", "tracker.json", "--muscle-channels", "X1", "--muscle-max-uv", 30)
    assert "EMG of X1 under 30 µV peak to peak in the last 100 ms" in out
    assert "at 250 Hz the muscle gate misses much" in out.lower().replace("hz", "Hz")
    cli("generate", "generated/tracker.json", "--muscle-channels")
    assert kfgen.Tracker.load("generated").tables == sine_tracker().tables
