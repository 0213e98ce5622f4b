"""The released client with today's firmware, and the reverse.

Here the released end is a model. `tools/check_release.py` does the same with the real one.
"""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

import kfgen
from compatibility import version1 as v1
from compatibility.release import TRACKERS, assert_kept, counts, digest, document, shape

pytestmark = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs ptys")


@contextmanager
def todays_firmware(project):
    """Run a project's native build, and yield the descriptor of its port."""
    command = [sys.executable, "-m", "kfgen", "device", f"native:{project}", "serve"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            descriptor = os.open(server.stdout.readline().strip(), os.O_RDWR | os.O_NOCTTY)
            with os.fdopen(descriptor):
                yield descriptor
        finally:
            server.send_signal(signal.SIGINT)


def test_the_released_client_loads_and_arms_a_board_of_today(fitted):
    stored = document("board")
    with todays_firmware(fitted) as port:
        client = v1.Client(port)
        assert client.names == ["C3"] and client.info.max_channels >= 8
        assert client.command(v1.LOAD, v1.load_words(stored)) == 0
        assert client.status.check == stored["tables"]["check"]
        assert client.command(v1.SET, [3, 2**30, 5]) == 0
        client.streams = [0, 1]
        client.until(lambda: client.status.span)
        assert client.command(v1.ARM) == 0
        assert (client.status.armed, client.status.threshold) == (1, 5)
        assert client.command(v1.LOAD, v1.load_words(stored)) == 16
        client.until(lambda: client.logged(v1.DRIVEN))
        assert client.command(v1.DISARM) == client.command(v1.CLEAR) == client.status.armed == 0
        client.until(lambda: client.logged(v1.DISARMED))
    pulse, edge = client.logged(v1.PULSE)[0], client.logged(v1.DRIVEN)[0]
    assert (pulse.target, pulse.width, edge.detail) == (2**30, 10_000, pulse.number)
    assert client.logged(v1.LOADED)[0].detail == stored["tables"]["check"]
    assert client.logged(v1.WAS_SET)[0].detail == 3
    assert client.logged(v1.ARMED)[0].detail == 1
    assert np.median(np.diff([row[0] for row in client.rows[v1.COUNTS]])) == 1
    assert_kept("description", {name: [str(x)] for name, x in client.info._asdict().items()})


def test_the_released_client_gets_the_same_bits_from_todays_firmware():
    stored = document("gates")
    rows, lost = counts(stored)
    samples = np.column_stack([lost, 0 * lost, rows])
    with todays_firmware(TRACKERS["plain"]) as port:
        client = v1.Client(port)
        assert client.command(v1.LOAD, v1.load_words(stored)) == 0
        client.streams = [5, 0]
        client.beat()
        assert client.command(v1.ARM) == 0
        for block in np.split(samples, len(samples) // 40):
            assert client.command(v1.FEED, [rows.shape[1], *block.ravel().tolist()]) == 0
            client.until(lambda: len(client.rows[v1.TRACE]) >= client.status.samples // 5)
        client.until(lambda: client.next_event == client.status.events)
    trace, status = np.array(client.rows[v1.TRACE]), client.status
    trace[:, 4] %= 2**14  # later gates have later bits
    requests = [(e.kind, *e[2:5], *e[6:12]) for e in client.logged(v1.PULSE, v1.SHAM)]
    today = {
        "trace": [f"{len(trace)} rows", digest(trace)],
        "requests": [f"{len(requests)} rows", digest(requests)],
        "refused": [str(client.blocked)],
        "status": [str([*status[:3], status.samples, *status[7:15], *status[17:19]])],
    }
    assert_kept("serial", today)


def test_todays_client_loads_and_arms_the_released_firmware(tmp_path):
    stored = document("gates")
    kfgen.generate(kfgen.Tracker.load(TRACKERS["gates"]), tmp_path)
    with v1.Firmware(stored).port() as port, kfgen.Device(port) as device:
        with pytest.raises(kfgen.KfgenError):
            device.arm()
        for tracker in (TRACKERS["gates"], tmp_path):
            device.load(tracker)
        assert device.status().tables == f"{stored['tables']['check']:08x}"
        device.set(phase_deg=90)
        device.watch()
        device.arm(log=tmp_path / "log.tsv")
        assert device.status().armed_by == "host"
        device.disarm()
        device.clear()
        assert not device.status().armed
        (pulse,) = device.pulses
        assert (pulse.onset, pulse.duration, pulse.trial_type) == (2, 0.001, "falling")
        results = {"info": device.info, "pulses": device.pulses, "read()": device.read()}
        assert_kept("device", shape("Device", results | {"status()": device.status()}))
