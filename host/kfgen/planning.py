"""Settle the device's rate, lead and mains, and refuse what cannot work."""

import logging
import math
from collections.abc import Collection

from kfgen.arrays import Band
from kfgen.errors import InputError
from kfgen.parts import Device
from kfgen.signal import Signal
from kfgen_codegen.targets import LIBRARY_SOURCE, SOURCES, TARGETS, Source

_log = logging.getLogger(__name__)

SLOWEST_HZ, FASTEST_HZ = 100, 16_000
_LOWEST_HZ, _HIGHEST_HZ = 0.2, 100.0
_SAMPLES_A_CYCLE = 2.2
_MAINS_CLEARANCE_HZ = 1.0
_SHORTEST_S, _FEWEST_CYCLES = 15.0, 24


def check_choice(name: str, value: object, allowed: Collection[object]) -> None:
    if value not in allowed:
        raise InputError(f"{name} is {value!r}; use one of {', '.join(map(str, allowed))}.")


def check_type(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(
            f"{name} must be a {kind.__name__}, not a {type(value).__name__}. A file is opened by "
            "kfgen.read_recording, kfgen.read_protocol or kfgen.Tracker.load."
        )


def source_of(device: Device) -> Source:
    return SOURCES[device.source] if device.source else LIBRARY_SOURCE


def plan_device(
    target: str, source: str | None, rate_hz: float | None, lead_ms: float | None, sfreq: float
) -> Device:
    """Fill in the defaults: a board's come from its converter, a library's from the recording."""
    check_choice("target", target, TARGETS)
    if TARGETS[target].board:
        source = source or "ads1299"
        check_choice("source", source, SOURCES)
    elif source:
        raise InputError(
            f"--source is for boards, and {target} is a library that takes its caller's samples. "
            "Add --target teensy41 or stm32f4, or leave out --source."
        )
    facts = SOURCES[source] if source else LIBRARY_SOURCE
    rate_hz = float(facts.rate_hz or sfreq if rate_hz is None else rate_hz)
    if not SLOWEST_HZ <= rate_hz <= FASTEST_HZ:
        raise InputError(
            f"the device's rate would be {rate_hz:g} Hz. Give a --rate from {SLOWEST_HZ} to "
            f"{FASTEST_HZ} Hz."
        )
    if facts.rates_hz and rate_hz not in facts.rates_hz:
        rates = ", ".join(f"{hz:g}" for hz in facts.rates_hz)
        raise InputError(f"the {facts.title} cannot run at {rate_hz:g} Hz. Use --rate {rates}.")

    delay_ms = 1000 * facts.delay_samples / rate_hz
    if lead_ms is not None and not 0 <= lead_ms < math.inf:
        raise InputError(f"--lead-ms is {lead_ms:g}. Give the delay to cancel, 0 or more.")
    if lead_ms is not None and lead_ms < delay_ms:
        _log.warning(
            "--lead-ms %g is less than the %s's own delay of %g ms, so pulses will be late. Give "
            "the whole delay: the converter's and the stimulator's.",
            *(lead_ms, facts.title, delay_ms),
        )
    return Device(
        target=target,
        source=source,
        rate_hz=rate_hz,
        lead_ms=(delay_ms if lead_ms is None else float(lead_ms)) + facts.edge_delay_us / 1000,
        edge_delay_us=facts.edge_delay_us,
        uv_per_count=facts.uv_per_count,
    )


def check_band(band: Band, sfreq: float, device: Device) -> None:
    low, high = band
    if not _LOWEST_HZ <= low < high <= _HIGHEST_HZ:
        raise InputError(
            f"the band is {low:g}-{high:g} Hz. Give --band LO HI with LO under HI, within "
            f"{_LOWEST_HZ:g}-{_HIGHEST_HZ:g} Hz."
        )
    if high < 1.05 * low:
        raise InputError(f"the band {low:g}-{high:g} Hz is too narrow to follow. Widen --band.")
    for whose, rate_hz, cure in (
        ("recording", sfreq, "record at a higher rate"),
        ("device", device.rate_hz, "raise --rate"),
    ):
        if rate_hz < _SAMPLES_A_CYCLE * high:
            raise InputError(
                f"a band up to {high:g} Hz needs a sample rate of {_SAMPLES_A_CYCLE * high:g} Hz "
                f"or more, and the {whose}'s is {rate_hz:g} Hz. Lower --band, or {cure}."
            )
    longest_ms = 2000 / ((low + high) / 2)
    if device.lead_ms > longest_ms:
        raise InputError(
            f"a lead of {device.lead_ms:g} ms is over two cycles of the rhythm, too far ahead to "
            f"predict its phase. Keep --lead-ms under {longest_ms:.0f}."
        )


def mains_to_reject(mains_hz: int | None, band: Band, device: Device) -> tuple[int, ...]:
    """The one frequency where it is known, and otherwise both."""
    if mains_hz is not None:
        check_choice("mains", mains_hz, (50, 60))
    lines = (int(mains_hz),) if mains_hz else (50, 60)
    for hz in lines:
        for line in (hz, 2 * hz):
            if band[0] - _MAINS_CLEARANCE_HZ < line < band[1] + _MAINS_CLEARANCE_HZ:
                raise InputError(
                    f"the band {band[0]:g}-{band[1]:g} Hz reaches the mains at {line} Hz, and the "
                    "tracker would lock to that. Change --band, or --mains if it is wrong."
                )
        alias = abs(hz - device.rate_hz * round(hz / device.rate_hz))
        if mains_hz and band[0] - _MAINS_CLEARANCE_HZ < alias < band[1] + _MAINS_CLEARANCE_HZ:
            _log.warning(
                "at a rate of %g Hz the mains aliases to %g Hz, in the band, where no notch can "
                "remove it. Raise --rate, unless the amplifier filters it out before sampling.",
                *(device.rate_hz, alias),
            )
    return lines


def check_length(signal: Signal, band: Band, scored: bool = True) -> None:
    """Refuse a signal with too little clean data to fit and, if `scored`, to score."""
    clean_s = signal.good.sum() / signal.sfreq
    needed_s = max(_SHORTEST_S * scored, 2 * _FEWEST_CYCLES / (band[0] + band[1]))
    if clean_s < needed_s:
        raise InputError(
            f"the recording is too short: it has {clean_s:.1f} s of clean signal, and a fit at "
            f"{band[0]:g}-{band[1]:g} Hz needs {needed_s:.0f} s. Record a few minutes of rest."
        )
