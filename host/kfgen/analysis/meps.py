"""Motor evoked potentials (MEPs), measured in the EMG of each trial."""

import logging
import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from mne.io import BaseRaw

from kfgen.analysis.log import Log
from kfgen.errors import InputError
from kfgen.reading import marked_bad, read_block
from kfgen.support import Array

_log = logging.getLogger(__name__)

WINDOW_MS = (10.0, 70.0)
"""From the onset in a shoulder muscle to the last peak in a leg muscle."""
MAX_BACKGROUND_UV = 20.0
MEP_UV = 50.0
"""The usual criterion for a motor evoked potential."""
BACKGROUND_MS = (-105.0, -5.0)
"""From the trial's first pulse. It stops short of it, since an amplifier's filter rings early."""
_ARTEFACT_MS = (-1.0, 4.0)
_SHOWN_AFTER_MS = 30.0
_SLOWEST_HZ = 1000.0
# The rise of an MEP is found where it first passes this share of its peak, and is followed back
# until it has sunk into the background's noise or to the smaller share.
_RISE_SHARE, _ONSET_SHARE, _NOISE_SDS = 0.2, 0.02, 2.0
# An MEP must stand this far out of the background to be given a latency.
_CLEAR_SDS = 4.0
_CLIPPED_MS = 1.0


@dataclass(frozen=True)
class Meps:
    """One muscle. Each array has one value a trial, which is NaN where there is none."""

    window_ms: tuple[float, float]
    max_background_uv: float
    amplitude_uv: Array
    """Peak to peak within the window. Rejected trials and shams have theirs too."""
    latency_ms: Array
    """From the test pulse to the onset, for an MEP of at least 50 µV."""
    background_uv: Array
    """The RMS over 100 ms before the trial's first pulse, without offset and mains hum."""
    rejected: list[str | None]
    """Why a trial does not count, such as `pre-activated`."""
    times_ms: Array = field(repr=False)
    sweeps_uv: Array = field(repr=False)
    """Shape (trials, times)."""

    @property
    def accepted(self) -> Array:
        return np.array([reason is None for reason in self.rejected])


def measure_meps(
    raw: BaseRaw,
    channel: str,
    log: Log,
    due_s: Array,
    window_ms: tuple[float, float],
    max_background_uv: float,
) -> Meps:
    sfreq = raw.info["sfreq"]
    _check(sfreq, window_ms, max_background_uv)
    first_ms = np.array([pattern[0] for pattern in log.patterns_ms])
    span_ms = np.array([first_ms.min() + BACKGROUND_MS[0], window_ms[1] + _SHOWN_AFTER_MS])
    offsets = np.arange(*np.rint(span_ms * sfreq / 1e3).astype(int))
    times_ms = 1e3 * offsets / sfreq
    window = _within(times_ms, window_ms)
    before = np.array([_within(times_ms - first, BACKGROUND_MS) for first in first_ms])
    sweeps, rejected = _cut(raw, channel, due_s[log.test], offsets, before | window)
    whole = np.flatnonzero([reason is None for reason in rejected])
    clipped = _clipped(sweeps[:, window], sfreq)
    sweeps[whole] = _without_hum(sweeps[whole], times_ms, before[whole])

    amplitude, latency, background = np.full((3, len(sweeps)), np.nan)
    for trial in whole:
        sweep = _bridge_pulses(sweeps[trial], times_ms, log.patterns_ms[trial])
        amplitude[trial], background[trial] = np.ptp(sweep[window]), sweep[before[trial]].std()
        if amplitude[trial] >= MEP_UV:
            latency[trial] = _onset_ms(sweep, times_ms, window, background[trial])
        if background[trial] > max_background_uv:
            rejected[trial] = "pre-activated"
    # The pulse is seldom exactly on a sample.
    latency += 1e3 * (np.rint(due_s[log.test] * sfreq) / sfreq - due_s[log.test])
    meps = Meps(
        window_ms, max_background_uv, amplitude, latency, background, rejected, times_ms, sweeps
    )
    _warn(channel, meps, log.real, clipped)
    return meps


def _check(sfreq: float, window_ms: tuple[float, float], max_background_uv: float) -> None:
    start, stop = window_ms
    if not (0 <= start < stop <= 1000 and (stop - start) * sfreq >= 2000):
        raise InputError(
            f"--mep-window-ms is {start:g} {stop:g}; give a start and a later end from 0 to 1000 "
            "ms, at least two samples apart, such as 15 50."
        )
    if not max_background_uv > 0:
        raise InputError(f"--max-background-uv is {max_background_uv:g}; give a number above 0.")
    if sfreq < _SLOWEST_HZ:
        _log.warning("the EMG is sampled at %g Hz; below 1 kHz, MEPs come out too small", sfreq)


def _within(times_ms: Array, span_ms: tuple[float, float]) -> Array:
    return (times_ms >= span_ms[0] - 1e-6) & (times_ms <= span_ms[1] + 1e-6)


def _cut(
    raw: BaseRaw, channel: str, times_s: Array, offsets: Array, needed: Array
) -> tuple[Array, list[str | None]]:
    """Return the sweeps, and why each cannot be measured at the samples that are `needed`."""
    marked = np.any(list(marked_bad(raw, [channel], raw.n_times, 1).values()), axis=0)
    sweeps, reasons = np.full(needed.shape, np.nan), list[str | None]()
    for sweep, used, time_s in zip(sweeps, needed, times_s, strict=True):
        if np.isnan(time_s):
            reasons.append("not aligned")
            continue
        samples = offsets + round(time_s * raw.info["sfreq"])
        inside = (samples >= 0) & (samples < raw.n_times)
        if not inside[used].all():
            reasons.append("outside the recording")
            continue
        sweep[inside] = read_block(raw, [channel], samples[inside][0], samples[inside][-1] + 1)[0]
        faults = {
            "lost samples": np.isnan(sweep[used]).any(),
            "marked bad": marked[samples[used]].any(),
            "flat": np.ptp(sweep[used]) == 0,
        }
        reasons.append(next((name for name, found in faults.items() if found), None))
    sweeps[[reason is not None for reason in reasons]] = np.nan
    return sweeps, reasons


def _without_hum(sweeps: Array, times_ms: Array, before: Array) -> Array:
    """Subtract each background's offset, and its mains hum where that is most of the background."""

    def subtract(*terms: Array) -> Array:
        basis = np.column_stack([np.ones(len(times_ms)), *terms])
        fits = [np.linalg.lstsq(basis[b], s[b])[0] for s, b in zip(sweeps, before, strict=True)]
        return sweeps - np.array(fits) @ basis.T

    def power(rest: Array) -> float:
        return float(np.median(np.var(rest, axis=1, where=before)))

    if not len(sweeps):
        return sweeps
    angles = 2 * np.pi * np.outer([50, 60], times_ms / 1e3)
    plain, best = subtract(), min((subtract(np.cos(a), np.sin(a)) for a in angles), key=power)
    return best if power(best) < power(plain) / 2 else plain


def _bridge_pulses(sweep: Array, times_ms: Array, pattern_ms: Array) -> Array:
    """Draw a line across each pulse's artefact, since a later pulse may fall in the window."""
    kept = ~np.any([_within(times_ms - at, _ARTEFACT_MS) for at in pattern_ms], axis=0)
    return np.interp(times_ms, times_ms[kept], sweep[kept])


def _onset_ms(sweep: Array, times_ms: Array, window: Array, noise_uv: float) -> float:
    peak = np.abs(sweep[window]).max()
    rising = np.flatnonzero(window & (abs(sweep) >= max(_RISE_SHARE * peak, _CLEAR_SDS * noise_uv)))
    if not len(rising):
        return math.nan
    level = max(_NOISE_SDS * noise_uv, _ONSET_SHARE * peak)
    rise = sweep * np.sign(sweep[rising[0]])
    last = np.flatnonzero(rise[: rising[0]] < level)[-1:]
    if not len(last) or times_ms[last[0]] <= _ARTEFACT_MS[1]:
        return math.nan
    pair = slice(last[0], last[0] + 2)
    return float(np.interp(level, rise[pair], times_ms[pair]))


def _clipped(windows: Array, sfreq: float) -> Array:
    """An amplifier at its limit repeats one value, which is the same in every trial."""
    limits = np.fmin.reduce(windows, axis=None), np.fmax.reduce(windows, axis=None)
    repeats = np.max([np.sum(windows == limit, axis=1) for limit in limits], axis=0)
    return (repeats > max(2, _CLIPPED_MS * sfreq / 1e3)) & (np.ptp(windows, axis=1) > 10 * MEP_UV)


def count_rejected(meps: Meps, real: Array) -> dict[str, int]:
    """Count the real trials that were rejected, by reason."""
    return Counter(reason for reason, r in zip(meps.rejected, real, strict=True) if reason and r)


def _warn(channel: str, meps: Meps, real: Array, clipped: Array) -> None:
    counts, kept = count_rejected(meps, real), meps.accepted & real
    if counts.get("pre-activated", 0) > real.sum() / 2:
        _log.warning(
            "most trials of %r are rejected, since its background is about %.0f µV RMS. If the "
            "muscle was meant to be active, raise --max-background-uv.",
            channel,
            np.nanmedian(meps.background_uv),
        )
    if np.any(clipped & kept):
        _log.warning(
            "%d MEPs of %r reach the amplifier's limit, so their amplitudes are too small",
            np.sum(clipped & kept),
            channel,
        )
    large = kept & (meps.amplitude_uv >= MEP_UV)
    if kept.any() and not large.any():
        _log.warning(
            "no trial of %r has an MEP of %g µV. If the recording is from another amplifier, "
            "align it with --sync; check --mep-window-ms and --units too.",
            channel,
            MEP_UV,
        )
    inside = meps.sweeps_uv[large][:, _within(meps.times_ms, meps.window_ms)]
    peaks = np.column_stack([inside.argmin(axis=1), inside.argmax(axis=1)])
    at_edge = np.isin(peaks, [0, inside.shape[1] - 1]).any(axis=1)
    if at_edge.sum() > len(peaks) / 4:
        _log.warning(
            "%d MEPs of %r peak at an end of the window. Look at the sweeps with --figure, and "
            "change --mep-window-ms.",
            at_edge.sum(),
            channel,
        )
