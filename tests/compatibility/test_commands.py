"""Every command's flags, and the keys of what it prints with --json."""

import argparse
import json
import os
import shutil

import pytest

from compatibility.release import STORED, TRACKERS, assert_kept, document, recording, shape

pytestmark = pytest.mark.usefixtures("blank_figures")

COMMANDS = "demo info fit generate simulate compare bench cost recorder device monitor analyze"
RAW, BOARD = "device_raw.fif", TRACKERS["board"]
# These defaults may become None, since the runs below pin what leaving them out does.
SETTINGS = ("band", "band_hz", "model", "objective", "reference", "seed")
RUNS = {
    "info": ["info", RAW],
    "fit": ["fit", RAW],
    "generate": ["generate", BOARD],
    "simulate": ["simulate", BOARD, RAW],
    "simulate-tacs": ["simulate", TRACKERS["tacs"], "tacs_raw.fif"],
    "compare": ["compare", RAW, "--methods", "echt", "limit", "--jobs", 1],
    "cost": ["cost", BOARD],
    "bench": ["bench", BOARD, "--pulses", 20],
    "analyze": ["analyze", STORED / "device.tsv", RAW],
    "analyze-responses": [
        "analyze",
        STORED / "planned.tsv",
        "--responses",
        STORED / "responses.tsv",
    ],
}


def flags(name, parser):
    found, place = {name: ["exists"]}, 0
    for action in parser._actions:
        counts = {None: [1], "?": [0, 1], "*": [0, 1, 2], "+": [1, 2], "A...": [1]}
        facts = [f"takes {count}" for count in counts.get(action.nargs, [action.nargs])]
        facts.append("required" if action.required else "optional")
        facts += ["repeats"] * isinstance(action, argparse._AppendAction)
        facts += ["takes fractions"] * (action.type is float)
        facts += [f"choice {choice}" for choice in action.choices or ()]
        by_behaviour = name in ("fit", "compare") and action.dest in SETTINGS
        if str(action.default) not in ("None", "False", argparse.SUPPRESS) and not by_behaviour:
            facts.append(f"default {action.default}")
        if not action.option_strings:
            place += 1
        for word in action.option_strings or [f"argument-{place}"]:
            found[f"{name} {word}"] = facts
        if isinstance(action, argparse._SubParsersAction):
            for word, child in action.choices.items():
                found |= flags(f"{name} {word}", child)
    return found


def test_flags(cli, monkeypatch):
    assert cli("--version")[1].startswith("kfgen ")
    parsers, today = [], {}
    monkeypatch.setattr(argparse.ArgumentParser, "print_help", lambda self: parsers.append(self))
    for command in COMMANDS.split():
        assert cli(command, "--help")[0] == 0
        today |= flags(command, parsers.pop())
    assert_kept("flags", today)


@pytest.mark.parametrize("name", RUNS)
def test_json_keys(name, cli, device_recording):
    if name == "cost" and not shutil.which("arm-none-eabi-gcc"):
        pytest.skip("needs arm-none-eabi-gcc")
    shutil.copy(device_recording, RAW)
    if name == "simulate-tacs":
        recording(document("tacs")).save("tacs_raw.fif", verbose="error")
    code, out, err = cli(*(words := RUNS[name]), "--json")
    assert code == 0, err
    # A recording's path is a key in `compare`.
    printed = json.loads(out.replace(json.dumps(RAW), '"REC"'))
    today = shape(words[0], printed)
    if name in ("fit", "compare"):
        settings = printed.get("settings", printed)
        today["settings"] = [f"{key}={settings[key]}" for key in SETTINGS if key in settings]
    assert_kept(f"json-{name}", today)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs ptys")
def test_json_keys_of_the_device_and_the_files_that_it_writes(cli, tmp_path):
    recording(document("plain")).crop(0, 4).save("short_raw.fif", verbose="error")
    today = {}
    for tracker, action, *words in (
        *((BOARD, action) for action in ("status", "disarm", "clear")),
        (BOARD, "load", BOARD),
        (BOARD, "set", "--phase", "peak", "--amplitude-uv", 2),
        (BOARD, "record", "new_raw.fif", "--duration", 0.1),
        (BOARD, "arm", "--log", "new.tsv", "--duration", 0.1),
        (BOARD, "log", "remembered.tsv"),
        (TRACKERS["plain"], "replay", TRACKERS["plain"], "short_raw.fif"),
    ):
        code, out, err = cli("device", f"native:{tracker}", action, *words, "--json")
        assert code == 0, err
        printed = json.loads(out)
        # Which gates are closed, and whether the rate is measured yet, depend on the moment.
        moment = {key: None for key in ("gates", "measured_rate_hz") if key in printed}
        today |= shape(action, printed | moment)
    assert_kept("json-device", today)

    old, new = (
        [path.read_text("utf-8").splitlines() for path in (table, table.with_suffix(".tsv.jsonl"))]
        for table in (STORED / "device.tsv", tmp_path / "new.tsv")
    )
    assert set(old[0][0].split("\t")) <= set(new[0][0].split("\t"))
    for line in (0, 1):  # the journal's head, and an entry
        keys = [shape("journal", json.loads(journal[line])).keys() for _, journal in (old, new)]
        assert keys[0] <= keys[1]
