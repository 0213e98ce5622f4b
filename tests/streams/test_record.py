"""`kfgen record`, from each kind of input but LSL."""

import json
import signal
import socket
import struct
import subprocess
import sys
import time

import mne
import numpy as np
import pytest
from brainflow import BoardIds, BoardShim, DataFilter
from tools.mock_amplifier import LOOPBACK, neurone_samples, neurone_start, turbolink_sample

import kfgen
from kfgen.streams import Input, Options, udp
from kfgen.streams.input import Channel
from kfgen.streams.receiver import now
from streams.amplifier import NAMES, PACKET, RATE, amplifier, packet, signal_uv, sine_raw, until


def _notes(raw):
    return [(round(note["onset"] * RATE), note["description"]) for note in raw.annotations]


def test_neurones_start_gives_the_rate_the_scale_and_the_trigger_channel(cli):
    def script(first):
        index = first + np.arange(PACKET)
        bits = np.select([index == 101, index == 202], [1 << 1, 7 << 8])
        counts = np.column_stack([signal_uv(index) * [10, 50], bits])
        start = neurone_start(RATE, [3, 4, 65535], [0x01, 0x08, 0x80])
        triggers = struct.pack(">BBH4xQQBB2x", 3, 0, 1, 0, 9000 + 303, 0x21, 0)
        return [
            *[start] * (first == 0),
            neurone_samples(9000 + first, counts, RATE),
            *[triggers] * (first == 310),
        ]

    with amplifier(script) as stream:
        code, out, said = cli("record", "r.fif", "--input", stream, "--duration", 1.5, "--json")
    assert (code, json.loads(out)["channels"]) == (0, ["Ch3", "Ch4", "Trigger"])
    assert "scale of NeurOne's packets is unconfirmed" in said
    raw = mne.io.read_raw_fif("r.fif", verbose="error")
    assert raw.info["sfreq"] == RATE
    np.testing.assert_allclose(raw.get_data("eeg").T * 1e6, signal_uv(np.arange(750)), atol=0.011)
    assert _notes(raw) == [(101, "marker/A"), (202, "marker/7"), (303, "marker/B")]


def test_each_bad_packet_is_counted_and_the_recording_stays_on_its_clock(cli):
    def script(first):
        wrong = neurone_samples(first, np.zeros((PACKET, 2)), RATE)
        return {
            400: [packet(400), packet(400)],
            450: [],
            455: [packet(455), packet(450)],
            500: [wrong[:-1], b"hello", (wrong,), packet(500)],
            550: [neurone_samples(550, np.zeros((PACKET, 3)), RATE), packet(550)],
            600: [packet(600, counter=10**9), packet(600)],
        }.get(first, [packet(first)])

    with amplifier(script) as stream:
        words = "--input", stream, "--channels", *NAMES, "--duration", 1.6, "--json"
        code, out, said = cli("record", "r.fif", *words)
    assert (code, json.loads(out)["lost_samples"]) == (0, 5)
    assert (
        "lost samples 5, repeated 1, reordered 1, stray 1, truncated 1, foreign 1, "
        "wrong_channels 1, other_senders 1" in said
    )
    raw = kfgen.read_recording("r.fif")
    np.testing.assert_allclose(raw.get_data("Fz")[0] * 1e6, np.arange(800), atol=0.01)
    assert _notes(raw) == [(450, "BAD_lost")]


def test_a_changed_channel_count_ends_the_recording_and_keeps_it(cli):
    def script(first):
        return [packet(first) if first < 700 else neurone_samples(first, np.ones((5, 3)), RATE)]

    with amplifier(script) as stream:
        code, _, said = cli("record", "r.fif", "--input", stream)
    assert (code, kfgen.read_recording("r.fif").n_times) == (1, 700)
    assert "changed from 2 to 3" in said


def test_turbolink_gives_microvolts_and_trigger_bits(tmp_path):
    def script(first):
        indices = range(first, first + PACKET)
        return [turbolink_sample(n, signal_uv(np.array([n])), 9 * (50 <= n < 60)) for n in indices]

    with amplifier(script, "turbolink") as stream:
        raw = kfgen.record(tmp_path / "r.fif", stream, duration=1, channels=NAMES, sfreq=RATE)
    np.testing.assert_allclose(raw.get_data(NAMES).T * 1e6, signal_uv(np.arange(500)), atol=1e-3)
    np.testing.assert_allclose(raw.get_data("Aux8") * 1e6, 7, rtol=1e-6)
    assert _notes(raw) == [(50, "marker/9")]


def test_brainflows_playback_board_gives_names_and_shows_losses(tmp_path):
    facts, index = BoardShim.get_board_descr(BoardIds.SYNTHETIC_BOARD), np.r_[0:300, 310:2000]
    data = np.zeros((facts["num_rows"], len(index)))
    data[facts["package_num_channel"]], data[facts["timestamp_channel"]] = index % 256, index / 250
    data[facts["eeg_channels"][1]] = index
    DataFilter.write_file(data, str(tmp_path / "a,b.csv"), "w")
    stream = f"brainflow:playback,file={tmp_path / 'a,b.csv'},master_board=synthetic"
    raw = kfgen.record(tmp_path / "r.fif", stream, duration=1.4)
    np.testing.assert_allclose(raw.get_data("C3")[0] * 1e6, np.arange(350), atol=1e-3)
    assert list(raw.annotations.description) == ["BAD_lost"]
    assert raw.get_channel_types("Marker") == ["stim"]


def test_a_file_is_played_to_its_end_with_its_annotations(tmp_path):
    sine_raw(1).set_annotations(mne.Annotations(0.5, 0.1, "cue")).save(tmp_path / "a_raw.fif")
    raw = kfgen.record(tmp_path / "r.fif", f"file:{tmp_path / 'a_raw.fif'}")
    np.testing.assert_allclose(raw.get_data(), sine_raw(1).get_data(), rtol=1e-6)
    assert _notes(raw) == [(250, "cue")]


def test_a_backlog_and_a_slow_clock_are_not_taken_for_jitter(monkeypatch):
    stream = Input("queued", Options(units="uV"))
    stream.describe([Channel("C3")], RATE)
    index = np.arange(6 * RATE)
    due = (
        now() - 10**7 + np.maximum(index // PACKET * PACKET - 5 * RATE, -RATE // 2) * 10**7 // RATE
    )
    due += (due - due[-1]) // 200
    monkeypatch.setattr(time, "sleep", lambda _: stream.ring.push(index, index[:, None], due))
    stream.survey()
    assert stream.age_s == pytest.approx((PACKET - 1) / RATE, abs=1e-4)


def test_a_killed_recording_opens(tmp_path):
    path = tmp_path / "r.fif"
    with amplifier() as stream:
        command = [sys.executable, "-m", "kfgen", "record", path, "--input", stream]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            try:
                until(lambda: path.exists() and path.stat().st_size > 8000)
            finally:
                process.kill()
    uv = kfgen.read_recording(path).get_data("Ch1")[0] * 1e6
    np.testing.assert_allclose(uv, np.arange(max(500, len(uv))), atol=0.01)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--input eeg", "is not a stream"),
        ("--input neurone:127.0.0.1:70000", "not a place to listen"),
        ("--input turbolink:amplifier:5", "not a place to listen"),
        ("--input neurone:127.0.0.1:TAKEN", "no other program may have the port"),
        ("--input STREAM --channels C3", "has 2 channels, and --channels names 1"),
        ("--input STREAM --channels C3 c3", "Give each its own name"),
        ("--input STREAM --units feet", "not a unit"),
        ("--input STREAM --sfreq nan", "--sfreq is nan"),
        ("--input brainflow:nothing", "has no board 'nothing'"),
        ("--input brainflow:playback,colour=red", "has no setting 'colour'"),
        ("--input brainflow:playback,file=absent,master_board=-1", "cannot open playback"),
        ("--input file:absent.edf", "absent.edf"),
    ],
)
def test_bad_input_is_named_and_leaves_no_file(cli, tmp_path, words, message):
    with amplifier() as stream, socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind((LOOPBACK, 0))
        words = words.replace("STREAM", stream).replace("TAKEN", str(taken.getsockname()[1]))
        code, _, said = cli("record", "r.fif", *words.split())
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert message in said


def test_packets_of_another_kind_are_not_taken_for_silence(cli, monkeypatch):
    monkeypatch.setattr(udp, "CONNECT_TIMEOUT_S", 1)
    with amplifier(kind="turbolink") as stream:
        code, _, said = cli("record", "r.fif", "--input", stream)
    assert code == 2
    assert "but no stream of samples" in said


def test_ctrl_c_ends_the_wait_for_a_stream(cli, monkeypatch):
    monkeypatch.setattr(udp.NeuroneInput, "open", lambda *_: signal.raise_signal(signal.SIGINT))
    # A shell's background job starts with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert cli("record", "r.fif", "--input", "neurone:127.0.0.1:1")[0] == 130
    finally:
        signal.signal(signal.SIGINT, before)


def test_a_rate_that_the_samples_do_not_keep_is_warned_of(cli):
    with amplifier() as stream:
        said = cli("record", "r.fif", "--input", stream, "--sfreq", 5 * RATE, "--duration", 0.1)[2]
    assert f"--sfreq is {5 * RATE:g}, but about" in said
