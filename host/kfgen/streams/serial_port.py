"""Open a serial port, or say why it cannot be opened."""

import errno

import serial
from serial.tools import list_ports

from kfgen.errors import InputError


class PortBusyError(InputError):
    """Another program has the port."""


def open_serial(
    port: str, baud: int, *, write_timeout_s: float = 1, exclusive: bool = True, cure: str = ""
) -> serial.Serial:
    """Reads never wait. `cure` is further advice for a port that is not there."""
    try:
        return serial.Serial(
            port, baud, timeout=0, write_timeout=write_timeout_s, exclusive=exclusive or None
        )
    except (OSError, ValueError) as error:
        number = getattr(error, "errno", None)
        if number in (errno.EAGAIN, errno.EBUSY) or "PermissionError" in str(error):  # on Windows
            raise PortBusyError(f"another program has {port} open. Close that first.") from error
        if number == errno.EACCES:
            raise InputError(
                f"you may not open {port}. On Linux, join the group that owns it (often dialout)."
            ) from error
        if isinstance(error, ValueError):
            raise InputError(f"{port} cannot run at {baud} baud. Check the rate.") from error
        ports = ", ".join(sorted(each.device for each in list_ports.comports())) or "none"
        raise InputError(
            f"{port} is not a serial port that can be opened. Check the name and the cable. The "
            f"ports here are: {ports}. {cure}".strip()
        ) from error
