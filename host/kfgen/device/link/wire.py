"""What carries the link's bytes, and keeps its time."""

import errno
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Protocol, runtime_checkable

import serial

from kfgen.errors import InputError, KfgenError

BAUD = 1_000_000
_WRITE_TIMEOUT_S = 2.0
_BUFFER_BYTES = 1 << 16


class LinkError(KfgenError):
    """The device cannot be reached."""


class PortBusyError(InputError):
    """Another program has the port."""


@runtime_checkable
class Wire(Protocol):
    """A serial port, or a model of one on a virtual clock."""

    name: str

    def read(self) -> bytes:
        """What has arrived, without waiting."""

    def write(self, data: bytes) -> None: ...

    def sleep(self, seconds: float) -> None: ...

    def now_s(self) -> float: ...

    def close(self) -> None: ...


class SerialWire:
    def __init__(self, port: str, *, exclusive: bool = True) -> None:
        self.name = port
        # A pty has no speed, and on macOS refuses one that is not standard.
        baud = 115_200 if port.startswith("/dev/ttys") else BAUD
        try:
            self._port = serial.Serial(
                port, baud, timeout=0, write_timeout=_WRITE_TIMEOUT_S, exclusive=exclusive or None
            )
        except (OSError, ValueError) as error:
            raise _explain(port, error) from error
        if os.name == "nt":
            self._port.set_buffer_size(rx_size=_BUFFER_BYTES)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LinkError(
                f"the connection to {self.name} is lost. A device that was armed from here "
                "disarms itself within 2 s. Check the cable."
            ) from error

    def read(self) -> bytes:
        with self._connected():
            return bytes(self._port.read(_BUFFER_BYTES))

    def write(self, data: bytes) -> None:
        with self._connected():
            self._port.write(data)

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def now_s(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()


def _explain(port: str, error: Exception) -> InputError:
    number = getattr(error, "errno", None)
    if number in (errno.EAGAIN, errno.EBUSY) or "PermissionError" in str(error):  # as on Windows
        return PortBusyError(f"another program has {port} open. Close that first.")
    if number == errno.EACCES:
        return InputError(
            f"you may not open {port}. On Linux, join the group that owns it (often dialout)."
        )
    return InputError(
        f"{port} is not a serial port that can be opened. Check the cable, or give `auto` to find "
        "a board, or `native` to try without one."
    )
