"""A load is whole or not at all, and only of a tracker that suits the device."""

from dataclasses import replace

import pytest

import kfgen
from device.rig import INPUTS, Rig, connected, firing, project, tracker
from kfgen.device.link.frames import MAX_LOAD_WORDS, MAX_WORDS
from kfgen.device.link.messages import Command, Refusal
from kfgen.device.link.requests import Link
from kfgen.device.loading import load_payload
from kfgen.device.recorder import recorder_project
from kfgen.simulation.legend import LEGEND_WORDS
from kfgen.tracker import without_new_gates
from kfgen_codegen.targets import SOURCES


def _check(fitted):
    return f"{fitted.tables.check:08x}"


def test_a_recorder_takes_a_tracker_and_finds_its_channel_by_name(caplog):
    rig = Rig(recorder_project("teensy41", ["Fz", "EEG c3-REF", "Pz"]))
    device = kfgen.Device(rig)
    assert (device.status().tables, device.status().fault) == (None, None)
    with pytest.raises(kfgen.KfgenError, match="no tracker"):
        device.arm()
    device.load(tracker())
    device.arm()
    device.wait(3)
    assert device.pulses[-1].amplitude_uv == pytest.approx(40, rel=0.1)
    assert "Rewire before you flash" in caplog.text


def test_a_recorders_converter_fault_outlasts_a_load():
    rig = Rig(recorder_project("teensy41", ["Fz", "EEG c3-REF", "Pz"]), chip_id=0)
    device = kfgen.Device(rig)
    device.load(tracker())
    with pytest.raises(kfgen.KfgenError, match="No ADS1299 answers"):
        device.arm()


def test_the_largest_tables_fit_in_one_frame():
    older = replace(connected()[1].info, newest_format=1)
    more = 2 * (max(source.max_channels for source in SOURCES.values()) - 1)  # inputs and weights
    plain = len(load_payload(without_new_gates(tracker()), older)) // 4
    full = len(load_payload(tracker(jitter_s=1), older)) // 4
    assert plain + more <= MAX_WORDS
    assert full + more + 1 + LEGEND_WORDS <= MAX_LOAD_WORDS


def test_a_load_is_refused_while_armed():
    _, device = firing()
    with pytest.raises(kfgen.KfgenError, match="Disarm it first"):
        device.load(tracker(phase_deg=0))
    assert (device.status().armed, device.status().tables) == (True, _check(tracker()))


def test_a_load_that_is_cut_off_halfway_leaves_the_old_tracker():
    rig, device = connected()
    rig.to_device = lambda data: data[: len(data) // 2]
    with pytest.raises(kfgen.KfgenError, match="does not answer"):
        device.load(tracker(phase_deg=0))
    rig.assert_idle()
    rig.to_device = bytes
    again = kfgen.Device(rig)
    assert again.status().tables == _check(tracker())
    again.arm()
    again.wait(1)
    assert {pulse.trial_type for pulse in again.pulses} == {"trough"}


@pytest.mark.parametrize(
    ("damage", "message"), [({"threshold": 12345}, "self-test"), ({"oscillators": 99}, "invalid")]
)
def test_damaged_tables_leave_the_last_load_running(damage, message):
    _, device = connected()
    good = tracker(phase_deg=0)
    device.load(good)
    for _ in range(2):
        with pytest.raises(kfgen.KfgenError, match=message):
            device.load(good.model_copy(update={"tables": replace(good.tables, **damage)}))
    device.arm()
    device.wait(3)
    assert {pulse.trial_type for pulse in device.pulses} == {"peak"}


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: tracker(rate_hz=250), "250 Hz, and the device runs at 1000 Hz.*--rate 1000"),
        (lambda: tracker("adc"), "--source ads1299"),
        (lambda: tracker(polarity="low"), "--polarity high"),
        (lambda: tracker().model_copy(update={"channels": ("O1",)}), f"'O1'.*{INPUTS[0]}"),
    ],
)
def test_a_tracker_for_another_device_is_refused_with_the_cure(other, message):
    _, device = connected()
    with pytest.raises(kfgen.InputError, match=message):
        device.load(other())


@pytest.mark.parametrize(
    "looser", [{"min_interval_s": 0.2}, {"burst": 3}, {"width_ms": 3}, {"polarity": "low"}]
)
def test_what_is_compiled_in_holds_even_against_a_client_that_does_not_check(looser):
    strict = tracker(hard_min_interval_s=0.25, hard_max_burst=2, hard_max_width_ms=2)
    rig = Rig(project(strict))
    device, other = kfgen.Device(rig), tracker(**looser)
    with pytest.raises(kfgen.InputError, match=r"compiled into|--polarity"):
        device.load(other)
    lenient = replace(device.info, build=other.build, polarity=other.protocol.polarity)
    assert Link(rig, print).request(Command.LOAD, load_payload(other, lenient))[0] == Refusal.TABLES
    assert device.status().tables == _check(strict)


@pytest.mark.parametrize(
    "setting", [{}, {"phase_deg": 400}, {"amplitude_uv": -1}, {"amplitude_uv": float("nan")}]
)
def test_an_impossible_setting_is_refused(setting):
    with pytest.raises(kfgen.InputError):
        connected()[1].set(**setting)
