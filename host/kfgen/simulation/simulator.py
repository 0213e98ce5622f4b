"""Run a tracker's C on a recording, on this computer."""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from mne.io import BaseRaw

from kfgen.errors import KfgenError
from kfgen.reading import Resampler, check_limits, iter_counts
from kfgen.simulation.gates import any_closed
from kfgen.simulation.legend import Legend
from kfgen.simulation.level import LevelWatch
from kfgen.simulation.pulse_table import Event, trial_events
from kfgen.support import Array, check_type
from kfgen.tracker import Runner, Tracker, load_core
from kfgen_codegen.core import core_files, tables_file
from kfgen_codegen.library import with_prefix, without_prefix
from kfgen_codegen.tables import EVENT_PULSE, EVENT_SHAM, EVENT_TIMEOUT, TICKS_PER_S

_log = logging.getLogger(__name__)
_TACS_FULL_SCALE = 32767
_PART = 250_000

Block = tuple[Array, Array]
"""Counts, of shape (samples, channels), and flags."""


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """What the firmware did. Each array has one value a device sample."""

    time: Array
    """Seconds from the recording's start."""
    phase: Array
    """Radians from -π to π: the estimate for `time` plus the lead."""
    amplitude: Array
    """µV."""
    signal: Array
    """µV, after the spatial filter and the prefilter."""
    tacs: Array
    """From -1 to 1; 0 in pulse mode."""
    gates: Array
    """Reason codes as bits; see `closed`."""
    events: tuple[Event, ...]
    """Every pulse, sham and time-out."""
    refused: Mapping[str, int]
    """Crossings of the target that did not fire, under the first gate that was closed."""

    @property
    def trigger_time(self) -> Array:
        """Seconds to each trial's pulse on the phase, which is the first of a burst."""
        return np.array([e.onset for e in trial_events(self.events) if not e.sham], float)

    def closed(self, *gates: str) -> Array:
        """Whether any of these gates, the keys of `refused`, was closed at each sample."""
        return any_closed(self.gates, *gates)


def simulate(
    tracker: Tracker | str | os.PathLike[str], raw: BaseRaw, *, armed: bool = True
) -> Simulation:
    """Run the firmware on a recording. The result holds every sample, at about 40 bytes each.

    Parameters
    ----------
    tracker
        A tracker, or a project's folder. Given a folder, the C files that are in it are run.
    raw
        The recording, which must have the tracker's channels.
    armed
        False tracks the phase without giving pulses, so that nothing is blanked.
    """
    if isinstance(tracker, Tracker):
        return join_parts(simulate_in_parts(tracker, raw, armed=armed))
    return join_parts(simulate_in_parts(Tracker.load(tracker), raw, Path(tracker), armed))


def simulate_in_parts(
    tracker: Tracker, raw: BaseRaw, project: Path | None = None, armed: bool = True
) -> Iterator[Simulation]:
    """Yield the run in consecutive parts of bounded length, using the C in `project` if given."""
    check_type("raw", raw, BaseRaw)
    check_limits(raw)
    files = core_files(tracker.build)
    if project:
        files = _as_on_disk(
            files | tables_file(tracker.tables, tracker.channels), project, tracker.device.name
        )
    runner = Runner(load_core(files), tracker.tables)
    if armed:
        runner.call("kf_arm")
    rate_hz = Resampler(raw.info["sfreq"], tracker.device.rate_hz).rate_hz
    level = LevelWatch(tracker)
    blocks = _regrouped(iter_counts(raw, tracker.channels, tracker.device))
    for part in run_parts(tracker, runner, blocks, rate_hz):
        if warning := level.add(part):
            _log.warning("%s", warning)
        yield part


def _regrouped(blocks: Iterable[Block]) -> Iterator[Block]:
    """The same samples, in blocks of `_PART` and a last one that is shorter."""
    held: list[Block] = []
    for block in blocks:
        held.append(block)
        if sum(len(flags) for _, flags in held) >= _PART:
            counts, flags = map(np.concatenate, zip(*held, strict=True))
            whole = len(flags) // _PART * _PART
            for start in range(0, whole, _PART):
                yield counts[start : start + _PART], flags[start : start + _PART]
            held = [(counts[whole:], flags[whole:])] if whole < len(flags) else []
    if held:
        counts, flags = map(np.concatenate, zip(*held, strict=True))
        yield counts, flags


def _as_on_disk(files: dict[str, str], project: Path, prefix: str | None) -> dict[str, str]:
    folder = (project if project.is_dir() else project.parent) / "src"
    paths = dict(zip(files, map(folder.joinpath, with_prefix(files, prefix)), strict=True))
    if not all(path.is_file() for path in paths.values()):
        _log.info("%s lacks the core's C, so it is made from tracker.json", folder)
        return files
    found = {
        name: without_prefix(path.read_text("utf-8", errors="replace"), prefix)
        for name, path in paths.items()
    }
    if changed := [paths[name].name for name in files if found[name] != files[name]]:
        _log.warning(
            "running the project's own %s, which is not what this kfgen makes from tracker.json. "
            "`kfgen generate` restores it.",
            ", ".join(changed),
        )
    return found


def run_parts(
    tracker: Tracker, runner: Runner, blocks: Iterable[Block], rate_hz: float
) -> Iterator[Simulation]:
    """Feed blocks of counts and flags to the core, and give each one's results their units.

    Times and the counts of refusals run on from one part to the next.
    """
    scaling, start = tracker.scaling, 0
    for counts, flags in blocks:
        out = runner.run(counts, flags)
        fault, refused = runner.status()
        if fault != "none":
            raise KfgenError(f"the firmware stopped with the fault {fault!r}. Do not flash it.")
        yield Simulation(
            time=np.arange(start, start + len(out)) / rate_hz,
            **trace_columns(out, scaling.uv_per_output, scaling.uv_per_state),
            events=tuple(_events(tracker, runner.events, start, rate_hz)),
            refused=refused,
        )
        start += len(out)


def join_parts(parts: Iterable[Simulation]) -> Simulation:
    parts = list(parts)
    columns = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name, value in vars(parts[0]).items()
        if isinstance(value, np.ndarray)
    }
    events = tuple(event for part in parts for event in part.events)
    return Simulation(**columns, events=events, refused=parts[-1].refused)


def _events(tracker: Tracker, rows: Array, start: int, rate_hz: float) -> Iterator[Event]:
    """`rows` are a `Runner`'s events, from a run that began at the sample `start`."""
    legend, conditions = Legend.of(tracker), tracker.protocol.conditions
    for values in rows.tolist():
        out = dict(zip(rows.dtype.names or (), values, strict=True))
        sample = start + out["sample"]
        yield Event(
            onset=sample / rate_hz + out["delay"] / TICKS_PER_S,
            duration=out["width"] / TICKS_PER_S if out["event"] == EVENT_PULSE else 0.0,
            sample=sample,
            target_deg=out["target"] * 360 / 2**32,
            lead_ms=tracker.device.lead_ms,
            **legend.columns(
                out["condition"],
                out["position"],
                phase_deg=conditions[out["condition"]].phase_deg,
                amplitude_uv=out["amplitude"] * tracker.scaling.uv_per_output,
                sham=out["event"] == EVENT_SHAM,
                timed_out=out["event"] == EVENT_TIMEOUT,
            ),
        )


def to_counts(tracker: Tracker, raw: BaseRaw) -> tuple[Array, Array]:
    """All the counts and flags that `simulate` gives the C."""
    counts, flags = zip(*iter_counts(raw, tracker.channels, tracker.device), strict=True)
    return np.concatenate(counts), np.concatenate(flags)


def trace_columns(rows: Array, uv_per_output: float, uv_per_state: float) -> dict[str, Array]:
    """`rows` has these fields of `kf_output_t`. `Simulation` says what each column means."""
    return {
        "phase": rows["phase"].astype(np.int32) * (np.pi / 2**31),
        "amplitude": rows["amplitude"] * uv_per_output,
        "signal": rows["signal"] * uv_per_state,
        "tacs": (rows["tacs"] / _TACS_FULL_SCALE).astype(np.float32),
        "gates": rows["gates"].copy(),
    }
