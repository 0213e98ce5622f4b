"""Each way in which the hardware or the host can fail ends idle, with a message."""

from dataclasses import replace

import pytest

import kfgen
from device.rig import Rig, connected, firing, project, tracker


@pytest.mark.parametrize(
    ("failure", "fault", "advice"),
    [
        ({"chip_converting": 0}, "stall", "DRDY"),
        ({"chip_sending": 0}, "converter", "samples are corrupt"),
        ({"chip_clock_ns": 488.28 / 1.06}, "rate", "5% off"),
        ({"chip_clock_ns": 488.28 * 2}, "rate", "5% off"),
        ({"chip_clock_ns": 488.28 / 2}, "rate", "5% off"),
        ({"compute_ns": 950_000}, "overrun", "Lower --rate"),
        ({"pad_stuck": 1}, "output", "short"),
        ({"timer_broken": 1}, "output", "short"),
    ],
)
def test_a_hardware_failure_disarms_with_its_name(failure, fault, advice):
    rig, device = firing()
    device.wait(0.01)
    rig.set(**failure)
    device.wait(2)
    assert device.status().fault == fault
    rig.assert_idle()
    with pytest.raises(kfgen.KfgenError, match=f"{fault}.*{advice}.*clear"):
        device.arm()


def test_a_pin_that_is_held_active_from_outside_is_a_fault():
    rig, device = connected()
    rig.set(level=1, pad_stuck=1)
    assert device.status().fault == "output"


def test_clearing_a_stall_restarts_the_converter_but_does_not_arm():
    rig, device = firing()
    rig.set(chip_converting=0)
    device.wait(0.1)
    device.clear()
    rig.assert_idle()
    fired = len(rig.rises_s)
    device.arm()
    device.wait(2)
    assert len(rig.rises_s) > fired
    assert rig.mistake == ""
    assert rig.get("longest_unfed") < 100e6  # ns: a tenth of the watchdog's time


@pytest.mark.parametrize(("lost", "fault"), [(10, None), (500, "stall")])
def test_lost_samples_keep_their_place_on_the_sample_clock(lost, fault):
    rig, device = firing()
    lag = rig.now_s() * 1000 - rig.get("samples")
    rig.lose(lost)
    fired = len(rig.rises_s)
    device.wait(0.1 + lost / 1000)
    status = device.status()
    assert (status.missed_samples, status.fault, len(rig.rises_s)) == (lost, fault, fired)
    assert "missing" in status.gates
    assert rig.now_s() * 1000 - rig.get("samples") == pytest.approx(lag, abs=1.1)


@pytest.mark.parametrize(
    ("bits", "named", "fires"),
    [(0b001, ("Fz",), True), (0b010, ("C3",), False), (0x100, ("Fz", "C3", "Pz"), False)],
)
def test_a_loose_electrode_blocks_only_if_the_tracker_uses_it(bits, named, fires):
    rig, device = connected(lead_off=bits)
    device.arm()
    device.wait(3)
    assert device.status().lead_off == named
    assert bool(len(rig.rises_s)) == fires


def test_it_refuses_to_arm_when_one_bit_differs_from_the_pc():
    fitted = tracker()
    rig = Rig(project(fitted, tables=replace(fitted.tables, dc_leak=fitted.tables.dc_leak ^ 1)))
    device = kfgen.Device(rig)
    device.clear()
    with pytest.raises(kfgen.KfgenError, match="self_test"):
        device.arm()
    rig.set(switch_closed=1)
    rig.assert_idle()


def test_a_watchdog_reset_ends_the_session_and_is_remembered():
    rig, device = firing()
    rig.reset(watchdog=True)
    with pytest.raises(kfgen.KfgenError, match="has restarted"):
        device.wait(1)
    rig.assert_idle()
    assert kfgen.Device(rig).status().fault == "watchdog"


def test_a_silent_host_loses_the_arm_within_two_seconds():
    rig, device = firing()
    rig.sleep(2.01)
    rig.assert_idle()
    assert device.status().fault == "host_silent"
    assert "was paused" in device.status().advice
    assert "cable" in kfgen.Device(rig).status().advice


def test_a_new_client_does_not_inherit_an_armed_session():
    rig, _ = firing()
    assert kfgen.Device(rig).status().fault == "host_silent"
    rig.assert_idle()


def test_a_host_that_talks_but_does_not_read_loses_the_arm():
    rig, device = firing()
    device.watch(1000)
    rig.read = bytes
    with pytest.raises(kfgen.KfgenError, match="does not answer"):
        device.wait(1)
    rig.assert_idle()


def test_a_host_that_stops_reading_costs_telemetry_and_never_a_sample_or_a_pulse():
    def session(reading):
        rig, device = connected()
        rig.sleep(0.1)
        rig.set(switch_closed=1)
        device.watch(1000)
        device.start_recording()
        (device.wait if reading else rig.sleep)(4)
        rises_s = rig.rises_s[:5]
        device.disarm()
        return rises_s.tolist(), device.status(), len(device.pulses) == len(rig.rises_s)

    (expected, read, _), (rises_s, unread, all_logged) = session(True), session(False)
    assert rises_s == expected
    assert len(rises_s) == 5
    assert (read.dropped_rows, unread.missed_samples, all_logged) == (0, 0, True)
    assert unread.dropped_rows > 1000


def test_leaving_the_with_block_disarms_even_on_an_error():
    rig, device = firing()
    with pytest.raises(ZeroDivisionError), device:
        raise ZeroDivisionError
    assert not rig.get("armed")
    assert kfgen.Device(rig).status().fault is None
