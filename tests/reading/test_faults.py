"""Each kind of fault, in each format that can carry it."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kfgen import InputError, Spatial, read_recording
from kfgen.analysis.clocks import match_clocks
from kfgen.reading import (
    extract_signal,
    overview_of,
    read_block,
    signal_channels,
    warn_if_rereferenced,
)
from kfgen.signals import SpatialFilter
from kfgen.spatial import choose_filter
from reading import labs
from reading.labs import PULSES, RING, SFREQ, UV, Session
from reading.samples import make_uv

TIMED_ROWS = "xdf csv npz mat easy"
MARKS_PAUSES = "fif edf bdf brainvision eeglab persyst neurone open_ephys"
HAS_NOTES = f"{MARKS_PAUSES} xdf"
EVERY = f"{MARKS_PAUSES} {TIMED_ROWS} neuroscan"

PAUSES = ((5000, 6500), (13_000, 15_000))
LOSSES = ((4100, 4110), (11_000, 11_030))
MARKERS = tuple((at, 0, "TMS") for at in PULSES)
C3 = SpatialFilter("channel", ("C3",), (1.0,), "C3")


def formats(names):
    return pytest.mark.parametrize("write", [getattr(labs, name) for name in names.split()])


@pytest.fixture
def read(write, tmp_path):
    return lambda **facts: read_recording(write(Session(**facts), tmp_path))


def remarks(caplog):
    return [record.message for record in caplog.records if record.name.startswith("kfgen")]


def choose(raw, **options):
    return choose_filter(raw, Spatial(**options), (8, 13), stop_s=40, max_channels=8, seed=0)


def pulse_line(pulses=PULSES, code=1):
    line = np.zeros(UV.shape[1], int)
    line[np.add.outer(pulses, range(4))] = code
    return line


def assert_aligned(raw, sync, gaps=(), early=0.0):
    """Each pulse must land on the EEG at which it was fired, or on nothing where none was kept."""
    log_s = 77 + PULSES / SFREQ * (1 + 30e-6)
    places = match_clocks([log_s], log_s, raw, sync).convert(log_s) * SFREQ + early
    known = np.isfinite(places)
    assert_allclose(places[known], np.rint(places[known]), atol=0.25)
    seen = np.full(len(PULSES), np.nan)
    seen[known] = read_block(raw, ["C3"], 0, raw.n_times)[0, np.rint(places[known]).astype(int)]
    recorded = np.isin(PULSES, Session(gaps=gaps).kept)
    assert_allclose(seen, np.where(recorded, UV[0, PULSES], np.nan), atol=0.01)


@formats(EVERY)
def test_a_sound_file_is_read_whole_and_without_remark(read, caplog):
    raw = read()
    assert_allclose(read_block(raw, RING, 0, raw.n_times), UV, atol=0.01)
    seen = overview_of(raw)
    assert (seen.sfreq, seen.usable, seen.boundaries_s) == (SFREQ, list(RING), [])
    assert not seen.rereferenced and not remarks(caplog)


@formats(MARKS_PAUSES)
def test_a_pause_is_a_boundary(read):
    raw = read(gaps=PAUSES)
    assert overview_of(raw).boundaries_s == [10, 23]
    assert np.flatnonzero(~extract_signal(raw, C3).good)[[0, -1]].tolist() == [4950, 11_549]


@formats(f"{TIMED_ROWS} open_ephys")
def test_lost_samples_keep_their_place(read):
    raw, kept = read(gaps=LOSSES), Session(gaps=LOSSES).kept
    assert overview_of(raw).lost_samples == 40
    assert_allclose(read_block(raw, RING, 0, raw.n_times)[:, kept], UV[:, kept], atol=0.01)


@formats(HAS_NOTES)
@pytest.mark.parametrize("gaps", [(), PAUSES])
def test_clocks_align_on_annotations(read, gaps):
    assert_aligned(read(gaps=gaps, notes=MARKERS), "TMS", gaps)


@formats(f"{MARKS_PAUSES} {TIMED_ROWS}")
def test_clocks_align_on_a_line_across_pauses(read):
    assert_aligned(read(gaps=PAUSES, line=pulse_line()), "1", PAUSES, early=0.5)


@formats("fif brainvision eeglab persyst neuroscan")
def test_clocks_align_across_a_loss_that_the_file_hides(read):
    kept = Session(gaps=LOSSES).kept
    assert_aligned(read(uv=UV[:, kept], line=pulse_line()[kept]), "1", LOSSES, early=0.5)


@formats(EVERY)
def test_one_code_is_told_from_others_and_from_bits_that_stay_on(read, write):
    cues = pulse_line(np.arange(300, 19_000, 911), code=12)
    line = np.where(cues, cues, pulse_line(code=3)) | 128
    line[pulse_line() > 0] = 131
    if write is labs.bdf:  # BioSemi's new epoch, and its common-mode sense going out of range
        line += 0x10000 * (np.arange(len(line)) < SFREQ) + 0x100000 * (
            np.arange(len(line)) // 777 % 2
        )
    raw = read(line=line)
    ((name, codes),) = overview_of(raw).trigger_codes.items()
    assert codes[3] == len(PULSES) and signal_channels(raw) == list(RING)
    for sync in (name, "3", f"{name}:3"):
        assert_aligned(raw, sync, early=0.5)
    with pytest.raises(InputError, match=f"'{name}:3', '{name}:12'"):
        assert_aligned(raw, "7")


@formats(EVERY)
def test_a_line_that_idles_high(read):
    raw = read(line=255 - pulse_line())
    assert_aligned(raw, *overview_of(raw).trigger_codes, early=0.5)


@pytest.mark.parametrize("kind", ["edf", "bdf"])
def test_a_line_faster_than_the_eeg_keeps_its_timing(tmp_path, kind):
    session = Session(gaps=PAUSES, line=pulse_line())
    raw = read_recording(labs.edf(session, tmp_path, kind, line_hz=4 * SFREQ))
    assert raw.info["sfreq"] == SFREQ
    assert_aligned(raw, raw.ch_names[-1], PAUSES, early=0.125)


@formats("fif edf bdf brainvision eeglab persyst xdf")
@pytest.mark.parametrize("text", ["BAD_move", "Artifact"])
def test_a_bad_stretch_after_a_pause_stays_on_its_samples(read, text):
    raw = read(gaps=PAUSES[:1], notes=((16_000, 1000, text),))
    bad = np.flatnonzero(~extract_signal(raw, C3).good)
    left_out = read_block(raw, ["C3"], 0, raw.n_times)[0, bad[bad > 10_000]]
    assert len(left_out) in (1000, 1001)  # a marker at the end takes its own sample too
    assert_allclose(left_out[:1000], UV[0, 16_000:17_000], atol=0.01)


@formats(HAS_NOTES)
def test_a_bad_stretch_may_be_marked_at_both_ends(read):
    raw = read(notes=((3000, 0, "bad start"), (3500, 0, "bad end")))
    assert np.flatnonzero(~extract_signal(raw, C3).good).tolist() == list(range(3000, 3501))


def assert_without_fc1(raw):
    assert overview_of(raw).faults == {"FC1": "marked bad"}
    assert "FC1" not in choose(raw, laplacian="C3").channels


@formats("fif eeglab neuroscan npz mat")
def test_a_channel_that_the_file_marks_bad_is_not_used(read):
    assert_without_fc1(read(bads=("FC1",)))


@formats("fif edf bdf brainvision eeglab")
def test_bids_sidecars_count(write, tmp_path, caplog):
    (folder := tmp_path / "sub-01" / "eeg").mkdir(parents=True)
    path = write(Session(), folder)
    for file in list(folder.iterdir()):
        file.rename(file.with_stem("sub-01_task-rest_eeg"))
    channels = "name\ttype\tstatus\r\nC3\tEEG\tgood\r\nFC1\tEEG\tBad\r\nCP5\tEMG\tn/a\r\n"
    for name, text in {
        "dataset_description.json": "{}",
        "task-rest_eeg.json": json.dumps({"EEGReference": "common average"}),
        "sub-01/sub-01_task-rest_channels.tsv": channels,
        "sub-01/eeg/sub-01_task-move_channels.tsv": "name\tstatus\nC3\tbad\n",
        "sub-01/eeg/sub-01_task-rest_events.tsv": "onset\tduration\ttrial_type\n6\t1\tBAD_blink\n",
    }.items():
        (tmp_path / name).write_text(text, "utf-8-sig")
    raw = read_recording(path.with_stem("sub-01_task-rest_eeg"))
    assert_without_fc1(raw)
    assert signal_channels(raw) == list(RING[:4]) and overview_of(raw).rereferenced
    assert np.flatnonzero(~extract_signal(raw, C3).good).tolist() == list(range(3000, 3500))


@formats(TIMED_ROWS)
@pytest.mark.parametrize("stated_hz", [1000, 512])
def test_a_rate_that_the_clock_contradicts_is_never_used(write, tmp_path, caplog, stated_hz):
    path = write(Session(stated_hz=stated_hz), tmp_path)
    assert read_recording(path, sfreq=SFREQ).info["sfreq"] == SFREQ
    if write is labs.xdf:
        assert read_recording(path).info["sfreq"] == SFREQ and f"states {stated_hz}" in caplog.text
    else:
        with pytest.raises(InputError, match=r"runs at 500 .*--sfreq"):
            read_recording(path)


@formats("brainvision eeglab persyst")
def test_a_renamed_header_does_not_read_another_participant(write, tmp_path, caplog):
    path = write(Session(notes=((100, 0, "mine"),)), tmp_path)
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem("p01"))
    write(Session(uv=-UV, notes=((100, 0, "theirs"),)), tmp_path)
    raw = read_recording(path.with_stem("p01"))
    assert_allclose(read_block(raw, RING, 0, raw.n_times), UV, atol=0.01)
    assert raw.annotations.description[0].endswith("mine")
    assert "belongs to another recording" in caplog.text


@formats(EVERY)
def test_muscles_are_not_averaged_into_the_reference(read):
    muscles = ("APB", "rFDI", "ADM_L", "TA", "Biceps")
    raw = read(uv=np.vstack([UV, make_uv(40, SFREQ, 5, seed=1)]), names=RING + muscles)
    assert choose(raw, channel="C3", average_reference=True).channels == RING


@formats(EVERY)
def test_an_average_reference_shows_in_the_samples(read, caplog):
    raw = read(uv=UV - UV.mean(axis=0))
    warn_if_rereferenced(raw, choose(raw, laplacian="C3"))
    assert not remarks(caplog)
    warn_if_rereferenced(raw, C3)
    assert "re-referenced (average)" in caplog.text


@formats("fif edf bdf brainvision eeglab")
@pytest.mark.parametrize("reference", ["AVG", "M1M2"])
def test_a_file_that_says_it_was_rereferenced(read, caplog, reference):
    raw = read(reference=reference)
    warn_if_rereferenced(raw, choose(raw, channel="C3"))
    assert "was re-referenced" in caplog.text


@formats("fif edf bdf brainvision eeglab persyst neuroscan neurone open_ephys npz")
def test_lead_c3_is_not_the_electrode(read, caplog):
    names = tuple(f"{bank}{number}" for bank in "BC" for number in range(1, 9))
    raw = read(uv=make_uv(40, SFREQ, len(names)), names=names)
    choose(raw, channel="B3")
    assert not remarks(caplog)
    choose(raw, channel="c3")
    assert "C3 is a lead number" in caplog.text
