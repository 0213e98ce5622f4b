"""Fire three pulses into the board's own trigger-out input.

The firmware has no command that makes a pulse, so that every pulse passes the guard. This loads a
tracker that follows whatever is on the first input, and has a budget of three.
"""

from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING

import mne
import numpy as np

from kfgen.device.check.record import Finding
from kfgen.device.state import Info, describe_fault
from kfgen.errors import KfgenError
from kfgen.fitting import fit
from kfgen.reading import Provenance
from kfgen.signals import oscillator
from kfgen.support import caught_warnings
from kfgen.tracker import Protocol, Tracker
from kfgen_codegen.tables import TICKS_PER_S

if TYPE_CHECKING:
    from kfgen.device.client import Device

_PULSES = 3


def _tracker(info: Info) -> Tracker:
    rng, sfreq, samples, hard = np.random.default_rng(0), 100, 1000, info.build
    uv = 10 * oscillator(samples, sfreq, 10, 1, rng).real + rng.normal(size=samples)
    header = mne.create_info([info.inputs[0]], sfreq, "eeg")
    header["description"] = Provenance(
        target=info.target, source=info.source, rate_hz=info.rate_hz, inputs=info.inputs
    ).description()
    protocol = Protocol(
        min_interval_s=max(1, hard.hard_interval / TICKS_PER_S),
        max_pulses=min(_PULSES, hard.hard_pulses),
        width_ms=min(1, 1000 * hard.hard_width / TICKS_PER_S),
        burst_rate_hz=1,
        polarity=info.polarity,
        amplitude_uv=0,
        innovation_sd=0,
        rhythm_share=0,
    )
    raw = mne.io.RawArray(uv[None] * 1e-6, header, verbose="error")
    with caught_warnings(show=False):
        options = asdict(info.hardware)
        return fit(raw, model="white", mains=50, holdout=0, protocol=protocol, **options)


def check_loopback(device: "Device") -> Finding:
    tracker, before = _tracker(device.info), len(device.pulses)
    wanted = tracker.protocol.max_pulses
    device.load(tracker)
    try:
        device.arm()
        for _ in range(round(10 * (5 + wanted * tracker.protocol.min_interval_s))):
            device.wait(0.1)
            if not device.status().armed:
                break
    finally:
        with suppress(KfgenError):  # out of reach, the device disarms itself
            device.disarm()
            device.set(amplitude_uv=0.99 * 2**30 * tracker.scaling.uv_per_output)
    pulses, status = device.pulses[before:], device.status()
    delays_us = [
        round(1e6 * (pulse.confirmed - pulse.onset) - device.info.edge_delay_us, 1)
        for pulse in pulses
        if pulse.confirmed is not None
    ]
    if status.fault:
        cure = f"The board stopped: {describe_fault(status)}"
    elif len(pulses) < wanted:
        cure = f"Too few fired. These gates are closed: {', '.join(status.gates)}."
    else:
        cure = "Check the wire from output 1 to the trigger-out input."
    after = f", after {max(delays_us):g} µs at most" if delays_us else ""
    return Finding.of(
        "loopback",
        len(delays_us) == wanted,
        f"{len(delays_us)} of {wanted} pulses came back{after}. The test's tracker cannot fire "
        "again; load yours, or reset the board.",
        cure,
        fired=len(pulses),
        delays_us=delays_us,
    )
