"""The library in an amplifier maker's own build."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import kfgen
from kfgen.simulation.simulator import to_counts
from waveforms import as_raw, rhythm, sine_tracker

pytestmark = pytest.mark.usefixtures("blank_figures")

TRACKERS = {"mu": (500, 0.1), "Slower_2": (250, 0.5)}
"""The rate and the µV a count of each."""

PROGRAM = r"""
#include <stdio.h>

#include "Slower_2_kf.h"
#include "mu_kf.h"

#define RUN(prefix, PREFIX) {                                                           \
    static prefix##_kf_t tracker;                                                       \
    prefix##_kf_output_t out;                                                           \
    FILE *in = fopen(#prefix ".counts", "rb"), *phases = fopen(#prefix ".out", "w");    \
    int32_t count;                                                                      \
    if (prefix##_kf_init(&tracker, &prefix##_kf_tables) != PREFIX##_KF_FAULT_NONE)      \
        return 1;                                                                       \
    prefix##_kf_arm(&tracker);                                                          \
    while (fread(&count, sizeof count, 1, in)) {                                        \
        prefix##_kf_step(&tracker, &count, 0, &out);                                    \
        fprintf(phases, "%ld %ld\n", (long)(int32_t)out.phase, (long)out.event);        \
    }                                                                                   \
}

int main(void)
{
    RUN(mu, MU)
    RUN(Slower_2, SLOWER_2)
    return printf("%s %d.%d.%d", MU_KF_VERSION, MU_KF_VERSION_MAJOR, MU_KF_VERSION_MINOR,
                  MU_KF_VERSION_PATCH) < 0;
}
"""
BUILD = """
cmake_minimum_required(VERSION 3.13)
project(amplifier C)
add_subdirectory(mu)
add_subdirectory(Slower_2)
add_executable(amplifier main.c)
target_link_libraries(amplifier mu_kf_tracker Slower_2_kf_tracker)
"""


def test_two_trackers_in_one_cmake_program_give_the_bits_of_simulate(cli):
    raw, runs = as_raw(rhythm(30, 250), 250), {}
    raw.save("rest_raw.fif", fmt="double", verbose="error")
    for name, (rate, scale) in TRACKERS.items():
        options = ("--name", name, "--rate", rate, "--uv-per-count", scale, "--model", "white")
        assert cli("fit", "rest_raw.fif", "--out", name, *options)[0] == 0
        tracker, runs[name] = kfgen.Tracker.load(name), kfgen.simulate(name, raw)
        assert (tracker.device.uv_per_count, tracker.score.csd_deg < 45) == (scale, True)
        to_counts(tracker, raw)[0].tofile(f"{name}.counts")
        manifest = json.loads(Path(name, "library.json").read_text())
        assert manifest["version"] == kfgen.__version__
        assert Path(name, "src", manifest["headers"]).is_file()
        assert "BSD" in Path(name, "LICENSE").read_text()
    Path("main.c").write_text(PROGRAM)
    Path("CMakeLists.txt").write_text(BUILD)
    subprocess.run(["cmake", "-B", "build", "-DCMAKE_C_FLAGS=-Wall -Wextra -Werror"], check=True)
    subprocess.run(["cmake", "--build", "build"], check=True)
    assert subprocess.check_output("build/amplifier", text=True).split() == [kfgen.__version__] * 2
    for name, run in runs.items():
        phases, events = np.loadtxt(f"{name}.out").T
        np.testing.assert_array_equal(phases * (np.pi / 2**31), run.phase)
        assert np.flatnonzero(events).tolist() == [event.sample for event in run.events] != []

    tables = Path("mu/src/mu_kf_tables.c")
    tables.write_text(tables.read_text().replace("budget */ 1000", "budget */ 2000"))
    code, _, err = cli("simulate", "mu", "rest_raw.fif")
    assert code == 1 and "mu_kf_tables.c" in err


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_the_sources_compile_as_cpp(compiler, tmp_path):
    kfgen.generate(sine_tracker(), tmp_path, "portable")
    flags = ["-x", "c++", "-std=c++11", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fsyntax-only"]
    files = list(tmp_path.rglob("*.c"))
    done = subprocess.run([compiler, *flags, "-Isrc", *files], cwd=tmp_path, capture_output=True)
    assert files and not done.returncode, done.stderr.decode()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "2mu"}, "cannot start a C name"),
        ({"name": "mu */"}, "cannot start a C name"),
        ({"name": "mu", "target": "teensy41"}, "is for a C library"),
        ({"uv_per_count": 0}, "one step of your converter"),
        ({"uv_per_count": float("nan")}, "one step of your converter"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(kfgen.InputError, match=message):
        kfgen.fit(as_raw(rhythm(30, 250), 250), **options)
