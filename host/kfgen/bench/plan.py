"""Settle a run: the protocol that the tracker gets, the input, and the signal."""

import logging
import math
from dataclasses import dataclass

import numpy as np
from mne.io import BaseRaw

from kfgen.bench.settings import Settings
from kfgen.bench.signals import DAC_UV_PER_CODE, SWING_CODES, Oscillator, Programme, playback, sine
from kfgen.errors import InputError
from kfgen.reading import extract_signal
from kfgen.tracker import Protocol, Tracker

_log = logging.getLogger(__name__)

SWEEP = 18
_LEAST_SWEEPS = 3
_SINE_S, _NOISY_S, _EMULATED_S = 80, 820, 8
_WARM_UP_CYCLES = 20
_SINE_SWING = 0.7
# HarPULL's oscillator is damped by 0.99 a sample at 250 Hz: 0.8 Hz wide at 10 Hz.
_RELATIVE_BANDWIDTH = 0.08
_LEAST_SNR_DB = 3.0
_OPEN_UV, _OPEN_DEG = 1e5, 180


@dataclass(frozen=True, kw_only=True)
class Rhythm:
    """The defaults of a signal, at the tracker's input."""

    freq_hz: float = 10.0
    usual_uv: float = 10.0
    largest_uv: float = math.inf
    snr_db: float = 15.0


@dataclass(frozen=True, kw_only=True)
class Plan:
    settings: Settings
    project: Tracker
    """As the user has it."""
    tracker: Tracker
    """The same under the bench's protocol."""
    channel: str
    """The one that the phantom drives."""
    weight: float
    """Its weight in the spatial filter."""
    probe: Programme
    """A sine that shows whether the tracker hears the phantom."""
    programme: Programme
    warm_up_s: float


def uv_per_code(settings: Settings) -> float:
    return DAC_UV_PER_CODE / settings.attenuation


def plan_run(tracker: Tracker, settings: Settings) -> Plan:
    strongest = int(np.argmax(np.abs(tracker.spatial.weights)))
    weight = tracker.spatial.weights[strongest]
    usual_uv = tracker.levels.amplitude_uv[50] / abs(weight)
    rhythm = Rhythm(
        freq_hz=float(f"{tracker.levels.rhythm_hz:.4g}"),
        usual_uv=usual_uv,
        # After blanking, the tracker distrusts what is far stronger than its calibration.
        largest_uv=usual_uv if settings.blank_ms else tracker.scaling.range_uv / abs(weight) / 2,
        snr_db=max(round(tracker.rhythm.snr_db, 1), _LEAST_SNR_DB),
    )
    warm_up_s = tracker.levels.settle_s + _WARM_UP_CYCLES / rhythm.freq_hz
    if isinstance(settings.signal, BaseRaw):
        programme = _playback(
            tracker, settings.signal, warm_up_s, uv_per_code(settings) * abs(weight)
        )
    else:
        programme = synthesis(settings, rhythm)
    _check(tracker, settings, programme.freq_hz)
    return Plan(
        settings=settings,
        project=tracker,
        tracker=tracker.with_protocol(_protocol(tracker.protocol, settings, programme.freq_hz)),
        channel=tracker.spatial.channels[strongest],
        weight=weight,
        probe=synthesis(Settings(attenuation=settings.attenuation), rhythm),
        programme=programme,
        warm_up_s=warm_up_s,
    )


def synthesis(settings: Settings, rhythm: Rhythm, seed_offset: int = 0) -> Programme:
    freq_hz, step_uv = settings.freq_hz or rhythm.freq_hz, uv_per_code(settings)
    if settings.kind == "sine":
        # As strong as may be, so that the converter's noise does not pass for jitter.
        strongest_uv = min(rhythm.largest_uv, _SINE_SWING * SWING_CODES * step_uv)
        return sine(freq_hz, settings.amplitude_uv or strongest_uv, step_uv)
    bandwidth_hz = settings.bandwidth_hz or _RELATIVE_BANDWIDTH * freq_hz
    if bandwidth_hz > freq_hz:
        raise InputError(f"--bandwidth-hz is {bandwidth_hz:g}. Keep it under the frequency.")
    model = Oscillator(freq_hz, bandwidth_hz, settings.snr_db or rhythm.snr_db)
    # The median of a Rayleigh amplitude is this many times the RMS.
    usual_uv = min(rhythm.usual_uv / math.sqrt(2 * math.log(2)), model.largest_uv(step_uv))
    return model.programme(settings.amplitude_uv or usual_uv, step_uv, settings.seed + seed_offset)


def _playback(tracker: Tracker, raw: BaseRaw, warm_up_s: float, step_uv: float) -> Programme:
    signal, fitted, start_s = extract_signal(raw, tracker.spatial), tracker.recording, 0.0
    if signal.sha256() == fitted.sha256:
        if fitted.fitted_s < fitted.duration_s:
            _log.info(
                "the tracker was fitted to this recording, so only its held-out end is played"
            )
            start_s = max(fitted.fitted_s - warm_up_s, 0)
        else:
            _log.warning("the tracker was fitted to all of this recording, which flatters it")
    if len(signal.uv) / signal.sfreq - start_s < 2 * warm_up_s:
        raise InputError(
            f"there is too little of the recording to play: the bench needs {2 * warm_up_s:.0f} s "
            "that the fit did not see. Give another."
        )
    return playback(signal, tracker, start_s, step_uv)


def _check(tracker: Tracker, settings: Settings, freq_hz: float) -> None:
    low, high = tracker.settings.band_hz
    if not low <= freq_hz <= high:
        raise InputError(f"--freq-hz is {freq_hz:g}. Keep within the band, {low:g}-{high:g} Hz.")
    if settings.inject_delay_ms > 500 / freq_hz:
        raise InputError(
            f"--inject-delay-ms is {settings.inject_delay_ms:g}. Over half a cycle, "
            f"{500 / freq_hz:.3g} ms, a late pulse looks like an early one. Give less."
        )


def _protocol(protocol: Protocol, settings: Settings, freq_hz: float) -> Protocol:
    interval_s = settings.min_interval_s
    if interval_s is None:
        interval_s = protocol.hard_min_interval_s
    if settings.device == "qemu":
        seconds = _EMULATED_S
    else:
        seconds = _SINE_S if settings.kind == "sine" or settings.wired else _NOISY_S
    sweeps = seconds / (max(interval_s, 0.5 / freq_hz) + 0.5 / freq_hz) / SWEEP
    usual = min(SWEEP * max(round(sweeps), _LEAST_SWEEPS), protocol.hard_max_pulses)
    changes = {"min_interval_s": interval_s, "blank_ms": settings.blank_ms}
    return bench_protocol(protocol, settings.pulses or usual, **changes)


def bench_protocol(protocol: Protocol, pulses: int, **changes: float) -> Protocol:
    """Single pulses at every phase and amplitude. A gate with channels of its own keeps them."""
    if pulses > protocol.hard_max_pulses:
        raise InputError(
            f"--pulses is {pulses}, and this firmware is compiled to give at most "
            f"{protocol.hard_max_pulses}. Ask for fewer."
        )
    return protocol.replace(
        blink_uv=_OPEN_UV if protocol.blink_pairs and protocol.blink_uv != 0 else protocol.blink_uv,
        range_uv=protocol.range_uv and _OPEN_UV,
        stability_deg=protocol.stability_deg and _OPEN_DEG,
        **dict.fromkeys(
            ("amplitude_quantile", "max_error_deg", "innovation_sd", "rhythm_share"), 0
        ),
        **dict.fromkeys(("jitter_s", "timeout_s", "blocks", "rest_s"), 0),
        output="pulses",
        tacs_sham_s=None,
        condition=(),
        **({"muscle_min_uv": 0, "muscle_max_uv": _OPEN_UV} if protocol.muscle_channels else {}),
        phase_deg="sweep",
        sham_deg=(),
        burst=1,
        hold="off",
        max_pulses=pulses,
        **changes,
    )
