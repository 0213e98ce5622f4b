"""What a user may give as a PORT."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from kfgen.device.discovery import find_port
from kfgen.device.frames import Frame, encode
from kfgen.device.messages import Command
from kfgen.device.wire import SerialWire

STAND_INS = ("native", "qemu")


@contextmanager
def resolve_port(port: str, play: str | None = None) -> Iterator[str]:
    """Yield a serial port's name, running the firmware behind it where there is no board.

    `play` is a recording for the converter of a `native` device.
    """
    kind, _, place = port.partition(":")
    if kind in STAND_INS:
        from kfgen.device.standin import stand_in

        with stand_in(kind, Path(place) if place else None, play) as name:
            yield name
    else:
        yield find_port() if port == "auto" else port


def disarm_unheard(port: str) -> None:
    """Send the order to disarm past a program that holds the port, and leave it the replies."""
    with resolve_port(port) as name, closing(SerialWire(name, exclusive=False)) as wire:
        for tag in (1, 2, 3):  # the other program's frames may cut into one
            wire.write(encode(Frame(Command.DISARM, tag)))
            wire.sleep(0.02)
