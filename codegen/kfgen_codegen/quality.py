"""`kf_quality_config_t`. `firmware/core/kf_config_quality.h` gives each unit."""

from dataclasses import dataclass

from kfgen_codegen.sections import Section


@dataclass(frozen=True, kw_only=True)
class QualityTables(Section):
    stride: int = 0
    innovation_limit: int = 0
    mean_limit: int = 0
    mean_gain: int = 0
    median_share: int = 0
    innovation_hold: int = 0
    innovation_timeout: int = 0
    rhythm_level: int = 0
    rhythm_start: int = 0
    rhythm_low: int = 0
    rhythm_high: int = 0
    rhythm_gain: int = 0
    least_amplitude: int = 0
