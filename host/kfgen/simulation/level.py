"""Notice a signal whose level is far from the calibration's, in a replay or in live use."""

import logging

import numpy as np

from kfgen.simulation.gates import any_closed
from kfgen.support import Array
from kfgen.tracker import Tracker

_log = logging.getLogger(__name__)

_FAR = 2.5
"""Opening the eyes can halve a rhythm, so a smaller change says nothing of the set-up."""
_STRETCH_CYCLES, _LEAST_STRETCH_S = 100, 10
_CURE = "Check the units, the amplifier's gain, the electrodes and the reference, or fit again."


def level_warning(tracker: Tracker, amplitudes_uv: Array) -> str | None:
    """What to say of the tracked amplitudes of ten seconds or more, if anything."""
    now_uv, usual_uv = float(np.median(amplitudes_uv)), tracker.levels.amplitude_uv[50]
    if 1 / _FAR <= now_uv / usual_uv <= _FAR:
        return None
    return (
        f"the signal's level is far from the calibration's: its median amplitude is {now_uv:.3g} "
        f"µV, against {usual_uv:.3g} µV then. The gates and the expected error depend on the "
        f"level. {_CURE}"
    )


class LevelWatch:
    """Judges the core's output a stretch at a time, and logs one warning at most.

    It warns when most stretches so far are far off, and at least three have been seen.
    """

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        stretch_s = max(_LEAST_STRETCH_S, _STRETCH_CYCLES / tracker.levels.rhythm_hz)
        self._stretch = round(stretch_s * tracker.device.rate_hz)
        self._medians: list[float] = []
        """Infinite for a stretch that was mostly out of range."""
        self._held = np.empty(0)
        self._warned = False

    def add(self, amplitude_uv: Array, gates: Array) -> None:
        """Take the next samples of these columns of `Simulation`."""
        too_large = any_closed(gates, "saturated", "railed")
        values = np.where(too_large, np.inf, amplitude_uv)[
            too_large | ~any_closed(gates, "missing")
        ]
        values = np.append(self._held, values)
        whole = len(values) // self._stretch * self._stretch
        self._held = values[whole:]
        if whole and not self._warned:
            self._medians += np.median(values[:whole].reshape(-1, self._stretch), axis=1).tolist()
            if len(self._medians) >= 3:
                self._judge()

    def finish(self) -> None:
        """Judge a run that was too short to have been judged yet."""
        if not self._medians and len(self._held) > self._stretch / 2:
            self._medians.append(float(np.median(self._held)))
        if self._medians and not self._warned:
            self._judge()

    def _judge(self) -> None:
        text = level_warning(self._tracker, np.array(self._medians))
        if np.isinf(np.median(self._medians)):
            text = (
                "the signal's level is far from the calibration's: it is mostly beyond the range "
                f"of the converter or the filter. {_CURE}"
            )
        if text:
            self._warned = True
            _log.warning("%s", text)
