"""Pairing and timing, on edges whose answer is known."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from kfgen import Protocol
from kfgen.bench.matching import match
from kfgen.bench.measures import latencies_s, skipped_cycles

TRACE_S = np.linspace(-0.1, 0.1, 33)


@given(
    seed=st.integers(0, 1000),
    offset_s=st.floats(-1e4, 1e4),
    rate=st.floats(0.98, 1.02),
    lost=st.sets(st.integers(0, 99), max_size=6),
    added=st.sets(st.integers(0, 99), max_size=6),
)
def test_pairs_survive_clock_error_a_long_pause_and_lost_and_added_edges(
    seed, offset_s, rate, lost, added
):
    rng = np.random.default_rng(seed)
    requests_s = np.cumsum(rng.uniform(0.1, 0.2, 100) + 10 * (np.arange(100) == 50))
    true_s = offset_s + rate * requests_s + rng.normal(0, 1e-4, 100)
    edges_s = np.sort([*np.delete(true_s, list(lost)), *(true_s[list(added)] + 0.05)])
    found = match(requests_s, edges_s, 0.025)
    assert set(np.flatnonzero(found < 0)) == lost
    assert edges_s[found[found >= 0]].tolist() == true_s[found >= 0].tolist()


def test_latency_is_to_the_true_crossing_not_the_error_over_the_nominal_frequency():
    late_s, target = np.array([-0.004, 0.0, 0.007]), np.radians([0, 180, 340])
    truth = np.exp(1j * (target[:, None] + 2 * np.pi * 13 * (TRACE_S + late_s[:, None])))
    assert latencies_s(truth, TRACE_S, target, 10) == pytest.approx(late_s, abs=1e-9)


def test_a_long_delay_keeps_its_latest_pulses_late():
    late_s = np.array([0.040, 0.045, 0.055])
    truth = np.exp(2j * np.pi * 10 * (TRACE_S + late_s[:, None]))
    assert latencies_s(truth, TRACE_S, np.zeros(3), 10) == pytest.approx(late_s)


def test_a_phase_that_never_reaches_the_target_falls_back_on_the_frequency():
    truth = np.full((1, 33), 1j)
    assert latencies_s(truth, TRACE_S, np.zeros(1), 10) == pytest.approx([0.025])


def test_only_whole_unused_cycles_count_as_skipped():
    edges_s = np.cumsum([0, 0.1, 0.2, 0.25, 0.15, 0.45])
    assert skipped_cycles(edges_s, Protocol(min_interval_s=0.1), 10) == 1 + 3
