"""Phases, schedules, bursts and budgets."""

from collections import Counter

import numpy as np
import pytest

import kfgen
from kfgen.signals.circular import score_errors
from waveforms import as_raw, rhythm, rhythm_tracker, session, sine, sine_tracker


def misses(events, freq_hz=10):
    return np.array([2 * np.pi * freq_hz * e.onset - np.radians(e.target_deg) for e in events])


def test_edges_fall_between_samples_on_all_18_targets():
    run = session(sine_tracker(), sine(200, 250, 10.03), phase_deg="sweep")
    assert len({event.trial_type for event in run.events}) == 18
    worst = 0
    for target in range(0, 360, 20):
        errors = misses([e for e in run.events if round(e.target_deg) == target], 10.03)
        worst = max(worst, np.degrees(np.sqrt(np.mean(np.angle(np.exp(1j * errors)) ** 2))))
    print(f"largest RMS error round a target: {worst:.3f}°")
    assert worst < 0.5


def test_no_crossing_is_missed_or_doubled_at_under_three_samples_a_cycle():
    raw = as_raw(sine(30, 100, 37), 100)
    tracker = kfgen.fit(raw, band=(32, 42), mains=50, holdout=0)
    run = session(tracker, sine(30, 100, 37), min_interval_s=0.1, blank_ms=0)
    assert np.diff(run.trigger_time) == pytest.approx(4 / 37, abs=1e-3)
    assert abs(score_errors(misses(run.events, 37)).bias_deg) < 2


def test_a_phase_that_slips_back_does_not_cross_twice():
    run = session(rhythm_tracker(), rhythm(300, 250, seed=3), min_interval_s=0.1, max_pulses=9999)
    turns = np.unwrap(run.phase) / (2 * np.pi)
    at = np.array([event.sample for event in run.events])
    assert (np.diff(turns) < 0).sum() > 100
    assert len(at) > 1000
    assert (turns[at] > turns[at - 1]).all()
    # A jump of nearly half a turn, as the amplitude passes through 0, could be in either direction.
    jumps = np.cumsum(np.abs(np.diff(turns, prepend=turns[0])) > 0.4)
    certain = np.diff(jumps[at]) == 0
    assert certain.mean() > 0.95
    assert np.diff(turns[at])[certain].min() > 0.5
    assert np.degrees(np.angle(-np.exp(1j * run.phase[at]))).max() <= 10.01


def test_the_schedule_is_balanced_shuffled_and_seeded():
    def order(seed):
        settings = {"phase_deg": ["peak", "trough", "random"], "sham_deg": 180}
        return session(sine_tracker(), sine(60, 250), schedule_seed=seed, **settings).events

    names = [event.trial_type for event in order(1)][:100]
    blocks = [tuple(names[start : start + 4]) for start in range(0, 100, 4)]
    assert all(set(block) == {"peak", "trough", "random", "sham_trough"} for block in blocks)
    assert len(set(blocks)) > 10
    assert order(1) == order(1) != order(2)


def test_random_phases_are_uniform_and_pass_the_same_gates():
    run = session(sine_tracker(), sine(100, 250), phase_deg="random", min_interval_s=0.3)
    assert score_errors(2 * np.pi * 10 * run.trigger_time).plv < 0.15
    assert score_errors(misses(run.events)).csd_deg < 1
    assert not session(sine_tracker(), sine(9, 250), phase_deg="random", amplitude_uv=30).events


def test_a_sham_is_a_marker_with_no_pulse_and_no_blanking():
    run = session(sine_tracker(), sine(10, 250), phase_deg=[], sham_deg="peak", max_pulses=1)
    assert len(run.events) > 10
    assert all(event.sham and event.duration == 0 for event in run.events)
    assert not len(run.trigger_time)
    assert not run.closed("blanking").any()
    assert abs(score_errors(misses(run.events)).bias_deg) < 1


def test_gordons_400_triplets():
    protocol = kfgen.read_protocol("gordon-2022").replace(blink_pairs=[("X1", "X2")])
    uv = [rhythm(900, 250, 6.5, seed=seed) for seed in range(3)]
    raw, spatial = as_raw(uv, 250), kfgen.Spatial(channel="X0")
    tracker = kfgen.fit(raw.copy().crop(0, 120), spatial=spatial, band=(5, 8), protocol=protocol)
    run = kfgen.simulate(tracker, raw)
    onsets = np.array([event.onset for event in run.events]).reshape(400, 3)
    assert np.diff(onsets) == pytest.approx(0.01, abs=1e-7)
    assert (onsets[1:, 0] - onsets[:-1, 2]).min() >= 1 - 1e-9
    assert run.trigger_time.tolist() == onsets[:, 0].tolist()
    assert run.closed("budget")[-1]


def test_harpulls_sweep_and_gordons_three_conditions():
    tracker, raw = sine_tracker(), as_raw([sine(1300, 250)] * 3, 250)
    sweep = kfgen.simulate(tracker.with_protocol(kfgen.read_protocol("harpull-mu")), raw)
    assert len(sweep.events) == 100
    assert set(Counter(event.trial_type for event in sweep.events).values()) == {5, 6}
    assert np.diff(sweep.trigger_time).min() >= 3
    theta = kfgen.read_protocol("gordon-2021").replace(blink_pairs=[("X1", "X2")], amplitude_uv=1)
    events = kfgen.simulate(tracker.with_protocol(theta), raw).events
    assert Counter(e.trial_type for e in events) == {"peak": 160, "trough": 160, "random": 160}


def test_the_budget_never_splits_a_burst_and_the_width_is_kept():
    run = session(sine_tracker(), sine(20, 250), burst=3, max_pulses=8, width_ms=0.25)
    assert [event.position for event in run.events] == [0, 1, 2] * 2
    assert {event.duration for event in run.events} == {0.00025}


def test_disarmed_nothing_fires():
    run = kfgen.simulate(sine_tracker(), as_raw(sine(10, 250), 250), armed=False)
    assert not run.events
    assert run.refused["disarmed"] == pytest.approx(100, abs=2)
