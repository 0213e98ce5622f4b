"""What is asked and said before a doubtful tracker is loaded or armed."""

import io
import os
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import kfgen
from kfgen.cli.confirmation import confirm_use
from waveforms import as_raw, rhythm, rhythm_tracker

pytestmark = pytest.mark.usefixtures("blank_figures")

needs_ptys = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs ptys")


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def answer(monkeypatch):
    """Make this a terminal, on which the user types a line."""

    def typed(line):
        monkeypatch.setattr(sys, "stdin", Terminal(line))
        monkeypatch.setattr(sys, "stderr", Terminal())

    return typed


def silent():
    return rhythm_tracker().with_protocol(kfgen.Protocol(range_uv=2))


def synthetic():
    recording = replace(rhythm_tracker().recording, synthetic=True)
    return rhythm_tracker().model_copy(update={"recording": recording})


@pytest.mark.parametrize("line", ["no\n", "\n", ""])
@pytest.mark.parametrize("tracker", [silent, synthetic])
def test_a_terminal_needs_a_yes(tracker, line, answer):
    answer(line)
    with pytest.raises(kfgen.KfgenError, match="did not arm"):
        confirm_use(tracker(), "arm", real=True)


def test_a_yes_goes_on_and_nothing_is_asked_without_cause(answer):
    answer("yes\nunread\n")
    confirm_use(silent(), "arm", real=False)
    confirm_use(silent(), "arm", real=True, yes=True)
    confirm_use(synthetic(), "arm", real=False)
    confirm_use(rhythm_tracker(), "arm", real=True)
    assert sys.stdin.read() == "unread\n"


@pytest.fixture
def boards(cli):
    tracker = kfgen.fit(as_raw(rhythm(60, 250), 250), target="teensy41", rate=250, mains=50)
    kfgen.generate(tracker.with_protocol(kfgen.Protocol(phase_deg=[0, 180])), "good")
    kfgen.generate(tracker.with_protocol(kfgen.Protocol(range_uv=2)), "silent")


@needs_ptys
def test_device_warns_in_a_script_and_asks_on_a_terminal(cli, boards, answer):
    arm = ("device", "native:silent", "arm", "--duration", 0.1, "--log")
    load = ("device", "native:good", "load", "silent")
    for words in (load, (*arm, "script.tsv")):
        code, _, err = cli(*words)
        assert code == 0
        assert err.count("Do not go ahead") == 1
    for words in (load, (*arm, "refused.tsv")):
        answer("no\n")
        assert cli(*words)[0] == 1
    assert not Path("refused.tsv").exists()


@needs_ptys
def test_a_live_session_warns_of_the_level_and_names_the_next_trial(cli, boards):
    assert "the next trial at" in cli("device", "native:good", "status")[1]
    # The native converter plays the level of its own project, so this one claims another.
    good = kfgen.Tracker.load("good")
    levels = replace(good.levels, amplitude_uv=tuple(30 * uv for uv in good.levels.amplitude_uv))
    good.model_copy(update={"levels": levels}).save("louder.json")
    _, _, err = cli("device", "native:good", "arm", "--duration", 6, "--project", "louder.json")
    assert "level is far from" in err
