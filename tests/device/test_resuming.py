"""An interrupted session goes on with the same trials, and gets no pulse twice."""

from functools import cache

import pytest

import kfgen
from device.rig import connected, tracker
from device.test_patterns import MIXED
from kfgen.simulation import read_events


@cache
def time_outs():
    return tracker(condition=MIXED, timeout_s=0.15, min_interval_s=0.1, max_pulses=14)


@cache
def blocks():
    return tracker(condition=MIXED[:3], blocks=3, rest_s=0.3, min_interval_s=0.1, max_pulses=12)


def session(design, log, seconds, *resumed):
    """On a board that has just been reset."""
    rig, device = connected(design)
    if resumed:
        device.resume(*resumed)
    device.arm(log=log)
    device.wait(seconds)
    device.disarm()
    return rig, device


def trials(*logs):
    rows = [event for log in logs for event in read_events(log)]
    return [(event.trial_type, event.timed_out) for event in rows if not event.position]


@pytest.mark.parametrize("design", [time_outs, blocks])
def test_a_session_that_is_resumed_twice_has_the_trials_of_a_whole_one(design, tmp_path):
    whole, first, second, third = (tmp_path / f"{name}.tsv" for name in "wabc")
    session(design(), whole, 5)
    session(design(), first, 0.9)
    with (tmp_path / "a.tsv.jsonl").open("ab") as journal:
        journal.write(b'{"number": 9')  # cut short by the crash
    session(design(), second, 0.9, first)
    # The same command again, as from a shell's history: it finds the second log by itself.
    _, device = session(design(), third, 5, first)
    assert all(map(trials, (first, second, third)))
    assert trials(first, second, third)[: len(trials(whole))] == trials(whole)
    if design is time_outs:
        assert all(any(timed_out for _, timed_out in trials(log)) for log in (first, second))
        return
    assert len(trials(first, second, third)) == 12
    with pytest.raises(kfgen.KfgenError, match="budget is used up"):
        device.arm()
    with pytest.raises(kfgen.KfgenError, match="budget is used up"):
        session(design(), tmp_path / "d.tsv", 1, third)


def test_a_board_that_was_not_reset_counts_what_it_did_after_the_crash(tmp_path, caplog):
    rig, device = connected(blocks())
    device.arm(log=tmp_path / "a.tsv")
    device.wait(1)
    rig.sleep(0.5)  # the program has died, and the board has yet to notice
    device = kfgen.Device(rig)
    device.clear()
    device.resume(tmp_path / "a.tsv")
    assert "more trials after the end" in caplog.text
    device.arm(log=tmp_path / "b.tsv")
    device.wait(4)
    assert len(rig.edges_on(1)) + len(rig.edges_on(2)) == 2 * 12

    device.close()
    device = kfgen.Device(rig)
    device.load(blocks())
    device.arm()
    device.wait(1.5)
    device.disarm()
    with pytest.raises(kfgen.InputError, match="do not follow on"):
        device.resume(tmp_path / "b.tsv")


def test_a_log_that_starts_after_a_time_out_needs_the_earlier_one(tmp_path):
    design, first, second = tracker(condition=MIXED, timeout_s=0.15), *map(tmp_path.joinpath, "ab")
    _, device = session(design, first, 3)
    device.arm(log=second)
    device.wait(1)
    device.disarm()
    before, (_, device) = device.status(), connected(design)
    with pytest.raises(kfgen.InputError, match="earlier logs"):
        device.resume(second)
    device.resume(second, first)
    for name in ("trials", "timeouts", "pulses_left", "target_deg"):
        assert getattr(device.status(), name) == getattr(before, name)


def test_a_log_that_cannot_be_trusted_is_refused(tmp_path):
    log, journal = tmp_path / "a.tsv", tmp_path / "a.tsv.jsonl"
    session(blocks(), log, 1)
    _, device = connected(time_outs())
    with pytest.raises(kfgen.InputError, match="same project"):
        device.resume(log)
    device.load(blocks())
    lines = journal.read_bytes().splitlines(keepends=True)
    for text, reason in (
        ([*lines[:2], b"\0\0\n", *lines[3:]], "damaged at line 3"),
        ([*lines[:2], b"[1]\n", *lines[3:]], "damaged at line 3"),
        ([*lines[:2], *lines[3:]], "lacks some"),
        ([], "damaged at line 1"),
        (lines[:1], "nothing to resume"),
    ):
        journal.write_bytes(b"".join(text))
        with pytest.raises(kfgen.InputError, match=reason):
            device.resume(log)
    journal.unlink()
    with pytest.raises(kfgen.InputError, match="journal still beside it"):
        device.resume(log)
    assert device.status().trials == 0
