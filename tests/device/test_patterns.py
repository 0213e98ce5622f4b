"""Lists of conditions on the virtual board: every output, the marker pins and the hold input."""

from dataclasses import replace

import mne
import numpy as np
import pytest

import kfgen
from device.rig import INPUTS, Rig, connected, firing, project, tracker
from kfgen.simulation import read_events

SICI = [{"at_ms": -2.5, "output": 2}, {"at_ms": 0, "output": 1}]
MIXED = [
    {"name": "sici µ", "marker": 3, "pulses": SICI},
    {"name": "single", "marker": 200, "phase_deg": "peak", "repeats": 2},
    {"name": "sham", "marker": 7, "pulses": []},
    {"name": "never", "amplitude_uv": [60, 70]},
]
TIMES_MS = np.array([-200, -1, 0, 0, 0.0137, 5.0003, 33.3, 1000])
OUTPUTS = [4, 2, 1, 3, 4, 1, 2, 1]


@pytest.mark.parametrize(("source", "rate_hz"), [("ads1299", 250), ("adc", 5000)])
def test_gaps_are_exact_to_a_microsecond(source, rate_hz):
    pulses = [{"at_ms": at, "output": n} for at, n in zip(TIMES_MS, OUTPUTS, strict=True)]
    fitted = tracker(source, rate_hz, condition=[{"pulses": pulses}], blocks=3)
    rig = Rig(project(fitted), clock_error=0.0123)
    device = kfgen.Device(rig)
    device.arm()
    device.wait(7)
    rises = sorted((time_s, n) for n in range(1, 5) for time_s in rig.edges_on(n)[::2])
    time_s, outputs = np.transpose(rises).reshape(2, 3, -1)
    assert (outputs == OUTPUTS).all()
    assert np.abs(1e6 * (time_s - time_s[:, [2]]) - 1000 * TIMES_MS).max() <= 1
    assert not device.status().armed and device.status().fault is None


def test_the_log_is_that_of_simulate_and_each_trial_sends_its_marker(tmp_path):
    fitted = tracker(condition=MIXED, jitter_s=0.2, timeout_s=0.4)
    rig, device = connected(fitted)
    device = kfgen.Device(rig)  # which knows the names only from the board
    device.arm(log=tmp_path / "log.tsv")
    device.wait(6)
    device.disarm()
    logged = read_events(tmp_path / "log.tsv")
    volts = np.tile(rig.counts[:, :3].T, 6) * fitted.device.uv_per_count * 1e-6
    raw = mne.io.RawArray(volts, mne.create_info(INPUTS, 1000, "eeg"), verbose="error")
    columns = ("trial_type", "sham", "timed_out", "position", "output", "marker", "at_ms")
    ours, planned = (
        [[getattr(event, name) for name in columns] for event in events]
        for events in (logged, kfgen.simulate(fitted, raw).events)
    )
    assert ours == planned[: len(ours)]
    assert {row[0] for row in ours} == {each["name"] for each in MIXED}
    assert all(event.expected_error_deg for event in logged if not event.timed_out)

    trials = [event for event in logged if event.at_ms == 0 and not event.timed_out]
    time_s, codes = rig.markers
    assert codes[::2].tolist() == [event.marker for event in trials] and not codes[1::2].any()
    real = [not event.sham for event in trials]
    assert time_s[::2][real] == pytest.approx(rig.rises_s, abs=1e-4)
    assert len(rig.edges_on(2)) == 2 * sum(event.output == 2 for event in logged)


def test_shams_that_follow_the_last_pulse_of_the_budget_are_not_cut_off():
    conditions = [{"marker": 0}, {"pulses": [], "repeats": 5}]
    fitted = tracker(condition=conditions, blocks=1, max_pulses=1, width_ms=0.01)
    _, device = firing(fitted)
    device.wait(3)
    assert len(device.pulses) == 6 and device.pulses[-1].sham and not device.status().armed


@pytest.mark.parametrize("active", ["low", "high"])
def test_the_hold_input_stops_pulses_and_time_outs(active):
    held = int(active == "high")
    rig, device = firing(tracker(hold=active, timeout_s=0.3), hold_level=1 - held)
    rig.set(hold_level=held)
    device.wait(0.01)
    before = len(device.pulses)
    device.wait(2)
    assert len(device.pulses) == before and "hold" in device.status().gates
    rig.set(hold_level=1 - held)
    device.wait(1)
    assert len(device.pulses) > before and not any(event.timed_out for event in device.pulses)


def test_disarming_between_two_pulses_of_a_pattern_cancels_the_second():
    rig, device = firing(tracker(condition=[{"pulses": [{}, {"at_ms": 200, "output": 3}]}]))
    device.disarm()
    rig.assert_idle()
    assert (len(rig.rises_s), len(rig.edges_on(3)), len(device.pulses)) == (1, 0, 1)


def test_a_board_without_an_output_does_not_arm():
    edit = ("kf_virtual.c", "KF_WIRED_OUTPUT(KF_MAX_OUTPUTS) - 1", "KF_WIRED_OUTPUT(0)")
    _, device = connected(tracker(condition=MIXED), edit=edit)
    with pytest.raises(kfgen.KfgenError, match="needs an output"):
        device.arm()


def test_older_firmware_gets_format_1_or_a_refusal(caplog):
    _, device = connected()
    device._connection.info = replace(device.info, newest_format=1)
    device.load(tracker())
    plain = tracker(innovation_sd=0, rhythm_share=0).tables
    assert (plain.format, device.status().tables) == (1, f"{plain.check:08x}")
    assert "without its innovation and rhythm gates" in caplog.text
    for setting, reason in ({"jitter_s": 1}, "jitter"), ({"max_error_deg": 20}, "expected error"):
        with pytest.raises(kfgen.InputError, match=f"older kfgen.*{reason}"):
            device.load(tracker(**setting))
