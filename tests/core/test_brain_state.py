"""The optional part of the core: the same bits everywhere, and only in builds that have it."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import kfgen
from core.test_bits import UBSAN, any_valid_filter, joined, stretches
from device.rig import Rig
from kfgen.bench.cost.measure import measure_cost
from kfgen.device import replay
from kfgen.device.recorder import recorder_project
from kfgen.project import project_of
from kfgen.tracker.core import Runner, load_core, with_check_value
from kfgen.tracker.workload import estimate_instructions
from kfgen_codegen.core import core_files
from simulation.two_sites import RATE, asking, recording, two_sources


@cache
def tracker():
    conditions = {"name": "a", "phase_difference_deg": 0}, {"second_amplitude_quantiles": (0, 0.5)}
    return asking(*conditions, muscle_channels="X", muscle_max_uv=15, min_interval_s=0.5)


@cache
def library(narrow):
    return load_core(core_files(replace(tracker().build, narrow=narrow)), UBSAN)


@settings(max_examples=25)
@given(
    fields=st.just({}) | any_valid_filter(), pieces=st.lists(stretches(), min_size=1, max_size=8)
)
def test_no_tables_or_samples_overflow_and_narrow_arithmetic_agrees(capfd, fields, pieces):
    state = tracker().tables.state
    if fields:
        weight = tuple(zip((0, 1, 1), fields["weight"], strict=True))
        own = {name: value for name, value in fields.items() if name != "patience"}
        state = replace(state, **own | {"weight": weight, "second_channels": 3})
    tables = with_check_value(
        tracker().build, replace(tracker().tables, state=replace(state, settle=5))
    )
    wide, narrow = (Runner(library(each), tables).run(*joined(pieces)) for each in (False, True))
    assert wide.tolist() == narrow.tolist()
    assert "runtime error" not in capfd.readouterr().err


@pytest.mark.parametrize(
    "wrong",
    [
        *({"eeg_channels": count} for count in (0, 1, 4)),
        *({"muscle": (pair,)} for pair in ((3, -1), (-1, 0), (2, -2))),
        *({name: 99} for name in ("muscles", "second_channels", "notches", "poles", "input_shift")),
        *({name: 0} for name in ("muscle_block", "oscillators", "input_limit")),
        {"muscle_high": 2**30},
        {"weight": ((1, -(2**31)),)},
    ],
)
def test_the_core_refuses_a_state_out_of_bounds(wrong):
    tables = tracker().tables
    with pytest.raises(kfgen.KfgenError, match="rejects"):
        with_check_value(tracker().build, replace(tables, state=replace(tables.state, **wrong)))


def test_a_build_without_it_refuses_its_tables():
    with pytest.raises(kfgen.KfgenError, match="rejects"):
        with_check_value(replace(tracker().build, brain_state=False), tracker().tables)


def test_a_cortex_gives_the_same_bits_at_about_the_estimated_cost():
    cost = measure_cost(tracker())
    assert estimate_instructions(tracker()) == pytest.approx(cost.instructions_max, rel=0.15)


def test_a_recorder_loads_it_and_then_a_tracker_without_it():
    device = kfgen.Device(Rig(recorder_project("stm32f4", ["X", "C4", "C3"], rate_hz=RATE)))
    for each in (tracker(), tracker().with_protocol(kfgen.Protocol())):
        device.load(each)
        assert device.status().tables == f"{each.tables.check:08x}"


def test_firmware_without_it_says_so():
    device = kfgen.Device(Rig(project_of(tracker().with_protocol(kfgen.Protocol()))))
    with pytest.raises(kfgen.InputError, match="built without the second rhythm"):
        device.load(tracker())


def test_a_board_gives_the_trials_that_simulate_gives():
    plan = replace(project_of(tracker()), source="serial")
    raw = recording(two_sources(120, seed=4)[0][:, : 20 * RATE])
    result = replay(kfgen.Device(Rig(plan)), tracker(), raw)
    assert result.identical
    assert result.requests >= 4
    assert np.ptp(kfgen.simulate(tracker(), raw).closed("muscle")[RATE:].astype(int))
