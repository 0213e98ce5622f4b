"""HarPULL's phantom experiment, and proof that it can fail."""

import numpy as np
import pytest

from bench.trackers import OSCILLATOR, SINE
from kfgen import fit

# QEMU takes its samples no faster than a board would, so it runs only the first three tests.
thorough = pytest.mark.parametrize("bench", ["native", "physical"], indirect=True)


@pytest.fixture(scope="module")
def clean(bench):
    return bench.run(bench.sine_tracker, **SINE)


def test_a_clean_sine_is_hit_at_all_18_phases(bench, clean):
    assert (clean.tier, clean.failures) == (bench.tier, ())
    assert np.unique(clean.trials.target_deg).tolist() == list(range(0, 360, 20))
    assert abs(clean.latency_ms.mean) <= bench.mean_ms
    assert clean.latency_ms.sd <= bench.sd_ms


def test_every_pulse_comes_once_in_time_and_at_its_width(bench, clean):
    assert (clean.pulses, clean.missed, clean.extra, clean.skipped_cycles) == (
        bench.pulses,
        0,
        0,
        0,
    )
    assert (clean.width_ms.p0, clean.width_ms.max) == pytest.approx((1, 1), abs=0.002)
    assert clean.shortest_interval_s > 0.0999
    assert 0 < clean.decision_us.max < 195


def test_an_injected_delay_moves_the_mean_and_the_lead(bench, clean):
    late = bench.run(bench.sine_tracker, inject_delay_ms=3, **SINE)
    assert late.latency_ms.mean - clean.latency_ms.mean == pytest.approx(3, abs=0.1)
    assert late.suggested_lead_ms == pytest.approx(clean.lead_ms + 3, abs=bench.mean_ms)
    assert "ms late" in late.failures[0]


@thorough
def test_with_no_lead_the_converters_delay_shows(bench):
    device = bench.sine_tracker.device
    delay_ms = device.lead_ms - device.edge_delay_us / 1000
    late = bench.run(fit(bench.sine_recording, lead_ms=0, model="white", holdout=0), **SINE)
    assert late.latency_ms.mean == pytest.approx(delay_ms, abs=bench.mean_ms)
    assert late.suggested_lead_ms == pytest.approx(delay_ms, abs=bench.mean_ms)


@thorough
def test_an_inverted_input_is_named(bench):
    result = bench.run(bench.sine_tracker, inject_inversion=True, **SINE)
    assert result.inverted
    assert result.suggested_lead_ms is None
    assert [text.split(":")[0] for text in result.failures] == ["The input is inverted"]


@thorough
def test_a_noisy_oscillator_is_hit_without_bias(bench):
    pulses = 5400 if bench.tier == "physical" else 18_000
    result = bench.run(bench.noisy_tracker, pulses=pulses, **OSCILLATOR)
    assert (result.pulses, result.failures) == (pulses, ())
    assert abs(result.latency_ms.mean) < 0.5
    assert 25 < result.csd_deg < 65
