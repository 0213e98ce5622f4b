"""Each port, cross-compiled with no warning, runs a session against modelled peripherals."""

import numpy as np
import pytest

import kfgen
from device.rig import counts_for, project, tracker
from firmware.nucleo import Nucleo
from firmware.teensy import Teensy

pytestmark = pytest.mark.parametrize("board", [Nucleo, Teensy])


def _start(board, fitted, folder):
    plan = project(fitted)
    machine = board(board.build(plan, folder), counts_for(plan))
    return machine, kfgen.Device(machine)


def test_ads1299_in_and_timed_edges_out_across_the_clocks_wrap(board, tmp_path):
    machine, device = _start(board, tracker("ads1299", 250, burst=2), tmp_path)
    assert (machine.timer_hz(), machine.watchdog_s(), machine.levels) == (1e7, 0.5, [0] * 4)
    device.arm()
    device.wait(2.2)
    device.disarm()
    status, pulses = device.status(), device.pulses
    assert (machine.ads1299.mistake, status.fault, status.missed_samples) == (None, None, 0)
    assert status.measured_rate_hz == pytest.approx(250, rel=1e-6)
    rises_s, falls_s = np.reshape(machine.edges_ns[0], (-1, 2)).T / 1e9
    assert len(pulses) == len(rises_s) >= 4
    assert rises_s[0] < 3 < rises_s[-1]
    assert (falls_s - rises_s)[:-1] == pytest.approx(0.001, abs=1e-9)
    assert np.ptp(rises_s - [pulse.confirmed for pulse in pulses]) < 3e-7
    assert pulses[-1].amplitude_uv == pytest.approx(40, rel=0.1)

    device.arm()
    while not machine.levels[0]:
        device.wait(0.0005)
    machine.crash()
    assert machine.levels == [0] * 4


def test_adc_in_and_tacs_out_under_the_arm_switch(board, tmp_path):
    fitted = tracker("adc", 250, output="tacs", tacs_ramp_s=0.1, polarity="low")
    machine, device = _start(board, fitted, tmp_path)
    device.wait(0.3)
    machine.switch_closed = True
    device.wait(1.7)
    status = device.status()
    assert (status.armed_by, status.measured_rate_hz, status.missed_samples) == ("switch", 250, 0)
    cycles = np.array(machine.analog[-50:]) - 2048
    assert abs(np.fft.rfft(cycles)[2]) / 25 == pytest.approx(2047, rel=0.05)
    machine.switch_closed = False
    device.wait(0.05)
    assert (machine.analog[-1], machine.levels, any(machine.edges_ns)) == (2048, [1] * 4, False)
