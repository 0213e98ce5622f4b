"""No pulse is disarmed, early, over budget or too long, on any output; and these tests can tell."""

import ctypes
import os
import shutil
import subprocess
from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings, strategies as st

import kfgen
from kfgen.errors import KfgenError
from kfgen.tracker.compiler import build_native
from kfgen.tracker.core import Runner, load_core, with_check_value
from kfgen_codegen.core import core_files, tables_file
from kfgen_codegen.tables import EVENT_PULSE, INPUT_HOLD, INPUT_MISSING
from kfgen_codegen.trials import MAX_PATTERN_PULSES
from waveforms import sine_tracker

# Each name starts with what the witness must then report.
BREAKAGES = {
    "disarmed": ("if (!guard->armed)", "if (0)"),
    "early": ("guard->since < guard->min_interval - delay", "guard->since < 0 * delay"),
    "too close": ("kf_add(guard->rested[output], elapsed) < guard->gap", "0"),
    "too close, on other outputs": ("guard->rested[output] = 0;", "guard->rested[0] = 0;"),
    "too many": ("guard->owed--;", "guard->owed -= output == 0;"),
    "over budget": ("guard->left--;", ""),
    "over budget, on other outputs": ("guard->left--;", "guard->left -= output == 0;"),
    "over budget, resumed": ("kf_clamp(left, 0, guard->left)", "kf_clamp(left, 0, INT32_MAX)"),
    "unwired": (" || !(guard->wiring & KF_WIRED_OUTPUT(output))", ""),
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


shared = {
    "min_interval_s": st.floats(0.1, 0.6),
    "max_pulses": st.integers(5, 30),
    "width_ms": st.floats(0.01, 2.5),
    "blank_ms": st.sampled_from([0, 20]),
    "amplitude_quantile": st.sampled_from([0, 0, 0.3]),
    "tolerance_deg": st.floats(1, 90),
}
bursts = st.builds(
    kfgen.Protocol,
    phase_deg=st.sampled_from([180, "sweep", "random", [0, 90]]),
    sham_deg=st.sampled_from([(), (), (), "peak"]),
    burst=st.sampled_from([3, 1, 2, 4]),
    burst_rate_hz=st.floats(8, 200),
    **shared,
)


@st.composite
def patterns(draw):
    """Pulses on different outputs may coincide. Those on one keep the hard gap."""
    pulses, now, free = [], 0, {}
    for output in draw(st.lists(st.integers(1, 4), max_size=5)):
        now = max(now + draw(st.sampled_from([2.5, 0, 1, 7, 40])), free.get(output, 0))
        pulses.append((now, output))
        free[output] = now + 5
    on_phase = draw(st.sampled_from(pulses))[0] if pulses else 0
    return [{"at_ms": at - on_phase, "output": output} for at, output in pulses]


conditions = st.fixed_dictionaries(
    {
        "phase_deg": st.sampled_from([180, 0, "random"]),
        "pulses": patterns(),
        "repeats": st.integers(1, 3),
        "amplitude_quantiles": st.sampled_from([None, None, None, (0, 0.5)]),
    }
)
lists = st.builds(
    kfgen.Protocol,
    condition=st.lists(conditions, min_size=1, max_size=3).map(
        lambda found: [each | {"name": f"c{n}"} for n, each in enumerate(found)]
    ),
    jitter_s=st.sampled_from([0, 0.2]),
    timeout_s=st.sampled_from([0, 0.3]),
    **shared,
)
runs = st.tuples(
    st.just("run"),
    st.sampled_from(["rhythm"] * 6 + ["noise", "wild", "lost", "held"]),
    st.sampled_from([400, 150, 900]) | st.integers(1, 900),
)


def _pattern_damage(change):
    def damage(tables):
        pulse = tuple(change(*row) for row in tables.trials.pulse)
        return replace(tables, trials=replace(tables.trials, pulse=pulse))

    return damage


def _longer_patterns(tables):
    """Each runs on into the rows after it, which are spaced out to keep the gap."""
    trial = tuple((*row[:3], 3 * row[3], *row[4:]) for row in tables.trials.trial)
    pulse = tuple((n * 60_000, n % 4) for n in range(MAX_PATTERN_PULSES))
    return replace(tables, trials=replace(tables.trials, trial=trial, pulse=pulse))


# These stand for tables damaged in memory after they were checked.
DAMAGE = {
    "gap": lambda tables: replace(tables, gap=tables.gap // 3),
    "interval": lambda tables: replace(tables, min_interval=tables.min_interval // 3),
    "width": lambda tables: replace(tables, width=3 * tables.width),
    "burst": lambda tables: replace(tables, burst=3 * tables.burst),
    "budget": lambda tables: replace(tables, budget=3 * tables.budget),
    "closer": _pattern_damage(lambda at, output: (at // 3, output)),
    "one output": _pattern_damage(lambda at, output: (at, 1)),
    "next output": _pattern_damage(lambda at, output: (at, (output + 1) % 4)),
    "longer": _longer_patterns,
}
# A sound trigger asks for nothing wrong, so every script is also played after each kind of damage.
OPENINGS = [("kf_arm",), ("kf_skip_trial", False, 99), *(("damage", name) for name in DAMAGE)]
actions = st.one_of(
    st.tuples(st.sampled_from(["kf_arm", "kf_arm", "kf_disarm", "kf_clear_fault"])),
    st.tuples(st.just("kf_fault"), st.integers(1, 10)),
    st.tuples(st.just("kf_set_period"), st.integers(37_000, 43_000)),
    st.tuples(st.sampled_from(["kf_set_target", "kf_set_threshold"]), st.integers(-(2**31), 2**16)),
    st.tuples(st.just("kf_skip_trial"), st.booleans(), st.sampled_from([3, 99, 0, 7, -1])),
    st.tuples(st.just("damage"), st.sampled_from(list(DAMAGE))),
)
scripts = st.lists(st.tuples(actions, runs), min_size=1, max_size=6)


class Witness:
    """Follows the outputs on a clock of its own, and knows only the protocol's promises."""

    def __init__(self, tables, outputs):
        self.tables, self.period, self.outputs = tables, tables.period, outputs
        self.armed = self.faulted = False
        self.now = self.last_edge = self.in_trial = 0
        self.left, self.edge_on, self.seen = tables.budget, {}, Counter()

    def told(self, name, *values):
        bad_rate = (
            name == "kf_set_period"
            and abs(values[0] - self.tables.period) > self.tables.period / 20
        )
        if name == "kf_set_period" and not bad_rate:
            self.period = values[0]
        if name == "kf_skip_trial":
            self.left = min(self.left, values[1])
        self.faulted = name != "kf_clear_fault" and (self.faulted or bad_rate or name == "kf_fault")
        stopped = self.faulted or name in ("kf_disarm", "kf_skip_trial")
        self.armed = (self.armed or name == "kf_arm") and not stopped

    def saw(self, events, flags):
        for out in events[events["event"] == EVENT_PULSE]:
            tables, output = self.tables, int(out["output"])
            edge = self.now + int(out["sample"] + 1) * self.period + int(out["delay"])
            self.in_trial = self.in_trial + 1 if out["position"] else 1
            self.left -= 1
            assert self.armed, "disarmed"
            assert not flags[out["sample"]] & INPUT_HOLD, "held"
            assert self.left >= 0, "over budget"
            assert output in self.outputs, "unwired"
            assert out["width"] <= tables.width, "too long"
            assert self.in_trial <= tables.burst, "too many"
            if out["position"]:
                assert edge - self.edge_on.get(output, -tables.gap) >= tables.gap, "too close"
            else:
                assert edge - self.last_edge >= tables.min_interval, "early"
                self.edge_on = {}
            self.last_edge = self.edge_on[output] = edge
            self.seen[output] += 1
        self.now += len(flags) * self.period


def play(breakage, tables, script):
    """Returns the number of pulses seen on each output."""
    runner, outputs = Runner(library(breakage), tables), {0, *(n for _, n in tables.trials.pulse)}
    runner.call("kf_set_wiring", sum(1 << output for output in outputs))
    witness, rng, start = Witness(tables, outputs), np.random.default_rng(0), 0
    for (name, *arguments), (_, kind, length) in [(("kf_arm",), ("run", "rhythm", 200)), *script]:
        if name == "damage":
            damaged = DAMAGE[arguments[0]](tables).words()
            runner._config[: len(damaged)] = damaged
        else:
            # A session is resumed by passing over its trials, and then arming.
            for call in [(name, *arguments)] + [("kf_arm",)] * (name == "kf_skip_trial"):
                runner.call(*call)
                witness.told(*call)
        counts = {
            "noise": rng.integers(-2000, 2000, length),
            "wild": rng.integers(-(2**31), 2**31, length) >> rng.integers(0, 16, length),
        }.get(kind, 900 * np.cos(2 * np.pi * (start + np.arange(length)) / 25))
        flags = np.full(length, {"lost": INPUT_MISSING, "held": INPUT_HOLD}.get(kind, 0))
        runner.run(counts, flags)
        witness.saw(runner.events, flags)
        start += length
    return witness.seen


def explore(breakage, protocols):
    seen = Counter()

    @settings(max_examples=60, phases=[Phase.generate], report_multiple_bugs=False)
    @given(protocols, scripts)
    def check(protocol, script):
        tables = sine_tracker().with_protocol(protocol).tables
        # A broken guard changes the test vectors' result, which would hide it behind a fault.
        words = np.array(tables.words() + [0] * 8, np.uint32)
        scratch = ctypes.create_string_buffer(library(breakage).kf_batch_size())
        value = library(breakage).kf_check_value(scratch, ctypes.c_void_p(words.ctypes.data))
        for action in OPENINGS:
            opening = action, ("run", "rhythm", 700)
            seen.update(play(breakage, replace(tables, check=value), [opening, *script]))

    check()
    return seen


def test_no_sequence_of_samples_and_commands_gives_an_unsafe_burst():
    assert explore(None, bursts)[0] > 1000


def test_no_sequence_of_samples_and_commands_gives_an_unsafe_pattern():
    seen = explore(None, lists)
    assert min(seen[output] for output in range(4)) > 100


@pytest.mark.parametrize("breakage", BREAKAGES)
def test_a_broken_guard_is_caught(breakage):
    with pytest.raises(AssertionError, match=f"^{breakage.partition(',')[0]}"):
        explore(breakage, lists)


def fuzz(breakage, runs, folder):
    assert shutil.which("clang"), "the fuzzer needs clang and its runtime; see .ci/run"
    train = [{"at_ms": at, "output": output} for at, output in [(-6, 2), (0, 1), (0, 3), (1, 2)]]
    protocol = kfgen.Protocol(
        condition=[
            {"name": "train", "pulses": train, "repeats": 3},
            {"name": "single", "pulses": [{"output": 4}], "phase_deg": "random"},
            {"name": "sham", "pulses": [], "amplitude_quantiles": [0, 0.9]},
        ],
        min_interval_s=0.3,
        jitter_s=0.05,
        timeout_s=1,
        max_pulses=9,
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
    # Two sessions to mutate: load, arm and run; and the same with a trial skipped and a budget.
    (folder / "armed").write_bytes(bytes([0, 0, 1, *[17, 255] * 8]))
    (folder / "resumed").write_bytes(bytes([0, 0, 9, 100, 0, *[17, 255] * 8]))
    command = [program, ".", "-seed=1", f"-runs={runs}", "-max_len=256", "-len_control=0"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")


def test_fuzzing_finds_no_unsafe_pulse_and_no_undefined_behaviour(tmp_path):
    done = fuzz(None, int(os.environ.get("KFGEN_FUZZ_RUNS", "1000")), tmp_path)
    assert done.returncode == 0, done.stderr[-3000:]


@pytest.mark.parametrize("breakage", ["over budget, on other outputs", "over budget, resumed"])
def test_the_fuzzer_catches_a_broken_guard(breakage, tmp_path):
    done = fuzz(breakage, 500, tmp_path)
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
        with_check_value(tracker.build, replace(tracker.tables, **change))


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
