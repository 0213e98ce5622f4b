"""No pulse is disarmed, early, over budget or too long; and these tests can tell."""

import ctypes
import shutil
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings, strategies as st

import kfgen
from kfgen.errors import KfgenError
from kfgen.tracker.compiler import build_native
from kfgen.tracker.core import Runner, load_core, sealed
from kfgen_codegen.core import core_files, tables_file
from kfgen_codegen.tables import EVENT_PULSE
from waveforms import sine_tracker

BREAKAGES = {
    "disarmed": ("if (!guard->armed)", "if (0)"),
    "early": ("guard->since < guard->min_interval - delay", "guard->since < 0 * delay"),
    "early in a burst": ("guard->since < guard->gap - delay", "0"),
    "over budget": ("guard->left--;", ""),
    "too long": (" || request->width > guard->width", ""),
}


def core(breakage):
    files = core_files(sine_tracker().build)
    if breakage:
        whole, broken = BREAKAGES[breakage]
        assert whole in files["kf_guard.c"]
        files["kf_guard.c"] = files["kf_guard.c"].replace(whole, broken)
    return files


@cache
def library(breakage):
    return load_core(core(breakage))


protocols = st.builds(
    kfgen.Protocol,
    phase_deg=st.sampled_from([180, "sweep", "random", [0, 90]]),
    sham_deg=st.sampled_from([(), (), (), "peak"]),
    min_interval_s=st.floats(0.1, 0.6),
    max_pulses=st.integers(4, 30),
    burst=st.sampled_from([3, 1, 2, 4]),
    burst_rate_hz=st.floats(8, 200),
    width_ms=st.floats(0.01, 2.5),
    blank_ms=st.sampled_from([0, 20]),
    amplitude_quantile=st.sampled_from([0, 0, 0.3]),
    tolerance_deg=st.floats(1, 90),
)
runs = st.tuples(
    st.just("run"),
    st.sampled_from(["rhythm"] * 5 + ["noise", "wild", "lost"]),
    st.sampled_from([400, 150, 900]) | st.integers(1, 900),
)
# `scribble` stands for tables damaged in memory after they were checked.
actions = st.one_of(
    st.tuples(st.sampled_from(["kf_arm", "kf_arm", "kf_disarm", "kf_clear_fault"])),
    st.tuples(st.just("kf_fault"), st.integers(1, 10)),
    st.tuples(st.just("kf_set_period"), st.integers(37_000, 43_000)),
    st.tuples(st.sampled_from(["kf_set_target", "kf_set_threshold"]), st.integers(-(2**31), 2**16)),
    st.tuples(
        st.just("scribble"), st.sampled_from(["gap", "width", "min_interval", "burst", "budget"])
    ),
)
scripts = st.lists(st.tuples(actions, runs), min_size=1, max_size=6)


class Witness:
    """Follows the output on a clock of its own, and knows only the protocol's promises."""

    def __init__(self, tables):
        self.tables, self.period = tables, tables.period
        self.armed = self.faulted = False
        self.now = self.last_edge = self.pulses = self.in_burst = 0

    def told(self, name, value=0):
        bad_rate = (
            name == "kf_set_period" and abs(value - self.tables.period) > self.tables.period / 20
        )
        if name == "kf_set_period" and not bad_rate:
            self.period = value
        self.faulted = name != "kf_clear_fault" and (self.faulted or bad_rate or name == "kf_fault")
        self.armed = (self.armed or name == "kf_arm") and name != "kf_disarm" and not self.faulted

    def saw(self, outputs):
        for index in np.flatnonzero(outputs["event"] == EVENT_PULSE).tolist():
            out, tables = outputs[index], self.tables
            edge = self.now + (index + 1) * self.period + int(out["delay"])
            self.in_burst = self.in_burst + 1 if out["position"] else 1
            self.pulses += 1
            assert self.armed, "disarmed"
            assert self.pulses <= tables.budget, "over budget"
            assert out["width"] <= tables.width, "too long"
            assert self.in_burst <= tables.burst, "too many in a burst"
            if out["position"]:
                assert edge - self.last_edge >= tables.gap, "early in a burst"
            else:
                assert edge - self.last_edge >= tables.min_interval, "early"
            self.last_edge = edge
        self.now += len(outputs) * self.period


def explore(breakage):
    """Returns the number of pulses seen."""
    seen = []

    @settings(max_examples=400, phases=[Phase.generate], report_multiple_bugs=False)
    @given(protocols, scripts)
    def check(protocol, script):
        tables = sine_tracker().with_protocol(protocol).tables
        # A broken guard changes the test vectors' result, which would hide it behind a fault.
        words = np.array(tables.words() + [0] * 8, np.uint32)
        scratch = ctypes.create_string_buffer(library(breakage).kf_batch_size())
        value = library(breakage).kf_check_value(scratch, ctypes.c_void_p(words.ctypes.data))
        runner, witness = Runner(library(breakage), replace(tables, check=value)), Witness(tables)
        rng, start = np.random.default_rng(0), 0
        for (name, *arguments), (_, kind, length) in [
            (("kf_arm",), ("run", "rhythm", 200)),
            *script,
        ]:
            if name == "scribble":
                field = arguments[0]
                factor = 0.3 if field in ("gap", "min_interval") else 3
                runner._config[list(tables.scalars()).index(field)] = factor * getattr(
                    tables, field
                )
            else:
                runner.call(name, *arguments)
                witness.told(name, *arguments)
            counts = {
                "noise": rng.integers(-2000, 2000, length),
                "wild": rng.integers(-(2**31), 2**31, length) >> rng.integers(0, 16, length),
            }.get(kind, 900 * np.cos(2 * np.pi * (start + np.arange(length)) / 25))
            witness.saw(runner.run(counts, np.full(length, kind == "lost")))
            start += length
        seen.append(witness.pulses)

    check()
    return sum(seen)


def test_no_sequence_of_samples_and_commands_gives_an_unsafe_pulse():
    assert explore(None) > 1000


@pytest.mark.parametrize("breakage", BREAKAGES)
def test_a_broken_guard_is_caught(breakage):
    with pytest.raises(AssertionError, match=f"^{breakage}"):
        explore(breakage)


def fuzz(breakage, runs, folder):
    assert shutil.which("clang"), "the fuzzer needs clang and its runtime; see .ci/run"
    protocol = kfgen.Protocol(
        min_interval_s=0.3,
        max_pulses=9,
        burst=3,
        blink_pairs=[["X1", "X2"]],
        range_uv=500,
        stability_deg=90,
        amplitude_quantile=0.05,
    )
    tracker = sine_tracker().with_protocol(protocol)
    files = core(breakage) | tables_file(tracker.tables, tracker.channels)
    files["fuzz_core.c"] = Path(__file__).with_name("fuzz_core.c").read_text()
    flags = ["-O1", "-fsanitize=fuzzer,address,undefined", "-fno-sanitize-recover=all"]
    program = build_native(files, shared=False, flags=flags, compiler=["clang"])
    command = [program, "-seed=1", f"-runs={runs}", "-max_len=256", "-len_control=0"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")


def test_fuzzing_finds_no_unsafe_pulse_and_no_undefined_behaviour(tmp_path):
    done = fuzz(None, 1500, tmp_path)
    assert done.returncode == 0, done.stderr[-3000:]


def test_the_fuzzer_catches_a_broken_guard(tmp_path):
    done = fuzz("over budget", 2500, tmp_path)
    assert done.returncode
    assert "unsafe pulse: over budget" in done.stderr


@pytest.mark.parametrize(
    "change",
    [
        {"min_interval": 999_999},
        {"width": 100_001},
        {"burst": 11},
        {"budget": 100_001},
        {"burst": 2, "gap": 49_999},
        {"burst": 2, "gap": 100_000, "width": 50_001},
        {"period": 39_999},
    ],
)
def test_no_tables_loosen_a_hard_limit(change):
    tracker = sine_tracker()
    with pytest.raises(KfgenError, match="rejects"):
        sealed(tracker.build, replace(tracker.tables, **change))


def test_a_build_cannot_loosen_the_ceiling():
    with pytest.raises(KfgenError, match="loosens a hard limit"):
        load_core(core_files(replace(sine_tracker().build, hard_interval=999_999)))


def test_a_changed_bit_fails_the_self_test():
    tables = sine_tracker().tables
    with pytest.raises(KfgenError, match="self_test"):
        Runner(library(None), replace(tables, dc_leak=tables.dc_leak ^ 1))


def test_the_sample_counter_wraps_and_changes_nothing():
    tracker = sine_tracker().with_protocol(kfgen.Protocol(min_interval_s=0.5))
    counts, outputs = 900 * np.cos(2 * np.pi * np.arange(2500) / 25), []
    for start in (0, 2**32 - 1000):
        runner = Runner(library(None), tracker.tables)
        runner._kf.view(np.uint32)[ctypes.sizeof(ctypes.c_void_p) // 4] = start
        runner.call("kf_arm")
        outputs.append(runner.run(counts, np.zeros(len(counts))))
    assert runner._kf.view(np.uint32)[ctypes.sizeof(ctypes.c_void_p) // 4] == 1500
    assert outputs[0]["event"].sum() > 5
    assert outputs[0].tolist() == outputs[1].tolist()


def test_a_pause_longer_than_the_tick_counter_does_not_block_or_hurry_pulses():
    tracker = sine_tracker().with_protocol(kfgen.Protocol(amplitude_quantile=0))
    runner, counts = (
        Runner(library(None), tracker.tables),
        900 * np.cos(np.arange(75_000) * np.pi / 12.5),
    )
    assert not runner.run(counts, np.zeros(len(counts)))["event"].any()
    runner.call("kf_arm")
    fired = np.flatnonzero(runner.run(counts[:2000], np.zeros(2000))["event"])
    assert fired[0] < 25
    assert np.diff(fired).min() >= 750
