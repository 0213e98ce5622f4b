"""The last seconds of a board's trace, and the phase at each of its pulses."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from kfgen.device.telemetry import Telemetry
from kfgen.fitting import restored_filter
from kfgen.signals import phase_at, reference_signal, wrap
from kfgen.simulation import Event, LevelWatch, trial_events
from kfgen.support import Array
from kfgen.tracker import Tracker

_COLUMNS = ("time", "signal", "phase", "amplitude", "gates")
_KEPT_ROWS = 10_000
# The reference's filter reaches 10 cycles each way, with all but 1% of its weight within 6.
_MARGIN_CYCLES = 6


class History:
    """With the tracker's project, each phase is measured in hindsight; else it is the target."""

    def __init__(self, tracker: Tracker | None) -> None:
        self.tracker = tracker
        self.trace: dict[str, Array] = {name: np.zeros(0, int) for name in _COLUMNS}
        self.phases: list[float] = []
        self.errors: list[float] = []
        """Of the measured phases from their targets. Both are in radians."""
        self._waiting: deque[Event] = deque()
        self._seen = 0
        self.level = tracker and LevelWatch(tracker)

    def add(self, telemetry: Telemetry, events: Sequence[Event]) -> None:
        """`events` are all that there have been."""
        for name, old in self.trace.items():
            self.trace[name] = np.concatenate([old, getattr(telemetry, name)])[-_KEPT_ROWS:]
        self._waiting += trial_events(events[self._seen :])
        self._seen = len(events)
        if self.level:
            self.level.add(telemetry)
        if self.tracker:
            self._measure(self.tracker)
        else:
            self.phases += [np.radians(event.target_deg) for event in self._waiting]
            self._waiting.clear()

    def recent(self, seconds: float) -> dict[str, Array]:
        time_s = self.trace["time"]
        start = np.searchsorted(time_s, time_s[-1] - seconds) if len(time_s) else 0
        return {name: values[start:] for name, values in self.trace.items()}

    def forget_pulses(self) -> None:
        self.phases, self.errors = [], []

    def _measure(self, tracker: Tracker) -> None:
        time_s, rhythm_hz = self.trace["time"], tracker.levels.rhythm_hz
        margin_s = _MARGIN_CYCLES / rhythm_hz
        while self._waiting and len(time_s) and self._waiting[0].onset + margin_s < time_s[-1]:
            event = self._waiting.popleft()
            near = np.abs(time_s - event.onset) <= margin_s
            steps_s = np.diff(time_s[near])
            # Without every row of the trace round it, a pulse is left out.
            if len(steps_s) < 2 or steps_s.min() * (len(steps_s) + 3) < 2 * margin_s:
                continue
            sfreq, settings = 1 / steps_s.mean(), tracker.settings
            analytic = reference_signal(self.trace["signal"][near], sfreq, settings.band_hz)
            due_s = event.onset + event.lead_ms / 1000 - time_s[near][0]
            # The board sends the signal as its prefilter leaves it, a little ahead in phase.
            prefilter, _ = restored_filter(tracker.filter, tracker.device.rate_hz)
            shift = np.angle(prefilter.response(np.array([rhythm_hz])))
            phase = phase_at(analytic, sfreq, np.array([due_s])) - shift
            self.phases += phase.tolist()
            self.errors += wrap(phase - np.radians(event.target_deg)).tolist()
