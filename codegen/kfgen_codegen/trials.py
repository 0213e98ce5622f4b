"""`kf_trials_config_t`. `firmware/core/kf_config_trials.h` gives each unit."""

from dataclasses import dataclass

from kfgen_codegen.sections import Rows, Section, rows

MAX_CONDITIONS, MAX_OUTPUTS, MAX_PATTERN_PULSES = 40, 4, 32
HOLD_LEVELS = ("off", "low", "high")
WIRED_ALL = 0x3F
"""For `kf_set_wiring`: every output, the hold input, and time-outs."""


@dataclass(frozen=True, kw_only=True)
class TrialTables(Section):
    hold: int = 0
    tacs_sham: int = 0
    jitter: int = 0
    timeout: int = 0
    blocks: int = 0
    rest: int = 0
    median: int = 0
    median_gain: int = 0
    trial: Rows = rows(MAX_CONDITIONS, 6)
    pulse: Rows = rows(MAX_PATTERN_PULSES, 2)
