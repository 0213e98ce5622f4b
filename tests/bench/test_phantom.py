"""The phantom's STM32F4 machine code, against modelled peripherals and in QEMU."""

import subprocess
from contextlib import closing

import numpy as np
import pytest

from bench.trackers import sine_tracker
from device.rig import STRICT
from firmware.nucleo import Nucleo
from kfgen import KfgenError
from kfgen.bench.phantom import Command, Phantom
from kfgen.bench.signals import Programme, sine
from kfgen.device.emulation.launch import build_stm32f4, qemu_port
from kfgen.device.link.frames import pack_words
from kfgen.device.link.requests import RESULT_MALFORMED, Link
from kfgen.device.link.wire import SerialWire
from kfgen.project.generation import project_of
from kfgen.signals.circular import wrap
from kfgen_codegen.phantom import phantom_files, rig_files


class PhantomBoard(Nucleo):
    """From RM0090: TIM2's compare pulse triggers the DAC, and TI3 can feed two captures."""

    first_tick, clock, timer_irq = 2**32 - 700_000, "TIM2", "TIM2_IRQ"
    read_TIM2_SR, write_TIM2_SR = Nucleo.read_TIM5_SR, Nucleo.write_TIM5_SR

    def __init__(self):
        self.steps = []
        super().__init__(build_stm32f4(phantom_files(), STRICT), None)

    def reset_vector(self):
        self.symbol["kf_app_poll"] = self.symbol["kf_phantom_poll"]
        return super().reset_vector()

    def write_TIM2_CCR1(self, value):
        self.set_compare("TIM2_SR_CC1IF", value)

    def on_match(self, _flag, time_ns):
        setting = [self.field(n) for n in ("TIM2_CR2_MMS", "DAC_CR_TSEL1", "DAC_CR_TEN1")]
        if setting == [3, 4, 1] and self.field("DAC_CR_EN1") and self.field("RCC_APB1ENR_DACEN"):
            self.steps.append((time_ns / 1e9, self.reg["DAC_DHR12R1"]))

    def _taken(self, channel):
        self.flags &= ~self.chip.field(f"TIM2_SR_CC{channel}IF")
        return self.reg[f"TIM2_CCR{channel}"]

    def read_TIM2_CCR3(self):
        return self._taken(3)

    def read_TIM2_CCR4(self):
        return self._taken(4)

    def edge(self, level):
        for channel, ti3 in ((3, 1), (4, 2)):
            names = (f"CCMR2_CC{channel}S", f"CCER_CC{channel}E", f"CCER_CC{channel}P")
            setting = [self.field(f"TIM2_{name}") for name in names]
            if self._function("B", 10) == 1 and setting == [ti3, 1, 1 - level]:
                flag = self.chip.field(f"TIM2_SR_CC{channel}IF")
                self.flags |= flag | self.chip.field(f"TIM2_SR_CC{channel}OF") * bool(
                    self.flags & flag
                )
                self.reg[f"TIM2_CCR{channel}"] = self.ticks()
        return self.now_s()


@pytest.mark.parametrize("idle", [0, 1])
def test_the_truth_at_an_edge_is_the_phase_on_the_dacs_pin(idle):
    board = PhantomBoard()
    phantom, edges_s = Phantom(board), []
    assert (board.timer_hz(), phantom.status["modelled"]) == (1e7, 0)
    phantom.play(sine(40, 1000, 1), idle_level=idle)
    # The handler sees the edges of the first pulse one by one, and those of the second together.
    for let_pass, width_s in ((board.sleep, 1e-3), (lambda s: board.elapse(1e9 * s), 2e-5)):
        board.sleep(0.04321)
        edges_s.append(board.edge(1 - idle))
        let_pass(width_s)
        board.edge(idle)
    board.sleep(0.001)
    phantom.attend()
    pulses, (time_s, codes) = phantom.pulses(), np.transpose(board.steps[-750:])

    assert np.diff(time_s) == pytest.approx(1e-4, abs=1e-9)
    tone = 2 * np.mean(codes * np.exp(-2j * np.pi * 40 * (time_s + 0.5e-4)))
    assert abs(tone) == pytest.approx(1000, rel=0.005)
    on_pin = np.angle(tone) + 2 * np.pi * 40 * np.array(edges_s)
    assert np.degrees(wrap(np.angle(pulses.truth[:, 16]) - on_pin)) == pytest.approx(
        [0, 0], abs=0.02
    )
    assert pulses.width_s == pytest.approx([1e-3, 2e-5], abs=1e-6)
    assert np.diff(pulses.time_s) == pytest.approx(np.diff(edges_s), abs=2e-7)

    for level in (1, 0, 1, 0):
        board.edge(level)
    phantom.attend()
    assert phantom.status["lost"] == 1
    board.elapse(3e5)  # a handler that comes too late for two steps
    with pytest.raises(KfgenError, match="had a gap"):
        phantom.attend()


def test_the_image_answers_in_qemu_and_refuses_what_is_malformed():
    with (
        qemu_port(build_stm32f4(phantom_files(), STRICT)) as port,
        closing(SerialWire(port)) as wire,
    ):
        phantom = Phantom(wire)
        assert (phantom.status["modelled"], phantom.status["playing"]) == (1, 0)
        link = Link(wire, print)
        recipe = Programme(description="", freq_hz=10).recipe
        for command, words in (
            (Command.PLAY, []),
            (Command.FEED, [1, 2, 3]),
            (Command.SET, [0, 20_000]),
            (Command.SET, [0, 0, 0, 0, 0, 0, *recipe]),
            (Command.SET, [0, 20_000, 0, -1, 0, 0, *recipe]),
        ):
            assert link.request(command, pack_words(words))[0] == RESULT_MALFORMED


def test_the_rig_compiles_with_no_warning(tmp_path):
    for name, text in rig_files(project_of(sine_tracker())).items():
        (tmp_path / name).write_text(text)
    command = ["cc", "-std=c99", "-fsyntax-only", *STRICT, "kf_rig.c", "kf_analog.c"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
