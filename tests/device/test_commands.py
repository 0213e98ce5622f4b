"""`kfgen device` against the native build, through a real pty and pyserial."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

import kfgen
from device.rig import counts_for, project, tracker
from kfgen.device.emulation.launch import native_port
from kfgen.device.link.ports import find_port
from kfgen.simulation.pulse_table import read_events


def _json(cli, *words):
    code, out, err = cli(*words, "--json")
    assert code == 0, err
    return json.loads(out)


@contextmanager
def _command(folder, *words):
    command = [sys.executable, "-m", "kfgen", "device", *words]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=folder, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def _armed(folder, port, *words):
    """`kfgen device PORT arm` in a process of its own, from just after its second pulse."""
    with _command(folder, port, "arm", "--log", "log.tsv", *words) as process:
        assert any(line.split()[0] == "2" for line in process.stderr)
        yield process


def _native():
    plan = project(tracker())
    return native_port(plan, counts_for(plan))


def test_record_fit_load_arm_needs_nothing_else(cli, tmp_path):
    with _command(tmp_path, "native", "serve") as server:
        port = server.stdout.readline().strip()
        assert _json(cli, "device", port, "status")["tables"] is None
        recorded = _json(cli, "device", port, "record", "rest.fif", "--duration", 16)
        fit = _json(cli, "fit", "rest.fif", "--min-interval", 0.2, "--max-pulses", 4)
        assert (fit["source"], fit["inputs"]) == ("ads1299", recorded["channels"])
        assert any("synthetic" in reason for reason in fit["reasons"])
        assert fit["peak_hz"] == pytest.approx(10.5, abs=1)
        assert _json(cli, "device", port, "load")["pulses_left"] == 4
        changed = _json(cli, "device", port, "set", "--phase", "peak", "--amplitude-uv", 2)
        assert (changed["target_deg"], round(changed["threshold_uv"], 2)) == (0, 2)
        session = _json(cli, "device", port, "arm", "--record", "run.fif", "--duration", 60)
        assert (session["pulses"], session["confirmed"]) == (4, 4)
        assert not _json(cli, "device", port, "disarm")["armed"]
        assert _json(cli, "device", port, "log", "again.tsv")["pulses"] == 4
        server.terminate()
        assert server.wait() == 0
    events = read_events(session["log"])
    assert [event.trial_type for event in events] == ["peak"] * 4
    assert events[-1].onset < kfgen.read_recording("run.fif").duration


def test_ctrl_c_disarms_at_once(cli, tmp_path):
    with _native() as port, _armed(tmp_path, port) as session:
        assert "another program" in cli("device", port, "status")[2]
        session.send_signal(signal.SIGINT)
        assert session.wait() == 0
        status = _json(cli, "device", port, "status")
    assert (status["armed"], status["fault"]) == (False, None)


def test_disarm_gets_past_a_program_that_holds_the_port(cli, tmp_path, monkeypatch):
    with _native() as port, kfgen.Device(port) as device:
        device.arm()
        assert _json(cli, "device", port, "disarm")["armed"] is False
        assert not device.status().armed
        device.arm()
        monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "of another user"))
        code, _, said = cli("device", port, "disarm")
        assert (code, device.status().armed) == (1, False)
    assert "sent but could not be confirmed" in said


def test_a_killed_host_leaves_a_log_and_a_disarmed_device(cli, tmp_path):
    with _native() as port:
        with _armed(tmp_path, port, "--record", "run.fif") as session:
            session.kill()
            session.wait()
        assert len(read_events("log.tsv")) >= 2
        raw, first = kfgen.read_recording("run.fif"), read_events("log.tsv")[0]
        marked_s = raw.annotations.onset[raw.annotations.description == "pulse/trough"]
        assert marked_s[0] == pytest.approx(first.onset + 0.0017, abs=1e-5)
        code, _, said = cli("device", port, "arm")
        assert code == 1
        assert "host_silent" in said
        assert _json(cli, "device", port, "clear")["fault"] is None
    assert {path.name for path in tmp_path.iterdir()} == {"log.tsv", "log.tsv.jsonl", "run.fif"}


def test_a_paused_host_is_not_blamed_on_the_link(tmp_path):
    with _native() as port, _armed(tmp_path, port, "--record", "run.fif") as session:
        session.send_signal(signal.SIGSTOP)
        time.sleep(3)
        session.send_signal(signal.SIGCONT)
        said = session.stderr.read()
    assert "host_silent'. This program was paused" in said
    assert "cable" not in said
    assert "too slow" not in said


def test_the_thread_logs_while_the_caller_sleeps_and_an_unplugged_cable_is_named(tmp_path):
    with _native() as port:
        device = kfgen.Device(port)
        device.arm(log=tmp_path / "log.tsv")
        deadline = time.monotonic() + 60
        while len(device.pulses) < 2 and time.monotonic() < deadline:
            time.sleep(0.05)
    with pytest.raises(kfgen.KfgenError, match=r"connection .* is lost"), device:
        device.wait(60)
    assert len(read_events(tmp_path / "log.tsv")) == len(device.pulses) >= 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("record taken.fif", "Give a new file"),
        ("record rest.edf", "ends in .fif"),
        ("record taken.fif/rest.fif", "cannot write"),
        ("record rest.fif --duration nan", "not a number of seconds"),
        ("set", "nothing to set"),
        ("set --phase sweep", "one fixed phase"),
        ("set --phase up", "is not a phase"),
        ("load nowhere", "nowhere"),
        ("serve", "`native` and `qemu`"),
    ],
)
def test_bad_input_is_named_and_touches_nothing(cli, tmp_path, words, message):
    (tmp_path / "taken.fif").write_text("kept")
    with _native() as port:
        code, _, said = cli("device", port, *words.split())
    assert code == 2
    assert message in said
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"taken.fif": "kept"}


def test_what_is_no_serial_port_is_refused(cli, tmp_path):
    (tmp_path / "notes").write_text("kept")
    for port in ("absent", "notes"):
        code, _, said = cli("device", port, "status")
        assert (code, (tmp_path / "notes").read_text()) == (2, "kept")
        assert "not a serial port" in said


def test_a_board_is_found_by_its_usb_identity(monkeypatch):
    def plug(*identities):
        ports = [
            SimpleNamespace(device=f"COM{n}", description="USB", vid=vid, pid=pid)
            for n, (vid, pid) in enumerate(identities)
        ]
        monkeypatch.setattr(list_ports, "comports", lambda: ports)

    adapter, teensy, nucleo = (0x0403, 0x6001), (0x16C0, 0x0483), (0x0483, 0x374B)
    plug(adapter, teensy)
    assert find_port() == "COM1"
    plug(teensy, nucleo)
    with pytest.raises(kfgen.InputError, match=r"COM0 \(Teensy\), COM1 \(ST-LINK\)"):
        find_port()
    plug(adapter)
    with pytest.raises(kfgen.InputError, match=r"no Teensy.*COM0"):
        find_port()
