"""Settle how a board is built, from the user's options and the recording's own note."""

from dataclasses import replace
from typing import Any

from kfgen.errors import InputError
from kfgen.support import check_choice
from kfgen.tracker import Device
from kfgen_codegen.hardware import DEFAULT_HARDWARE, GAINS, REFERENCE_PINS


def with_hardware(
    device: Device,
    gain: int | None = None,
    reference_pin: str | None = None,
    lead_off: bool | None = None,
    interlock: bool | None = None,
) -> Device:
    """Change what is given, and scale the counts to the gain."""
    given: dict[str, Any] = {}
    for name, value, allowed in (
        ("gain", gain, GAINS),
        ("reference_pin", reference_pin, REFERENCE_PINS),
        ("lead_off", lead_off, (True, False)),
        ("interlock", interlock, (True, False)),
    ):
        if value is None:
            continue
        check_choice(name, value, allowed)
        given[name] = allowed[allowed.index(value)]  # 12, where it was given as 12.0
        fits = device.source if name == "interlock" else device.source == "ads1299"
        if not fits and value != getattr(DEFAULT_HARDWARE, name):
            needs = "a board" if name == "interlock" else "a board with --source ads1299"
            raise InputError(
                f"--{name.replace('_', '-')} is for {needs}. Leave it out, or choose such a board "
                "with --target teensy41 or stm32f4."
            )
    hardware = replace(device.hardware, **given)
    uv_per_count = device.uv_per_count * (device.hardware.gain / hardware.gain)
    return replace(device, hardware=hardware, uv_per_count=uv_per_count)
