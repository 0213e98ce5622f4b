"""A bounded libFuzzer run on the link and the commands, under ASan and UBSan.

KFGEN_FUZZ_RUNS sets the number of inputs, for a longer run.
"""

import os
import re
import struct
import subprocess
from pathlib import Path

import numpy as np

import kfgen
from device.rig import Rig, project, tracker
from kfgen.device.link.frames import Frame, encode, pack_words
from kfgen.device.link.messages import Command
from kfgen.device.loading import load_payload
from kfgen.tracker.compiler import build_native
from kfgen_codegen.render import instrument_files

RUNS = int(os.environ.get("KFGEN_FUZZ_RUNS", "1000"))
FLAGS = ("-O1", "-g", "-fsanitize=fuzzer,address,undefined", "-fno-sanitize-recover=all")


def _piece(command, payload=b"", tag=1):
    return struct.pack("<HBBH", 0x8004 + len(payload), 1, command, tag) + payload


def _seeds(fitted):
    rig = Rig(project(fitted))
    rows = np.pad(rig.counts[:, 1:2], ((0, 0), (2, 0)))
    feeds = [pack_words([1]) + block.tobytes() for block in np.split(rows, 5)]
    arm = encode(Frame(Command.ARM, 1))
    return [
        struct.pack("<H", len(arm)) + arm,
        (struct.pack("<H", 14 * 255) + b"\xff" * 14 * 255) * 2,  # longer than any frame
        _piece(Command.HELLO) + _piece(Command.CLEAR) + _piece(Command.SET, pack_words([3, 0, 9])),
        _piece(Command.LOAD, load_payload(fitted, kfgen.Device(rig).info)) + _piece(Command.ARM),
        _piece(Command.LEGEND) + _piece(Command.SKIP, pack_words([0, 5, 0, 1]), 2),
        _piece(Command.WATCH, pack_words([0, 1, 1]))
        + _piece(Command.ARM)
        + b"".join(_piece(Command.FEED, feed, tag) for tag, feed in enumerate(feeds * 2)),
    ]


def _fuzz(tmp_path, edit=lambda text: text):
    fitted = tracker("serial", 250)
    files = instrument_files(project(fitted), "ports/virtual")
    files["kf_link.c"] = edit(files["kf_link.c"])
    files["fuzz_link.c"] = Path(__file__).with_name("fuzz_link.c").read_text()
    program = build_native(files, shared=False, flags=FLAGS, compiler=["clang"])
    for index, seed in enumerate(_seeds(fitted)):
        (tmp_path / str(index)).write_bytes(seed)
    command = [program, ".", f"-runs={RUNS}", "-seed=1", "-max_len=16000", "-detect_leaks=0"]
    return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)


def test_no_input_breaks_the_link_or_the_pins_limits(tmp_path):
    done = _fuzz(tmp_path)
    assert done.returncode == 0, done.stderr[-3000:]
    assert re.search(f"Done {RUNS} runs", done.stderr)


def test_the_fuzzer_finds_a_missing_bound(tmp_path):
    done = _fuzz(tmp_path, lambda text: text.replace("if (link->in_size <= sizeof link->in)", ""))
    assert done.returncode != 0
    assert "out of bounds" in done.stderr
