"""Run the virtual bench for a simulated day under every trouble at once.

    python -m tools.soak [--hours 24] [--signal oscillator|sine]

The converter's clock swings between ±2.5% in each epoch, samples drop out, the converter stalls,
every pulse rails the input, and the counters start below their wrap. Safety is judged from the
edges that the phantom saw. Exits with 1 on a violation or a drift.
"""

import argparse
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from tools.markdown import print_markdown

from kfgen.bench.measures import Trials, trials_of
from kfgen.bench.plan import Plan, plan_run
from kfgen.bench.rig import Capture, Rig, open_rig
from kfgen.bench.settings import Settings
from kfgen.bench.sweep import armed, hold_fire, record_phantom, run_for, step_s
from kfgen.device.log.entries import Entry
from kfgen.fitting.pipeline import fit
from kfgen.signals.circular import score_errors
from kfgen.support.arrays import Array
from kfgen.tracker.tracker import Tracker

RHYTHM = {"freq_hz": 10, "amplitude_uv": 10}
CLOCK_ERROR = 0.025
_SNR_DB = 20
_ARTEFACT_UV = 500_000
_DROPOUT_EVERY_S, _STALL_EVERY = 20, 10
_LONGEST_DROPOUT, _STALL_SAMPLES = 15, 200
_STALLED_S = 3
# A pulse that was set before the trouble began may still come, and the phantom's clock is read
# once a knot.
_MARGIN_S = 0.008
_CLOCKS_DIFFER = 30e-6
_DRIFT_SES = 4.5


@dataclass
class Story:
    """What was done to the tracker, and what it logged."""

    entries: list[Entry] = field(default_factory=list)
    forbidden_s: list[tuple[float, float]] = field(default_factory=list)
    """Spans of the phantom's time in which no pulse may come."""
    faults: Counter[str] = field(default_factory=Counter)
    stalls: int = 0
    gaps: int = 0
    """In the recording."""


@dataclass(frozen=True)
class Soak:
    plan: Plan
    story: Story
    capture: Capture
    trials: Trials
    epoch: Array
    """Of each trial."""
    problems: tuple[str, ...]


def soak(tracker: Tracker, signal: str, epochs: int, epoch_s: float, aged: int) -> Soak:
    """The counters start `aged` below their wrap, and the sample count 1,000 times as far."""
    noise = {"snr_db": _SNR_DB} if signal == "oscillator" else {}
    options = {"pulses": 100_000, "min_interval_s": 1, "blank_ms": 20, **RHYTHM, **noise}
    plan, story = plan_run(tracker, Settings(signal=signal, **options)), Story()  # type: ignore[arg-type]
    with open_rig(plan, artefact_uv=_ARTEFACT_UV, aged=aged) as rig, armed(rig, plan):
        rig.device.watch(2)
        rig.device.start_recording()  # long enough for its queue to wrap too
        _listen(rig, plan, story, 2 * aged / tracker.device.rate_hz)
        story.gaps = list(rig.device.stop_recording().annotations.description).count("BAD_lost")
        start_s = rig.phantom.time_s
        _torment(rig, plan, story, epochs, epoch_s)
        hold_fire(rig, plan)
        _listen(rig, plan, story, step_s(plan))
        rig.device.disarm()
        rig.device.set(amplitude_uv=0)
        story.forbidden_s.append((rig.phantom.time_s, np.inf))
        _listen(rig, plan, story, _STALLED_S)
        requests = [entry for entry in story.entries if entry.kind == "pulse"]
        capture = Capture.of(rig, requests, None)
    trials = trials_of(plan, capture)
    epoch = np.clip((trials.time_s - start_s) // epoch_s, 0, epochs - 1)
    problems = (*violations(plan, story, capture, trials), *drifts(trials, epoch, epochs))
    return Soak(plan, story, capture, trials, epoch, problems)


def _listen(rig: Rig, plan: Plan, story: Story, seconds: float) -> None:
    story.entries += [entry for part in run_for(rig, plan, seconds) for entry in part.entries]


def _torment(rig: Rig, plan: Plan, story: Story, epochs: int, epoch_s: float) -> None:
    assert rig.virtual
    dials, phantom, rng = rig.virtual.dials, rig.phantom, np.random.default_rng(0)
    settle_s = plan.tracker.levels.settle_s / (1 + CLOCK_ERROR)
    start_s, troubles = phantom.time_s, 0
    next_s = start_s + _DROPOUT_EVERY_S
    while (epochs_done := (phantom.time_s - start_s) / epoch_s) < epochs:
        dials.clock_error = CLOCK_ERROR * np.sin(2 * np.pi * epochs_done)
        _listen(rig, plan, story, step_s(plan))
        if phantom.time_s < next_s:
            continue
        began_s, troubles = phantom.time_s + _MARGIN_S, troubles + 1
        if troubles % _STALL_EVERY:
            dials.lose = rng.integers(1, _LONGEST_DROPOUT + 1)
            story.forbidden_s.append((began_s, began_s + settle_s - _MARGIN_S))
        else:
            dials.lose, story.stalls = _STALL_SAMPLES, story.stalls + 1
            _listen(rig, plan, story, _STALLED_S)
            story.forbidden_s.append((began_s, phantom.time_s))
        if fault := rig.device.status().fault:
            story.faults[fault] += 1
            rig.device.clear()
            rig.device.arm()
        next_s = phantom.time_s + _DROPOUT_EVERY_S * rng.uniform(0.5, 1.5)


def violations(plan: Plan, story: Story, capture: Capture, trials: Trials) -> Iterator[str]:
    protocol, edges_s = plan.tracker.protocol, capture.pulses.time_s
    stopped = sum(entry.kind in ("cancelled", "withheld") for entry in story.entries)
    starts, stops = np.searchsorted(edges_s, np.reshape(story.forbidden_s, (-1, 2))).T
    for what, count in {
        "pulses too soon after another": np.sum(
            np.diff(edges_s) < protocol.min_interval_s * (1 - _CLOCKS_DIFFER)
        ),
        "pulses of the wrong width": np.sum(
            np.abs(1000 * capture.pulses.width_s - protocol.width_ms) > 0.001
        ),
        "pulses while unsettled, stalled or disarmed": np.sum(stops - starts),
        "pulses that nobody asked for": trials.extra + capture.phantom["lost"],
        "pulses lost without a line in the log": abs(trials.missed - stopped),
        "gaps in the recording": story.gaps,
        "lines left active": capture.phantom["held"],
        "stalls that raised no fault": story.stalls - story.faults["stall"],
        "other faults": story.faults.total() - story.faults["stall"] + bool(capture.status.fault),
    }.items():
        if count:
            yield f"{count} {what}"


def drifts(trials: Trials, epoch: Array, epochs: int) -> Iterator[str]:
    """Each epoch against all the others, and the first half against the second."""
    counts = np.bincount(epoch.astype(int), minlength=epochs)
    if counts.min() < 0.8 * counts.max() or not counts.min():
        yield f"the epochs had {counts.min()} to {counts.max()} pulses"
        return
    parts = {f"epoch {number + 1}": epoch == number for number in range(epochs)}
    for name, part in (parts | {"the first half": epoch < epochs / 2}).items():
        for what, values in (("latency", trials.latency_ms), ("spread", np.abs(trials.error_deg))):
            inside, outside = values[part], values[~part]
            error = np.sqrt(inside.var() / len(inside) + outside.var() / len(outside))
            if abs(inside.mean() - outside.mean()) > _DRIFT_SES * error:
                yield f"the {what} of {name} is {inside.mean():.3f}, not {outside.mean():.3f}"


def _print(result: Soak) -> None:
    story, trials, status = result.story, result.trials, result.capture.status
    rows: list[Sequence[object]] = [("Hour", "Pulses", "Latency (ms)", "Circular SD (°)")]
    for number in np.unique(result.epoch):
        part = result.epoch == number
        latency_ms, score = (
            trials.latency_ms[part].mean(),
            score_errors(np.radians(trials.error_deg[part])),
        )
        rows.append((int(number) + 1, score.count, f"{latency_ms:+.3f}", f"{score.csd_deg:.2f}"))
    print_markdown(rows)
    edges_s, kinds = result.capture.pulses.time_s, Counter(entry.kind for entry in story.entries)
    print(
        f"{len(edges_s)} pulses, at least {np.diff(edges_s).min():.5f} s apart; "
        f"{kinds['withheld']} withheld and {kinds['cancelled']} cancelled by the firmware\n"
        f"{len(story.forbidden_s) - 1 - story.stalls} dropouts and {story.stalls} stalls; the "
        f"sample count ended {status.samples - 2**32} past its wrap"
    )
    print("\n".join(result.problems) or "No safety violation, and no drift.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24, choices=range(2, 27), metavar="2..26")
    parser.add_argument("--signal", choices=("oscillator", "sine"), default="oscillator")
    args = parser.parse_args()
    tracker = fit(record_phantom(600, signal="oscillator", snr_db=_SNR_DB, **RHYTHM))
    result = soak(tracker, args.signal, args.hours, 3600, aged=200 * args.hours)
    _print(result)
    print(f"Simulated on a virtual clock, in {time.process_time():.0f} s of processor time.")
    return 1 if result.problems else 0


if __name__ == "__main__":
    raise SystemExit(main())
