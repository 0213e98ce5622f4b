"""The guard's promises, proved for all inputs by Frama-C. `proof/promises.c` states them."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from kfgen_codegen.sources import FIRMWARE

PROOF = Path(__file__).with_name("proof")
STEPS = 1_500_000
"""Z3 gives up after this much work, so the result does not depend on the machine's speed."""

BREAKS = {
    "never_disarmed": ("kf_guard_admit", "if (closed)", "if (closed && guard->armed)"),
    "never_an_early_pulse": ("kf_guard_admit", "< guard->gap", "< guard->gap - 1"),
    "signed_overflow": ("kf_guard_advance", "kf_add(guard->since, guard", "(guard->since + guard"),
}
"""By the goal that must fail: a function, a piece of its text, and what replaces that."""


@pytest.fixture(scope="module")
def unproved(tmp_path_factory):
    settings = {**os.environ, "WHY3CONFIG": str(tmp_path_factory.mktemp("why3") / "why3.conf")}
    subprocess.run(["why3", "config", "detect"], env=settings, check=True, capture_output=True)

    def run(core, *options):
        """The names of the goals that are left open."""
        command = [
            *("frama-c", "promises.c", "-machdep", "gcc_x86_32", f"-cpp-extra-args=-I. -I'{core}'"),
            *("-ulevel", "5", "-wp", "-wp-rte", "-wp-model", "Typed+ref", "-wp-par", "1"),
            *("-wp-prover", "z3", "-wp-steps", str(STEPS), "-wp-timeout", "120", *options),
        ]
        done = subprocess.run(
            command, cwd=PROOF, env=settings | {"PWD": str(PROOF)}, capture_output=True, text=True
        )
        tally = re.search(r"Proved goals: +(\d+) / (\d+)", done.stdout)
        assert tally and int(tally[2]) > 0, done.stdout + done.stderr
        goals = re.findall(r"Goal (\w+) : (?!Valid)", done.stdout)
        assert len(goals) == int(tally[2]) - int(tally[1]), done.stdout
        return goals

    return run


def test_every_promise_is_proved(unproved):
    primitives = re.findall(r"KF_INLINE \w+ (\w+)\(", (FIRMWARE / "core/kf_math.h").read_text())
    guard = (FIRMWARE / "core/kf_guard.c").read_text()
    unused = {name for name in primitives if f"{name}(" not in guard}
    assert unproved(FIRMWARE / "core", "-wp-skip-fct", ",".join(sorted(unused))) == []


@pytest.mark.parametrize("goal", BREAKS)
def test_a_planted_break_fails_the_proof(unproved, goal, tmp_path):
    function, right, wrong = BREAKS[goal]
    guard = shutil.copytree(FIRMWARE / "core", tmp_path / "core") / "kf_guard.c"
    assert guard.read_text().count(right) == 1
    guard.write_text(guard.read_text().replace(right, wrong))
    left = unproved(guard.parent, "-wp-fct", function, "-wp-prop", goal)
    assert left and all(goal in name for name in left)
