"""Settle what a fit works on (the device, the signal and the mains), or say why it cannot."""

import logging
import math
from dataclasses import asdict, dataclass, replace

import numpy as np
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.fitting.design.families import FAMILIES
from kfgen.fitting.design.search import OBJECTIVES
from kfgen.fitting.hardware import with_hardware
from kfgen.reading import (
    detect_mains,
    extract_signal,
    recorded_by,
    usable_channels,
    warn_if_filtered,
    warn_if_rereferenced,
)
from kfgen.signals import LABEL, REFERENCES, Signal, SpatialFilter
from kfgen.spatial import Spatial, choose_filter
from kfgen.support import Band, check_choice
from kfgen.tracker import (
    Device,
    Protocol,
    Recording,
    Settings,
    gate_channels,
    plan_wiring,
    source_of,
)
from kfgen_codegen.targets import LIBRARY_SOURCE, SOURCES, TARGETS, Source

_log = logging.getLogger(__name__)

SLOWEST_HZ, FASTEST_HZ = 100, 16_000
_LOWEST_HZ, _HIGHEST_HZ = 0.2, 100.0
_SAMPLES_A_CYCLE = 2.2
_MAINS_CLEARANCE_HZ = 1.0
_SHORTEST_S, _FEWEST_CYCLES = 15.0, 24


@dataclass(frozen=True)
class Plan:
    """Every choice of a fit, with the defaults filled in."""

    settings: Settings
    device: Device
    protocol: Protocol


@dataclass(frozen=True)
class Calibration:
    """What a fit takes from the recording."""

    spatial: SpatialFilter
    signal: Signal
    training: Signal
    """The start of `signal`, which is all that the design may see."""
    recording: Recording


def plan_settings(band: Band, model: str, objective: str, reference: str, seed: int) -> Settings:
    """The mains is left for `with_mains`, which needs the spatial filter's channels."""
    if np.shape(band) != (2,):
        raise InputError(f"band is {band!r}; give its two edges in Hz, such as (8, 13).")
    check_choice("model", model, FAMILIES)
    check_choice("objective", objective, OBJECTIVES)
    check_choice("reference", reference, REFERENCES)
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**32:
        raise InputError(f"seed is {seed!r}; use a whole number from 0 to {2**32 - 1}.")
    return Settings(
        band_hz=(float(band[0]), float(band[1])),
        model=model,
        objective=objective,
        reference=reference,
        mains_hz=(),
        seed=int(seed),
    )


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
    check_port(target, source)
    rate_hz = float(facts.rate_hz or sfreq if rate_hz is None else rate_hz)
    if not SLOWEST_HZ <= rate_hz <= FASTEST_HZ:
        raise InputError(
            f"the device's rate would be {rate_hz:g} Hz. Give a --rate from {SLOWEST_HZ} to "
            f"{FASTEST_HZ} Hz."
        )
    if facts.rates_hz and rate_hz not in facts.rates_hz:
        rates = ", ".join(f"{hz:g}" for hz in facts.rates_hz)
        raise InputError(f"the {facts.title} cannot run at {rate_hz:g} Hz. Use --rate {rates}.")

    return Device(
        target=target,
        source=source,
        rate_hz=rate_hz,
        lead_ms=plan_lead_ms(facts, rate_hz, lead_ms) + facts.edge_delay_us / 1000,
        edge_delay_us=facts.edge_delay_us,
        uv_per_count=facts.uv_per_count,
    )


def check_port(target: str, source: str | None) -> None:
    ports = SOURCES[source].port_folders if source and TARGETS[target].board else None
    if ports and target not in ports:
        raise InputError(
            f"{target} has no Ethernet port for --source {source}. Use --target "
            f"{' or '.join(ports)}, or fit with --source stream."
        )


def plan_lead_ms(source: Source, rate_hz: float, lead_ms: float | None) -> float:
    """The delay to cancel, which by default is the converter's."""
    delay_ms = 1000 * source.delay_samples / rate_hz
    if lead_ms is None:
        return delay_ms
    if not 0 <= lead_ms < math.inf:
        raise InputError(f"--lead-ms is {lead_ms:g}. Give the delay to cancel, 0 or more.")
    if lead_ms < delay_ms:
        _log.warning(
            "--lead-ms %g is less than the %s's own delay of %g ms, so pulses will be late. Give "
            "the whole delay: the converter's and the stimulator's.",
            *(lead_ms, source.title, delay_ms),
        )
    return float(lead_ms)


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


def with_mains(plan: Plan, raw: BaseRaw, calibration: Calibration, mains_hz: int | None) -> Plan:
    """Reject the one frequency where it is given or detected, and otherwise both."""
    band, device = plan.settings.band_hz, plan.device
    mains_hz = detect_mains(raw, calibration.spatial.channels) if mains_hz is None else mains_hz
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
    return replace(plan, settings=replace(plan.settings, mains_hz=lines))


def check_length(signal: Signal, band: Band, scored: bool = True) -> None:
    """Refuse a signal with too little clean data to fit and, if `scored`, to score."""
    clean_s = signal.good.sum() / signal.sfreq
    needed_s = max(_SHORTEST_S * scored, 2 * _FEWEST_CYCLES / (band[0] + band[1]))
    if clean_s < needed_s:
        raise InputError(
            f"the recording is too short: it has {clean_s:.1f} s of clean signal, and a fit at "
            f"{band[0]:g}-{band[1]:g} Hz needs {needed_s:.0f} s. Record a few minutes of rest."
        )


def device_for(
    raw: BaseRaw, target: str | None, source: str | None, rate: float | None, lead_ms: float | None
) -> Device:
    """A recording made through a board says how that board is set up and wired."""
    origin = recorded_by(raw)
    if source in SOURCES and SOURCES[source].streamed:
        target = target or (origin.target if origin else "teensy41")
    target = target or (origin.target if origin else "portable")
    if origin and target in TARGETS and TARGETS[target].board and source in (None, origin.source):
        rate = origin.rate_hz if rate is None else rate
        device = plan_device(target, origin.source, rate, lead_ms, raw.info["sfreq"])
        return with_hardware(replace(device, inputs=origin.inputs), **asdict(origin.hardware))
    return plan_device(target, source, rate, lead_ms, raw.info["sfreq"])


def prepare_calibration(
    raw: BaseRaw, plan: Plan, spatial: Spatial, holdout: float, reserved: int = 0
) -> Calibration:
    """Choose the spatial filter, and keep the last `holdout` of its output for the score.

    `reserved` inputs are left for a second rhythm.
    """
    if not 0 <= holdout <= 0.5:
        raise InputError(f"holdout is {holdout:g}; use 0 to 0.5.")
    band, seed, sfreq = plan.settings.band_hz, plan.settings.seed, raw.info["sfreq"]
    check_band(band, sfreq, plan.device)
    room, stop = source_of(plan.device).max_channels, round(raw.n_times * (1 - holdout))
    # A gate's missing channel should be found now, and not after the fit.
    recording = _describe(raw)
    plan_wiring((), plan.protocol, recording, room)
    if spatial.method or (reserved and spatial.channel is None and spatial.weights is None):
        room = max(room - reserved - len(gate_channels(plan.protocol, recording.channels)), 1)
    for last_try in (False, True):
        chosen = choose_filter(
            raw, spatial, band, stop_s=stop / sfreq, max_channels=room, seed=seed
        )
        signal = extract_signal(raw, chosen)
        check_length(signal, band, scored=holdout > 0)
        good = np.flatnonzero(signal.good)
        if last_try or holdout / 2 <= np.mean(good >= stop) <= 2 * holdout:
            break
        # One end is mostly padding or artefact, so divide the clean samples instead.
        stop = int(np.quantile(good, 1 - holdout))
    _log.info("signal: %s", chosen.description)
    warn_if_filtered(raw, signal, band)
    warn_if_rereferenced(raw, chosen)
    training = Signal(signal.uv[:stop], sfreq, signal.good[:stop])
    recording = replace(recording, sha256=signal.sha256(), fitted_s=stop / sfreq)
    return Calibration(chosen, signal, training, recording)


def _describe(raw: BaseRaw) -> Recording:
    """All that is known before a signal has been chosen."""
    origin, sfreq = recorded_by(raw), float(raw.info["sfreq"])
    return Recording(
        sha256="",
        sfreq=sfreq,
        duration_s=int(raw.n_times) / sfreq,
        fitted_s=0.0,
        channels=tuple(raw.ch_names),
        eeg_channels=tuple(usable_channels(raw)),
        synthetic=raw.info["description"] == LABEL or bool(origin and origin.modelled),
    )
