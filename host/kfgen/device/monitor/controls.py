"""What each key does."""

from collections.abc import Callable
from pathlib import Path

from kfgen.device.client import Device
from kfgen.device.monitor.history import History
from kfgen.errors import KfgenError

_QUIT = ("q", "\x03", "\x04")


class Controls:
    def __init__(self, device: Device, history: History, log: Callable[[], Path] | None) -> None:
        """`log` names the file that the first arming starts; None where one needs no starting."""
        self.notice, self.quitting = "", False
        self.logged: Path | None = None
        self._device, self._history, self._log = device, history, log
        self._asking = False

    def press(self, key: str) -> None:
        asked, self._asking, self.notice = self._asking, False, ""
        try:
            self._obey(key.lower(), asked)
        except KfgenError as error:
            self.notice = str(error)

    def _obey(self, key: str, asked: bool) -> None:
        if key == " ":
            self._device.disarm()
        elif key in _QUIT:
            self.quitting = True
            # Here and now, since the screen may be too stalled to notice.
            if self._device.status().armed_by == "host":
                self._device.disarm()
        elif key == "a":
            self._asking, self.notice = True, "Arm, so that pulses fire? y arms; any other key not."
        elif key == "y" and asked:
            self._arm()
        elif key == "c":
            self._device.clear()
        elif key == "r":
            self._history.forget_pulses()

    def _arm(self) -> None:
        path = self._log() if self._log and not self.logged else None
        self._device.arm(log=path)
        if path:
            self.logged, self.notice = path, f"Logging to {path}"
