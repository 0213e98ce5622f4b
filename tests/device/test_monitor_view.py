"""What the monitor computes and draws, fed by a board on the virtual clock."""

import io
from dataclasses import replace

import numpy as np
import pytest
from rich.console import Console

import kfgen
from bench.trackers import sine_tracker
from kfgen.bench.rig import virtual_rig
from kfgen.bench.signals import sine
from kfgen.device.monitor.controls import Controls
from kfgen.device.monitor.history import History
from kfgen.device.monitor.plots import bar_chart, line_plot
from kfgen.device.monitor.screen import render
from kfgen.project.generation import project_of


@pytest.fixture
def rig():
    with virtual_rig(project_of(sine_tracker()), None, uv_per_code=0.1) as rig:
        rig.phantom.play(sine(10, 100, 0.1))
        rig.device.watch(250)
        yield rig


def _watch(rig, seconds, *histories):
    for _ in range(10 * seconds):
        telemetry = rig.run(0.1)
        for history in histories:
            history.add(telemetry, rig.device.pulses)


def _drawn(status, history, width=80, height=24, encoding="utf-8"):
    file = io.TextIOWrapper(io.BytesIO(), encoding, errors="replace")
    console = Console(file=file, width=width, height=height)
    console.print(render(console, "[red]title", status, history, ""))
    file.seek(0)
    return file.read()


def test_the_histogram_measures_the_phase_and_does_not_echo_the_target(rig):
    protocol = kfgen.Protocol(phase_deg=(60, 200), min_interval_s=0.3, amplitude_quantile=0)
    tracker = sine_tracker().with_protocol(protocol)
    # A tracker that is wrong by a quarter of a cycle, though its own estimate is on target.
    turned = [(*row[:4], *row[6:], -row[4], -row[5]) for row in tracker.tables.oscillator]
    poles = [(*row[:2], row[3], -row[2]) for row in tracker.tables.pole]
    tables = replace(tracker.tables, oscillator=tuple(turned), pole=tuple(poles))
    wrong = tracker.model_copy(update={"tables": tables}).with_protocol(protocol)
    for loaded, error_deg in ((tracker, 0), (wrong, 90)):
        measured, aimed, before = History(loaded), History(None), len(rig.device.pulses)
        rig.device.disarm()
        rig.device.load(loaded)
        _watch(rig, 2, measured, aimed)
        measured.forget_pulses()
        rig.device.arm()
        _watch(rig, 6, measured, aimed)
        assert len(rig.device.pulses) - before - 3 <= len(measured.errors) > 10
        assert np.degrees(measured.errors) == pytest.approx(error_deg, abs=6)
        assert set(np.degrees(aimed.phases).round()) == {60, 200}


def test_the_screen_shows_state_gates_and_faults_at_any_size(rig):
    history = History(sine_tracker())
    assert "No samples have come yet" in _drawn(rig.device.status(), history)
    rig.device.arm()
    _watch(rig, 2, history)
    text = _drawn(rig.device.status(), history)
    for part in ("ARMED by the host", "[red]title", "signal", "µV", "phase", "amplitude", "⣀"):
        assert part in text
    assert "*" in _drawn(rig.device.status(), history, encoding="ascii")

    rig.virtual.dials.lose = 100
    _watch(rig, 1, history)
    for width, height in ((200, 60), (80, 24), (40, 12), (12, 3)):
        lines = _drawn(rig.device.status(), history, width, height).splitlines()
        assert len(lines) <= height and max(map(len, lines)) <= width
        assert lines[0].startswith(" DISARMED")
        assert height < 10 or any("FAULT stall" in line for line in lines)


def test_arming_takes_two_keys_and_disarming_one(rig, tmp_path):
    controls = Controls(rig.device, History(None), lambda: tmp_path / "pulses.tsv")

    def armed_after(keys):
        for key in keys:
            controls.press(key)
        return rig.device.status().armed

    assert not armed_after("y") and not armed_after("any") and not armed_after("a y")
    assert armed_after("ay")
    rig.device.set(amplitude_uv=1)
    _watch(rig, 4)
    assert not armed_after(" ")
    assert len((tmp_path / "pulses.tsv").read_text().splitlines()) == 1 + len(rig.device.pulses) > 1

    rig.virtual.dials.lose = 100
    _watch(rig, 1)
    assert not armed_after("ay")
    assert "stall" in controls.notice
    assert armed_after("cay")
    assert not armed_after("\x03") and controls.quitting


def test_plots_put_things_where_they_belong():
    ramp = np.linspace(0, 1, 200)
    assert line_plot(ramp, ramp.round(), 2, 2, plain=True) == [" *", "* "]
    assert line_plot(ramp, 0 * ramp, 2, 1) == ["⣀⣀"]
    assert bar_chart(np.array([0, 1, 4]), 2, 2) == ["    ██", "  ▄▄██"]
