"""The expected error of a pulse, and the tables of the innovation, rhythm and error gates."""

from collections.abc import Sequence

from kfgen.tracker.protocol import Protocol
from kfgen.tracker.sections import Levels, Scaling
from kfgen_codegen.quality import QualityTables

_LARGEST_ERROR_DEG = 180.0


def error_law(levels: Levels) -> tuple[float, float] | None:
    """The expected error in degrees at 1 µV, and the power of the amplitude by which it falls."""
    if not (quality := levels.quality):
        return None
    return quality.error_deg * quality.typical_uv**quality.error_exponent, quality.error_exponent


def expected_error_deg(law: Sequence[float] | None, amplitude_uv: float) -> float | None:
    """The circular SD of the phase error at this amplitude; None for a tracker of format 1."""
    if not law:
        return None
    return float(min(law[0] * max(amplitude_uv, 1e-9) ** -law[1], _LARGEST_ERROR_DEG))


def quality_tables(
    protocol: Protocol, levels: Levels, scaling: Scaling, rate_hz: float
) -> QualityTables:
    return QualityTables()
