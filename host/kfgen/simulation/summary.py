"""What a simulated session came to: its pulses, their phases, and what held them back."""

import logging
from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np
from mne.io import BaseRaw
from scipy.signal import hilbert

from kfgen.reading import Resampler
from kfgen.signals import PhaseScore, pool_scores, score_errors
from kfgen.simulation.pulse_table import Event, trial_events
from kfgen.simulation.reference_phase import RecordingReference
from kfgen.simulation.second_phase import SecondPhase
from kfgen.simulation.simulator import Simulation
from kfgen.support import Array
from kfgen.tracker import Tracker
from kfgen_codegen.tables import GATES, UNSETTLED

_log = logging.getLogger(__name__)


def summarise(tracker: Tracker, raw: BaseRaw, run: Simulation) -> dict[str, Any]:
    summary = Summary(tracker, raw)
    summary.add(run)
    return summary.result()


def sine_phase(tracker: Tracker, part: Simulation) -> tuple[Array, Array]:
    """The samples at which the tACS sine is on, and the rhythm's phase that it stands for there.

    Each value is held for a period, so its phase is due half a period after its sample.
    """
    output = hilbert(part.tacs)
    on = np.flatnonzero(np.abs(output) > 0.1)
    return on, np.angle(output[on]) + np.radians(tracker.protocol.conditions[0].phase_deg or 0)


def _scores(errors: Array) -> list[PhaseScore]:
    """One score, or none where no error is known."""
    known = errors[~np.isnan(errors)]
    return [score_errors(known)] if len(known) else []


def _pooled(scores: list[PhaseScore]) -> dict[str, Any]:
    return asdict(pool_scores(scores)) if scores else {}


class Summary:
    """Sums up a run part by part, and keeps only its events.

    Errors are the true phase minus the target at pulses, and the estimate minus it overall.
    """

    def __init__(self, tracker: Tracker, raw: BaseRaw) -> None:
        self.events: list[Event] = []
        self._tracker, self._truth = tracker, RecordingReference(tracker, raw)
        self._period_s = 1 / Resampler(raw.info["sfreq"], tracker.device.rate_hz).rate_hz
        self._trials: list[Event] = []
        self._errors: list[float] = []
        self._second = SecondPhase(tracker, raw)
        self._second_errors: list[float] = []
        self._tracking: list[PhaseScore] = []
        self._tacs: list[PhaseScore] = []
        self._closed: Counter[str] = Counter()
        self._refused = dict.fromkeys(GATES, 0)
        self._samples = self._tacs_samples = 0

    def add(self, part: Simulation) -> None:
        settled = ~part.closed(*UNSETTLED)
        self._tracking += _scores(part.phase[settled] - self._truth.phase(part.time[settled]))
        trials = trial_events(part.events)
        onsets = np.array([event.onset for event in trials])
        errors = self._truth.phase(onsets) - np.radians([event.target_deg for event in trials])
        self._errors += errors.tolist()
        self._second_errors += self._second.errors(trials, onsets, errors).tolist()
        self._trials += trials
        self.events += part.events
        self._closed.update({gate: int(part.closed(gate).sum()) for gate in GATES})
        self._refused = dict(part.refused)
        self._samples += len(part.time)
        if self._tracker.protocol.output == "tacs":
            self._add_tacs(part)

    def _add_tacs(self, part: Simulation) -> None:
        on, phase = sine_phase(self._tracker, part)
        self._tacs += _scores(self._truth.phase(part.time[on] + self._period_s / 2) - phase)
        self._tacs_samples += len(on)

    def _at_trials(self, name: str | None) -> dict[str, Any]:
        chosen = np.array([name in (None, trial.trial_type) for trial in self._trials], bool)
        errors = np.array(self._errors)[chosen]
        counts = {"trials": len(errors), "unscored": int(np.isnan(errors).sum())}
        second = _pooled(_scores(np.array(self._second_errors)[chosen]))
        return counts | _pooled(_scores(errors)) | ({"second": second} if second else {})

    def result(self) -> dict[str, Any]:
        if self._truth.problem:
            _log.warning("some or all of the phases cannot be scored: %s", self._truth.problem)
        intervals, period_s = np.diff([trial.onset for trial in self._trials]), self._period_s
        protocol = self._tracker.protocol
        summary = {
            "tier": "simulated",
            "duration_s": self._samples * period_s,
            "pulses": sum(not event.sham for event in self.events),
            "bursts": sum(not trial.sham for trial in self._trials),
            "shams": sum(trial.sham for trial in self._trials),
            "timed_out": sum(event.timed_out for event in self.events),
            "interval_s": {
                name: float(measure(intervals)) if len(intervals) else None
                for name, measure in (("min", np.min), ("median", np.median), ("max", np.max))
            },
            "tracking": _pooled(self._tracking),
            "at_pulses": self._at_trials(None),
            "conditions": {c.name: self._at_trials(c.name) for c in protocol.conditions},
            "gates": {
                gate: {"closed_s": self._closed[gate] * period_s, "refused": self._refused[gate]}
                for gate in GATES
            },
        }
        if protocol.output == "tacs":
            summary["tacs"] = {"on_s": self._tacs_samples * period_s} | _pooled(self._tacs)
        return summary
