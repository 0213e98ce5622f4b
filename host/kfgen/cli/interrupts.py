"""What Ctrl-C, a closed terminal and a polite kill do while a device may be armed."""

import signal
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


@contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    before = {number: signal.signal(number, handler) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


@contextmanager
def stop_signals() -> Iterator[Callable[[], bool]]:
    """Turn each of them into a flag, so that no write is cut off halfway."""
    caught: list[int] = []
    with _handled_by(lambda number, _: caught.append(number)):
        yield lambda: bool(caught)


def interrupting_signals() -> AbstractContextManager[None]:
    """Let each raise `KeyboardInterrupt`, so that a board is not left with a test's protocol."""
    return _handled_by(signal.default_int_handler)
