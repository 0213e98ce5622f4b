"""What a user may give as a PORT."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from serial.tools import list_ports

from kfgen.device.link.frames import Frame, encode
from kfgen.device.link.messages import Command
from kfgen.device.link.wire import SerialWire
from kfgen.errors import InputError

STAND_INS = ("native", "qemu")
_BOARDS = {
    (0x16C0, 0x0483): "Teensy",
    **{(0x0483, product): "ST-LINK" for product in (0x374B, 0x374E, 0x374F, 0x3752, 0x3753)},
}


@contextmanager
def resolve_port(port: str, play: str | None = None) -> Iterator[str]:
    """Yield a serial port's name, running the firmware behind it where there is no board.

    `play` is a recording for the converter of a `native` device.
    """
    kind, _, place = port.partition(":")
    if kind in STAND_INS:
        from kfgen.device.emulation.stand_in import stand_in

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


def find_port() -> str:
    ports = sorted(list_ports.comports(), key=lambda port: port.device)
    boards = [port for port in ports if (port.vid, port.pid) in _BOARDS]
    if len(boards) == 1:
        return str(boards[0].device)
    if boards:
        listed = ", ".join(f"{port.device} ({_BOARDS[port.vid, port.pid]})" for port in boards)
        raise InputError(f"several boards are plugged in: {listed}. Give the port of one.")
    others = ", ".join(f"{port.device} ({port.description})" for port in ports if port.vid)
    raise InputError(
        "no Teensy or ST-LINK is plugged in. Check the cable, or give `native` to try without a "
        "board." + (f" For another adapter, give its port: {others}." if others else "")
    )
