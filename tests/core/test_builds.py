"""The core builds everywhere with warnings as errors, and stays within its budgets."""

import ctypes
import json
import subprocess

import numpy as np
import pytest

import kfgen
from kfgen.bench.cost.measure import measure_cost
from kfgen.signals.synthetic import demo_recording
from kfgen.tracker.core import load_core
from kfgen.tracker.workload import estimate_instructions, workload_warnings
from kfgen_codegen.core import core_files, tables_file
from kfgen_codegen.sources import firmware_files
from kfgen_codegen.tables import FAULTS, GATES
from waveforms import as_raw, rhythm, sine_tracker

STRICT = [
    "-std=c99",
    "-O2",
    "-Wall",
    "-Wextra",
    "-Werror",
    "-pedantic",
    "-Wconversion",
    "-Wshadow",
    "-ffreestanding",
]


@pytest.mark.parametrize(
    "compiler",
    [
        "gcc",
        "clang",
        "arm-none-eabi-gcc -mcpu=cortex-m7 -mthumb",
        "arm-none-eabi-gcc -mcpu=cortex-m0",
    ],
)
@pytest.mark.parametrize("muscles", [(), "X1"], ids=["default", "with the optional parts"])
def test_the_core_has_no_warning_and_needs_no_libc(compiler, muscles, tmp_path):
    tracker = sine_tracker().with_protocol(kfgen.Protocol(muscle_channels=muscles))
    files = core_files(tracker.build) | tables_file(tracker.tables, tracker.channels)
    for name, text in (files | firmware_files("simulator") | firmware_files("cost")).items():
        (tmp_path / name).write_text(text)
    sources = sorted(tmp_path.glob("*.c"))
    command = [
        *compiler.split(),
        *STRICT,
        *sources,
        "-nostdlib",
        "-static",
        "-Wl,-e,kf_step",
        "-lgcc",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_python_and_c_agree_on_the_names():
    library = load_core(core_files(sine_tracker().build))
    for function, names in ((library.kf_gate_name, GATES), (library.kf_fault_name, FAULTS)):
        function.restype = ctypes.c_char_p
        assert [function(i).decode() for i in range(len(names) + 1)] == [*names, "unknown"]


def test_cost_of_the_default_tracker(cli):
    tracker = kfgen.generate(kfgen.fit(demo_recording(30), target="teensy41"))
    code, out, _ = cli("cost", "generated", "--json")
    cost = json.loads(out)
    assert (code, cost["tier"], cost["cpu"]) == (0, "emulated", "cortex-m7")
    mean, met, bound = (cost["instructions"][name] for name in ("mean", "max", "bound"))
    assert 300 < mean < met <= bound <= 600
    assert 4000 < cost["flash_bytes"] <= 12 * 1024
    assert 0 < cost["stack_bytes"] < cost["ram_bytes"] + cost["stack_bytes"] <= 2048
    assert estimate_instructions(tracker) == pytest.approx(met, rel=0.1)


@pytest.mark.parametrize(
    ("target", "rate", "channels"), [("portable", 5000, 128), ("c55x", 16000, 24)]
)
def test_cost_of_many_channels_with_every_gate(target, rate, channels):
    uv = rhythm(20, 100) + np.random.default_rng(0).normal(size=(channels, 2000))
    raw = as_raw(uv, 100)
    protocol = kfgen.Protocol(blink_pairs=[("X0", "X1")] * 4, range_uv=200, stability_deg=45)
    spatial = kfgen.Spatial(weights=dict.fromkeys(raw.ch_names, 1 / channels))
    tracker = kfgen.fit(
        raw, spatial=spatial, protocol=protocol, target=target, rate=rate, holdout=0
    )
    worst = measure_cost(tracker).instructions_max
    assert estimate_instructions(tracker) == pytest.approx(worst, rel=0.15)
    assert any("not keep up" in text for text in workload_warnings(tracker)) == (target == "c55x")
    assert target == "c55x" or worst <= 3000


def test_cost_says_when_it_gives_up_on_the_bound(caplog):
    assert measure_cost(sine_tracker(), effort=1000).instructions_bound is None
    assert "--bound" in caplog.text


def test_160_channels_run_in_the_core():
    raw = as_raw(rhythm(20, 100) + np.random.default_rng(0).normal(size=(160, 2000)), 100)
    spatial = kfgen.Spatial(weights=dict.fromkeys(raw.ch_names, 1 / 160))
    tracker = kfgen.fit(raw, spatial=spatial, model="white", holdout=0)
    assert tracker.tables.channels == 160
    assert len(kfgen.simulate(tracker, raw).trigger_time) > 2


def test_cost_names_a_missing_cross_compiler(cli, monkeypatch, tmp_path):
    sine_tracker().save("tracker.json")
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("PLATFORMIO_CORE_DIR", str(tmp_path))
    code, _, err = cli("cost", ".")
    assert code == 2
    assert "gcc-arm-none-eabi" in err
