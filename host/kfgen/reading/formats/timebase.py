"""Place rows on a true time base, from a sample counter or a clock."""

import logging
from dataclasses import dataclass

import numpy as np

from kfgen.errors import InputError
from kfgen.reading.formats.stamps import find_losses, fit_pieces, timely_rows
from kfgen.reading.limits import MIN_SFREQ
from kfgen.support import Array

_log = logging.getLogger(__name__)

_USUAL_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 1250,
     2000, 2048, 2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10_000, 16_000, 16_384, 20_000]
)  # fmt: skip
# Over a longer pause the time base is joined up, since filling it would only cost memory.
LONGEST_GAP_S = 600.0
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

    def place(self, times_s: Array, clock_s: Array) -> Array:
        """Return the sample number at each time on the rows' clock, or NaN outside the recording.

        The stamps are fitted by a line, so that their jitter does not move the events.
        """
        places = np.full(len(times_s), np.nan)
        for index, stamps_s in zip(
            np.split(self.index, self.joins), np.split(clock_s, self.joins), strict=True
        ):
            rows = timely_rows(stamps_s, self.sfreq)
            gaps = np.unique(np.searchsorted(rows, np.flatnonzero(np.diff(index) > 1) + 1))
            gaps = gaps[gaps > 0]
            tick, offsets_s = fit_pieces(index[rows] * 1.0, stamps_s[rows], gaps)
            line_s = (
                offsets_s[np.searchsorted(rows[gaps - 1], np.arange(len(index)))] + tick * index
            )
            found = np.interp(times_s, np.maximum.accumulate(line_s), index)
            inside = (times_s > line_s[0] - tick / 2) & (times_s < line_s[-1] + tick / 2)
            places = np.where(np.isnan(places) & inside, found, places)
        return places


def counter_step(values: Array) -> int | None:
    """Return the step of a column that counts samples, or None if it does not."""
    steps = np.diff(values)
    if len(steps) < 4 or not np.array_equal(values, np.rint(values)):
        return None
    return next((step for step in (1, 2) if np.mean(steps == step) > 0.9), None)


def build_timebase(
    rows: int,
    sfreq: float | None,
    counter: Array | None,
    clock_s: Array | None,
    nominal: bool = False,
) -> Timebase:
    """Trust a known rate and a counter first, and the clock for what they cannot tell.

    A `nominal` rate gives way to the clock's, where the two disagree.
    """
    advance, joined = np.ones(rows - 1, int), np.zeros(rows - 1, bool)
    period = None
    if counter is not None and (step := counter_step(counter)):
        advance, joined, period = _follow_counter(counter, step)
    if clock_s is not None and np.any(np.diff(clock_s) > 0):
        steps = np.diff(clock_s)
        leaps = (steps < -1) | (steps > LONGEST_GAP_S)
        steps[leaps] = np.median(steps)
        sfreq, advance = _follow_clock(steps, advance, sfreq, period, nominal)
        joined |= leaps
    if sfreq is None:
        raise InputError("the file does not state its sample rate. Give it with --sfreq.")
    joined |= advance > LONGEST_GAP_S * sfreq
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
    steps: Array, advance: Array, stated: float | None, period: int | None, nominal: bool
) -> tuple[float, Array]:
    """Return the rate and each row's advance. `period` is given where a counter gave `advance`."""
    usual = np.median(steps / advance)
    late = steps / advance > 1.5 * usual
    # A clock that the amplifier computed ticks evenly; a host's stamps arrive in bunches.
    even = bool(steps.min() > 0.45 * usual > 0 and (late.mean() < 0.02 or _in_whole(steps / usual)))
    even &= not _back_dated(steps, late)
    time_s = _running(steps)
    # Rounding leaves a few different steps; jitter leaves many, and can pass for a lost sample.
    if even and len(np.unique(np.rint(50 * steps[~late] / advance[~late] / usual))) <= 6:
        rough = advance[~late].sum() / steps[~late].sum()
        advance = np.where(late, np.rint(steps * rough), advance).astype(int)
    else:
        advance = _add_gaps(steps, advance, period)
    index = _running(advance)
    tick, start = np.polyfit(index, time_s, 1)
    measured, doubt = 1 / tick, np.ptp(time_s - start - tick * index) / np.ptp(time_s)
    if stated is None:
        return _round_rate(measured, doubt, even), advance
    nearest = float(_USUAL_RATES[np.abs(_USUAL_RATES - measured).argmin()])
    usual_rate = abs(nearest / measured - 1) < 0.005 + doubt
    # A host's clock may be far off, but hardly so that it turns one usual rate into another.
    leeway = 0.005 if even or (usual_rate and nearest != stated) else 0.02
    if abs(measured / stated - 1) <= leeway + 2 * doubt:
        return stated, advance
    if not nominal:
        raise InputError(
            f"the time column runs at {measured:.5g} rows a second, but the sample rate is given "
            f"as {stated:g} Hz. Give the column's rate with --sfreq, or delete the column."
        )
    sfreq = nearest if usual_rate else float(f"{measured:.6g}")
    _log.warning(
        "the stream states %g Hz, but its time stamps show %g Hz, which is used", stated, sfreq
    )
    return sfreq, advance


def _back_dated(steps: Array, late: Array) -> bool:
    """Whether a gap follows every packet, as when its stamps count at too high a rate."""
    lengths = np.diff(np.flatnonzero(late))
    alike = len(lengths) >= 8 and np.mean(lengths == np.median(lengths)) > 0.9
    return bool(alike and steps.mean() > 1.1 * np.median(steps))


def _in_whole(ticks: Array) -> bool:
    """Whether long steps are whole lost packets, and not rounding between one tick and two."""
    return bool(np.allclose(ticks, np.rint(ticks), atol=0.1) and ticks.max() > 2.5)


def _add_gaps(steps: Array, advance: Array, period: int | None) -> Array:
    """Find where the stamps fall behind for good. A counter misses only its whole turns."""
    usual = np.where(steps > max(1.5, 10 * steps.mean()), np.median(steps), steps)
    time_s, index, stride = _running(usual), _running(advance), max(len(steps) // 8, 1)
    tick = np.median((time_s[stride:] - time_s[:-stride]) / (index[stride:] - index[:-stride]))
    rows, lost = find_losses(
        _running(steps), index, 1 / tick if tick > 0 else index[-1] / steps[steps > 0].sum()
    )
    advance = advance.copy()
    advance[rows - 1] += np.rint(lost / (period or 1)).astype(int) * (period or 1)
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
