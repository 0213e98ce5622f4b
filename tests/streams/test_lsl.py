"""LSL searches the network, so this file runs itself again where there is only the loopback."""

import os
import socket
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from tools.mock_amplifier import confined

import kfgen
from kfgen.streams import list_streams
from streams.amplifier import DELAY_MS, NAMES, PACKET, RATE, signal_uv, tracker, until


def test_lsl_in_and_out(tmp_path):
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    command = confined([sys.executable, __file__], tmp_path)
    done = subprocess.run(
        command,
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (done.returncode, done.stdout) == (0, "checked\n"), done.stderr


def _send(pylsl, closing):
    """In volts, as mne-lsl states them. Each second has a marker, and a loss of one packet."""
    info = pylsl.StreamInfo("amp", "EEG", 2, RATE, "double64", "test")
    info.set_channel_labels(NAMES)
    info.set_channel_units(["0", "0"])
    outlet = pylsl.StreamOutlet(info)
    markers = pylsl.StreamOutlet(pylsl.StreamInfo("amp-markers", "Markers", 1, 0, "string", "m"))
    info = pylsl.StreamInfo("amp-notes", "annotations", 2, 0, "double64", "n")
    info.set_channel_labels(["rest", "task"])
    notes = pylsl.StreamOutlet(info)
    first, start_s = 0, pylsl.local_clock()
    while not closing.wait(start_s + (first + PACKET) / RATE - pylsl.local_clock()):
        if first % 1000 != 900:
            values = signal_uv(first + np.arange(PACKET)) * 1e-6
            outlet.push_chunk(values.tolist(), start_s + (first + PACKET - 1) / RATE)
        if first % 500 == 100:
            markers.push_sample(["cue"], start_s + first / RATE)
            notes.push_sample([0, 0.1], start_s + first / RATE)
        first += PACKET


def _check():
    assert [name for _, name in socket.if_nameindex()] == ["lo"]
    import pylsl

    closing = threading.Event()
    threading.Thread(target=_send, args=[pylsl, closing], daemon=True).start()
    until(lambda: [each["name"] for each in list_streams()] == ["amp", "amp-markers", "amp-notes"])
    with pytest.raises(kfgen.InputError, match="holds markers"):
        kfgen.record("r.fif", "lsl:amp-markers")

    options = {"input": "lsl:EEG", "trigger": "lsl:pulses", "edge_delay_ms": DELAY_MS}
    with kfgen.Session(tracker(), **options) as session:
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "pulses", timeout=30)[0])
        inlet.open_stream(30)
        lost = session.summary().lost_samples
        until(lambda: session.summary().lost_samples > lost, session)
        raw = session.record(2.2, Path("r.fif"))
        session.arm()
        until(lambda: len(session.pulses) > 2, session)
        closing.set()
        until(lambda: session.status().fault, session)
        assert "lsl:EEG has vanished" in session.status().advice
        assert [inlet.pull_sample(30)[0] for _ in session.pulses] == [[1]] * len(session.pulses)
        assert inlet.pull_sample(0.1)[0] is None

    index = raw.get_data("Fz")[0] * 1e6
    np.testing.assert_allclose(np.diff(index), 1, atol=0.01)
    expected = {"marker/cue": (500, 100), "task": (500, 100), "BAD_lost": (1000, 900)}
    assert set(raw.annotations.description) == set(expected)
    for description, (period, place) in expected.items():
        onsets_s = raw.annotations.onset[raw.annotations.description == description]
        assert set(np.rint(index[0] + RATE * onsets_s) % period) == {place}
    print("checked")


if __name__ == "__main__":
    _check()
