"""The C against the integer model, under the undefined-behaviour sanitizer."""

import ctypes
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import kfgen
from core.integer_model import IntegerModel, polar
from kfgen.bench.cost.emulator import Emulator
from kfgen.errors import KfgenError
from kfgen.tracker.compiler import build_native
from kfgen.tracker.core import OUTPUT, Runner, load_core, with_check_value
from kfgen_codegen.core import core_files, tables_file
from kfgen_codegen.quality import QualityTables
from kfgen_codegen.sources import firmware_files
from kfgen_codegen.tables import FULL_SCALE, RAIL
from waveforms import as_raw, rhythm, sine_tracker

UBSAN = ("-fsanitize=undefined", "-O1")
EDGES = [0, 1, -1, RAIL - 1, 1 - RAIL, RAIL, FULL_SCALE - 1, -FULL_SCALE, 2**31 - 1, -(2**31)]


@cache
def tracker(model):
    raw = as_raw([rhythm(30, 500, seed=seed) for seed in range(3)], 500)
    spatial = kfgen.Spatial(weights={"X0": 1, "X1": -0.5, "X2": -0.25})
    return kfgen.fit(raw, spatial=spatial, model=model, mains=50, holdout=0)


@cache
def library(narrow):
    return load_core(core_files(replace(tracker("bank").build, narrow=narrow)), UBSAN)


@st.composite
def stretches(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    length, size = draw(st.integers(1, 60)), 2 ** draw(st.integers(0, 23))
    time = np.arange(length)[:, None]
    shape = draw(st.sampled_from(["noise", "sine", "square", "tail", "edges"]))
    counts = {
        "noise": rng.integers(-size, size, (length, 3)),
        "sine": size * np.sin(time / 8) * [1, -1, -1],
        "square": (size - 1) * np.sign(np.sin(time / 8)) * [1, -1, -1],
        "tail": size * np.exp(-time / 4) * [1, 0, 0],
        "edges": rng.choice(EDGES, (length, 3)),
    }[shape]
    return counts.astype(np.int64), np.full(length, draw(st.sampled_from([0] * 6 + [1, 2])))


@st.composite
def any_valid_filter(draw):
    """Coefficients up to the edge of what the core accepts, stable or not."""

    def words(*limits):
        return tuple(draw(st.sampled_from([-n, n]) | st.integers(-n, n)) for n in limits)

    resonator, readout = (0x5C000000, 0x5C000000, 2**30, 2**30), 2**31 // 16
    notch = tuple(words(*resonator) for _ in range(draw(st.integers(0, 5))))
    rows = tuple(words(*resonator, *[readout] * 4) for _ in range(draw(st.integers(1, 5))))
    pole = tuple(words(2**31 - 1, 2**30, readout, readout) for _ in range(draw(st.integers(0, 5))))
    return {
        **{"notch": notch, "oscillator": rows, "pole": pole},
        **{"notches": len(notch), "oscillators": len(rows), "poles": len(pole)},
        "weight": words(2**30, 2**29, 2**29 - 1),
        "input_shift": draw(st.integers(0, 6)),
        "input_limit": 2**29,
        "dc_leak": draw(st.integers(1, 2**31 - 1)),
        "patience": draw(st.integers(0, 20)),
    }


def joined(pieces):
    return map(np.concatenate, zip(*pieces, strict=True))


def compare(tables, narrow, pieces, capfd):
    """The model has no innovation gate, whose timing depends on the whole trigger."""
    counts, flags = joined(pieces)
    tables = with_check_value(tracker("bank").build, replace(tables, quality=QualityTables()))
    out, model = Runner(library(narrow), tables).run(counts, flags), IntegerModel(tables)
    expected = [model.step(*sample) for sample in zip(counts.tolist(), flags, strict=True)]
    assert out[["phase", "amplitude", "signal"]].tolist() == expected
    assert "runtime error" not in capfd.readouterr().err


@pytest.mark.parametrize("narrow", [False, True])
@pytest.mark.parametrize("model", ["bank", "pink", "white"])
@given(pieces=st.lists(stretches(), min_size=1, max_size=8))
def test_fitted_trackers_give_the_models_bits(model, narrow, capfd, pieces):
    compare(tracker(model).tables, narrow, pieces, capfd)


@pytest.mark.parametrize("narrow", [False, True])
@given(fields=any_valid_filter(), pieces=st.lists(stretches(), min_size=1, max_size=6))
def test_extreme_tables_saturate_as_the_model_does(narrow, capfd, fields, pieces):
    compare(replace(tracker("bank").tables, **fields), narrow, pieces, capfd)


@cache
def cortex():
    chip = Emulator(core_files(tracker("bank").build) | firmware_files("cost"), "cortex-m7")
    return chip, chip.allocate(4096), chip.allocate(12), chip.allocate(OUTPUT.itemsize)


def on_cortex(tables, counts, flags):
    chip, config, sample, out = cortex()
    state = chip.address["kf_probe_state"]
    chip.write(config, np.array(tables.words(), "<u4").tobytes())
    chip.call("kf_init", state, config)
    for row, flag in zip(counts, flags.tolist(), strict=True):
        chip.write(sample, row.astype("<i4").tobytes())
        chip.call("kf_step", state, sample, flag, out)
        yield np.frombuffer(chip.read(out, OUTPUT.itemsize), OUTPUT)


@settings(max_examples=25)
@given(
    fields=st.just({}) | any_valid_filter(), pieces=st.lists(stretches(), min_size=1, max_size=6)
)
def test_every_arithmetic_gives_the_same_bits_with_the_gates_on(capfd, fields, pieces):
    fitted, compared = tracker("bank"), ["phase", "amplitude", "signal", "gates"]
    tables = with_check_value(fitted.build, replace(fitted.tables, settle=20, **fields))
    quiet = np.random.default_rng(0).integers(-3, 4, (60, 3)), np.zeros(60, int)
    counts, flags = joined([quiet, *pieces])
    wide, narrow = (Runner(library(each), tables).run(counts, flags) for each in (False, True))
    cortex = np.concatenate(list(on_cortex(tables, counts, flags)))
    assert wide[compared].tolist() == narrow[compared].tolist() == cortex[compared].tolist()
    assert "runtime error" not in capfd.readouterr().err


def test_the_sanitizer_would_report_an_overflow(capfd):

    planted = build_native({"planted.c": "int twice(int a) { return a + a; }"}, flags=UBSAN)
    ctypes.CDLL(str(planted)).twice(2**30)
    assert "runtime error" in capfd.readouterr().err


@given(st.floats(-np.pi, np.pi), st.integers(16, 29))
def test_integer_polar_form_is_accurate(angle, bits):
    point = complex(*np.rint([2**bits * np.cos(angle), 2**bits * np.sin(angle)]))
    phase, amplitude = polar(int(point.real), int(point.imag))
    assert abs(np.angle(np.exp(2j * np.pi * phase / 2**32) / point, deg=True)) < 0.004
    assert amplitude == pytest.approx(abs(point), rel=1.2e-4)


def test_format_2_is_used_only_with_its_sections_and_the_check_value_covers_them():
    tracker = sine_tracker()
    plain = replace(tracker.tables, quality=QualityTables())
    extended = with_check_value(
        tracker.build, replace(plain, quality=QualityTables(stride=1, least_amplitude=1))
    )
    assert (with_check_value(tracker.build, plain).format, extended.format) == (1, 2)
    files = core_files(tracker.build)
    Runner(load_core(files | tables_file(extended, tracker.channels)), extended)
    with pytest.raises(KfgenError, match="self_test"):
        Runner(
            load_core(files), replace(extended, quality=QualityTables(stride=1, least_amplitude=2))
        )
