"""`kf_state_config_t`. `firmware/core/kf_config_state.h` gives each unit."""

from dataclasses import dataclass

from kfgen_codegen.quality import QualityTables
from kfgen_codegen.sections import Rows, Section, rows
from kfgen_codegen.trials import MAX_CONDITIONS

MAX_MUSCLES, MAX_SECOND_CHANNELS = 4, 16
AIM_NONE, AIM_PHASE, AIM_DIFFERENCE = range(3)


@dataclass(frozen=True, kw_only=True)
class StateTables(Section):
    """Where it is not `used`, the structure is that one word, as in a build without it."""

    used: int = 0
    eeg_channels: int = 0
    muscles: int = 0
    muscle_low: int = 0
    muscle_high: int = 0
    muscle_block: int = 0
    muscle_leak: int = 0
    second_channels: int = 0
    input_shift: int = 0
    input_limit: int = 0
    dc_leak: int = 0
    settle: int = 0
    notches: int = 0
    oscillators: int = 0
    poles: int = 0
    median: int = 0
    median_gain: int = 0
    tolerance: int = 0
    muscle: Rows = rows(MAX_MUSCLES, 2)
    quality: Rows = rows(1, len(QualityTables().words()))
    weight: Rows = rows(MAX_SECOND_CHANNELS, 2)
    notch: Rows = rows(5, 4)
    oscillator: Rows = rows(5, 8)
    pole: Rows = rows(5, 4)
    condition: Rows = rows(MAX_CONDITIONS, 4)

    def members(self) -> list[tuple[str, int | Rows, int]]:
        return super().members()[: None if self.used else 1]

    def words(self) -> list[int]:
        return super().words()[: None if self.used else 1]
