"""A stand-in for an amplifier and a trigger box, for the tests and the benchmarks.

It sends to the loopback address only.
"""

import os
import select
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from kfgen.support import Array

assert sys.platform != "win32", "this needs a pty"

LOOPBACK = "127.0.0.1"
SINE_HZ, SINE_UV = 10, 50
_LSL_SETTINGS = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -2
"""


def sine_uv(index: Array, sfreq: float) -> Array:
    """A peak falls on sample 0. The noise is the same at every call."""
    noise = np.sin(index.astype(float) ** 2 % 1000.3 * 12.9898) * 0.3
    return SINE_UV * np.cos(2 * np.pi * SINE_HZ * index / sfreq) + noise


def neurone_samples(first: int, counts: Array, sfreq: float) -> bytes:
    samples, channels = counts.shape
    time_us = round(first * 1e6 / sfreq)
    head = struct.pack(">BBxxIHHQQ", 2, 0, first % 2**32, channels, samples, first, time_us)
    words = np.rint(counts).astype(">i4", order="C").view(np.uint8).reshape(-1, 4)
    return head + words[:, 1:].tobytes()


def neurone_start(sfreq: int, inputs: list[int], kinds: list[int]) -> bytes:
    layout = f">BBxxIIIH{len(inputs)}H{len(kinds)}B"
    return struct.pack(layout, 1, 0, sfreq, 0x80000018, 0, len(inputs), *inputs, *kinds)


def turbolink_sample(index: int, uv: Array, trigger: int = 0) -> bytes:
    return struct.pack("<III8f", 0x50, index, trigger, *range(8)) + uv.astype("<f4").tobytes()


def free_port() -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def confined(command: list[str], folder: Path) -> list[str]:
    """The command in a network namespace that has only the loopback, as LSL searches all others."""
    (settings := folder / "lsl_api.cfg").write_text(_LSL_SETTINGS)
    inside = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh", "env", f"LSLAPICFG={settings}"]
    return ["unshare", "-n" if os.geteuid() == 0 else "-rn", *inside, *command]


def run_confined(module: str) -> None:
    """Unless this process is confined already, run the module again so, and exit with it."""
    if [name for _, name in socket.if_nameindex()] != ["lo"] or "LSLAPICFG" not in os.environ:
        with tempfile.TemporaryDirectory(prefix="kfgen-") as folder:
            again = [sys.executable, "-m", module, *sys.argv[1:]]
            sys.exit(subprocess.call(confined(again, Path(folder))))


class PtyBox:
    """A trigger box that notes when each byte came."""

    def __init__(self) -> None:
        self._master, self._slave = os.openpty()
        self.port = os.ttyname(self._slave)
        self.received: list[tuple[float, int]] = []
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    @property
    def rises(self) -> list[tuple[float, int]]:
        return [(time_s, byte) for time_s, byte in self.received if byte]

    def unplug(self) -> None:
        if not self._closing.is_set():
            self._closing.set()
            self._thread.join()
            os.close(self._master)
            os.close(self._slave)

    def _listen(self) -> None:
        while not self._closing.is_set():
            if select.select([self._master], [], [], 0.05)[0]:
                time_s = time.monotonic()
                self.received += [(time_s, byte) for byte in os.read(self._master, 256)]


@contextmanager
def pty_box() -> Iterator[PtyBox]:
    box = PtyBox()
    try:
        yield box
    finally:
        box.unplug()
