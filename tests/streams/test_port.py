"""The C that runs on the PC: on a made-up clock, and compiled for the systems that labs use."""

import subprocess
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import ziglang

import kfgen
from kfgen.streams import newest_samples, warn_of_long_delay, with_edge_delay
from kfgen.streams.pc import port_files
from kfgen.streams.receiver import receiver_files
from kfgen.streams.triggers import check_marker_codes, stimulator_bits
from kfgen.tracker import build_native
from streams.amplifier import tracker

STRICT = ("-Wall", "-Wextra", "-Werror", "-pedantic")
PAIR = {"marker": 4, "pulses": [{"at_ms": -2.5, "output": 2}, {"at_ms": 0, "output": 1}]}
SHAM = {"marker": 8, "pulses": []}


def _files(edge_delay_ms=2, **settings):
    return port_files(
        with_edge_delay(tracker(**{"condition": [PAIR, SHAM]} | settings), edge_delay_ms)
    )


def _bytes(freeze_odds, pace="even", **settings):
    """Each byte's time in ms and its value, and the number of pulses that were withheld."""
    files = {name: text for name, text in _files(**settings).items() if "kf_os_" not in name}
    files["frozen.c"] = Path(__file__).with_name("frozen.c").read_text()
    program = build_native(files, shared=False, flags=[*STRICT, "-lm"])
    said = subprocess.check_output([program, str(freeze_odds), pace, "128", "64"], text=True)
    *rows, (withheld, fault) = np.array(said.split(), int).reshape(-1, 2)
    assert fault == 0
    ticks, values = np.transpose(rows)
    return ticks / 1e4, values, withheld


def test_each_output_has_its_own_bit_and_a_sham_sends_only_its_marker():
    time_ms, values, withheld = _bytes(0)
    assert (set(values[::2]), set(values[1::2]), withheld) == ({128 + 4, 64 + 4, 8}, {0}, 0)
    first, second, sham = (time_ms[values == value] for value in (68, 132, 8))
    assert min(len(second), len(sham)) > 100
    np.testing.assert_allclose(second - first[: len(second)], 2.5, atol=0.05)
    np.testing.assert_allclose(np.r_[second, sham] % 100, 50, atol=0.5)


def test_a_pulse_keeps_its_own_marker_when_the_next_trial_is_already_queued():
    soon = {"condition": [PAIR, SHAM | {"phase_deg": 0}], "min_interval_s": 0.1}
    _, values, _ = _bytes(0, edge_delay_ms=190, blank_ms=0, **soon)
    assert set(values) == {128 + 4, 64 + 4, 8, 0}


def test_a_frozen_process_withholds_and_never_fires_late_short_or_out_of_turn():
    time_ms, values, withheld = _bytes(1500)
    assert withheld > 30
    for value, due_ms in ((68, 47.5), (132, 50), (8, 50)):
        assert np.sum(values == value) > 30
        assert np.abs(time_ms[values == value] % 100 - due_ms).max() < 1.5
    first, second = (time_ms[np.flatnonzero(np.diff(values & bit, prepend=0))] for bit in (64, 128))
    assert set(second[::2] // 100) <= set(first[::2] // 100)
    for edges_ms in (first, second):
        assert np.diff(edges_ms)[::2].min() > 0.99 * tracker().protocol.width_ms


def test_a_rate_that_wanders_is_followed_where_a_program_paces_the_stream():
    time_ms, values, withheld = _bytes(0, "wandering")
    test_ms = time_ms[values == 132]
    assert (withheld, len(test_ms) > 100) == (0, True)
    np.testing.assert_allclose((test_ms - 5 * np.sin(test_ms / 5000)) % 100, 50, atol=1)


def test_in_long_packets_a_trial_waits_for_a_sample_that_is_new_enough():
    single = {"condition": [{"marker": 4}], "edge_delay_ms": 4}
    assert _bytes(0, "packets", **single)[2] > 100
    time_ms, values, withheld = _bytes(0, "newest", **single)
    assert (withheld, np.sum(values > 0) > 30) == (0, True)
    np.testing.assert_allclose(time_ms[values > 0] % 100, 50, atol=0.5)


@pytest.mark.parametrize(("edge_delay_ms", "expected"), [(1, 1), (5, 2), (38, 18), (39, 0)])
def test_the_samples_that_may_start_a_trial_leave_room_for_the_jitter(edge_delay_ms, expected):
    stream = SimpleNamespace(name="lsl:EEG", sfreq=500, packet=20, age_s=0.039)
    assert newest_samples(tracker(), stream, edge_delay_ms) == expected
    if expected:
        with pytest.raises(kfgen.InputError, match="Give --edge-delay-ms 42"):
            newest_samples(tracker(condition=[PAIR]), stream, edge_delay_ms)


@pytest.mark.parametrize(("condition", "offered"), [({"marker": 4}, True), (PAIR, False)])
def test_a_long_delay_is_warned_of_with_a_cure_that_fits_the_protocol(condition, offered, caplog):
    warn_of_long_delay(tracker(condition=[condition]), 5, on_pc=True)
    assert "put off" not in caplog.text
    warn_of_long_delay(tracker(condition=[condition]), 60, on_pc=True)
    assert ("put off by 60 ms" in caplog.text, "longer waits" in caplog.text) == (True, offered)


def test_samples_that_come_faster_than_real_time_give_no_pulse():
    time_ms = _bytes(0, "racing")[0]
    assert not np.any((time_ms > 30_050) & (time_ms < 30_667))
    assert np.any((time_ms > 31_000) & (time_ms < 34_000))


@pytest.mark.parametrize(
    ("target", "magic"), [("x86_64-windows-gnu", b"\x64\x86"), ("aarch64-macos", b"\xcf\xfa")]
)
def test_it_compiles_for_other_systems(target, magic, tmp_path):
    """To link as well, zig would first spend minutes on building each system's C library."""
    files = _files() | receiver_files()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    sources = [name for name in files if name.endswith(".c")]
    zig = [
        Path(ziglang.__file__).with_name("zig"),
        "cc",
        "-target",
        target,
        "-std=c99",
        "-O0",
        *STRICT,
    ]
    for name in sources:
        subprocess.run([*zig, "-c", name, "-o", f"{name}.o"], cwd=tmp_path, check=True)
    objects = [(tmp_path / f"{name}.o").read_bytes() for name in sources]
    assert all(each.startswith(magic) for each in objects)
    assert all(name in b"".join(objects) for name in (b"kf_pc_run", b"kf_receiver_run_udp"))


@pytest.mark.parametrize(
    ("conditions", "given", "expected"),
    [
        ([{"marker": 3}, SHAM], None, []),
        ([{"marker": 9}, SHAM], None, "may go to a stimulator"),
        ([{"marker": 9}, SHAM], [128], [128]),
        ([{"marker": 1}, SHAM], [8], "goes to a stimulator"),
        ([SHAM], None, "may go to a stimulator"),
        ([{"marker": 0}], None, "would send nothing"),
        ([PAIR, SHAM], None, [1, 2]),
        ([PAIR], [128], "has 2 outputs"),
        ([PAIR], [3, 2], "share a bit"),
        ([PAIR], [1, 256], "from 1 to 255"),
    ],
)
def test_no_shams_marker_can_reach_a_stimulator(conditions, given, expected):
    protocol = kfgen.Protocol(condition=conditions)
    if isinstance(expected, list):
        assert stimulator_bits(protocol, given) == expected
    else:
        with pytest.raises(kfgen.InputError, match=expected):
            stimulator_bits(protocol, given)


@pytest.mark.parametrize(
    ("conditions", "message"),
    [([{"marker": 8}, SHAM], "the same stimulus"), ([{"marker": 0}], "would send nothing")],
)
def test_an_lsl_marker_tells_a_pulse_from_a_sham(conditions, message):
    check_marker_codes(kfgen.Protocol(condition=[{"marker": 9}, SHAM]))
    with pytest.raises(kfgen.InputError, match=message):
        check_marker_codes(kfgen.Protocol(condition=conditions))


@pytest.mark.parametrize(("lead_ms", "expected_ms"), [(3.2, 2), (5.2, 7)])
def test_the_lead_keeps_a_users_delay_but_not_that_of_an_unused_converter(lead_ms, expected_ms):
    device = replace(tracker().device, source="ads1299", lead_ms=lead_ms, edge_delay_us=200)
    moved = with_edge_delay(tracker().model_copy(update={"device": device}), 2)
    assert moved.device.lead_ms == pytest.approx(expected_ms)


def test_the_ready_pairs_keep_their_markers_on_a_trigger_box():
    protocol = kfgen.read_protocol("sici-by-phase")
    taken = sum(stimulator_bits(protocol, None))
    assert taken and not any(each.marker & taken for each in protocol.conditions)
