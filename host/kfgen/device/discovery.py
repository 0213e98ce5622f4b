"""Find a board by its USB identity. Nothing is sent: another port could be a stimulator's."""

from serial.tools import list_ports

from kfgen.errors import InputError

_BOARDS = {
    (0x16C0, 0x0483): "Teensy",
    **{(0x0483, product): "ST-LINK" for product in (0x374B, 0x374E, 0x374F, 0x3752, 0x3753)},
}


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
