"""What is peculiar to one maker's files."""

import datetime
import json
import struct

import edfio
import mffpy
import mffpy.writer
import numpy as np
import pytest
from numpy.testing import assert_allclose

from kfgen import InputError, read_recording
from kfgen.reading import find_markers, find_segments, overview_of, signal_channels
from kfgen.reading.formats import vendors
from kfgen.spatial.leads import warn_of_leads
from reading import labs
from reading.labs import PULSES, SFREQ, UV, Session
from reading.samples import NAMES, make_raw, make_uv, microvolts, save_xdf


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
@pytest.mark.parametrize("counted", [False, True])
def test_neuroscan_of_either_width_with_or_without_its_length(tmp_path, dtype, counted):
    raw = read_recording(labs.neuroscan(Session(), tmp_path, dtype, counted))
    assert_allclose(microvolts(raw), UV, atol=0.01)


def test_each_kind_of_cnt_is_named_in_its_error(tmp_path, monkeypatch):
    monkeypatch.setattr(vendors, "find_spec", lambda name: None)
    for start, cause in {b"Version 3.0": "whole Neuroscan", b"RIFF": "ANT.*antio.*formats"}.items():
        (tmp_path / "rec.cnt").write_bytes(start + bytes(2000))
        with pytest.raises(InputError, match=cause):
            read_recording(tmp_path / "rec.cnt")


def test_ant_lists_the_length_of_each_later_segment(tmp_path):
    (tmp_path / "rec.seg").write_text(
        "NumberSegments= 3\r\n4.5e+004 0.8 700\r\n4.5e+004 0.1 500\r\n"
    )
    vendors.put_right(raw := make_raw(make_uv()), tmp_path / "rec.cnt")
    assert find_segments(raw).tolist() == [[0, 800], [800, 1500], [1500, 2000]]


def test_egi_keeps_time_across_a_pause_and_prints_only_json(cli, tmp_path):
    writer = mffpy.writer.Writer(str(tmp_path / "rec.mff"))
    writer.addxml("fileInfo", recordTime=datetime.datetime(2021, 3, 4, tzinfo=datetime.UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    samples, uv = mffpy.writer.BinWriter(250), make_uv(4, channels=33).astype("f4")
    samples.add_block(uv[:, :500])
    samples.add_block(uv[:, 500:], offset_us=1_000_000)
    writer.addbin(samples)
    writer.write()
    seen = json.loads(cli("info", "rec.mff", "--json")[1])
    assert (seen["duration_s"], seen["lost_samples"]) == (5, 250)
    assert seen["rms_uv"] == pytest.approx(uv.std(axis=1), rel=1e-4)


@pytest.mark.parametrize("zeros", ["", "0.0", "1970-01-01 01:00:00.000"])
@pytest.mark.parametrize("unix", [False, True])
def test_openbci_with_the_time_of_day(tmp_path, zeros, unix):
    uv = make_uv(channels=8)
    rows = ["%OpenBCI Raw EEG Data", "%Number of channels = 8", "%Sample Rate = 250 Hz"]
    rows += ["0.0," * (12 + unix) + zeros] * bool(zeros)
    for n, sample in enumerate(uv.T):
        cells = [n % 256, *sample, 0.0, 0.0, 0.0, *[1_577_872_800_000 + 4 * n] * unix]
        rows.append(", ".join(map(str, cells)) + f", 10:00:{n / 250:06.3f}")
    (tmp_path / "rec.txt").write_text("\n".join(rows))
    assert_allclose(microvolts(read_recording(tmp_path / "rec.txt")), uv)


def test_easy_without_its_info_file(tmp_path):
    uv = make_uv(4, SFREQ, channels=8)
    path = labs.easy(Session(uv, tuple("abcdefgh")), tmp_path)
    path.with_suffix(".info").unlink()
    raw = read_recording(path)
    assert raw.info["sfreq"] == SFREQ
    assert_allclose(microvolts(raw), uv, atol=1e-3)


@pytest.mark.parametrize("gaps, lost", [((), 0), (((9000, 9100),), 100)])
def test_xdf_stamps_that_jitter_by_several_samples(tmp_path, gaps, lost):
    session = Session(gaps=gaps, notes=[(at, 0, "TMS") for at in PULSES[:12]])
    raw = read_recording(labs.xdf(session, tmp_path, jitter_s=0.008))
    assert overview_of(raw).lost_samples == pytest.approx(lost, rel=0.02)
    assert_allclose(raw.annotations.onset, PULSES[:12] / SFREQ, atol=1 / SFREQ)


@pytest.mark.parametrize("stated_hz", [0, 125, 256, 500])
@pytest.mark.parametrize("jitter_s", [0, 0.003])
def test_xdf_packets_that_are_dated_back_at_a_wrong_rate(tmp_path, stated_hz, jitter_s):
    uv, ends_s = make_uv(30), np.arange(1, 751) / 25
    ends_s += np.random.default_rng(0).normal(0, jitter_s, len(ends_s))
    stamps = np.add.outer(ends_s, np.arange(-9, 1) / (stated_hz or np.inf)).ravel()
    raw = read_recording(
        save_xdf(tmp_path / "a.xdf", [("a", "EEG", stated_hz, NAMES, stamps, uv.T)])
    )
    assert raw.info["sfreq"] == 250
    assert_allclose(microvolts(raw), uv)


def test_a_fast_edf_input_of_any_name_leaves_the_eeg_its_rate(tmp_path):
    level = np.zeros(8000)
    level[[1001, 5002]] = 5
    eeg = edfio.EdfSignal(make_uv()[0], 250, label="C3", physical_dimension="uV")
    coil = edfio.EdfSignal(level, 1000, label="Coil", physical_dimension="V")
    edfio.Edf([eeg, coil]).write(tmp_path / "rec.edf")
    raw = read_recording(tmp_path / "rec.edf")
    assert (raw.info["sfreq"], signal_channels(raw)) == (250, ["C3"])
    assert find_markers(raw, "Coil")[0] == pytest.approx([1.0005, 5.0015])


def test_biosemis_lead_at_c3_is_named(caplog):
    warn_of_leads(["C3"], [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)])
    assert "128-lead cap it is D19" in caplog.text


def test_neurone_by_any_of_its_paths_and_its_trigger_ports(tmp_path):
    folder = labs.neurone(Session(gaps=((5000, 6000),)), tmp_path)
    port_a, byte = (1, 1, 0, 100), (4, 3, 17, 250)
    events = b"".join(struct.pack("<8x2i4xiQ56x", *event) for event in (port_a, byte))
    (folder / "2" / "events.bin").write_bytes(events)
    (tmp_path / f"{folder.name}.ses").write_text("session")
    for path in (folder, folder / "Protocol.xml", tmp_path / f"{folder.name}.ses"):
        raw = read_recording(path)
        assert [find_markers(raw, name)[0].tolist() for name in ("A", "17")] == [[10.2], [10.5]]
    assert_allclose(microvolts(read_recording(folder / "2")), UV[:, 6000:], atol=1e-3)
    (folder / "1" / "1.bin").write_bytes(bytes(10))
    with pytest.raises(InputError, match="cut short"):
        read_recording(folder)


def test_open_ephys_ttl_lines(tmp_path):
    (file,) = labs.open_ephys(Session(), tmp_path).rglob("structure.oebin")
    line = {"folder_name": "Board-100.Rhythm/TTL/", "channel_name": "TTL", "sample_rate": SFREQ}
    file.write_text(json.dumps(json.loads(file.read_text()) | {"events": [line]}))
    (folder := file.parent / "events" / line["folder_name"]).mkdir(parents=True)
    numbers = 7000 + np.array([100, 105, 300, 305])
    arrays = {"states": [2, -2, 1, -1], "sample_numbers": numbers, "timestamps": numbers / SFREQ}
    for name, values in arrays.items():
        np.save(folder / f"{name}.npy", values)
    raw = read_recording(file)
    assert signal_channels(raw) == list(labs.RING)
    assert find_markers(raw, "2")[0] == pytest.approx([0.2])


def test_the_older_format_of_open_ephys(tmp_path):
    header = "header.sampleRate = 500;header.bitVolts = 0.01;header.channel = '{}';"
    header += "header.date_created = '4-Mar-2021 120000';header.version = 0.4;"
    for number, row in enumerate(UV[:2, :4096], 1):
        records = (
            struct.pack("<qHH", 7000 + 1024 * n, 1024, 0) + part.astype(">i2").tobytes() + bytes(10)
            for n, part in enumerate(np.rint(100 * row).reshape(-1, 1024))
        )
        text = header.format(f"CH{number}").ljust(1024).encode()
        (tmp_path / f"100_CH{number}.continuous").write_bytes(text + b"".join(records))
    edges = [struct.pack("<q2x4B2x", at, 3, 100, on, 1) for at, on in ((7500, 1), (7505, 0))]
    (tmp_path / "all_channels.events").write_bytes(text + b"".join(edges))
    (tmp_path / "messages.events").write_text("8000 eyes closed\n")
    raw = read_recording(tmp_path)
    assert_allclose(microvolts(raw), UV[:2, :4096], atol=0.01)
    notes = [(note["onset"], note["description"]) for note in raw.annotations]
    assert notes == [(1, "TTL/2"), (2, "eyes closed")]
