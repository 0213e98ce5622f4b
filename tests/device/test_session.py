"""`kfgen run` and `kfgen.Session`, from UDP on the loopback to a pty."""

import errno
import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace

import mne
import numpy as np
import pytest
from tools.mock_amplifier import neurone_samples, pty_box

import kfgen
from kfgen.simulation import read_events
from kfgen.streams import fif
from streams.amplifier import (
    DELAY_MS,
    NAMES,
    PACKET,
    RATE,
    amplifier,
    packet,
    phases_deg,
    save_for_a_board,
    signal_uv,
    sine_raw,
    tracker,
    until,
)

OPTIONS = {"channels": NAMES, "edge_delay_ms": DELAY_MS}
WORDS = ("--channels", *NAMES, "--edge-delay-ms", str(DELAY_MS))


@pytest.fixture(autouse=True)
def _own_sessions_only(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.fixture
def box():
    with pty_box() as box:
        yield box


def _more_pulses(session, count=2):
    wanted = len(session.pulses) + count
    until(lambda: len(session.pulses) >= wanted, session)


@contextmanager
def _running(folder, stream, box, **settings):
    """`kfgen run` in a process of its own, from just after its fourth pulse."""
    tracker(**settings).save(folder / "tracker.json")
    words = "--input", stream, "--trigger", f"serial:{box.port}", *WORDS, "--arm", "--json"
    files = "--log", "log.tsv", "--record", "run.fif"
    command = [sys.executable, "-m", "kfgen", "run", ".", *words, *files]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=folder, text=True, **pipes) as process:
        try:
            assert any(line.split()[0] == "4" for line in process.stderr)
            yield process
        finally:
            process.kill()


def test_a_task_arms_sets_the_phase_and_disarms_through_a_lossy_restarting_stream(tmp_path, box):
    restart = [10**9]

    def script(first):
        counter = first - restart[0] if first >= restart[0] else first + 10**6
        restart.append(first)
        return [packet(first, counter)] * {0: 0, 50: 2}.get(first % 1000, 1)

    log, options = tmp_path / "log.tsv", OPTIONS | {"trigger": f"serial:{box.port}"}
    with (
        amplifier(script) as stream,
        kfgen.Session(tracker(), input=stream, record=tmp_path / "run.fif", **options) as session,
    ):
        session.wait(1.5)
        assert (session.status().armed, box.rises) == (False, [])
        session.arm(log=log)
        _more_pulses(session)
        session.set(phase_deg=90)
        restart[0] = restart[-1] + 50
        until(lambda: session.summary().packets["restarts"], session)
        _more_pulses(session, 3)
        session.disarm()
        session.wait(0.4)
        raw = session.stop_recording()
    events, summary = read_events(log), session.summary()
    until(lambda: len(box.received) > 2 * len(events))
    assert [byte for _, byte in box.received] == [0] + [1, 0] * summary.pulses
    targets = [event.target_deg for event in events]
    assert (targets[0], targets[-1]) == (180, 90)
    np.testing.assert_allclose(phases_deg(events, raw), targets, atol=15)
    assert summary.lost_samples >= 5
    assert summary.packets["repeated"] >= 1
    assert summary.timing.lead_ms == DELAY_MS
    described = list(raw.annotations.description)
    assert sum(text.startswith("pulse/") for text in described) == len(events)
    assert "BAD_restart" in described


def test_an_edge_delay_shorter_than_a_packet_fires_on_its_newest_samples_only(caplog):
    def script(first):
        block = np.arange(first + PACKET - 85, first + PACKET)
        return [] if block[0] % 85 else [neurone_samples(block[0], 10 * signal_uv(block), RATE)]

    with (
        amplifier(script) as stream,
        kfgen.Session(tracker(), input=stream, **OPTIONS) as session,
    ):
        session.arm()
        _more_pulses(session, 3)
        assert session.status().refused["hold"] > 0
    assert "of its 85 samples can start a trial" in caplog.text


def test_a_run_from_a_file_can_be_analysed_against_its_recording_and_the_file(cli):
    sine_raw(4).save("sine_raw.fif", verbose="error")
    kfgen.generate(tracker(), "generated")
    words = "--input", "file:sine_raw.fif", "--trigger", "none", *WORDS, "--arm", "--json"
    code, out, said = cli("run", *words, "--log", "log.tsv", "--record", "run.fif")
    assert code == 0, said
    assert (json.loads(out)["samples"], json.loads(out)["lost_samples"]) == (2000, 0)
    for recording in ("run.fif", "sine_raw.fif"):
        words = "log.tsv", recording, "--project", "generated", "--unstimulated", "--json"
        code, out, said = cli("analyze", *words)
        assert code == 0, said
        assert abs(json.loads(out)["verification"]["overall"]["bias_deg"]) < 5


def test_a_tracker_with_160_channels_runs_and_can_be_replaced(tmp_path):
    names = [f"E{n}" for n in range(160)]
    uv = np.random.default_rng(0).normal(0, 1, (160, 20 * RATE)) + sine_raw(20).get_data("C3") * 1e6
    raw = mne.io.RawArray(uv * 1e-6, mne.create_info(names, RATE, "eeg"), verbose="error")
    raw.save(tmp_path / "wide_raw.fif", verbose="error")
    spatial = kfgen.Spatial(weights=dict.fromkeys(names, 1 / 160))
    wide = kfgen.fit(raw, spatial=spatial, model="pink", protocol=tracker().protocol)
    with kfgen.Session(wide, input=f"file:{tmp_path}/wide_raw.fif", edge_delay_ms=DELAY_MS) as run:
        run.load(wide.with_protocol(wide.protocol.model_copy(update={"max_pulses": 2})))
        run.arm()
        until(lambda: not run.status().armed, run)
    assert run.summary().pulses + run.summary().withheld == 2


def test_a_board_times_the_edges_of_a_forwarded_stream(tmp_path):
    save_for_a_board(tmp_path)
    options = {"trigger": f"board:native:{tmp_path}", "record": tmp_path / "run.fif"}
    with (
        amplifier() as stream,
        kfgen.Session(tracker(), input=stream, channels=NAMES, **options) as session,
    ):
        session.arm(log=tmp_path / "log.tsv")
        _more_pulses(session, 3)
        raw = session.stop_recording()
    np.testing.assert_allclose(phases_deg(read_events(tmp_path / "log.tsv"), raw), 180, atol=5)
    assert session.summary().timing.edge_delay_ms == DELAY_MS


def test_no_trial_starts_while_the_hold_input_holds():
    held = [True]
    options = OPTIONS | {"hold": lambda: held[0]}
    with amplifier() as stream, kfgen.Session(tracker(hold="low"), input=stream, **options) as run:
        run.arm()
        until(lambda: run.status().refused["hold"] > 3, run)
        assert not run.pulses
        for other in ("high", "off"):  # either would let pulses through while the caller holds
            with pytest.raises(kfgen.InputError, match=f"hold is {other}"):
                run.load(tracker(hold=other))
        held[0] = False
        _more_pulses(run, 1)
        held.clear()
        with pytest.raises(kfgen.KfgenError, match="hold input cannot be read"):
            run.wait(60)


def test_an_unplugged_box_and_a_stalled_stream_disarm_and_are_named(box):
    sending = [True]
    with (
        amplifier(lambda first: [packet(first)] * sending[0]) as stream,
        kfgen.Session(tracker(), input=stream, trigger=f"serial:{box.port}", **OPTIONS) as session,
    ):
        session.arm()
        sending[0] = False
        until(lambda: not session.status().armed, session)
        assert f"{stream} stopped sending" in session.status().advice
        sending[0] = True
        until(lambda: not session.problem, session)
        session.clear()
        session.arm()
        _more_pulses(session, 1)
        box.unplug()
        until(lambda: not session.status().armed, session)
        session.clear()
        with pytest.raises(kfgen.KfgenError, match=r"takes no more triggers.* start again\.$"):
            session.arm()


def test_a_full_disk_disarms_and_keeps_the_recording(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    options = OPTIONS | {"record": tmp_path / "run.fif"}
    with amplifier() as stream, kfgen.Session(tracker(), input=stream, **options) as session:
        session.arm()
        _more_pulses(session)
        monkeypatch.setattr(fif._Part, "_write", refuse)
        with pytest.raises(kfgen.KfgenError, match="No space left"):
            session.wait(60)
        assert not session._connection.status.armed
    assert kfgen.read_recording(tmp_path / "run.fif").duration > 0.5


def test_another_terminal_disarms_and_sends_the_box_nothing(cli, tmp_path, box):
    with amplifier() as stream, _running(tmp_path, stream, box) as process:
        assert cli("device", box.port, "disarm")[:2] == (
            0,
            f"Disarmed: {stream} to serial:{box.port}.\n",
        )
        summary = json.loads(process.stdout.read())
    assert {byte for _, byte in box.received} == {0, 1}
    assert len(box.rises) == summary["pulses"] == len(read_events("log.tsv"))
    assert "No session" in cli("disarm")[1]


def test_a_long_freeze_disarms_and_is_not_blamed_on_the_stream(tmp_path, box):
    with amplifier() as stream, _running(tmp_path, stream, box) as process:
        process.send_signal(signal.SIGSTOP)
        time.sleep(3)
        fired = len(box.rises)
        process.send_signal(signal.SIGCONT)
        assert "This program was paused" in process.stderr.read()
        assert (process.wait(), len(box.rises)) == (1, fired)


def test_a_killed_run_leaves_its_log_and_its_recording_and_can_be_resumed(cli, tmp_path, box):
    with amplifier() as stream:
        with _running(tmp_path, stream, box, phase_deg=[0, 90, 180], max_pulses=18):
            pass
        words = "--input", stream, "--trigger", "none", *WORDS, "--arm", "--log", "more.tsv"
        code, _, said = cli("run", ".", *words, "--resume", "log.tsv")
    assert code == 0, said
    events, raw = read_events(tmp_path / "log.tsv"), kfgen.read_recording(tmp_path / "run.fif")
    assert len(events) >= 4
    assert abs((phases_deg(events, raw)[0] - events[0].target_deg + 180) % 360 - 180) < 5
    assert f"pulse/{events[0].trial_type}" in raw.annotations.description
    given = [event.target_deg for event in [*events, *read_events("more.tsv")]]
    assert len(events) < len(given) <= 18
    assert max(map(given.count, given)) <= 6


def test_a_run_needs_no_module_that_windows_lacks(tmp_path):
    sine_raw(2).save(tmp_path / "sine_raw.fif", verbose="error")
    tracker().save(tmp_path / "tracker.json")
    script = """if True:
        import builtins, sys
        usual = builtins.__import__
        def guarded(name, scope=None, *rest, **options):
            lacking = {"fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"}
            assert not (name in lacking and scope["__name__"].startswith("kfgen"))
            return usual(name, scope, *rest, **options)
        builtins.__import__ = guarded
        from kfgen.cli import main
        sys.exit(main(sys.argv[1:]))"""
    words = "--input", "file:sine_raw.fif", "--trigger", "none", *WORDS, "--record", "run.fif"
    subprocess.run([sys.executable, "-c", script, "run", ".", *words], cwd=tmp_path, check=True)


def test_a_script_is_warned_of_a_synthetic_tracker_before_the_box_is_opened(caplog):
    fitted = tracker()
    fitted = fitted.model_copy(update={"recording": replace(fitted.recording, synthetic=True)})
    with pytest.raises(kfgen.InputError, match="not a serial port"):
        kfgen.Session(fitted, input="file:absent.fif", trigger="serial:absent")
    assert "Never use it on a person" in caplog.text


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({}, {"trigger": "ttl"}, "is not an output"),
        ({}, {"trigger": "serial:absent"}, "absent is not a serial port .* The ports here are"),
        ({}, {"channels": ["Fz", "Cz"]}, "needs one channel 'C3'"),
        ({}, {"edge_delay_ms": 500}, "too far ahead"),
        ({}, {"hold": bool}, "has no hold input"),
        ({}, {"stimulator_bits": [1]}, "is for a trigger box"),
        ({"hold": "low"}, {}, "Give --hold PORT"),
        ({"polarity": "low"}, {"trigger": "serial:absent"}, "rests at 0"),
        ({}, {"input": "file:slow_raw.fif"}, "Fit again with --rate 250"),
    ],
)
def test_what_cannot_run_is_refused(cli, settings, options, message):
    sine_raw(1).save("sine_raw.fif", verbose="error")
    sine_raw(1).resample(250).save("slow_raw.fif", verbose="error")
    with pytest.raises(kfgen.InputError, match=message):
        kfgen.Session(tracker(**settings), **{"input": "file:sine_raw.fif"} | options)
