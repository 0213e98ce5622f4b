"""The integers that the core runs on. `firmware/core/kf_config.h` gives each one's unit."""

from dataclasses import dataclass, field, fields

from kfgen_codegen.quality import QualityTables
from kfgen_codegen.sections import Rows, Section
from kfgen_codegen.state import StateTables
from kfgen_codegen.trials import MAX_CONDITIONS, TrialTables

FORMAT = 2
"""The newest. Tables that use none of its sections keep format 1, which older firmware runs."""
TICKS_PER_S = 10_000_000
TICKS_PER_US = TICKS_PER_S // 1_000_000
FULL_SCALE = 2**23
"""Counts of a signed 24-bit converter."""
RAIL = 0x7F0000
CHANNEL_LIMIT = 160
CONDITION_RANDOM, CONDITION_SHAM = 1, 2
INPUT_MISSING, INPUT_LEAD_OFF, INPUT_HOLD = 1, 2, 4
EVENT_PULSE, EVENT_SHAM, EVENT_TIMEOUT = 1, 2, 3

GATES = (
    *("disarmed", "budget", "interval", "blanking", "missing", "railed", "flat", "saturated"),
    *("settling", "blink", "range", "stability", "amplitude", "tolerance"),
    *("innovation", "rhythm", "error", "window", "second", "muscle", "hold"),
)
"""Indexed by `kf_gate_t`."""
UNSETTLED = ("missing", "railed", "flat", "saturated", "settling")
"""The gates under which the estimate means nothing."""
FAULTS = (
    *("none", "config", "self_test", "guard", "converter", "stall", "rate", "overrun"),
    *("host_silent", "watchdog", "output"),
)
"""Indexed by `kf_fault_t`."""

ARRAYS = {
    "notch": (5, 4),
    "oscillator": (5, 8),
    "pole": (5, 4),
    "pair": (4, 2),
    "condition": (MAX_CONDITIONS, 1),
}
"""The rows that `kf_config_t` has room for, and the words in a row."""


@dataclass(frozen=True, kw_only=True)
class Tables:
    """`kf_config_t`, field for field and in order."""

    format: int = 1
    check: int = 0
    period: int
    channels: int
    input_shift: int
    input_limit: int
    dc_leak: int
    rejoin_limit: int
    calm_limit: int
    calm_window: int
    blank: int
    patience: int
    notches: int
    oscillators: int
    poles: int
    settle: int
    flat: int
    watch_stride: int
    watch_outer: int
    watch_middle: int
    pairs: int
    blink_limit: int
    blink_window: int
    blink_hold: int
    range_channels: int
    range_limit: int
    range_window: int
    range_hold: int
    slip_limit: int
    slip_window: int
    slip_hold: int
    threshold: int
    threshold_floor: int
    threshold_up: int
    threshold_down: int
    step: int
    step_min: int
    step_max: int
    step_gain: int
    tolerance: int
    conditions: int
    seed: int
    width: int
    gap: int
    min_interval: int
    burst: int
    budget: int
    active_low: int
    tacs_duration: int
    tacs_rise: int
    tacs_fall: int
    tacs_lock: int
    tacs_slew: int
    tacs_leak: int
    notch: Rows
    oscillator: Rows
    pole: Rows
    pair: Rows
    condition: tuple[int, ...]
    weight: tuple[int, ...]
    quality: QualityTables = field(default_factory=QualityTables)
    trials: TrialTables = field(default_factory=TrialTables)
    state: StateTables = field(default_factory=StateTables)

    def sections(self) -> dict[str, Section]:
        """Those of format 2's structures that are in use."""
        parts = {name: part for name, part in vars(self).items() if isinstance(part, Section)}
        return {name: part for name, part in parts.items() if any(part.words())}

    def scalars(self) -> dict[str, int]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, int)}

    def words(self, *, link: bool = False) -> list[int]:
        """The structure's words, unsigned. On the `link`, format 1 leaves out the extension."""
        words = list(self.scalars().values())
        for name, (capacity, width) in ARRAYS.items():
            rows = getattr(self, name)
            used = list(rows) if width == 1 else [word for row in rows for word in row]
            words += used + [0] * (capacity * width - len(used))
        if self.format > 1 or not link:
            words += self.quality.words() + self.trials.words() + self.state.words()
        return [word % 2**32 for word in (*words, *self.weight)]


@dataclass(frozen=True, kw_only=True)
class Build:
    """What is compiled into the core, and so cannot be changed by loading other tables."""

    period: int
    max_channels: int
    hard_interval: int
    hard_gap: int
    hard_width: int
    hard_burst: int
    hard_pulses: int
    narrow: bool = False
    """Use no 8- or 64-bit type."""
    brain_state: bool = False
    """Include the second rhythm and the muscle gate."""


def check_text(check: int) -> str:
    """A check value as a device's status and a session's journal spell it."""
    return f"{check % 2**32:08x}"
