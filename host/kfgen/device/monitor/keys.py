"""Read single keys on a thread of their own, so that a stalled screen cannot hold one up."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_LOOK_S = 0.02

if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def _keyboard() -> Iterator[Callable[[], str]]:
        def read() -> str:
            time.sleep(_LOOK_S)
            return msvcrt.getwch() if msvcrt.kbhit() else ""

        yield read

else:
    import select
    import termios

    @contextmanager
    def _keyboard() -> Iterator[Callable[[], str]]:
        line = sys.stdin.fileno()
        before, modes = termios.tcgetattr(line), termios.tcgetattr(line)
        # Ctrl-S would freeze the view and Ctrl-Z the program, with the board still armed.
        modes[0] &= ~termios.IXON
        modes[3] &= ~(termios.ICANON | termios.ECHO | termios.ISIG | termios.IEXTEN)
        modes[6][termios.VMIN], modes[6][termios.VTIME] = 1, 0

        def read() -> str:
            if not select.select([line], [], [], _LOOK_S)[0]:
                return ""
            with suppress(OSError):
                if typed := os.read(line, 1):
                    return typed.decode("latin-1")
            time.sleep(_LOOK_S)
            return "q"  # the terminal has gone

        termios.tcsetattr(line, termios.TCSAFLUSH, modes)
        try:
            yield read
        finally:
            with suppress(termios.error):
                termios.tcsetattr(line, termios.TCSANOW, before)


@contextmanager
def listening(press: Callable[[str], None]) -> Iterator[None]:
    over = threading.Event()

    def listen(read: Callable[[], str]) -> None:
        while not over.is_set():
            if key := read():
                press(key)

    with _keyboard() as read:
        listener = threading.Thread(target=listen, args=[read], name="kfgen keys", daemon=True)
        listener.start()
        try:
            yield
        finally:
            over.set()
            listener.join()
