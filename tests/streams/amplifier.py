"""A sine from an amplifier on the loopback, and a tracker for it."""

import socket
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache

import mne
import numpy as np
from tools.mock_amplifier import LOOPBACK, free_port, neurone_samples, sine_uv

import kfgen
from kfgen.streams import with_edge_delay

RATE, PACKET = 500, 5
NAMES = ["Fz", "C3"]
DELAY_MS = 60
"""Long enough for a busy computer. Sessions with the same delay share one build."""


def signal_uv(index):
    """The first channel holds the sample's own index, and the second the sine."""
    return np.column_stack([index % 50_000, sine_uv(index, RATE)])


def sine_raw(seconds):
    info = mne.create_info(NAMES, RATE, "eeg")
    return mne.io.RawArray(signal_uv(np.arange(seconds * RATE)).T * 1e-6, info, verbose="error")


@cache
def _fitted():
    return kfgen.fit(sine_raw(20), spatial=kfgen.Spatial(weights={"C3": 1}), model="pink")


def tracker(**settings):
    usual = {"min_interval_s": 0.15, "amplitude_uv": 10}
    return _fitted().with_protocol(kfgen.Protocol(**usual | settings))


def save_for_a_board(folder):
    """A project whose source is `stream`."""
    moved = with_edge_delay(tracker(), DELAY_MS)
    device, build = replace(moved.device, target="teensy41"), replace(moved.build, max_channels=32)
    moved.model_copy(update={"device": device, "build": build}).save(folder / "tracker.json")


def packet(first, counter=None):
    counts = 10 * signal_uv(first + np.arange(PACKET))
    return neurone_samples(first if counter is None else counter, counts, RATE)


@contextmanager
def amplifier(script=lambda first: [packet(first)], kind="neurone"):
    """Yields the stream's name. `script` gives the datagrams for the packet that is due.

    It starts from 0 once somebody listens. A datagram in a tuple comes from another sender.
    """
    port, closing = free_port(), threading.Event()

    def listening(line):
        with suppress(ConnectionError):
            line.send(b"")
            time.sleep(0.01)
            return not line.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)

    def send(own, other):
        while not (closing.is_set() or listening(own)):
            pass
        first, start_s = 0, time.monotonic()
        while not closing.wait(start_s + (first + PACKET) / RATE - time.monotonic()):
            for data in script(first):
                with suppress(ConnectionError):
                    other.send(*data) if isinstance(data, tuple) else own.send(data)
            first += PACKET

    with socket.socket(type=socket.SOCK_DGRAM) as own, socket.socket(type=own.type) as other:
        own.connect((LOOPBACK, port))
        other.connect((LOOPBACK, port))
        thread = threading.Thread(target=send, args=[own, other])
        thread.start()
        try:
            yield f"{kind}:{LOOPBACK}:{port}"
        finally:
            closing.set()
            thread.join()


def until(done, session=None):
    end_s = time.monotonic() + 60
    while not done():
        assert time.monotonic() < end_s
        (session.wait if session else time.sleep)(0.02)


def phases_deg(events, raw):
    """The sine's phase when each event is due, by the index that the recording holds there."""
    index = raw.get_data("Fz")[0] * 1e6
    due = [RATE * (event.onset + event.lead_ms / 1000) for event in events]
    return np.array([index[int(at)] + at % 1 for at in due if at < len(index)]) * 3600 / RATE % 360
