"""Both native builds behind ptys, in real time: a rig-in for a physical bench."""

import os
import threading
import time
import tty
from contextlib import ExitStack, contextmanager, suppress

from kfgen.bench.signals import DAC_UV_PER_CODE
from kfgen.bench.virtual import open_virtual_bench


@contextmanager
def two_boards(project):
    """Yield the tracker's port and the phantom's."""
    with ExitStack() as stack:
        virtual = stack.enter_context(
            open_virtual_bench(project, project.source, uv_per_code=DAC_UV_PER_CODE / 10_000)
        )
        lines, over = [], threading.Event()
        for wire in (virtual.tracker_wire, virtual.phantom_wire):
            master, slave = os.openpty()
            stack.callback(os.close, master)
            stack.callback(os.close, slave)
            tty.setraw(slave)
            os.set_blocking(master, False)
            lines.append((wire, master, os.ttyname(slave), bytearray()))

        def run():
            last_s = time.monotonic()
            while not over.wait(0.002):
                for wire, master, _, unsent in lines:
                    with suppress(BlockingIOError):
                        wire.write(os.read(master, 4096))
                    unsent += wire.read()
                    with suppress(BlockingIOError):
                        del unsent[: os.write(master, unsent)]
                # Time that a busy computer took from the host is taken from the boards too.
                elapsed_s, last_s = time.monotonic() - last_s, time.monotonic()
                virtual.tracker_wire.sleep(min(elapsed_s, 0.05))

        thread = threading.Thread(target=run)
        thread.start()
        stack.callback(thread.join)
        stack.callback(over.set)
        yield tuple(name for _, _, name, _ in lines)
