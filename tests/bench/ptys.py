"""Both native builds behind ptys, in real time: a stand-in for a physical bench."""

import math
import os
import threading
import time
import tty
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

from tools.mock_amplifier import neurone_samples, pty_box

from kfgen.bench.signals import DAC_UV_PER_CODE
from kfgen.bench.virtual import open_virtual_bench
from streams.amplifier import PACKET, RATE, amplifier


class Line:
    """One of the virtual bench's serial lines, behind a pty."""

    def __init__(self, stack, wire):
        self._wire, self._unsent = wire, bytearray()
        self._master, slave = os.openpty()
        stack.callback(os.close, self._master)
        stack.callback(os.close, slave)
        tty.setraw(slave)
        os.set_blocking(self._master, False)
        self.port = os.ttyname(slave)

    def relay(self):
        with suppress(BlockingIOError):
            self._wire.write(os.read(self._master, 4096))
        self._unsent += self._wire.read()
        with suppress(BlockingIOError):
            del self._unsent[: os.write(self._master, self._unsent)]


def _virtual(stack, project):
    dials = {"uv_per_code": DAC_UV_PER_CODE / 10_000}
    return stack.enter_context(open_virtual_bench(project, project.source, **dials))


def _repeat(stack, work):
    def loop():
        while not over.wait(0.002):
            work()

    over, thread = threading.Event(), threading.Thread(target=loop)
    thread.start()
    stack.callback(thread.join)
    stack.callback(over.set)


def _in_real_time(stack, virtual, lock):
    """Returns the tracker's port and the phantom's."""
    lines = [Line(stack, wire) for wire in (virtual.tracker_wire, virtual.phantom_wire)]
    last_s = time.monotonic()

    def run():
        nonlocal last_s
        with lock:
            for line in lines:
                line.relay()
            # Time that a busy computer took from the host is taken from the boards too.
            elapsed_s, last_s = time.monotonic() - last_s, time.monotonic()
            virtual.tracker_wire.sleep(min(elapsed_s, 0.05))

    _repeat(stack, run)
    return tuple(line.port for line in lines)


@contextmanager
def two_boards(project):
    """Yield the tracker's port and the phantom's."""
    with ExitStack() as stack:
        yield _in_real_time(stack, _virtual(stack, project), threading.Lock())


@contextmanager
def two_boards_and_an_amplifier(project):
    """Yield the stream, which has one channel and keeps the boards' time, and then their ports."""
    with ExitStack() as stack:
        virtual, lock, sent = _virtual(stack, project), threading.Lock(), None
        virtual.dials.clock_error, virtual.dials.uv_per_count = 0, 0.1
        ports = _in_real_time(stack, virtual, lock)

        def packets(_):
            nonlocal sent
            with lock:
                due = int(virtual.now_s() * RATE)
                first, sent = due - 1 if sent is None else sent, due
                counts = virtual.sample(first, due - first, 1)
            return [neurone_samples(first, counts, RATE)] if len(counts) else []

        yield stack.enter_context(amplifier(packets)), *ports


@contextmanager
def phantom_on_an_amplifier(project):
    """Yield the stream, which has one channel, the trigger box's port and the phantom's."""
    with ExitStack() as stack:
        virtual = _virtual(stack, replace(project, target="stm32f4", source="serial"))
        virtual.dials.clock_error, virtual.dials.uv_per_count = 0, 0.1
        phantom, box = Line(stack, virtual.phantom_wire), stack.enter_context(pty_box())
        start_s, lock = math.inf, threading.Lock()

        def relay():
            with lock:
                phantom.relay()

        def packet(first):
            nonlocal start_s
            start_s = min(start_s, time.monotonic() - (first + PACKET - 1) / RATE)
            with lock:
                counts = virtual.sample(first, PACKET, 1)
                while box.received and box.received[0][0] - start_s < first / RATE:
                    time_s, byte = box.received.pop(0)
                    virtual.edge(max(time_s - start_s, 0), int(byte > 0))
            return [neurone_samples(first, counts, RATE)]

        _repeat(stack, relay)
        yield stack.enter_context(amplifier(packet)), box.port, phantom.port
