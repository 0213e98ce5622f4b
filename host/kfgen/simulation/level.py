"""Notice a signal whose level is far from the calibration's, in a replay or in live use."""

from collections import deque
from typing import Protocol

import numpy as np

from kfgen.simulation.gates import any_closed
from kfgen.support import Array
from kfgen.tracker import Tracker

_STRETCH_CYCLES, _STRETCHES = 30, 20
# Opening the eyes can halve a rhythm for good, and a movement can quarter it for some seconds.
_FAR, _FAR_AT_FIRST = 2.5, 6.0


class Trace(Protocol):
    """A `Simulation`, or a device's `Telemetry`."""

    @property
    def time(self) -> Array: ...
    @property
    def amplitude(self) -> Array: ...
    @property
    def gates(self) -> Array: ...


class LevelWatch:
    """Compares the median amplitude of the last 600 cycles with the calibration's."""

    def __init__(self, tracker: Tracker) -> None:
        self.warning: str | None = None
        """What is wrong with the level now."""
        self._usual_uv = tracker.levels.amplitude_uv[50]
        self._stretch_s = _STRETCH_CYCLES / tracker.levels.rhythm_hz
        self._medians: deque[float] = deque(maxlen=_STRETCHES)
        self._time_s = self._held = np.empty(0)
        self._told = False

    def add(self, trace: Trace) -> str | None:
        """Take the next rows, at any rate. Returns a warning the first time that there is one."""
        beyond = any_closed(trace.gates, "saturated", "railed")
        used = beyond | ~any_closed(trace.gates, "missing")
        values = np.append(self._held, np.where(beyond, np.inf, trace.amplitude)[used])
        time_s, first = np.append(self._time_s, trace.time[used]), None
        while len(time_s) and time_s[-1] >= time_s[0] + self._stretch_s:
            end = np.searchsorted(time_s, time_s[0] + self._stretch_s)
            self._medians.append(float(np.median(values[:end])))
            values, time_s, self.warning = values[end:], time_s[end:], self._judge()
            if self.warning and not self._told:
                self._told, first = True, self.warning
        self._held, self._time_s = values, time_s
        return first

    def _judge(self) -> str | None:
        now_uv = float(np.median(self._medians))
        far = _FAR if len(self._medians) >= _STRETCHES // 2 else _FAR_AT_FIRST
        if 1 / far <= now_uv / self._usual_uv <= far:
            return None
        how = f"its amplitude is {now_uv:.3g} µV, and was {self._usual_uv:.3g} µV then"
        if np.isinf(now_uv):
            how = "it is beyond the range of the converter or the filter"
        return (
            f"the signal's level is far from the calibration's: {how}. Check the units, the "
            "amplifier's gain, the electrodes and the reference, or fit again."
        )
