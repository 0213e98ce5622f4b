"""`kf_state_config_t`. `firmware/core/kf_config_state.h` gives each unit."""

from dataclasses import dataclass

from kfgen_codegen.sections import Section


@dataclass(frozen=True, kw_only=True)
class StateTables(Section):
    muscle_plus: int = 0
    muscle_minus: int = 0
    muscle_low: int = 0
    muscle_high: int = 0
    muscle_window: int = 0
    second_channels: int = 0
