"""Lists of conditions: jitter, patterns, amplitude windows, time-outs and blocks."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

import kfgen
from kfgen.simulation import trial_events
from waveforms import as_raw, rhythm, rhythm_tracker, session, sine, sine_tracker


def test_jitter_is_uniform_seeded_and_the_same_for_every_condition():
    def run(**settings):
        return session(sine_tracker(), sine(400, 250), jitter_s=1, phase_deg=[0, 180], **settings)

    events = run().events
    added_s = np.diff([event.onset for event in events]) - 0.5
    assert added_s.min() >= 0 and added_s.max() < 1.11
    # The wait for the phase adds half a cycle on average.
    assert stats.kstest(added_s - 0.05, "uniform").statistic < 0.1
    peak = np.array([event.trial_type == "peak" for event in events[1:]])
    assert added_s[peak].mean() == pytest.approx(added_s[~peak].mean(), abs=0.1)
    assert run().events == events != run(schedule_seed=1).events


@pytest.mark.parametrize("before_ms", [1, 2.5, 60, 200])
def test_the_test_pulse_of_a_pair_is_on_the_phase(before_ms):
    pair = [{"at_ms": -before_ms, "output": 2}, {"at_ms": 0}]
    run = session(sine_tracker(), sine(20, 250), condition=[{"pulses": pair}], blocks=12)
    first, test = np.reshape([event.onset for event in run.events], (-1, 2)).T
    assert [event.output for event in run.events] == [2, 1] * 12
    assert test - first == pytest.approx(before_ms / 1000, abs=1e-7)
    assert run.trigger_time.tolist() == test.tolist()
    assert 360 * (10 * (test + run.events[0].lead_ms / 1000) % 1) == pytest.approx(180, abs=3)


def test_amplitude_windows_split_the_power_and_follow_a_drift():
    windows = {"low": [0.1, 0.4], "high": [0.7, 1]}
    conditions = [{"name": name, "amplitude_quantiles": each} for name, each in windows.items()]
    uv = rhythm(900, 250, seed=1) * np.linspace(1, 2, 900 * 250)
    run = session(rhythm_tracker(), uv, condition=conditions, max_pulses=9999, blank_ms=0)
    late = run.amplitude[run.time > 700]
    for name, (low, high) in windows.items():
        found = [e.amplitude_uv for e in run.events if e.trial_type == name and e.onset > 700]
        shares = stats.percentileofscore(late, found) / 100
        assert len(found) > 40
        assert low - 0.1 < shares.min() and shares.max() < high + 0.15


def test_a_trial_that_times_out_is_logged_and_put_back():
    conditions = [{"name": "weak", "amplitude_uv": [5, 17], "marker": 9}, {"name": "any"}]
    uv = sine(30, 250) * np.interp(np.arange(7500) / 250, [10, 12], [1, 0.75])
    events = session(sine_tracker(), uv, condition=conditions, timeout_s=2, blocks=4).events
    late = [event for event in events if event.timed_out]
    assert len(late) >= 3
    assert {(e.trial_type, e.duration, e.marker, e.output) for e in late} == {("weak", 0, 0, 0)}
    assert np.diff([event.onset for event in events]).max() == pytest.approx(2.5, abs=0.01)
    assert Counter(event.trial_type for event in trial_events(events)) == {"weak": 4, "any": 4}


def test_blocks_hold_their_repeats_rest_between_and_end():
    conditions = [{"repeats": 3}, {"phase_deg": 0}, {"pulses": [], "repeats": 2}]
    events = session(sine_tracker(), sine(40, 250), condition=conditions, blocks=3, rest_s=4).events
    blocks = np.reshape([event.trial_type for event in events], (3, 6))
    assert all(Counter(block) == {"trough": 3, "peak": 1, "sham_trough": 2} for block in blocks)
    assert len({tuple(block) for block in blocks}) > 1
    gaps_s = np.diff([event.onset for event in events])
    assert gaps_s == pytest.approx(0.55 + 4 * (np.arange(17) % 6 == 5), abs=0.06)


@pytest.mark.parametrize("name", ["phase-by-power", "sici-by-phase"])
def test_a_ready_protocol_gives_every_condition(name):
    protocol = kfgen.read_protocol(name)
    raw = as_raw(rhythm(200, 250, seed=2), 250)
    events = trial_events(kfgen.simulate(rhythm_tracker().with_protocol(protocol), raw).events)
    assert {(e.trial_type, e.marker) for e in events} == {
        (each.name, each.marker) for each in protocol.conditions
    }
