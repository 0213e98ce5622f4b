"""Follow a running device in plain lines of text, where the live view is not used."""

import logging
import time
from collections.abc import Callable
from pathlib import Path

from kfgen.cli.interrupts import stop_signals
from kfgen.device import Device, Status
from kfgen.simulation import Event, LevelWatch
from kfgen.tracker import Tracker

_log = logging.getLogger(__name__)

_LOOK_S = 0.05
_QUIET_S = 15.0
_ROWS_A_CYCLE = 4


def new_log_path() -> Path:
    return Path(time.strftime("pulses-%Y%m%d-%H%M%S.tsv"))


def _describe(event: Event) -> str:
    if event.timed_out:
        return f"{event.trial_type} timed out, and is put back"
    if event.at_ms or event.output > 1:
        return f"{event.trial_type}: output {event.output} at {event.at_ms:+g} ms"
    return f"{event.trial_type} at {event.amplitude_uv:.1f} µV"


def follow(
    device: Device, seconds: float, over: Callable[[Status], bool], tracker: Tracker | None = None
) -> Status:
    """Tell of each pulse until the time is up, the user stops it, or it is `over`.

    With the `tracker` that runs, also warn of a signal whose level is far from the calibration's.
    """
    level = tracker and LevelWatch(tracker)
    if tracker:
        device.watch(_ROWS_A_CYCLE * tracker.levels.rhythm_hz)
    told, end_s, quiet_s = 0, time.monotonic() + seconds, time.monotonic()
    with stop_signals() as stopped:
        while True:
            telemetry = device.read()
            status, now_s = telemetry.status, time.monotonic()
            if level and (warning := level.add(telemetry)):
                _log.warning("%s", warning)
            for event in device.pulses[told:]:
                told, quiet_s = told + 1, now_s
                _log.info("%5d  %s", told, _describe(event))
            if status.armed and status.output == "pulses" and now_s - quiet_s > _QUIET_S:
                quiet_s = now_s
                _log.info("waiting; closed gates: %s", ", ".join(status.gates) or "none")
            if stopped() or now_s >= end_s or over(status):
                return status
            device.wait(_LOOK_S)
