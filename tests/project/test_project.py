"""The generated folder and `tracker.json`."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import kfgen
from waveforms import as_raw, rhythm, rhythm_tracker


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "rest é_raw.fif"
    as_raw(rhythm(30, 250), 250).save(path, verbose="error")
    return path


def test_the_same_input_and_seed_give_the_same_bytes_and_generate_rebuilds_them(cli, recording):
    cli("fit", recording, "--target", "teensy41", "--out", "a")
    command = [
        sys.executable,
        "-m",
        "kfgen",
        "fit",
        recording,
        "--target",
        "teensy41",
        "--out",
        "b",
    ]
    subprocess.run(command, check=True, capture_output=True)
    cli("generate", "a/tracker.json", "--out", "c")
    assert contents("a") == contents("b") == contents("c")
    assert not any(b"rest " in data and b"_raw" in data for data in contents("a").values())
    cli("fit", recording, "--target", "teensy41", "--out", "b", "--seed", 1)
    assert kfgen.Tracker.load("a").tables != kfgen.Tracker.load("b").tables


@pytest.mark.usefixtures("blank_figures")
def test_another_target_keeps_the_tables_and_leaves_no_stale_file(cli):
    kfgen.generate(rhythm_tracker(), "a", "stm32f4")
    Path("a/notes.txt").write_text("mine")
    board = Path("a/src/kf_tables.c").read_text()
    assert cli("generate", "a/tracker.json", "--target", "c55x", "--out", "a")[0] == 0
    assert Path("a/src/kf_tables.c").read_text() == board
    assert "KF_NARROW" in Path("a/src/kf_build.h").read_text()
    assert not Path("a/platformio.ini").exists()
    assert Path("a/notes.txt").read_text() == "mine"


@pytest.mark.usefixtures("blank_figures")
def test_a_failed_fit_leaves_the_last_project_whole(cli, recording):
    kfgen.generate(rhythm_tracker())
    before = contents("generated")
    assert cli("fit", recording, "--band", 0.3, 0.6)[0] == 2
    assert contents("generated") == before


@pytest.mark.parametrize("operation", ["write_bytes", "replace"])
@pytest.mark.usefixtures("blank_figures")
def test_a_failure_halfway_through_writing_does_too(tmp_path, monkeypatch, operation):
    kfgen.generate(rhythm_tracker(), tmp_path)
    before, calls, real = contents(tmp_path), [], getattr(Path, operation)

    def failing(*arguments):
        calls.append(1)
        if len(calls) == 15:
            raise OSError(28, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(Path, operation, failing)
    with pytest.raises(kfgen.InputError, match="No space"):
        kfgen.generate(rhythm_tracker(), tmp_path, "teensy41")
    assert contents(tmp_path) == before


@pytest.mark.usefixtures("blank_figures")
def test_other_peoples_files_are_never_overwritten(cli):
    rhythm_tracker().save("t.json")
    Path("platformio.ini").write_text("mine")
    code, out, _ = cli("generate", "t.json", "--target", "teensy41")
    assert code == 0
    assert "upload, in generated" in out
    code, _, err = cli("generate", "t.json", "--target", "teensy41", "--out", ".")
    assert code == 2
    assert "nothing was written" in err
    assert Path("platformio.ini").read_text() == "mine"


@pytest.mark.usefixtures("blank_figures")
def test_the_thin_ini_follows_the_last_fit_until_it_is_edited(cli):
    rhythm_tracker().save("t.json")
    ini = Path("platformio.ini")
    for out in ("first", "second"):
        cli("generate", "t.json", "--target", "teensy41", "--out", out)
        assert f"{out}/src" in ini.read_text()
    ini.write_text(edited := ini.read_text() + "; my port\n")
    cli("generate", "t.json", "--target", "teensy41", "--out", "third")
    assert ini.read_text() == edited


@pytest.mark.usefixtures("blank_figures")
def test_simulate_runs_the_projects_own_c_and_an_edit_is_kept(cli, recording):
    kfgen.generate(rhythm_tracker())
    tables = Path("generated/src/kf_tables.c")
    tables.write_text(edited := tables.read_text().replace("budget */ 1000", "budget */ 2000"))
    code, _, err = cli("simulate", "generated", recording)
    assert code == 1
    assert "kf_tables.c" in err
    assert "self_test" in err
    cli("generate", "generated/tracker.json")
    assert cli("simulate", "generated", recording)[0] == 0
    assert [path.read_text() for path in Path("generated/edited").iterdir()] == [edited]


@pytest.mark.usefixtures("blank_figures")
def test_simulate_refuses_tables_that_are_another_trackers(cli, recording):
    tracker = kfgen.generate(rhythm_tracker())
    tracker.with_protocol(kfgen.Protocol(phase_deg=0)).save("generated/tracker.json")
    code, _, err = cli("simulate", "generated", recording)
    assert code == 2
    assert "not that of its tracker.json" in err


@pytest.mark.usefixtures("blank_figures")
def test_simulate_will_not_write_over_the_recording(cli, recording):
    rhythm_tracker().save("tracker.json")
    before = recording.read_bytes()
    assert cli("simulate", ".", recording, "--trace", recording)[0] == 2
    assert recording.read_bytes() == before


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text.replace('"burst": 1', '"burst": 2'), "edited or damaged"),
        (lambda text: text.replace('"format": 2', '"format": 99', 1), "Upgrade kfgen"),
        (lambda text: text[:500], "cut short"),
        (lambda text: "[]", "not a tracker"),
    ],
)
def test_a_damaged_tracker_is_refused(cli, damage, words):
    rhythm_tracker().save("t.json")
    Path("t.json").write_text(damage(Path("t.json").read_text()))
    code, _, err = cli("generate", "t.json")
    assert code == 2
    assert words in err
    assert not Path("generated").exists()


def test_a_tracker_saved_again_by_another_program_opens(tmp_path):
    path = tmp_path / "t.json"
    rhythm_tracker().save(path)
    text = json.dumps(json.loads(path.read_text()), sort_keys=True, indent=4)
    path.write_bytes(text.replace("\n", "\r\n").replace(".0,", ",").encode("utf-16"))
    assert kfgen.Tracker.load(path).model_dump() == rhythm_tracker().model_dump()


def test_a_missing_compiler_is_named(cli, recording, monkeypatch):
    monkeypatch.setenv("CC", "no-such-cc")
    code, _, err = cli("fit", recording, "--model", "white")
    assert code == 2
    assert "no-such-cc" in err
