"""The static bound against every path of small programs, run in the emulator."""

from itertools import product

import pytest

from kfgen.bench.cost.bound import Analysis, UnboundedError
from kfgen.bench.cost.emulator import Emulator

PROGRAM = """
volatile int sink;
int taps = 7, unused_feature = 0, mode;
#define WORK(n) for (int i = 0; i < (n); i++) sink = i;

void branches(unsigned a, unsigned b) {
    unsigned closed = 0;
    if (a & 1) { WORK(taps) closed |= 4; }
    if (b > 2) closed |= 16;
    if (!closed) WORK(taps + 2)
    if (unused_feature) WORK(1000)
}
void remembers(unsigned a) {
    switch (mode) { case 0: sink = 1; break; case 1: WORK(taps) break; default: WORK(3 * taps) }
    if (a & 1) mode = 1;
}
__attribute__((noinline)) unsigned gate(unsigned a) { if (a & 1) WORK(taps) return a & 4; }
void caller(unsigned a, unsigned b) {
    const unsigned closed = gate(a);
    if (closed & 4) WORK(taps)
    if (closed & 8) WORK(1000)
    sink = gate(b);
}
void change_mode(void) { mode = 2; }
void endless(int a) { WORK(a) }
"""


@pytest.fixture
def chip():
    return Emulator({"program.c": PROGRAM}, "cortex-m7")


def bound(chip, *functions):
    return Analysis(chip, {}).longest_paths(dict.fromkeys(functions, ()))[functions[0]]


def test_the_bound_is_the_longest_path_that_can_happen(chip):
    upper = bound(chip, "branches")
    assert upper == max(chip.call("branches", a, b) for a, b in product(range(4), repeat=2))


def test_the_bound_covers_what_earlier_calls_leave_in_the_state(chip):
    alone, with_other = bound(chip, "remembers"), bound(chip, "remembers", "change_mode")
    assert alone == max(chip.call("remembers", 1) for _ in range(2))
    chip.call("change_mode")
    assert with_other == chip.call("remembers", 1) > alone


def test_a_summarised_function_counts_in_full_at_each_call(chip):
    analysis = Analysis(chip, {})
    analysis.summarise("gate")
    upper = analysis.longest_paths({"caller": ()})["caller"]
    assert upper == max(chip.call("caller", a, b) for a, b in product(range(8), repeat=2))


def test_a_loop_that_the_input_controls_has_no_bound(chip):
    with pytest.raises(UnboundedError, match="no bound"):
        bound(chip, "endless")
