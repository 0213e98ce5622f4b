"""Draw what a board sends, until the user leaves."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from rich.console import Console
from rich.live import Live

from kfgen.device.client import Device
from kfgen.device.monitor.controls import Controls
from kfgen.device.monitor.history import History
from kfgen.device.monitor.keys import listening
from kfgen.device.monitor.screen import render
from kfgen.support import caught_warnings

_FRAME_S = 0.1
_ROWS_A_CYCLE, _USUAL_ROWS_HZ = 25, 250


@contextmanager
def _warnings_to(controls: Controls) -> Iterator[None]:
    """Printed, a warning would be drawn over, or hold the link's thread on a stalled terminal."""
    try:
        with caught_warnings(notify=partial(setattr, controls, "notice")) as warnings:
            yield
    finally:
        for warning in warnings:
            logging.getLogger(__name__).warning("%s", warning)


def show_view(
    device: Device, history: History, controls: Controls, title: str, stopped: Callable[[], bool]
) -> None:
    tracker, console = history.tracker, Console()
    device.watch(_ROWS_A_CYCLE * tracker.levels.rhythm_hz if tracker else _USUAL_ROWS_HZ)
    with (
        _warnings_to(controls),
        listening(controls.press),
        Live(console=console, screen=True, auto_refresh=False) as live,
    ):
        while not (controls.quitting or stopped()):
            telemetry = device.read()
            history.add(telemetry, device.pulses)
            view = render(console, title, telemetry.status, history, controls.notice)
            live.update(view, refresh=True)
            time.sleep(_FRAME_S)
