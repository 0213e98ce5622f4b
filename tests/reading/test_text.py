"""Recordings as text: however it was saved, the same samples, or a message."""

import re

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

from kfgen import InputError, read_recording
from kfgen.reading.channels.health import signal_channels
from reading.samples import NAMES, SFREQ, as_text, make_uv, microvolts

UV = make_uv(4)
ROWS = np.arange(UV.shape[1])
CLEAN = as_text([ROWS / SFREQ, *UV], ["time (s)", *(f"{name} (µV)" for name in NAMES)])


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        path = tmp_path / "rec.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_recording(path, **options)

    return run


def assert_same(raw, names=NAMES, uv=UV, sfreq=SFREQ):
    assert (raw.info["sfreq"], signal_channels(raw)) == (sfreq, names)
    assert_allclose(microvolts(raw), uv, atol=1e-6)


RESAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN).replace(".", ","),
    "title": "Resting EEG, subject 12\nExported 2024-03-01,,,\n\n" + CLEAN,
    "comments": "# rest\n" + CLEAN.replace("\n0.4,", "\n# eyes closed\n0.4,"),
    "blank rows": CLEAN.replace("\n", "\n\n") + ",,,\n,,,\n",
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "padded cells": CLEAN.replace(",", " ,  "),
    "typographic minus": CLEAN.replace("-", "−"),
    "unit row": "time,C3,Cz,C4\nms,mV,mV,mV\n" + as_text([ROWS * 4, *UV / 1000]),
    "rate in a comment": "# Sampling rate: 250 Hz\n# C3 Cz C4\n" + as_text(UV, delimiter=" "),
    "repeated row": re.sub(r"\n0\.4,.*", r"\g<0>\g<0>", CLEAN),
    "pandas index": as_text([ROWS, ROWS / SFREQ, *UV], ["", "time", *NAMES]),
}


@pytest.mark.parametrize("form", RESAVED)
def test_resaved_text_reads_the_same(read, form):
    assert_same(read(RESAVED[form]))


def test_other_columns_are_never_eeg(read):
    noise, marker = make_uv(4, seed=1), 3.0 * (ROWS % 200 == 50)
    header = ["Sample", "Timestamp", *NAMES, "AccX", "accel_y", "Gyro Z", "Marker", "Trigger"]
    assert_same(read(as_text([ROWS, 1.7e9 + ROWS / SFREQ, *UV, *noise, marker, marker], header)))
    bare = as_text([ROWS % 256, *UV, *noise / 500 + [[0], [0], [1]], marker, 1.7e9 + ROWS / SFREQ])
    assert_same(read(bare), ["ch1", "ch2", "ch3"])


def test_a_bare_column_needs_the_rate(read):
    with pytest.raises(InputError, match="--sfreq"):
        read(as_text(UV[:1]))
    assert_same(read(as_text(UV[:1]), sfreq=SFREQ), ["ch1"], UV[:1])


@pytest.mark.parametrize("rate", ["1000.0 Hz", "1,000 Hz", "1 000", "1.000", "1e3", "1.000 kHz"])
def test_spellings_of_the_rate(read, rate):
    assert_same(read(f"# Sampling rate: {rate}\n" + as_text(UV, NAMES)), sfreq=1000)


def test_bunched_host_stamps_do_not_set_the_rate(read):
    late = np.random.default_rng(0).uniform(0, 0.01, len(ROWS) // 10).repeat(10)
    stamps = 1.7e9 + (ROWS // 10) * 10 / SFREQ + late + 1e-5 * (ROWS % 10)
    assert_same(read(as_text([ROWS % 256, stamps, *UV], ["counter", "timestamp", *NAMES])))


@pytest.mark.parametrize("heading, column", [("counter", ROWS % 256), ("time", ROWS / SFREQ)])
def test_dropped_samples_keep_their_place_in_time(read, heading, column):
    lost = np.isin(ROWS, [100, *range(250, 262)])
    raw = read(as_text(np.array([column, *UV])[:, ~lost], [heading, *NAMES]), sfreq=SFREQ)
    assert_same(raw, uv=np.where(lost, np.nan, UV))


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#N/A"])
def test_missing_cells_are_lost_samples(read, cell):
    expected = UV.copy()
    expected[0, 100] = np.nan
    assert_same(read(CLEAN.replace(f"\n0.4,{UV[0, 100]},", f"\n0.4,{cell},")), uv=expected)


@pytest.mark.parametrize(
    "content, options, cause",
    [
        (CLEAN.replace("\n0.4,", "\n0.4,x"), {}, "line 102: 'x.*not a number"),
        (CLEAN.replace("\n0.4,", "\n0,4,"), {}, "line 102: there are 5 cells"),
        (CLEAN.replace("\n0.4,", "\nO.4,"), {"sfreq": SFREQ}, "line 102: 'O.4'"),
        (as_text([ROWS[::-1] / SFREQ, UV[0]], ["time", "C3"]), {}, "backwards"),
        (CLEAN, {"sfreq": 500}, "runs at 250 rows a second"),
        (CLEAN, {"units": "furlongs"}, "not a unit of voltage"),
        (as_text(UV[:1] + 0.0001).replace(".", ","), {"sfreq": SFREQ}, "decimal comma"),
        (CLEAN.splitlines()[0], {}, "no rows of numbers"),
        ("\ufeff \n", {}, "empty"),
        (b"PK\3\4 a workbook", {}, "Save it as CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_ambiguity_and_damage_are_named(read, content, options, cause):
    with pytest.raises(InputError, match=cause):
        read(content, **options)


@pytest.mark.parametrize("channels, sfreq", [(4, 200), (8, 250), (16, 125)])
def test_openbci_without_column_names(read, channels, sfreq):
    uv, motion = make_uv(4, channels=channels) + 40_000, make_uv(4, seed=1) / 50
    counter = ROWS % (201 if channels == 4 else 256)
    notes = f"%OpenBCI Raw EEG Data\n%\n%Sample Rate = {sfreq}.0 Hz\n%First Column = SampleIndex\n"
    raw = read(notes + as_text([counter, *uv, *motion], delimiter=", "))
    assert_same(raw, [f"EXG Channel {n}" for n in range(channels)], uv, sfreq)


@given(st.text('0123456789.,;-e \t\n"#C', max_size=80))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text)
    try:
        assert read_recording(path, sfreq=SFREQ, units="uV").n_times >= 2
    except InputError as error:
        cause = error.__cause__
        assert cause is None or isinstance(cause, InputError), "a parser's own error leaked"
