"""The whole program in a pty, against the native build."""

import os
import select
import signal
import subprocess
import sys
import termios
import time
from contextlib import contextmanager

import numpy as np
import pytest

import kfgen
from bench.trackers import sine_recording, sine_tracker
from kfgen.device.emulation.launch import native_port
from kfgen.project.generation import project_of
from kfgen.simulation.pulse_table import read_events
from kfgen.simulation.simulator import to_counts

_PATIENCE_S = 90


class Terminal:
    def __init__(self, master, slave, process):
        self.master, self.slave, self.process = master, slave, process

    def type(self, keys):
        os.write(self.master, keys.encode())

    def expect(self, text):
        seen, end_s = b"", time.monotonic() + _PATIENCE_S
        while text.encode() not in seen:
            if select.select([self.master], [], [], 0.1)[0]:
                seen += os.read(self.master, 1 << 16)
            else:
                assert self.process.poll() is None, seen[-2000:]
            assert time.monotonic() < end_s, seen[-2000:]


@contextmanager
def monitor(folder, *words):
    master, slave = os.openpty()
    termios.tcsetwinsize(slave, (24, 80))
    command = [sys.executable, "-m", "kfgen", "monitor", *words]
    environment = os.environ | {"TERM": "xterm", "PYTHONUTF8": "1", "COLUMNS": "80", "LINES": "24"}
    lines = dict.fromkeys(("stdin", "stdout", "stderr"), slave)
    with (
        os.fdopen(master),
        os.fdopen(slave),
        subprocess.Popen(command, cwd=folder, env=environment, **lines) as process,
    ):
        try:
            yield Terminal(master, slave, process)
        finally:
            process.terminate()
            termios.tcflow(slave, termios.TCOON)
            while process.poll() is None:
                if select.select([master], [], [], 0.1)[0]:
                    os.read(master, 1 << 16)


def test_anyone_can_try_it_in_an_empty_folder(tmp_path):
    with monitor(tmp_path, "native") as terminal:
        terminal.expect("ARMED by the host")
        terminal.expect("measured: bias")
        terminal.type(" ")
        terminal.expect(" DISARMED \x1b")
        terminal.process.send_signal(signal.SIGTERM)
        terminal.expect("The device is disarmed.")
        assert terminal.process.wait() == 0
        assert termios.tcgetattr(terminal.slave)[3] & termios.ECHO
    assert not list(tmp_path.iterdir())


def test_a_stalled_screen_delays_neither_the_pulses_nor_the_disarm_key(tmp_path):
    protocol = kfgen.Protocol(min_interval_s=0.15, amplitude_quantile=0, blank_ms=0)
    tracker, log = sine_tracker().with_protocol(protocol), tmp_path / "pulses.tsv"
    counts, _ = to_counts(tracker, sine_recording())

    def journal_has(text, times=1):
        end_s = time.monotonic() + _PATIENCE_S
        while log.with_suffix(".tsv.jsonl").read_text().count(text) < times:
            assert time.monotonic() < end_s
            time.sleep(0.05)

    with native_port(project_of(tracker), counts) as port:
        with monitor(tmp_path, port, "--log", log.name) as terminal:
            terminal.expect("as aimed")
            terminal.type("ay")
            terminal.expect("ARMED by the host")
            termios.tcflow(terminal.slave, termios.TCOOFF)
            journal_has('"driven"', 15)  # for longer than the 2 s after which a silent host disarms
            terminal.type(" ")
            journal_has('"disarmed"')
            termios.tcflow(terminal.slave, termios.TCOON)
            terminal.type("q")
            terminal.expect("The device is disarmed.")
        with kfgen.Device(port) as device:
            status = device.status()
    assert (status.armed, status.fault, status.missed_samples) == (False, None, 0)
    assert np.diff([event.onset for event in read_events(log)]) == pytest.approx(0.2, abs=0.002)


def test_without_a_terminal_it_says_what_to_use(cli):
    code, _, err = cli("monitor", "native")
    assert code == 2
    assert "status --json" in err
