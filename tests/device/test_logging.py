"""The session log, and recordings."""

import json
import os

import numpy as np
import pytest

import kfgen
from device.rig import INPUTS, connected, firing, tracker
from kfgen.reading.provenance import recorded_by
from kfgen.simulation.pulse_table import read_events


def _times(events):
    return np.array([(event.onset, event.confirmed) for event in events], float)


def test_the_log_is_whole_on_the_disk_at_every_moment(tmp_path):
    _, device = connected(tracker(burst=2), echo_ns=3e6)
    device.arm(log=tmp_path / "log.tsv")
    device.wait(2)
    for _ in range(100):
        device.wait(0.007)
        logged = read_events(tmp_path / "log.tsv")
        np.testing.assert_allclose(_times(logged), _times(device.pulses), atol=1e-7)
    assert logged[0].confirmed - logged[0].onset == pytest.approx(0.0032, abs=2e-7)
    device.close()
    head, *journal = map(json.loads, (tmp_path / "log.tsv.jsonl").read_text().splitlines())
    assert head["format"] == 1
    assert [line["kind"] for line in journal[:4]] == ["armed", "pulse", "driven", "trigger"]
    assert journal[-1]["kind"] == "disarmed"


def test_pulses_after_the_cable_was_pulled_can_be_fetched(tmp_path):
    rig, device = firing()
    device.log(tmp_path / "first.tsv")
    device.wait(1)
    rig.to_device = rig.to_host = lambda _: b""
    with pytest.raises(kfgen.KfgenError, match="does not answer"), device:
        device.wait(5)
    rig.assert_idle()
    rig.to_device = rig.to_host = bytes
    with kfgen.Device(rig) as again:
        again.log(tmp_path / "all.tsv", remembered=True)
    first, whole = read_events(tmp_path / "first.tsv"), read_events(tmp_path / "all.tsv")
    assert whole[1 : 1 + len(first)] == first
    assert 1 < len(first) + 1 < len(whole) == len(rig.rises_s)


def test_entries_that_were_overwritten_are_owned_up_to(caplog):
    rig, device = connected(tracker(burst=5), echo_ns=0)
    rig.sleep(0.1)
    rig.set(switch_closed=1)
    rig.sleep(15)
    device.disarm()
    assert "were lost unread" in caplog.text
    assert 70 < len(device.pulses) < len(rig.rises_s)


def test_a_log_is_never_replaced_and_a_refused_arm_leaves_none(tmp_path):
    rig, device = connected()
    (tmp_path / "old.tsv").write_text("kept")
    with pytest.raises(kfgen.InputError, match="never replaced"):
        device.arm(log=tmp_path / "old.tsv")
    rig.set(chip_converting=0)
    rig.assert_idle()
    with pytest.raises(kfgen.KfgenError, match="stall"):
        device.arm(log=tmp_path / "new.tsv")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.tsv": "kept"}


def test_a_full_disk_ends_the_session(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, os.strerror(28))

    rig, device = connected()
    device.arm(log=tmp_path / "log.tsv")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(kfgen.KfgenError, match="cannot write the session log"), device:
        device.wait(5)
    assert len(rig.rises_s) == 1
    rig.assert_idle()


def test_a_recording_holds_the_converters_very_counts():
    rig, device = connected()
    device.wait(0.1)
    raw = device.record(1.5)
    counts = np.rint(raw.get_data().T * 1e6 / device.info.uv_per_count)
    start = int(np.flatnonzero((rig.counts[:, :3] == counts[0]).all(axis=1))[0])
    np.testing.assert_array_equal(counts, rig.counts[start : start + 1500, :3])
    assert (recorded_by(raw).inputs, raw.info["sfreq"], len(raw.annotations)) == (INPUTS, 1000, 0)


def test_a_recording_marks_lost_samples_and_loose_electrodes():
    rig, device = connected(lead_off=0b100)
    device.start_recording()
    device.wait(0.5)
    rig.lose(5)
    device.wait(0.5)
    rig.set(lead_off=0b101)
    device.wait(0.2)
    raw = device.stop_recording()
    assert raw.info["bads"] == ["Pz"]
    assert list(raw.annotations.description) == ["BAD_lost", "BAD_lead_off"]
    assert raw.annotations.duration == pytest.approx([0.005, 0.2], abs=0.004)


def test_a_stall_keeps_the_part_that_was_recorded():
    rig, device = connected()
    sleep, stall_s = rig.sleep, rig.now_s() + 1.25
    rig.sleep = lambda s: (sleep(s), rig.set(chip_converting=rig.now_s() < stall_s))
    with pytest.raises(kfgen.KfgenError, match="stall"):
        device.record(10)
    assert 1 < device.stop_recording().duration < 1.5


def test_the_log_of_a_recorded_session_is_on_the_recordings_clock(tmp_path):
    _, device = connected()
    device.wait(0.537)
    device.start_recording()
    device.arm(log=tmp_path / "log.tsv")
    device.wait(4)
    uv = device.stop_recording().get_data("C3")[0] * 1e6
    due = [round(1000 * e.onset + e.lead_ms) for e in read_events(tmp_path / "log.tsv")[:-1]]
    assert len(due) > 5
    assert uv[due].max() < -35
