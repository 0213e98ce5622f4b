"""The four outputs, the marker and the hold input, in each port's machine code."""

from functools import cache

import numpy as np
import pytest

import kfgen
from device.rig import counts_for, project, tracker
from firmware.nucleo import Nucleo
from firmware.teensy import Teensy

both = pytest.mark.parametrize("board", [Nucleo, Teensy])
AT_MS = (0, -2.5, 0.005, 19.3)
"""Of outputs 1 to 4."""


def _pattern(at_ms=AT_MS, marker=0xA5, **protocol):
    pulses = [{"at_ms": at, "output": output} for output, at in enumerate(at_ms, 1)]
    pulses.sort(key=lambda pulse: pulse["at_ms"])
    condition = {"name": "four", "phase_deg": 180, "marker": marker, "pulses": pulses}
    return tracker("adc", 250, condition=[condition], **protocol)


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    plan = project(tracker("adc", 250))

    @cache
    def image(board):
        return board.build(plan, tmp_path_factory.mktemp("image"))

    def start(board, fitted, **faults):
        machine = board(image(board), counts_for(plan), **faults)
        device = kfgen.Device(machine)
        device.load(fitted)
        device.arm()
        return machine, device

    return start


def _until(device, condition, step_s=0.02):
    for _ in range(round(4 / step_s)):
        if condition():
            return
        device.wait(step_s)
    raise AssertionError(device.status())


@both
@pytest.mark.parametrize(("width_ms", "marker"), [(0.01, 0xA5), (0.02, 0x3C), (10, 0xC3)])
def test_widths_and_gaps_are_true_on_every_output(start, board, width_ms, marker):
    machine, device = start(board, _pattern(marker=marker, width_ms=width_ms, max_pulses=8))
    _until(device, lambda: not device.status().armed)
    assert (device.status().fault, len(device.pulses)) == (None, 8)
    rises_us, falls_us = np.reshape(machine.edges_ns, (4, 2, 2)).T / 1000
    assert falls_us - rises_us == pytest.approx(1000 * width_ms, abs=0.5)
    assert rises_us - rises_us[:, :1] == pytest.approx(1000 * np.array([AT_MS] * 2), abs=1)
    assert [code for _, code in machine.markers] == [0, marker, 0, marker, 0]
    assert machine.markers[1][0] / 1000 - rises_us[0, 0] == pytest.approx(10, abs=10)


@both
def test_a_hang_during_or_before_a_pulse_leaves_it_whole_and_single(start, board):
    machine, device = start(board, _pattern((0, 0.1, 0.2, 0.3), width_ms=2))
    _until(device, lambda: all(machine.levels), 0.001)
    machine.elapse(1e9)
    assert np.diff(machine.edges_ns) == pytest.approx(np.full((4, 1), 2e6), abs=500)

    machine, device = start(board, _pattern((0,), width_ms=2))
    _until(device, lambda: {"PIT", "TIM2"} & set(machine.events), 0.0001)
    assert not machine.edges_ns[0]
    machine.elapse(1e9)
    assert np.diff(machine.edges_ns[0]) == pytest.approx([2e6], abs=500)


@both
def test_a_disarm_cuts_every_pulse_and_the_marker(start, board):
    machine, device = start(board, _pattern((0, 0.1, 0.2, 15), width_ms=10))
    _until(device, lambda: machine.levels[0], 0.001)
    device.disarm()
    assert [len(edges) for edges in machine.edges_ns] == [2, 2, 2, 0]
    assert np.diff(machine.edges_ns[:3]).max() < 9e6
    assert machine.markers[-1][1] == 0


@both
def test_the_hold_input_holds_pulses_back(start, board):
    machine, device = start(board, tracker("adc", 250, hold="low"), hold_grounded=True)
    device.wait(1.5)
    assert not machine.edges_ns[0]
    machine.hold_grounded = False
    _until(device, lambda: machine.edges_ns[0])


def test_a_teensy_ends_its_first_output_without_the_dma_too(start):
    machine, device = start(Teensy, tracker("adc", 250), has_dma=False)
    _until(device, lambda: len(machine.edges_ns[0]) == 2)
    assert np.diff(machine.edges_ns[0]) == pytest.approx([1e6])
    _until(device, lambda: "PIT" in machine.events, 0.0001)
    machine.elapse(1e9)
    assert machine.levels[0]  # so it is the DMA that ends a pulse in a hang


@pytest.mark.parametrize("has_crystal", [True, False])
def test_an_stm32_says_when_it_runs_on_its_internal_clock(start, has_crystal):
    machine, device = start(Nucleo, tracker("adc", 250), has_crystal=has_crystal)
    assert (machine.timer_hz(), device.status().internal_clock) == (1e7, not has_crystal)
