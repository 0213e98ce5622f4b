"""Run a tracker's C on a recording, on this computer."""

import logging
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from mne.io import BaseRaw

from kfgen.errors import KfgenError
from kfgen.reading import Resampler, check_limits, iter_counts
from kfgen.simulation.pulse_table import Event
from kfgen.support import Array, check_choice, check_type
from kfgen.tracker import Runner, Tracker, load_core
from kfgen_codegen.core import core_files, tables_file
from kfgen_codegen.tables import EVENT_SHAM, GATES, TICKS_PER_S

_log = logging.getLogger(__name__)
_TACS_FULL_SCALE = 32767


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
    """Every pulse and sham marker."""
    refused: Mapping[str, int]
    """Crossings of the target that did not fire, under the first gate that was closed."""

    @property
    def trigger_time(self) -> Array:
        """Seconds to the first edge of each burst."""
        return np.array([e.onset for e in self.events if e.position == 0 and not e.sham], float)

    def closed(self, *gates: str) -> Array:
        """Whether any of these gates, the keys of `refused`, was closed at each sample."""
        for gate in gates:
            check_choice("gate", gate, GATES)
        return self.gates & sum(1 << GATES.index(gate) for gate in set(gates)) != 0


def simulate(
    tracker: Tracker | str | os.PathLike[str], raw: BaseRaw, *, armed: bool = True
) -> Simulation:
    """Run the firmware on `raw`. Given a project's folder, run the C files that are in it."""
    check_type("raw", raw, BaseRaw)
    check_limits(raw)
    loaded = tracker if isinstance(tracker, Tracker) else Tracker.load(tracker)
    files = core_files(loaded.build)
    if not isinstance(tracker, Tracker):
        files = _as_on_disk(files | tables_file(loaded.tables, loaded.channels), Path(tracker))
    runner = Runner(load_core(files), loaded.tables)
    if armed:
        runner.call("kf_arm")
    rate_hz = Resampler(raw.info["sfreq"], loaded.device.rate_hz).rate_hz
    return run_blocks(loaded, runner, iter_counts(raw, loaded.channels, loaded.device), rate_hz)


def _as_on_disk(files: dict[str, str], project: Path) -> dict[str, str]:
    folder = (project if project.is_dir() else project.parent) / "src"
    if not all((folder / name).is_file() for name in files):
        _log.info("%s lacks the core's C, so it is made from tracker.json", folder)
        return files
    found = {name: (folder / name).read_text("utf-8", errors="replace") for name in files}
    if changed := [name for name in files if found[name] != files[name]]:
        _log.warning(
            "running the project's own %s, which is not what this kfgen makes from tracker.json. "
            "`kfgen generate` restores it.",
            ", ".join(changed),
        )
    return found


def run_blocks(
    tracker: Tracker, runner: Runner, blocks: Iterable[tuple[Array, Array]], rate_hz: float
) -> Simulation:
    """Feed blocks of counts and flags to the core, and give the results their units."""
    scaling, start = tracker.scaling, 0
    parts: list[dict[str, Array]] = []
    events: list[Event] = []
    for counts, flags in blocks:
        out = runner.run(counts, flags)
        parts.append(trace_columns(out, scaling.uv_per_output, scaling.uv_per_state))
        for index in np.flatnonzero(out["event"]).tolist():
            events.append(_event(tracker, out[index], start + index, rate_hz))
        start += len(out)
    fault, refused = runner.status()
    if fault != "none":
        raise KfgenError(f"the firmware stopped with the fault {fault!r}. Do not flash it.")
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    time = np.arange(start) / rate_hz
    return Simulation(time=time, **columns, events=tuple(events), refused=refused)


def _event(tracker: Tracker, out: np.void, sample: int, rate_hz: float) -> Event:
    sham = bool(out["event"] == EVENT_SHAM)
    return Event(
        onset=sample / rate_hz + int(out["delay"]) / TICKS_PER_S,
        duration=0.0 if sham else int(out["width"]) / TICKS_PER_S,
        trial_type=tracker.protocol.conditions[out["condition"]].name,
        sample=sample,
        sham=sham,
        position=int(out["position"]),
        target_deg=int(out["target"]) * 360 / 2**32,
        amplitude_uv=int(out["amplitude"]) * tracker.scaling.uv_per_output,
        lead_ms=tracker.device.lead_ms,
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
