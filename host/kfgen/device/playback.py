"""Send a recording through a device, and hold what it computes against `simulate`."""

from dataclasses import dataclass

import numpy as np
from mne.io import BaseRaw

from kfgen.device.client import Device
from kfgen.device.loading import for_firmware
from kfgen.device.log.entries import TRIAL_KINDS
from kfgen.device.telemetry import Telemetry
from kfgen.errors import InputError
from kfgen.simulation import Simulation, simulate, to_counts
from kfgen.support import Array
from kfgen.tracker import Tracker
from kfgen_codegen.tables import TICKS_PER_S, TICKS_PER_US, check_text

_BLOCK = 4096
_LAST_EDGE_S = 0.1


@dataclass(frozen=True, kw_only=True)
class Replay:
    identical: bool
    samples: int
    lost: int
    """Samples whose values did not come back."""
    differing: int
    """Samples whose phase, amplitude, signal, gates or tACS value differ in any bit."""
    requests: int
    """Pulses, shams and time-outs."""
    differing_requests: int
    """Those that only one side has, down to the tick."""
    driven: int
    """Pulses that reached the pin."""


def replay(device: Device, tracker: Tracker, raw: BaseRaw, *, realtime: bool = False) -> Replay:
    """Arms the device, so its pin fires."""
    if device.info.source != "serial":
        raise InputError(
            f"the device takes its samples from its {device.info.source}. For a replay, flash a "
            "project fitted with --source serial."
        )
    tracker = for_firmware(tracker, device.info)
    expected, (counts, flags) = simulate(tracker, raw), to_counts(tracker, raw)
    status = device.status()
    # A device that is fresh from reset is tested on the very tables that were flashed.
    if status.samples or status.tables != check_text(tracker.tables.check):
        device.load(tracker)
    device.watch(device.info.rate_hz)
    device.read()
    device.arm()
    parts = []
    for start in range(0, len(flags), _BLOCK):
        block = slice(start, start + _BLOCK)
        device.feed(counts[block], flags[block], realtime=realtime)
        parts.append(device.read())
    device.wait(_LAST_EDGE_S)
    device.disarm()
    parts.append(device.read())

    first, entries = status.samples, [entry for part in parts for entry in part.entries]
    edge_delay = device.info.edge_delay_us * TICKS_PER_US
    requests = {
        (e.sample - first, e.offset - edge_delay, e.kind != "pulse", e.position, e.target)
        for e in entries
        if e.kind in TRIAL_KINDS
    }
    lost = len(flags) - sum(len(part.sample) for part in parts)
    differing = sum(_differing(part, part.sample - first, expected, tracker) for part in parts)
    differing_requests = len(requests ^ _requests(expected))
    return Replay(
        identical=not (lost or differing or differing_requests),
        samples=len(flags),
        lost=lost,
        differing=differing,
        requests=len(requests),
        differing_requests=differing_requests,
        driven=sum(entry.kind == "driven" for entry in entries),
    )


def _requests(simulation: Simulation) -> set[tuple[int, int, bool, int, int]]:
    return {
        (
            event.sample,
            round((event.onset - simulation.time[event.sample]) * TICKS_PER_S),
            event.sham,
            event.position,
            round(event.target_deg / 360 * 2**32),
        )
        for event in simulation.events
    }


def _differing(part: Telemetry, at: Array, expected: Simulation, tracker: Tracker) -> int:
    differ = np.zeros(len(at), bool)
    for name in ("phase", "gates", "tacs"):
        differ |= getattr(part, name) != getattr(expected, name)[at]
    # The device keeps each unit in single precision, so go back to the integers.
    scaling = tracker.scaling
    for name, unit in (("amplitude", scaling.uv_per_output), ("signal", scaling.uv_per_state)):
        theirs = np.rint(getattr(part, name) / float(np.float32(unit)))
        differ |= theirs != np.rint(getattr(expected, name)[at] / unit)
    return int(differ.sum())
