"""`kfgen bench` as a user types it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import kfgen
from bench.ptys import two_boards
from bench.trackers import sine_tracker
from kfgen.project.generation import project_of


@pytest.fixture
def bench(cli):
    sine_tracker().save("tracker.json")
    return lambda *words: cli("bench", "tracker.json", *words)


def test_json_a_figure_and_the_exit_code(bench):
    code, out, _ = bench("--device", "native", "--json", "--figure", "bench.svg")
    result = json.loads(out)
    assert (code, result["passed"], result["tier"]) == (0, True, "native")
    assert (result["device"], result["pulses"]) == ("native", 540)
    assert abs(result["latency_ms"]["mean"]) < result["latency_ms"]["max"] < 0.1
    assert 0 < result["latency_ms"]["sd"] < result["csd_deg"] < 0.2
    assert "counted instructions" in result["decision_basis"]
    assert "modelled, not measured" in Path("bench.svg").read_text()

    code, out, _ = bench("--max-jitter-ms", 0.001)
    assert code == 1
    assert "FAILED.\n- The latency's SD is" in out
    assert "modelled, not measured on hardware" in out


def test_the_physical_path_over_ptys(bench, cli):
    tracker = sine_tracker()
    with two_boards(project_of(tracker)) as (port, phantom):
        code, _, err = bench("--device", phantom, "--phantom", port)
        assert code == 2
        assert "swapped" in err

        ports = ("--device", port, "--phantom", phantom)
        code, out, _ = bench(*ports, "--pulses", 18, "--inject-delay-ms", 3, "--json")
        result = json.loads(out)
        assert (code, result["pulses"], result["missed"], result["extra"]) == (1, 18, 0, 0)
        assert result["latency_ms"]["mean"] == pytest.approx(3, abs=0.1)
        assert result["tier"] == "native"  # the phantom says that it is no board
        with kfgen.Device(port) as device:
            status = device.status()
        assert (status.armed, status.tables) == (False, f"{tracker.tables.check:08x}")

        assert cli("bench", *ports, "--record", "phantom.fif", "--duration", 0.5)[0] == 0
    assert kfgen.read_recording("phantom.fif").get_data().std() == pytest.approx(70e-6, rel=0.02)


def test_the_phantoms_project_builds_through_platformio(cli):
    assert cli("bench", "--write-phantom", "phantom")[0] == 0
    pio = Path(__file__).resolve().parents[2] / "tools/offline_pio/run.py"
    command = [sys.executable, pio, "run", "-j2", "-d", "phantom"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "warning" not in (done.stdout + done.stderr).lower()
    assert Path("phantom/.pio/build/nucleo_f446re/firmware.elf").stat().st_size > 4000


def test_the_phantom_never_replaces_a_trackers_project(bench, cli):
    code, _, err = cli("bench", "--write-phantom", ".")
    assert (code, Path("src").exists()) == (2, False)
    assert "holds a tracker" in err


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("--device no-such-port", "--phantom"),
        ("--device no-such-port --phantom nor-this", "not a serial port"),
        ("--device auto", "native, qemu or a serial port"),
        ("--phantom no-such-port", "--device PORT"),
        ("--signal sin", "sine, oscillator or a recording"),
        ("--signal absent.fif", "absent.fif"),
        ("--snr-db 10", "--signal oscillator"),
        ("--inject-delay-ms -1", "Give 0 to"),
        ("--inject-delay-ms nan", "Give 0 to"),
        ("--inject-delay-ms 60", "half a cycle"),
        ("--freq-hz 20", "8-13 Hz"),
        ("--amplitude-uv 500", "would clip"),
        ("--min-interval 0.01", "hard limit"),
        ("--pulses 0", "Give 1 to"),
        ("--duration 5", "--record"),
        ("--record x.fif", "no DIR"),
    ],
)
def test_bad_input_names_its_cure(bench, words, advice):
    code, out, err = bench(*words.split())
    assert (code, out) == (2, "")
    assert advice in err
