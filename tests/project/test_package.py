"""The wheel and the help, as a new user meets them."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import kfgen
from kfgen.cli import COMMANDS
from waveforms import as_raw, rhythm

ROOT = Path(__file__).parents[2]


def test_the_wheel_alone_does_the_main_job(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    as_raw(rhythm(30, 250), 250).save(tmp_path / "r_raw.fif", verbose="error")
    script = (
        "import kfgen.cli, kfgen_codegen.sources as s;"
        "assert 'site' in s.FIRMWARE.parts and 'site' in kfgen.__file__;"
        "words = 'fit r_raw.fif --target teensy41 --protocol harpull-mu'.split();"
        "raise SystemExit(kfgen.cli.main(words))"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "generated/src/kf_step.c").is_file()
    assert (tmp_path / "platformio.ini").is_file()


def test_help_loads_no_numerical_library():
    script = "import sys, kfgen.cli as c; c._parser([]).format_help(); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "kfgen.cli" in modules.split()
    assert not {"numpy", "pydantic", "mne"} & set(modules.split())


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(cli, command):
    code, out, _ = cli(command, "--help")
    assert code == 0
    assert out.startswith(f"usage: kfgen {command}")


def test_a_tracker_of_format_1_opens_and_passes_its_self_test(tmp_path):
    stored = Path(__file__).with_name("format-1.json")
    tracker = kfgen.generate(kfgen.Tracker.load(stored), tmp_path)
    written, original = (json.loads(p.read_text()) for p in (tmp_path / "tracker.json", stored))
    for name in ("tables", "protocol", "score"):
        assert {key: written[name][key] for key in original[name]} == original[name]
    assert not tracker.tables.sections(), "what format 2 adds stays off"
    assert len(kfgen.simulate(tmp_path, as_raw(rhythm(30, 250), 250)).events) > 5
    assert tracker.with_protocol(tracker.protocol).tables == tracker.tables
