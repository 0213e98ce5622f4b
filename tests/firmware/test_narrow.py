"""The `c55x` library gives the PC's bits where int has 16 bits."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import kfgen
from device.rig import STRICT
from kfgen.project.generation import project_of
from kfgen.signals.synthetic import demo_recording
from kfgen.simulation.simulator import to_counts
from kfgen.tracker.compiler import build_native
from kfgen.tracker.core import Runner, load_core
from kfgen_codegen.core import core_files
from kfgen_codegen.render import render_project

pytestmark = pytest.mark.usefixtures("blank_figures")

SAMPLES = 1300
GATED = {"blink_pairs": [["Cz", "Pz"]], "range_uv": 900, "stability_deg": 120}
PROTOCOLS = {
    "pulses": GATED
    | {"phase_deg": [0, "random"], "sham_deg": 90, "burst": 2, "min_interval_s": 0.1},
    "tacs": {"output": "tacs", "tacs_ramp_s": 0.2},
}


@pytest.fixture(scope="module")
def fitted():
    raw = demo_recording(20, 125)
    return kfgen.fit(raw, target="portable", mains=50, holdout=0), raw


def _on_avr(tracker, tmp_path, rows, edit=lambda text: text):
    files = render_project(project_of(kfgen.generate(tracker, tmp_path, "c55x")))
    sources = {Path(name).name: edit(text) for name, text in files.items() if name[-2] == "."}
    assert not re.search(r"\blong long\b", "".join(sources.values()))
    table = ",\n".join("{" + ", ".join(f"{word}L" for word in row) + "}" for row in rows)
    sources["samples.h"] = (
        f"static const int32_t SAMPLES[][{rows.shape[1]}] PROGMEM = {{{table}}};\n"
    )
    sources["narrow.c"] = Path(__file__).with_name("narrow.c").read_text()
    flags = ("-mmcu=atmega1284p", "-Os", *STRICT)
    image = build_native(sources, shared=False, flags=flags, compiler=["avr-gcc"])
    command = ["simavr", "-m", "atmega1284p", "-f", "16000000", image]
    said = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stderr
    lines = re.findall(r"([FSP])((?: [0-9a-f]{8})+)", said)
    return {
        k: [[int(w, 16) for w in text.split()] for key, text in lines if key == k] for k in "FSP"
    }


@pytest.mark.parametrize("output", PROTOCOLS)
def test_every_output_bit_is_the_pcs(fitted, tmp_path, output):
    tracker = fitted[0].with_protocol(kfgen.Protocol(amplitude_quantile=0.1, **PROTOCOLS[output]))
    counts, flags = (values[:SAMPLES].copy() for values in to_counts(tracker, fitted[1]))
    counts = counts[: 32_000 // (4 * counts.shape[1] + 4)]  # the most that one array may hold
    flags = flags[: len(counts)]
    flags[-60:-55] = 1
    counts[-40:] = np.random.default_rng(0).integers(-(2**23), 2**23, counts[-40:].shape)
    runner = Runner(load_core(core_files(tracker.build)), tracker.tables)
    runner.call("kf_arm")
    out = runner.run(counts, flags)
    words = out.view(np.uint32).reshape(len(out), -1).tolist()

    lines = _on_avr(tracker, tmp_path, np.column_stack([flags, counts]))
    assert lines["F"] == [[0]]
    assert lines["S"] == [row if row[5] else row[:6] for row in words]
    assert lines["P"] == [row[6:8] for row in words if row[5] == 1]
    assert len(lines["P"]) > 5 if output == "pulses" else out["tacs"].max() > 30_000


def test_a_product_that_overflows_only_a_16_bit_int_fails_the_self_test(fitted, tmp_path):
    def planted(text):
        return text.replace("(uint32_t)a_low * b_high", "(uint32_t)(a_low * b_high)")

    assert _on_avr(fitted[0], tmp_path, np.zeros((1, 9), int), planted)["F"] == [[2]]
