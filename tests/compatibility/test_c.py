"""A program written against the release's `kf.h` builds cleanly, and prints the same."""

import os
import shlex
import shutil
import subprocess

import pytest

from compatibility.release import HERE, TRACKERS, assert_kept

COMPILER = shlex.split(os.environ.get("CC", "cc"))
FLAGS = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]


@pytest.mark.skipif(not shutil.which(COMPILER[0]), reason="needs a C compiler")
def test_an_amplifier_makers_program(cli, tmp_path):
    assert cli("generate", TRACKERS["gates"], "--target", "portable")[0] == 0
    source, program = tmp_path / "generated" / "src", tmp_path / "amplifier"
    files = [HERE / "amplifier.c", *source.glob("*.c")]
    subprocess.run([*COMPILER, *FLAGS, f"-I{source}", *files, "-o", program], check=True)
    lines = subprocess.check_output([program], text=True).splitlines()
    assert_kept("c", {name: facts.split("; ") for name, facts in (x.split(": ") for x in lines)})
