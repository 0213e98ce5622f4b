"""How near the second rhythm's true phase was to what each trial asked for."""

from collections.abc import Sequence

import numpy as np
from mne.io import BaseRaw

from kfgen.simulation.pulse_table import Event
from kfgen.simulation.reference_phase import RecordingReference
from kfgen.support import Array
from kfgen.tracker import Tracker


class SecondPhase:
    def __init__(self, tracker: Tracker, raw: BaseRaw) -> None:
        self._aiming = {
            c.name: c for c in tracker.protocol.condition if c.second_aim_deg is not None
        }
        self._truth = (
            RecordingReference(tracker.second, raw) if self._aiming and tracker.second else None
        )

    def errors(self, trials: Sequence[Event], time_s: Array, first_errors: Array) -> Array:
        """In radians, given each trial's time and the first rhythm's error then.

        NaN where the trial asks for no phase, or where a true phase is not known.
        """
        if not self._truth:
            return np.full(len(trials), np.nan)
        aimed = np.full(len(trials), np.nan)
        for index, trial in enumerate(trials):
            if condition := self._aiming.get(trial.trial_type):
                aimed[index] = np.radians(condition.second_aim_deg or 0)
                if condition.phase_difference_deg is not None:
                    aimed[index] += np.radians(trial.target_deg) + first_errors[index]
        return self._truth.phase(time_s) - aimed
