"""Count the instructions and the memory of a tracker's own cross-compiled core."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from kfgen.bench.cost.bound import UnboundedError, step_bound
from kfgen.bench.cost.emulator import Emulator
from kfgen.errors import KfgenError
from kfgen.support import Array
from kfgen.tracker import OUTPUT, Runner, Tracker, load_core
from kfgen_codegen.core import core_files, tables_file
from kfgen_codegen.sources import firmware_files
from kfgen_codegen.tables import INPUT_MISSING, RAIL
from kfgen_codegen.targets import TARGETS

_log = logging.getLogger(__name__)

_STAND_IN = TARGETS["teensy41"]
_PLAIN_SAMPLES, _PROVOKED_SAMPLES = 400, 2500
_PROVOCATIONS = 32


@dataclass(frozen=True, kw_only=True)
class Cost:
    """Of `kf_step`, in an emulator. A library is counted on a Cortex-M7, as a stand-in."""

    cpu: str
    clock_hz: int
    instructions_mean: float
    instructions_max: int
    """The longest path met while pulses, gates and faults are provoked, alone and together."""
    instructions_bound: int | None
    """No path through the machine code is longer. None where it was not worked out."""
    period_share: float
    """Of the sample period on that path, at one instruction a cycle."""
    flash_bytes: int
    """The core and its tables."""
    ram_bytes: int
    """One `kf_t`."""
    stack_bytes: int


def measure_cost(tracker: Tracker, *, effort: float = 0) -> Cost:
    """The upper bound is given if following `effort` instructions finds it; 0 does not try."""
    target = TARGETS[tracker.device.target]
    cpu, clock_hz = target.cpu or _STAND_IN.cpu, target.clock_hz or _STAND_IN.clock_hz
    assert cpu and clock_hz
    files = core_files(tracker.build) | tables_file(tracker.tables, tracker.channels)
    chip = Emulator(files | firmware_files("cost"), cpu)
    state, out = chip.address["kf_probe_state"], chip.allocate(OUTPUT.itemsize)
    sample = chip.allocate(4 * len(tracker.channels))
    chip.call("kf_init", state, chip.address["kf_tables"])
    chip.call("kf_arm", state)
    chip.stack_used()
    started = chip.read(state, chip.size["kf_probe_state"])
    history = []

    def step(counts: Array, flags: int = 0) -> tuple[int, Array]:
        chip.write(sample, counts.astype("<i4").tobytes())
        instructions = chip.call("kf_step", state, sample, flags, out)
        history.append(np.frombuffer(chip.read(state, len(started)), np.uint32))
        return instructions, np.frombuffer(chip.read(out, OUTPUT.itemsize), OUTPUT)

    rng = np.random.default_rng(0)
    rhythm = _rhythm(tracker, _PLAIN_SAMPLES + _PROVOKED_SAMPLES, rng)
    plain, outputs = zip(*map(step, rhythm[:_PLAIN_SAMPLES]), strict=True)
    _check_bits(tracker, rhythm[:_PLAIN_SAMPLES], np.concatenate(outputs))

    worst = max(plain)
    for index, counts in enumerate(rhythm[_PLAIN_SAMPLES:]):
        # Bad input comes last, since the filter takes long to forget it.
        trouble = int(rng.integers(8)) if index > 0.5 * _PROVOKED_SAMPLES else 0
        repeat, jump, outlier = rhythm[_PLAIN_SAMPLES + index - 1], counts + RAIL // 2, 20 * counts
        counts = {1: repeat, 2: jump, 4: outlier, 5: outlier}.get(trouble, counts)
        chip.call("kf_probe_provoke", state, int(rng.integers(_PROVOCATIONS)))
        worst = max(worst, step(counts, INPUT_MISSING * int(trouble == 3))[0])
    upper = None
    if effort:
        chip.write(state, started)
        try:
            upper = step_bound(chip, tracker.tables, sample, out, np.array(history), effort)
        except UnboundedError as error:
            _log.warning("there is no upper bound for this tracker: %s.", error)
    return Cost(
        cpu=cpu,
        clock_hz=clock_hz,
        instructions_mean=float(np.mean(plain)),
        instructions_max=worst,
        instructions_bound=upper,
        period_share=worst * tracker.device.rate_hz / clock_hz,
        flash_bytes=chip.flash_bytes - chip.size["kf_probe_provoke"],
        ram_bytes=chip.ram_bytes,
        stack_bytes=chip.stack_used(),
    )


def _rhythm(tracker: Tracker, samples: int, rng: np.random.Generator) -> Array:
    """Counts that hold the rhythm at its usual size, and a little noise."""
    levels, device = tracker.levels, tracker.device
    wave = np.cos(2 * np.pi * levels.rhythm_hz * np.arange(samples) / device.rate_hz)
    weights = np.array(tracker.spatial.weights)
    pattern = np.pad(weights / (weights @ weights), (0, len(tracker.channels) - len(weights)))
    uv = np.outer(levels.amplitude_uv[75] * wave, pattern)
    return np.rint(uv / device.uv_per_count) + rng.integers(-8, 9, uv.shape)


def _check_bits(tracker: Tracker, counts: Array, emulated: Array) -> None:
    runner = Runner(load_core(core_files(replace(tracker.build, narrow=False))), tracker.tables)
    runner.call("kf_arm")
    native = runner.run(counts, np.zeros(len(counts)))
    if any((native[name] != emulated[name]).any() for name in ("phase", "amplitude", "gates")):
        raise KfgenError(
            "the cross-compiled core computes other bits than this computer's. Do not flash it; "
            "try another version of arm-none-eabi-gcc, and report this."
        )
