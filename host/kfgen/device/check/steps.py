"""Test what software can of a newly built board."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from kfgen.device.check.loopback import check_loopback
from kfgen.device.check.record import CheckRecord, Finding
from kfgen.device.state import describe_fault
from kfgen.errors import InputError, KfgenError
from kfgen.support import Array

if TYPE_CHECKING:
    from kfgen.device.client import Device

Ask = Callable[[str], bool]
"""Shows an instruction and waits. Returns True once it is done, or False to skip that step."""

_SQUARE_UV, _SQUARE_TOLERANCE = 1875.0, 0.1
_RATE_TOLERANCE = 0.025
"""The most that the ADS1299's own clock is out, over its range of temperature."""
_NOISE_MARGIN = 3
_FEWEST_SAMPLES = 64
_LEAD_S = 5.0
"""Long enough for 6 nA to charge a loose input's filter capacitor."""


def check_board(device: "Device", loopback: bool, ask: Ask | None) -> CheckRecord:
    """See `Device.check`."""
    status = device.status()
    if status.armed:
        raise InputError("the device is armed. Disarm it, and keep people out of a check.")
    findings: list[Finding] = []
    try:
        for finding in _steps(device, loopback, ask):
            findings.append(finding)
        status = device.status()
    except KfgenError as error:
        findings.append(Finding("completion", "failed", f"The check stopped: {error}"))
    return CheckRecord(
        port=device.port,
        firmware=asdict(device.info),
        status=asdict(status),
        findings=tuple(findings),
    )


def _steps(device: "Device", loopback: bool, ask: Ask | None) -> Iterator[Finding]:
    device.wait(0.1 + 2 * _FEWEST_SAMPLES / device.info.rate_hz)
    status = device.status()
    if status.fault:
        yield Finding("faults", "failed", f"The board stopped: {describe_fault(status)}")
        return
    yield Finding("faults", "passed", "The board has no fault.")
    if status.internal_clock:
        text = "The external clock did not start, so times may be 1% out. Check the crystal."
        yield Finding("clock", "failed", text)
    else:
        yield Finding("clock", "passed", "The board runs on its external clock.")
    if not device.info.inputs:
        text = f"The source is {device.info.source}. Flash a recorder to test a converter."
        yield Finding("converter", "skipped", text)
        return
    yield from _timing(device)
    if device.info.source == "ads1299":
        yield _square_wave(device)
        yield _noise(device)
    if ask:
        ask("Join all electrodes, the reference and the bias electrode, with nobody wearing them.")
    yield from _inputs(device, ask)
    if ask and not loopback:
        loopback = ask("Unplug the stimulator, and wire output 1 to the trigger-out input.")
    if loopback:
        yield check_loopback(device)
    else:
        yield Finding("loopback", "skipped", "It fires three pulses, so it runs only when asked.")


def _timing(device: "Device") -> Iterator[Finding]:
    info, before = device.info, device.status()
    device.wait(1)
    status = device.status()
    rate_hz, missed = status.measured_rate_hz or 0.0, status.missed_samples - before.missed_samples
    yield Finding.of(
        "rate",
        abs(rate_hz / info.rate_hz - 1) <= _RATE_TOLERANCE and not missed,
        f"The converter gives {rate_hz:.2f} samples a second, and {missed} were missed.",
        f"It should give {info.rate_hz:g}, with none missed. Check its clock and the DRDY wire.",
        rate_hz=rate_hz,
        missed=missed,
    )
    yield Finding.of(
        "latency",
        status.worst_latency_us < 0.9 * info.edge_delay_us,
        f"The slowest decision took {status.worst_latency_us:g} of {info.edge_delay_us} µs.",
        "Use fewer channels or a lower rate.",
        worst_us=status.worst_latency_us,
    )


def _record_uv(device: "Device", seconds: float) -> Array:
    """Of shape (inputs, samples)."""
    return np.asarray(device.record(seconds).get_data() * 1e6)


def _test_uv(device: "Device", signal: str, seconds: float) -> Array:
    device.connect_inputs(signal)
    try:
        device.wait(0.1)  # the converter's filter settles
        return _record_uv(device, seconds)
    finally:
        device.connect_inputs("electrodes")


def _each_input(
    device: "Device", name: str, values_uv: Array, good: Array, what: str, cure: str
) -> Finding:
    inputs = device.info.inputs
    wrong = ", ".join(each for each, fine in zip(inputs, good, strict=True) if not fine)
    return Finding.of(
        name,
        not wrong,
        f"{what} {values_uv.min():.4g} to {values_uv.max():.4g} µV.",
        f"This is wrong on {wrong}. {cure}",
        uv=dict(zip(inputs, values_uv.tolist(), strict=True)),
    )


def _square_wave(device: "Device") -> Finding:
    low, high = np.quantile(_test_uv(device, "square", 1.1), [0.25, 0.75], axis=1)
    size_uv = (high - low) / 2
    good = np.abs(size_uv / _SQUARE_UV - 1) <= _SQUARE_TOLERANCE
    what = f"The converter's own square wave of {_SQUARE_UV:g} µV measures"
    cure = "Check the analog supply, and the capacitors on VREFP and VCAP1."
    return _each_input(device, "test_signal", size_uv, good, what, cure)


def _noise(device: "Device") -> Finding:
    info, noise_uv = device.info, _test_uv(device, "shorted", 1).std(axis=1)
    # Close to the data sheet's tables of noise up to 8 kHz; at 16 kHz they give up to twice this.
    typical_uv = np.hypot(0.125, 1.35 / info.hardware.gain) * np.sqrt(info.rate_hz / 250)
    limit_uv = _NOISE_MARGIN * typical_uv
    cure = f"It should be over 0 and under {limit_uv:.2g} µV. Run the board from a battery."
    good = (noise_uv > 0) & (noise_uv < limit_uv)
    return _each_input(device, "noise", noise_uv, good, "The RMS noise when shorted is", cure)


def _inputs(device: "Device", ask: Ask | None) -> Iterator[Finding]:
    info = device.info
    device.wait(0.1)
    uv = _record_uv(device, 1)
    alive = (uv.std(axis=1) > 0) & (np.abs(uv).max(axis=1) < 0.99 * 2**23 * info.uv_per_count)
    cure = "A flat or clipped input is not connected, or needs a lower --gain."
    yield _each_input(device, "inputs", uv.std(axis=1), alive, "The RMS signal is", cure)
    if info.source != "ads1299" or not info.hardware.lead_off:
        yield Finding("leads", "skipped", "This board does not look for loose electrodes.")
        return
    off = device.status().lead_off
    yield Finding.of(
        "leads",
        not off,
        f"{len(info.inputs) - len(off)} of {len(info.inputs)} electrodes are on.",
        f"These are off: {', '.join(off)}. If all are, check the reference and --reference-pin.",
        off=off,
    )
    if ask and not off:
        for name in info.inputs:
            if not ask(f"Pull the electrode of {name} away, with all others joined."):
                yield Finding(f"lead {name}", "skipped", "It was not pulled.")
                continue
            yield _pulled(device, name)
        ask("Join all electrodes again.")


def _pulled(device: "Device", name: str) -> Finding:
    for _ in range(round(_LEAD_S / 0.1)):
        device.wait(0.1)
        if (off := device.status().lead_off) == (name,):
            break
    return Finding.of(
        f"lead {name}",
        off == (name,),
        f"With {name} pulled, the board finds these off: {', '.join(off) or 'none'}.",
        "The wires are not in the order of the channels' names.",
        off=off,
    )
