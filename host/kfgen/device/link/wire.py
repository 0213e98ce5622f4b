"""What carries the link's bytes, and keeps its time."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Protocol, runtime_checkable

from kfgen.errors import KfgenError
from kfgen.streams import open_serial

BAUD = 1_000_000
_WRITE_TIMEOUT_S = 2.0
_BUFFER_BYTES = 1 << 16


class LinkError(KfgenError):
    """The device cannot be reached."""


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
        cure = "Give `auto` to find a board, or `native` to try without one."
        self._port = open_serial(
            port, baud, write_timeout_s=_WRITE_TIMEOUT_S, exclusive=exclusive, cure=cure
        )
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
