"""How one program tells another, which holds a port, to disarm.

Each holder keeps a file in a folder that only this user can enter. The order is a second file
beside it, which the holder removes once the device has confirmed. Files work on every system,
and open nothing to the network.
"""

import json
import os
import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import platformdirs

_LOOK_S, _REFRESH_S = 0.02, 0.5
_ANSWER_S = 3.0
"""A holder that is silent for this long has ended or is frozen, and its device has disarmed."""
_FORGOTTEN_S = 7 * 24 * 3600


def _folder() -> Path:
    return platformdirs.user_state_path("kfgen") / "running"


def _key(port: str) -> str:
    return os.path.realpath(port) if os.name != "nt" else port.upper().removeprefix("\\\\.\\")


class Mailbox:
    """The holder's end. Where the folder cannot be written, no order ever comes."""

    def __init__(self, name: str, ports: Sequence[str], trigger_box: bool) -> None:
        self._file = _folder() / f"{os.getpid()}-{secrets.token_hex(4)}.json"
        self._looked_s = self._refreshed_s = 0.0
        with suppress(OSError):
            _folder().mkdir(mode=0o700, parents=True, exist_ok=True)
            _folder().chmod(0o700)
            about = {"name": name, "ports": list(map(_key, ports)), "trigger_box": trigger_box}
            self._file.write_text(json.dumps({"format": 1} | about))

    def obey(self, disarm: Callable[[], object]) -> None:
        """Call this often. It calls `disarm` if there is an order."""
        if (now_s := time.monotonic()) - self._looked_s < _LOOK_S:
            return
        self._looked_s = now_s
        with suppress(OSError):
            if (order := self._file.with_suffix(".disarm")).exists():
                disarm()
                order.unlink()
            if now_s - self._refreshed_s > _REFRESH_S:
                self._refreshed_s = now_s
                os.utime(self._file)

    def close(self) -> None:
        with suppress(OSError):
            self._file.unlink()
            self._file.with_suffix(".disarm").unlink()


@dataclass(frozen=True)
class Holder:
    name: str
    trigger_box: bool
    """Its port leads to a stimulator, so any byte that is sent there may be a pulse."""
    running: bool
    """False for one that has been silent: it was killed, or is frozen."""
    confirmed: bool


def tell_holders(port: str | None) -> list[Holder]:
    """Order each program that holds `port`, or any port, to disarm, and wait for the answers."""
    told = []
    for file in sorted(_folder().glob("*.json")):
        with suppress(OSError, ValueError, KeyError, TypeError):
            about, silent_s = json.loads(file.read_text()), time.time() - file.stat().st_mtime
            order = file.with_suffix(".disarm")
            if silent_s > _FORGOTTEN_S:
                file.unlink()
                order.unlink()
            elif port is None or _key(port) in about["ports"]:
                order.touch()
                told.append((order, about["name"], about["trigger_box"], silent_s < _ANSWER_S))
    end_s = time.monotonic() + _ANSWER_S
    while time.monotonic() < end_s and any(order.exists() and live for order, *_, live in told):
        time.sleep(_LOOK_S)
    return [Holder(name, box, live, not order.exists()) for order, name, box, live in told]
