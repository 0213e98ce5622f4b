"""Sweeps of the virtual bench: other trackers and signals, and faults of the wiring."""

from dataclasses import replace

import numpy as np
import pytest

import kfgen
from bench.trackers import (
    OSCILLATOR,
    SINE,
    noisy_recording,
    noisy_tracker,
    sine_recording,
    sine_tracker,
)
from kfgen.bench import rig
from kfgen.bench.limits import judged
from kfgen.bench.plan import plan_run
from kfgen.bench.result import result_of
from kfgen.bench.settings import Settings
from kfgen.bench.sweep import armed, hold_fire, run_bench, run_for, sweep
from kfgen.signals.signal import Signal
from kfgen.signals.spectrum import estimate_spectrum, find_peak
from kfgen.signals.synthetic import demo_recording


def test_the_oscillator_has_the_stated_peak_and_snr():
    uv = noisy_recording().get_data()[0] * 1e6
    spectrum = estimate_spectrum(Signal(uv, 1000, np.ones(len(uv), bool)), (8, 13))
    peak = find_peak(spectrum, (8, 13))
    assert peak.freq_hz == pytest.approx(10, abs=0.15)
    # The rhythm's skirts raise the fitted background, and smoothing lowers the peak.
    assert 11 < peak.snr_db < 15.5
    at_peak = 2 * 10**2 / (np.pi * 0.8) / (1 - 10**-1.5)
    assert np.interp(10, spectrum.freqs_hz, spectrum.density) == pytest.approx(at_peak, rel=0.25)


def test_a_seed_repeats_a_run_and_another_does_not():
    first, again, other = (
        run_bench(noisy_tracker(), pulses=36, seed=seed, **OSCILLATOR).trials.latency_ms
        for seed in (1, 1, 2)
    )
    assert first.tolist() == again.tolist() != other.tolist()


def test_the_filters_own_shift_is_kept_out_of_the_lead():
    result = run_bench(noisy_tracker(), freq_hz=9, pulses=180)
    assert result.latency_ms.mean < -3
    assert result.filter_ms == pytest.approx(result.latency_ms.mean, abs=0.05)
    assert result.suggested_lead_ms == pytest.approx(1.5, abs=0.05)


def test_a_recording_is_played_from_where_the_fit_stopped():
    result = run_bench(noisy_tracker(), signal=noisy_recording())
    assert result.passed
    assert 148 < result.trials.time_s[-1] < 154
    assert result.pulses > 900
    assert result.csd_deg == pytest.approx(noisy_tracker().score.csd_deg, abs=6)


def test_a_library_with_negative_weights_gates_and_low_pulses(tmp_path):
    (weights := tmp_path / "weights.tsv").write_text("channel\tweight\nCz\t0.5\nC3\t-2\n")
    protocol = kfgen.Protocol(polarity="low", range_uv=150, burst=3, sham_deg=0, width_ms=2)
    protocol = protocol.replace(blink_pairs=[["C3"], ["C3", "Cz"]], stability_deg=1)
    spatial = kfgen.Spatial(weights=weights)
    tracker = kfgen.fit(demo_recording(30), spatial=spatial, protocol=protocol, model="white")
    result = run_bench(tracker, pulses=36)
    assert (result.channel, result.pulses, result.failures) == ("C3", 36, ())
    assert abs(result.delay_ms) < 0.1
    assert result.width_ms.mean == pytest.approx(2, abs=0.001)


def test_the_adc_has_no_delay_and_compute_time_may_be_assumed(monkeypatch):
    def no_compiler(_):
        raise kfgen.InputError("arm-none-eabi-gcc is missing")

    monkeypatch.setattr(rig, "measure_cost", no_compiler)
    tracker = kfgen.fit(sine_recording(), source="adc", model="white", holdout=0)
    result = run_bench(tracker, pulses=180, **SINE)
    assert (result.lead_ms, result.failures) == (0, ())
    assert abs(result.delay_ms) < 0.1
    assert "assumed, not counted" in result.decision_basis


def test_holding_fire_lets_the_last_pulse_end_and_stops_the_next():
    plan = plan_run(sine_tracker(), Settings())
    with rig.open_rig(plan) as bench, armed(bench, plan):
        while not bench.device.status().pulses:
            bench.phantom.wire.sleep(1e-4)
        hold_fire(bench, plan)
        assert run_for(bench, plan, 1)[-1].status.armed
        assert bench.phantom.pulses().width_s == pytest.approx([0.001], abs=1e-6)


def _meddled(meddle, **dials):
    """Call `meddle(virtual, pulses so far)` at each step of a sweep."""
    plan = plan_run(sine_tracker(), Settings(pulses=90))
    with rig.open_rig(plan, **dials) as bench:
        run = bench.run

        def step(seconds):
            meddle(bench.virtual, bench.device.status().pulses)
            return run(seconds)

        bench.run = step
        try:
            capture = sweep(bench, plan)
        finally:
            status = bench.device.status()
            assert (status.armed, status.tables) == (False, f"{plan.project.tables.check:08x}")
    return judged(result_of(plan, bench, capture), plan, capture)


def test_it_does_not_arm_when_the_input_is_not_the_phantoms():
    seen = []
    with pytest.raises(kfgen.KfgenError, match="does not hear the phantom"):
        _meddled(lambda _, pulses: seen.append(pulses), input=5)
    assert set(seen) == {0}


def test_a_loose_trigger_wire_gives_missed_pulses():
    result = _meddled(
        lambda virtual, pulses: setattr(virtual.dials, "unplugged", 20 <= pulses < 30)
    )
    assert 8 <= result.missed == 90 - result.pulses <= 12
    assert (result.extra, result.latency_ms.sd < 0.05) == (0, True)
    assert "never came" in result.failures[0]

    result = _meddled(lambda *_: None, unplugged=1)
    assert result.failures == (
        "No pulse reached the phantom. Check the trigger wire and its ground.",
    )
    assert result.document()["latency_ms"]["mean"] is None


def test_a_glitch_on_the_wire_is_an_extra_pulse_too_narrow_and_too_soon():
    glitches = [1]

    def glitch(virtual, pulses):
        if pulses > 40 and glitches and glitches.pop():
            virtual.edge(now_s := virtual.tracker_wire.now_s(), 1)
            virtual.edge(now_s + 2e-6, 0)

    result = _meddled(glitch)
    assert (result.pulses, result.extra) == (90, 1)
    assert [text.split()[:3] for text in result.failures] == [
        ["1", "pulses", "came"],
        ["Two", "pulses", "came"],
        ["Pulses", "were", "0.002"],
    ]


def test_a_stalled_converter_ends_the_run():
    result = _meddled(lambda virtual, pulses: setattr(virtual.dials, "lose", 100 * (pulses > 20)))
    assert result.pulses < 30
    assert "'stall'" in result.failures[0]


def test_a_gate_that_stays_shut_is_named():
    result = _meddled(lambda virtual, pulses: setattr(virtual.dials, "lose", pulses > 20))
    assert "no pulse came for 10 s" in result.failures[0]
    assert "missing" in result.failures[0]


def test_the_hard_limits_bound_the_benchs_protocol():
    strict = sine_tracker().with_protocol(
        kfgen.Protocol(hard_min_interval_s=2, max_pulses=40, hard_max_pulses=40)
    )
    plan = plan_run(strict, Settings())
    assert (plan.tracker.protocol.min_interval_s, plan.tracker.protocol.max_pulses) == (2, 40)
    assert plan.tracker.build == strict.build
    with pytest.raises(kfgen.InputError, match="at most 40"):
        plan_run(strict, replace(plan.settings, pulses=41))
