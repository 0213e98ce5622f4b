"""What a simulated session came to: its pulses, their phases, and what held them back."""

import logging
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from mne.io import BaseRaw
from scipy.signal import hilbert

from kfgen.errors import InputError
from kfgen.reading import Resampler, extract_signal, match_channel
from kfgen.signals import score_errors
from kfgen.simulation.reference_phase import ReferencePhase
from kfgen.simulation.simulator import Simulation
from kfgen.support import Array
from kfgen.tracker import Tracker
from kfgen_codegen.tables import GATES, UNSETTLED

_log = logging.getLogger(__name__)


def summarise(tracker: Tracker, raw: BaseRaw, run: Simulation) -> dict[str, Any]:
    """Errors are the true phase minus the target at pulses, and the estimate minus it overall."""
    period_s = 1 / Resampler(raw.info["sfreq"], tracker.device.rate_hz).rate_hz
    trials = [event for event in run.events if event.position == 0]
    intervals = np.diff([event.onset for event in trials])
    truth = _truth(tracker, raw)

    def score(time_s: Array, phase: Array, sign: int) -> dict[str, Any]:
        if truth is None or not (known := truth.known(time_s)).any():
            return {}
        return asdict(score_errors(sign * (phase[known] - truth.phase(time_s[known]))))

    def score_trials(name: str | None) -> dict[str, Any]:
        chosen = [event for event in trials if name in (None, event.trial_type)]
        onsets, targets = [e.onset for e in chosen], [e.target_deg for e in chosen]
        return {"trials": len(chosen)} | score(np.array(onsets), np.radians(targets), -1)

    settled = ~run.closed(*UNSETTLED)
    summary = {
        "tier": "simulated",
        "duration_s": len(run.time) * period_s,
        "pulses": sum(not event.sham for event in run.events),
        "bursts": len(run.trigger_time),
        "shams": sum(event.sham for event in run.events),
        "interval_s": {
            name: float(measure(intervals)) if len(intervals) else None
            for name, measure in (("min", np.min), ("median", np.median), ("max", np.max))
        },
        "tracking": score(run.time[settled], run.phase[settled], 1),
        "at_pulses": score_trials(None),
        "conditions": {c.name: score_trials(c.name) for c in tracker.protocol.conditions},
        "gates": {
            gate: {
                "closed_s": float(run.closed(gate).sum() * period_s),
                "refused": run.refused[gate],
            }
            for gate in GATES
        },
    }
    if tracker.protocol.output == "tacs":
        output = hilbert(run.tacs)
        on = np.abs(output) > 0.1
        # Each value is held for a period, so it stands for the middle of that.
        target = np.radians(tracker.protocol.conditions[0].phase_deg or 0)
        summary["tacs"] = {"on_s": float(on.sum() * period_s)} | score(
            run.time[on] + period_s / 2, np.angle(output[on]) + target, -1
        )
    return summary


def _truth(tracker: Tracker, raw: BaseRaw) -> ReferencePhase | None:
    channels = tuple(match_channel(name, raw.ch_names) for name in tracker.spatial.channels)
    try:
        return ReferencePhase.of(
            tracker, extract_signal(raw, replace(tracker.spatial, channels=channels))
        )
    except InputError as error:
        _log.warning("phases cannot be scored: %s", error)
        return None
