"""What a session will be like: the whole protocol, run by the C on the tracker's held-out EEG.

That EEG is too short for a session, so it is played in laps. Each lap starts at another place, so
that trials fall on different moments. Waiting for the filter to settle at a join is not counted.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from kfgen.reading import Resampler
from kfgen.signals import PhaseScore, score_errors
from kfgen.simulation.gates import any_closed
from kfgen.simulation.pulse_table import trial_events
from kfgen.simulation.reference_phase import ReferencePhase
from kfgen.simulation.second_phase import SecondPhase
from kfgen.simulation.simulator import Block, Simulation, run_parts, to_counts
from kfgen.simulation.summary import sine_phase
from kfgen.support import Array
from kfgen.tracker import Protocol, Runner, Tracker, load_core
from kfgen_codegen.core import core_files
from kfgen_codegen.tables import GATES, INPUT_MISSING

_MOST_LAPS, _MOST_SAMPLES, _ENOUGH_TRIALS = 40, 2_000_000, 500
_GOLDEN = (math.sqrt(5) - 1) / 2
_LONGEST_INTERVAL_S = 10.0
"""Any more of an interval is added to the result instead of being played."""
_JOIN_S = 0.05
_SETTLINGS_A_LAP = 8
"""A shorter lap is not cut in two."""


@dataclass(frozen=True, kw_only=True)
class Trials:
    """What to expect of one condition, or of all of them."""

    wait_s: float | None = None
    """The mean time from the end of the interval to the trial; None if no trial came."""
    error: PhaseScore | None = None
    """The true phase minus the target. Its `count` is of different cycles of the EEG."""
    expected_deg: float | None = None
    """The RMS of the trials' expected errors, which rests on the whole calibration."""
    second_error: PhaseScore | None = None
    """The same for the second rhythm's phase or its difference, where a condition asks for one."""
    unscored: float = 0.0
    """The share of trials at which an artefact hides the true phase."""
    timed_out: float = 0.0
    """The share of attempts."""
    gate: str | None = None
    """The gate that is closed for most of the wait."""
    gate_share: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Forecast:
    eeg_s: float
    """Of held-out EEG behind every figure."""
    unkept: tuple[str, ...]
    """Channels that the gates watch and the tracker did not keep. They were taken as quiet."""
    overall: Trials
    """For tACS, each cycle with the sine on counts as a trial."""
    conditions: dict[str, Trials]
    pulses_per_minute: float
    session_s: float | None
    """Until the budget, the blocks or the tACS time run out; None if they never would."""
    tacs_on_share: float | None = None


@dataclass
class _Tally:
    """Of one condition, or of all."""

    errors: list[float] = field(default_factory=list)
    expected_deg: list[float] = field(default_factory=list)
    second_errors: list[float] = field(default_factory=list)
    cycles: set[int] = field(default_factory=set)
    timeouts: int = 0
    waited: Counter[int] = field(default_factory=Counter)
    """Samples, by their word of closed gates."""

    def result(self, rate_hz: float) -> Trials:
        errors, waited = np.array(self.errors), self.waited.total()
        known = errors[~np.isnan(errors)]
        words, samples = np.array([*self.waited], np.uint32), np.array([*self.waited.values()])
        closed = {gate: samples[any_closed(words, gate)].sum() for gate in GATES}
        gate = max(closed, key=closed.__getitem__)
        return Trials(
            wait_s=waited / rate_hz / len(errors) if len(errors) else None,
            error=replace(score_errors(known), count=len(self.cycles)) if len(known) else None,
            expected_deg=_rms(self.expected_deg),
            second_error=score_errors(np.array(self.second_errors)) if self.second_errors else None,
            unscored=1 - len(known) / len(errors) if len(errors) else 0.0,
            timed_out=self.timeouts / max(self.timeouts + len(errors), 1),
            gate=gate if closed[gate] else None,
            gate_share=float(closed[gate] / max(waited, 1)),
        )


class _Laps:
    """A run of one tracker on its own excerpt."""

    def __init__(self, tracker: Tracker) -> None:
        assert tracker.excerpt
        raw, signal = tracker.excerpt.read(tracker)
        self._tracker, self._truth = tracker, ReferencePhase.of(tracker, signal)
        self._second = SecondPhase(tracker, raw)
        self._counts, self._flags = to_counts(tracker, raw)
        self.rate_hz = Resampler(signal.sfreq, tracker.device.rate_hz).rate_hz
        self.overall, self.by_name = _Tally(), defaultdict[str, _Tally](_Tally)
        self.samples = self.pulses = 0
        self._cycle_s = 1 / tracker.levels.rhythm_hz
        self._pending: Counter[int] = Counter()

        length, settle = len(self._flags), tracker.tables.settle
        self._join = math.ceil(_JOIN_S * self.rate_hz)
        laps = range(min(_MOST_LAPS, math.ceil(_MOST_SAMPLES / length)))
        turned = length > _SETTLINGS_A_LAP * settle
        starts = [int(lap * _GOLDEN % 1 * length) * turned for lap in laps]
        runner = Runner(load_core(core_files(tracker.build)), tracker.tables)
        runner.call("kf_arm")
        parts = run_parts(tracker, runner, self._blocks(starts), self.rate_hz)
        for lap, (start, part) in enumerate(zip(starts, parts, strict=True)):
            places = np.roll(np.arange(length), -start)
            joining = np.minimum(places, np.arange(length)) <= 2 * self._join + settle
            if tracker.protocol.output == "tacs":
                self._add_tacs(part, places, joining)
            else:
                self._add_pulses(part, places, joining, lap * length)
            if len(self.overall.errors) >= _ENOUGH_TRIALS:
                break
        self.overall.waited += self._pending

    def _blocks(self, starts: list[int]) -> Iterator[Block]:
        for start in starts:
            flags = self._flags.copy()
            flags[: self._join] = flags[start : start + self._join] = INPUT_MISSING
            yield np.roll(self._counts, -start, axis=0), np.roll(flags, -start)

    def _errors(self, time_s: Array, aimed: Array) -> Array:
        return np.where(self._truth.known(time_s), self._truth.phase(time_s) - aimed, np.nan)

    def _note(self, tally: _Tally, time_s: float, error: float) -> None:
        tally.errors.append(error)
        if not math.isnan(error):
            tally.cycles.add(int(time_s / self._cycle_s))

    def _add_pulses(self, part: Simulation, places: Array, joining: Array, first: int) -> None:
        resting = part.closed("interval")
        waiting = ~resting & ~joining
        self.samples += int((resting | waiting).sum())
        self.pulses += sum(not event.sham for event in part.events)
        done = 0
        for event in part.events:
            if event.position == 0:
                span, done = slice(done, event.sample - first), event.sample - first
                self._pending += _counted(part.gates[span][waiting[span]])
                for tally in (self.overall, self.by_name[event.trial_type]):
                    tally.waited += self._pending
                    tally.timeouts += event.timed_out
                self._pending = Counter()
        self._pending += _counted(part.gates[done:][waiting[done:]])

        trials = trial_events(part.events)
        times_s = np.array(
            [e.onset + (places[e.sample - first] - e.sample) / self.rate_hz for e in trials]
        )
        errors = self._errors(times_s, np.radians([event.target_deg for event in trials]))
        seconds = self._second.errors(trials, times_s, errors)
        for event, time_s, error, second in zip(trials, times_s, errors, seconds, strict=True):
            for tally in (self.overall, self.by_name[event.trial_type]):
                self._note(tally, time_s, error)
                tally.expected_deg += [event.expected_error_deg] if event.expected_error_deg else []
                tally.second_errors += [] if math.isnan(second) else [second]

    def _add_tacs(self, part: Simulation, places: Array, joining: Array) -> None:
        self.samples += int((~joining).sum())
        self.overall.waited += _counted(part.gates[~joining & (part.gates != 0)])
        on, phase = sine_phase(self._tracker, part)
        chosen = np.flatnonzero(~joining[on])[:: math.ceil(self._cycle_s * self.rate_hz)]
        times_s = (places[on[chosen]] + 0.5) / self.rate_hz
        for time_s, error in zip(times_s, self._errors(times_s, phase[chosen]), strict=True):
            self._note(self.overall, time_s, error)


def _rms(values: list[float]) -> float | None:
    return float(np.sqrt(np.mean(np.square(values)))) if values else None


def _counted(words: Array) -> Counter[int]:
    values, counts = np.unique(words, return_counts=True)
    return Counter(dict(zip(values.tolist(), counts.tolist(), strict=True)))


def forecast_session(tracker: Tracker) -> Forecast | None:
    """None for a tracker that keeps no held-out EEG."""
    excerpt, protocol = tracker.excerpt, tracker.protocol
    if not excerpt:
        return None
    played = _endless(protocol)
    laps = _Laps(tracker.with_protocol(played))
    overall, played_s = laps.overall.result(laps.rate_hz), max(laps.samples, 1) / laps.rate_hz
    result = Forecast(
        eeg_s=excerpt.samples / excerpt.sfreq,
        unkept=tuple(name for name in tracker.channels if name not in excerpt.channels),
        overall=overall,
        conditions={},
        pulses_per_minute=0.0,
        session_s=None,
    )
    if protocol.output == "tacs":
        on = 1 - laps.overall.waited.total() / laps.rate_hz / played_s
        session_s = protocol.tacs_duration_s / on if laps.overall.errors else None
        return replace(result, tacs_on_share=on, session_s=session_s)

    conditions, stalled = {}, False
    for condition in protocol.conditions:
        run = laps
        if protocol.condition and not laps.by_name[condition.name].errors:
            # The schedule may have stopped at another condition before it came to this one.
            run = _Laps(tracker.with_protocol(played.replace(condition=[condition])))
            stalled |= not run.overall.errors
        tally = run.by_name[condition.name] if run is laps else run.overall
        conditions[condition.name] = tally.result(run.rate_hz)
    if stalled or not (trials := len(laps.overall.errors)):
        return replace(result, conditions=conditions)
    unplayed_s = protocol.min_interval_s - played.min_interval_s
    trial_s = played_s / trials + unplayed_s + (protocol.jitter_s - played.jitter_s) / 2
    return replace(
        result,
        conditions=conditions,
        pulses_per_minute=60 * laps.pulses / trials / trial_s,
        session_s=_session_s(protocol, trial_s),
    )


def _endless(protocol: Protocol) -> Protocol:
    """The protocol without what ends or pauses a session, which is added by arithmetic."""
    loosest = Protocol()
    interval_s = min(protocol.min_interval_s, _LONGEST_INTERVAL_S)
    changes = {
        "min_interval_s": interval_s,
        "hard_min_interval_s": min(protocol.hard_min_interval_s, interval_s),
        "jitter_s": min(protocol.jitter_s, _LONGEST_INTERVAL_S),
        "max_pulses": loosest.hard_max_pulses,
        "hard_max_pulses": loosest.hard_max_pulses,
        "tacs_duration_s": 7200.0,
        "blocks": 0,
        "rest_s": 0.0,
        "tacs_sham_s": None,
    }
    return protocol.model_copy(update=changes)


def planned_blocks(protocol: Protocol) -> float:
    """How many blocks run before they or the budget end the session; may be infinite."""
    pulses = sum(c.repeats * len(c.pulses) for c in protocol.conditions)
    return min(protocol.blocks or math.inf, protocol.max_pulses / pulses if pulses else math.inf)


def _session_s(protocol: Protocol, trial_s: float) -> float | None:
    if math.isinf(blocks := planned_blocks(protocol)):
        return None
    trials = blocks * sum(condition.repeats for condition in protocol.conditions)
    return trials * trial_s + (math.ceil(blocks) - 1) * protocol.rest_s
