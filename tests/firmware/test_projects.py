"""Generated projects: their text, `pio run` with no network, and the image in QEMU."""

import configparser
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import mne
import pytest

import kfgen
from device.rig import Rig, project, recording, tracker
from kfgen.device.emulation.launch import qemu_port
from kfgen.device.playback import replay
from kfgen_codegen.render import render_pointer, render_project

ROOT = Path(__file__).resolve().parents[2]
IMAGE = ".pio/build/nucleo_f446re/firmware.elf"
AWKWARD = ('*/ #error "x"', "a\n[env:evil]\n", "µ??/ ${x} \\")


def _pio(folder, *words):
    command = [sys.executable, ROOT / "tools/offline_pio/run.py", "run", "-j2", *words]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def _build(folder):
    code, said = _pio(folder)
    assert code == 0, said
    assert "warning" not in said.lower()


def test_a_real_recording_gives_simulates_bits_in_qemu(cli, tmp_path, data):
    whole = data / "eegmmidb/S007R04.edf"
    kfgen.read_recording(whole).crop(0, 12).save(tmp_path / "part_raw.fif", verbose="error")
    out = "my fits [1] (é) & co/a"
    options = "--channel C3 --band 10 15 --min-interval 0.2 --burst 2 --sham peak --source serial"
    assert cli("fit", whole, "--target", "stm32f4", "--out", out, *options.split())[0] == 0
    _build(tmp_path)
    code, said, _ = cli("device", f"qemu:{IMAGE}", "replay", out, "part_raw.fif", "--json")
    result = json.loads(said)
    assert (code, result["identical"], result["lost"], result["differing"]) == (0, True, 0, 0)
    assert result["requests"] >= 10


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A project in `generated`, built through a copy of the repository's own platformio.ini."""
    folder = tmp_path_factory.mktemp("checkout")
    shutil.copy(ROOT / "platformio.ini", folder)
    kfgen.generate(tracker("serial", 250), folder / "generated")
    _build(folder)
    return folder


def test_the_image_fires_its_pin_in_qemu_as_simulate_says(checkout, tmp_path):
    fitted, raw = tracker("serial", 250), recording().crop(0, 4)
    logging = ("-d", "unimp", "-D", str(tmp_path / "gpio.log"))
    with qemu_port(checkout / IMAGE, logging) as port, kfgen.Device(port) as device:
        assert (device.info.target, device.status().fault) == ("stm32f4", None)
        result = replay(device, fitted, raw)
        # The check can fail: the device still has the tables that it was flashed with.
        other = tracker("serial", 250, phase_deg=0)
        device.load = lambda _: None
        assert not replay(device, other, raw.crop(0, 2)).identical
        driven = len(device.pulses)
    assert result.identical
    assert result.requests >= 5
    pin = re.findall(
        r"GPIOB.*offset 0x018, value 0x0(0000400|4000000)", Path(logging[3]).read_text()
    )
    assert pin == ["0000400", "4000000"] * driven
    assert driven > 0


def test_the_root_ini_is_the_pointer_that_fit_expects():
    assert (ROOT / "platformio.ini").read_text() == render_pointer(project(tracker()), "generated")


def test_offline_pio_ends_at_the_first_sign_of_the_network():
    # Only the event is raised: no socket is made.
    script = "import run, sys; sys.addaudithook(run.stay_offline); sys.audit('socket.connect')"
    command = [sys.executable, "-B", "-c", script]
    done = subprocess.run(command, cwd=ROOT / "tools/offline_pio", capture_output=True, text=True)
    assert done.returncode == 1
    assert "wanted the network" in done.stderr


@pytest.mark.parametrize("folder", ["a ;b", "${x}", "a\nb", 'a"b', "a, b", " a", "~", "a#b"])
def test_there_is_no_pointer_to_a_folder_that_an_ini_would_misread(folder):
    assert render_pointer(project(tracker()), folder) is None


def test_awkward_channel_names_stay_text(tmp_path):
    plan = project(tracker(), inputs=AWKWARD, channels=AWKWARD[1:2])
    ini = configparser.RawConfigParser()
    ini.read_string(render_project(plan)["platformio.ini"])
    assert ini.sections() == ["platformio", "stm32f4", "env:nucleo_f446re", "env:f405"]
    device = kfgen.Device(Rig(plan))
    assert device.info.inputs == (*AWKWARD[:2], "\\xb5??/ ${x} \\")
    device.record(0.1, tmp_path / "odd.fif")
    assert mne.io.read_info(tmp_path / "odd.fif", verbose="error").ch_names == [*device.info.inputs]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--target c55x --channels C3", "teensy41, stm32f4"),
        ("--target stm32f4 --channels µ", "ASCII"),
        ("--target stm32f4 --channels C3 c3", "two inputs"),
        ("--target stm32f4 --channels 1 2 3 4 5 6 7 8 9", "1 to 8"),
        ("--target stm32f4 --channels C3 --source serial", "ads1299, adc"),
        ("--target stm32f4 --channels C3 --rate 300", "--rate 250"),
    ],
)
def test_an_impossible_recorder_is_refused(cli, tmp_path, options, message):
    code, _, said = cli("recorder", *options.split())
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert message in said


def test_a_recorder_builds_and_says_that_qemu_has_no_ads1299(cli, tmp_path):
    assert cli("recorder", "--target", "stm32f4", "--channels", "C3", "Pz")[0] == 0
    _build(tmp_path / "recorder")
    code, said, _ = cli("device", f"qemu:recorder/{IMAGE}", "status")
    assert code == 0
    assert "C3, Pz" in said
    assert "No ADS1299 answers" in said
    code, _, said = cli("device", "qemu:recorder", "status")
    assert (code, "Use native:recorder" in said) == (2, True)
