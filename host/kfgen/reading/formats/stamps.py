"""Find lost samples among time stamps that jitter.

A row's lag is its stamp less the time that its number implies. Jitter moves the lag both ways and
averages out; lost samples raise it for good.
"""

import numpy as np

from kfgen.support import Array

# Steps are looked for in means over ever more rows, and sized over at most this long.
_REACH_S = 10.0
_BLOCK_S = 0.5
# How far a step must stand out of the jitter to be examined, and to be believed.
_SIGMAS, _SURE_SIGMAS = 4.5, 6.0
# A step above this is examined even where the lag falls as far elsewhere.
_EVIDENT_S = 0.035


def timely_rows(time_s: Array, sfreq: float) -> Array:
    """Return the rows whose stamps say most. Of a bunch that arrived at once, that is the last."""
    return np.flatnonzero(np.diff(time_s, append=np.inf) * sfreq > 0.6)


def find_losses(time_s: Array, index: Array, sfreq: float) -> tuple[Array, Array]:
    """Return the rows before which samples were lost, and about how many each time."""
    rows = timely_rows(time_s, sfreq)
    x, y = index[rows] / sfreq, time_s[rows] - index[rows] / sfreq
    per_s = len(rows) / max(np.ptp(x), 1 / sfreq)
    steps, sizes, width, slope = np.zeros(0, int), np.zeros(0), 1, 0.0
    while width <= min(_REACH_S * per_s, len(rows) / 4) or width == 1:
        found = _candidates(y, width, steps, 0.5 / sfreq)
        if len(found):
            steps, sizes, slope = _confirm(x, y, np.union1d(steps, found), per_s, 0.5 / sfreq)
        width *= 4
    # The gap is where the stamps jump, between one timely row and the next.
    at = [rows[s - 1] + 1 + np.diff(time_s[rows[s - 1] : rows[s] + 1]).argmax() for s in steps]
    return np.array(at, int), sizes * sfreq / (1 + slope)


def fit_pieces(x: Array, y: Array, starts: Array) -> tuple[float, Array]:
    """Fit lines of one slope, with a new offset from each of `starts`. Returns both."""
    firsts = np.append(0, starts)
    counts = np.diff(firsts, append=len(x))
    mean_x, mean_y = (np.add.reduceat(values, firsts) / counts for values in (x, y))
    across = x - np.repeat(mean_x, counts)
    slope = float(across @ (y - np.repeat(mean_y, counts)) / max(across @ across, 1e-30))
    return slope, mean_y - slope * mean_x


def _spread(values: Array) -> float:
    """Return the standard deviation that the median absolute deviation implies."""
    return float(1.4826 * np.median(np.abs(values - np.median(values)))) if len(values) else 0.0


def _candidates(lag: Array, width: int, known: Array, least_s: float) -> Array:
    """Return where the mean over `width` rows rises by more than it ever falls."""
    from scipy.signal import find_peaks

    total = np.append(0, np.cumsum(lag - lag[0]))
    rise = (total[2 * width :] - 2 * total[width:-width] + total[: -2 * width]) / width
    clear = np.ones(len(rise), bool)
    for step in known:
        clear[max(step - 2 * width + 1, 0) : step] = False
    if not clear.any():
        return known[:0]
    rise = (rise - np.median(rise[clear])) * clear
    least_s = max(least_s, _SIGMAS * _spread(rise[clear]), min(-1.2 * rise.min(), _EVIDENT_S))
    return find_peaks(np.pad(rise, 1), height=least_s, distance=width)[0] - 1 + width


def _confirm(
    x: Array, y: Array, steps: Array, per_s: float, least_s: float
) -> tuple[Array, Array, float]:
    """Drop the steps that jitter explains. Returns the others, their sizes and the lag's slope."""
    reach, block = max(round(_REACH_S * per_s), 8), max(round(_BLOCK_S * per_s), 1)
    while True:
        slope, offsets = fit_pieces(x, y, steps)
        level, edges = y - slope * x, np.array([0, *steps, len(y)])
        before, after = (
            np.minimum(counts, reach) for counts in (np.diff(edges[:-1]), np.diff(edges[1:]))
        )
        spans = zip(steps, before, after, strict=True)
        sizes = np.array(
            [np.median(level[s : s + a]) - np.median(level[s - b : s]) for s, b, a in spans]
        )
        # Neighbouring stamps share their jitter, so its size comes from the medians of blocks.
        blocks = np.median(level[: len(y) // block * block].reshape(-1, block), axis=1)
        noise = _spread(np.diff(blocks)) / np.sqrt(2)
        single = max(_spread(level - np.repeat(offsets, np.diff(edges))), noise)
        doubt = np.hypot(
            *(np.where(n < block, single, noise * np.sqrt(block / n)) for n in (before, after))
        )
        score = sizes / np.maximum(_SURE_SIGMAS * doubt, least_s)
        if np.all(score >= 1):
            return steps, sizes, slope
        # A false step spoils its neighbours' sizes, so only the weakest of each group goes at once.
        around = np.pad(score, 1, constant_values=np.inf)
        steps = steps[(score >= 1) | (score > around[:-2]) | (score > around[2:])]
