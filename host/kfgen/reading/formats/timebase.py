"""Place rows on a true time base, from a sample counter or a clock."""

from dataclasses import dataclass

import numpy as np

from kfgen.errors import InputError
from kfgen.reading.limits import MIN_SFREQ
from kfgen.support import Array

_USUAL_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 1250,
     2000, 2048, 2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10_000, 16_000, 16_384, 20_000]
)  # fmt: skip
# Over a longer pause the time base is joined up, since filling it would only cost memory.
_LONGEST_GAP_S = 600.0
# A host stamps packets late by up to this much without any having been lost.
_JITTER_S = 0.035
# A counter that jumps further than this, and lands on zero, was restarted.
_RESTART_STEP = 16


@dataclass(frozen=True)
class Timebase:
    """Where each row belongs."""

    sfreq: float
    index: Array
    """Each row's sample number; those skipped were lost."""
    joins: Array
    """The rows before which an unknown time passed."""


def counter_step(values: Array) -> int | None:
    """Return the step of a column that counts samples, or None if it does not."""
    steps = np.diff(values)
    if len(steps) < 4 or not np.array_equal(values, np.rint(values)):
        return None
    return next((step for step in (1, 2) if np.mean(steps == step) > 0.9), None)


def build_timebase(
    rows: int, sfreq: float | None, counter: Array | None, clock_s: Array | None
) -> Timebase:
    """Trust a known rate and a counter first, and the clock for what they cannot tell."""
    advance, joined = np.ones(rows - 1, int), np.zeros(rows - 1, bool)
    period = None
    if counter is not None and (step := counter_step(counter)):
        advance, joined, period = _follow_counter(counter, step)
    if clock_s is not None and np.any(np.diff(clock_s) > 0):
        steps = np.diff(clock_s)
        leaps = (steps < -1) | (steps > _LONGEST_GAP_S)
        steps[leaps] = np.median(steps)
        sfreq, advance = _follow_clock(steps, advance, sfreq, period)
        joined |= leaps
    if sfreq is None:
        raise InputError("the file does not state its sample rate. Give it with --sfreq.")
    joined |= advance > _LONGEST_GAP_S * sfreq
    advance[joined] = 1
    return Timebase(sfreq, _running(advance), np.flatnonzero(joined) + 1)


def _running(steps: Array) -> Array:
    return np.concatenate([[0], np.cumsum(steps)])


def _follow_counter(counter: Array, step: int) -> tuple[Array, Array, int]:
    """Return each row's advance in samples, the restarts, and the samples in one turn."""
    steps = np.diff(counter).astype(int)
    turn = int(np.ptp(counter)) + step
    advance = np.maximum(steps % turn // step, 1)
    restarts = (steps < 0) & (counter[1:] <= max(counter.min(), 0)) & (advance > _RESTART_STEP)
    advance[restarts] = 1
    return advance, restarts, turn // step


def _follow_clock(
    steps: Array, advance: Array, stated: float | None, period: int | None
) -> tuple[float, Array]:
    """Return the rate and each row's advance. `period` is given where a counter gave `advance`."""
    usual = np.median(steps / advance)
    late = steps / advance > 1.5 * usual
    # A clock that the amplifier computed ticks evenly; a host's stamps arrive in bunches.
    even = bool(steps.min() > 0.45 * usual > 0 and (late.mean() < 0.02 or _in_whole(steps / usual)))
    time_s = _running(steps)
    if even:
        rough = advance[~late].sum() / steps[~late].sum()
        advance = np.where(late, np.rint(steps * rough), advance).astype(int)
    else:
        stride, index = max(len(steps) // 8, 1), _running(advance)
        spans = (time_s[stride:] - time_s[:-stride]) / (index[stride:] - index[:-stride])
        rough = 1 / np.median(spans) if np.median(spans) > 0 else index[-1] / np.ptp(time_s)
        advance = _add_gaps(time_s, advance, rough, period)
    index = _running(advance)
    tick, start = np.polyfit(index, time_s, 1)
    measured, doubt = 1 / tick, np.ptp(time_s - start - tick * index) / np.ptp(time_s)
    if stated is None:
        return _round_rate(measured, doubt, even), advance
    if abs(measured / stated - 1) > (0.005 if even else 0.02) + 2 * doubt:
        raise InputError(
            f"the time column runs at {measured:.5g} rows a second, but the sample rate is given "
            f"as {stated:g} Hz. Correct --sfreq or the header, or delete the time column."
        )
    return stated, advance


def _in_whole(ticks: Array) -> bool:
    """Whether long steps are whole lost packets, and not rounding between one tick and two."""
    return bool(np.allclose(ticks, np.rint(ticks), atol=0.1) and ticks.max() > 2.5)


def _add_gaps(time_s: Array, advance: Array, sfreq: float, period: int | None) -> Array:
    """Find where the host's stamps fall behind and never catch up."""
    steps, lag = np.diff(time_s), time_s - _running(advance) / sfreq
    least = max(
        _JITTER_S, 2 / sfreq, np.quantile(steps, 0.998) / 2 if np.median(steps) * sfreq < 0.5 else 0
    )
    reach, previous, advance = max(round(sfreq), 2), 0, advance.copy()
    for row in np.flatnonzero(steps > least) + 1:
        # A stamp can be late but never early, so the least lag on each side is the true one.
        gap_s = lag[row : row + reach].min() - lag[max(row - reach, previous) : row].min()
        lost = round(gap_s * sfreq / period) * period if period else round(gap_s * sfreq)
        if gap_s > least and lost:
            advance[row - 1] += lost
            previous = int(row)
    return advance


def _round_rate(measured: float, doubt: float, even: bool) -> float:
    """Return the rate that the amplifier was set to. `doubt` is the relative error."""
    if even or measured < MIN_SFREQ:
        whole = round(measured)
        return float(whole if abs(whole / measured - 1) <= doubt + 1e-6 else f"{measured:.8g}")
    near = _USUAL_RATES[np.abs(_USUAL_RATES / measured - 1) < 0.005 + doubt]
    if len(near) != 1:
        raise InputError(
            f"the time stamps are uneven, at about {measured:.4g} rows a second, so they do not "
            "settle the sample rate. Give it with --sfreq."
        )
    return float(near[0])
