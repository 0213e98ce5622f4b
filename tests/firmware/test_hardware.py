"""The settings of a board, from the command line to the modelled converter and switch."""

import configparser
from dataclasses import replace

import numpy as np
import pytest

import kfgen
from device.rig import INPUTS, Rig, project, recording, tracker
from kfgen.device.recorder import recorder_project
from kfgen_codegen.hardware import Hardware
from kfgen_codegen.render import render_project

pytestmark = pytest.mark.usefixtures("blank_figures")

REFERENCE_OFF = 1 << 8


def _recorder(**hardware):
    plan = recorder_project("stm32f4", INPUTS, rate_hz=250, **hardware)
    return plan, _at_gain_24(plan)


def _at_gain_24(plan):
    """The model takes its inputs in counts at gain 24."""
    return np.rint(
        recording().get_data().T[:500] * 1e6 / plan.uv_per_count * 24 / plan.hardware.gain
    )


def _rig(**hardware):
    plan, counts = _recorder(**hardware)
    rig = Rig(plan)
    rig.counts[:, : len(INPUTS)] = counts
    return rig


@pytest.mark.parametrize(
    ("chip", "fault"),
    [
        ({"chip_charged_at": 1e9}, None),
        ({"chip_charged_at": 3e9}, None),
        ({"chip_charged_at": 2e9, "chip_needs_reset_pin": 1}, None),
        ({"chip_charged_at": 2e9, "chip_reset_tied_high": 1}, None),
        ({"chip_charged_at": 5e9}, "converter"),
        ({"chip_needs_reset_pin": 1, "chip_reset_tied_high": 1}, "converter"),
    ],
)
def test_a_slow_power_up_is_waited_for_before_the_wiring_is_blamed(chip, fault):
    rig = Rig(_recorder()[0], **chip)
    assert rig.now_s() < 3.5  # a host waits 4 s for an answer
    rig.sleep(0.1)
    status = kfgen.Device(rig).status()
    assert (rig.mistake, status.fault, status.samples > 0) == ("", fault, not fault)
    assert rig.get("longest_unfed") < 0.25e9


def test_clear_finds_a_converter_that_has_only_just_been_switched_on():
    rig = Rig(_recorder()[0], chip_charged_at=1e300)
    device = kfgen.Device(rig)
    rig.set(chip_charged_at=rig.get("now") + 1e9)
    device.clear()
    device.wait(0.1)
    assert (device.status().fault, rig.mistake) == (None, "")
    assert device.status().samples > 0


@pytest.mark.parametrize("hardware", [{}, {"gain": 1, "reference_pin": "srb2"}], ids=str)
def test_lead_off_is_right_on_either_side_of_the_reference_switch(hardware):
    rig = _rig(**hardware)
    rig.counts += round(150e3 / 0.02235)  # an electrode offset near the limit of gain 24
    if not hardware:
        rig.counts[:, 0] //= 2
    device = kfgen.Device(rig)
    for open_pins, off, named in [
        (0, 0, ()),
        (1, 0, ()),
        (0, 0b10, ("C3",)),
        (1, 0b10, ("C3",)),
        (0, REFERENCE_OFF, INPUTS),
    ]:
        rig.set(chip_senses_open_pins=open_pins, lead_off=off)
        device.wait(0.02)
        assert device.status().lead_off == named


def test_pulses_fire_though_the_unwired_pin_reads_off():
    rig = Rig(project(tracker()), chip_senses_open_pins=1)
    device = kfgen.Device(rig)
    device.arm()
    device.wait(2)
    assert len(device.pulses) >= 2


def test_lead_off_can_be_switched_off():
    rig = _rig(lead_off=False)
    rig.set(lead_off=0b111 | REFERENCE_OFF, chip_senses_open_pins=1)
    device = kfgen.Device(rig)
    device.wait(0.02)
    assert (device.status().lead_off, rig.registers[0x0F:0x11]) == ((), [0, 0])


def test_gain_and_srb2_give_true_microvolts_and_a_fit_remembers_them(tmp_path):
    rig = _rig(gain=6, reference_pin="srb2")
    rig.counts[:] = [90_000, -45_000, 0x7FFFFF * 5, 0, 0, 0, 0, 0]
    device = kfgen.Device(rig)
    uv = device.record(0.1).get_data()[:, -1] * 1e6
    assert uv == pytest.approx([2011.66, -1005.83, 750e3], rel=1e-5)
    assert (rig.mistake, rig.registers[0x0D:0x0F]) == ("", [0, 0b111])  # the bias drive's inputs

    rig.counts[:, :3] = _recorder(gain=6)[1]
    device.record(4).save(tmp_path / "rest_raw.fif", verbose="error")
    raw = kfgen.read_recording(tmp_path / "rest_raw.fif")
    options = {"spatial": kfgen.Spatial(channel="C3"), "model": "white", "mains": 50, "holdout": 0}
    fitted = kfgen.fit(raw, **options)
    assert fitted.device.hardware == device.info.hardware == Hardware(gain=6, reference_pin="srb2")
    device.load(fitted)
    kfgen.generate(fitted, tmp_path / "out")
    assert kfgen.Tracker.load(tmp_path / "out").device == fitted.device
    assert "#define KF_SRB 2" in (tmp_path / "out/src/kf_board.h").read_text()
    with pytest.raises(kfgen.InputError, match="--gain 6"):
        device.load(kfgen.fit(raw, gain=24, **options))


@pytest.mark.parametrize(
    ("words", "message"),
    [("--source adc --gain 12", "--source ads1299"), ("--gain 5", "invalid choice")],
)
def test_an_impossible_setting_is_refused(cli, words, message):
    code, _, said = cli("recorder", "--target", "stm32f4", "--channels", "C3", *words.split())
    assert code == 2
    assert message in said


def test_an_interlock_must_be_closed_to_arm_and_never_arms_by_itself():
    rig = Rig(project(tracker(), hardware=Hardware(interlock=True)))
    device = kfgen.Device(rig)
    with pytest.raises(kfgen.KfgenError, match="interlock"):
        device.arm()
    rig.set(switch_closed=1)
    device.wait(0.1)
    rig.assert_idle()
    device.arm()
    device.wait(1)
    assert device.pulses
    rig.set(switch_closed=0)
    rig.sleep(0.001)  # one poll, where the bouncing takes 20 ms
    rig.set(switch_closed=1)
    rig.assert_idle()


def test_an_interlock_works_while_the_main_loop_hangs():
    hang = (
        "kf_virtual.c",
        "kf_app_poll(",
        "if (!board->app.armed || board->switch_closed) kf_app_poll(",
    )
    rig = Rig(project(tracker(), hardware=Hardware(interlock=True)), edit=hang, switch_closed=1)
    kfgen.Device(rig).arm()
    rig.set(switch_closed=0)
    rig.sleep(0.002)
    assert not rig.get("armed")


def test_a_tracker_that_asks_for_an_interlock_does_not_load_without_one():
    fitted = tracker()
    asking = replace(fitted.device, hardware=Hardware(interlock=True))
    with pytest.raises(kfgen.InputError, match="interlock"):
        kfgen.Device(Rig(project(fitted))).load(fitted.model_copy(update={"device": asking}))


def test_low_polarity_is_warned_of(cli):
    for polarity, warned in (("low", True), ("high", False)):
        words = f"--target teensy41 --channels C3 --polarity {polarity}".split()
        assert ("dying battery" in cli("recorder", *words)[2]) == warned
        warnings = kfgen.tracker.tracker_warnings(tracker(polarity=polarity))
        assert ("dying battery" in " ".join(warnings)) == warned


@pytest.mark.parametrize(("target", "section"), [("teensy41", "env:teensy41"), ("stm32f4",) * 2])
def test_the_platform_and_the_compiler_are_pinned(target, section):
    ini = configparser.RawConfigParser()
    ini.read_string(render_project(recorder_project(target, ["C3"]))["platformio.ini"])
    assert ini[section]["platform"].partition("@")[2].replace(".", "").isdigit()
    assert "@~1.1" in next(p for p in ini[section]["platform_packages"].split() if "gccarm" in p)
