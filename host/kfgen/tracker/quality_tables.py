"""The expected error of a pulse, and the tables of the innovation, rhythm and error gates."""

import math
from collections.abc import Sequence

from kfgen.errors import InputError
from kfgen.tracker.fixed_point import fixed
from kfgen.tracker.protocol import Protocol
from kfgen.tracker.sections import Levels, Quality, Scaling
from kfgen_codegen.quality import QualityTables

_LARGE = 2**30
_LARGEST_ERROR_DEG = 180.0
_LEVEL_BITS = 24
# No whole number of mains cycles, or every update would see the mains at the same phase.
_UPDATE_S = 0.018
# Any lower, the filter coasts through enough of the brain's own transients to lose accuracy.
_INNOVATION_SDS = 6.0
_MEDIAN_SDS = 0.6745
_MEAN_CYCLES, _MOST_MEAN_GAIN = 0.4, 0.45
_HOLD_S, _HOLD_CYCLES = 0.4, 2
# Longer than a jaw clench or a swallow.
_TIMEOUT_S = 5.0
_RHYTHM_SHARE = 0.4
_RHYTHM_S, _RHYTHM_CYCLES = 8.0, 40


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


def innovation_mean_gain(rhythm_hz: float, rate_hz: float) -> float:
    """The weight of the newest sample in the innovation's running mean."""
    return min(-math.expm1(-rhythm_hz / (_MEAN_CYCLES * rate_hz)), _MOST_MEAN_GAIN)


def quality_tables(
    protocol: Protocol, levels: Levels, scaling: Scaling, rate_hz: float
) -> QualityTables:
    quality = levels.quality
    if quality is None:
        for name in ("max_error_deg", "innovation_sd", "rhythm_share"):
            if getattr(protocol, name):
                raise InputError(
                    f"{name} needs a calibration that this tracker lacks, since an older kfgen "
                    "fitted it. Run `kfgen fit` again, or leave the setting out."
                )
        return QualityTables()
    stride = max(1, int(_UPDATE_S * rate_hz))
    update_s = stride / rate_hz
    fields = _innovation(protocol, quality, scaling, levels.rhythm_hz, rate_hz, update_s)
    fields |= _rhythm(protocol, quality, scaling, levels.rhythm_hz, update_s)
    if protocol.max_error_deg:
        ratio = (quality.error_deg / protocol.max_error_deg) ** (1 / quality.error_exponent)
        least = ratio * quality.typical_uv / scaling.uv_per_output
        fields["least_amplitude"] = math.ceil(min(least, _LARGE))
    return QualityTables(stride=stride, **fields) if fields else QualityTables()


def _innovation(
    protocol: Protocol,
    quality: Quality,
    scaling: Scaling,
    rhythm_hz: float,
    rate_hz: float,
    update_s: float,
) -> dict[str, int]:
    sds = _INNOVATION_SDS if protocol.innovation_sd is None else protocol.innovation_sd
    if not sds:
        return {}
    hold_s = max(_HOLD_S, _HOLD_CYCLES / rhythm_hz)
    if protocol.innovation_hold_ms is not None:
        hold_s = protocol.innovation_hold_ms / 1000

    def limit(sd_uv: float) -> int:
        return min(math.ceil(sds * sd_uv / scaling.uv_per_state), _LARGE - 1)

    return {
        "innovation_limit": limit(quality.innovation_uv),
        "mean_limit": limit(quality.innovation_mean_uv),
        "mean_gain": fixed(innovation_mean_gain(rhythm_hz, rate_hz), 32),
        "median_share": fixed(_MEDIAN_SDS / sds, 32),
        "innovation_hold": math.ceil(hold_s / update_s),
        "innovation_timeout": math.ceil((hold_s + _TIMEOUT_S) / update_s),
    }


def _rhythm(
    protocol: Protocol, quality: Quality, scaling: Scaling, rhythm_hz: float, update_s: float
) -> dict[str, int]:
    share = _RHYTHM_SHARE if protocol.rhythm_share is None else protocol.rhythm_share
    if not share or not quality.background_uv:
        return {}
    window_s = protocol.rhythm_window_s or max(_RHYTHM_S, _RHYTHM_CYCLES / rhythm_hz)
    background, typical = (
        math.log2(uv / scaling.uv_per_output) for uv in (quality.background_uv, quality.typical_uv)
    )

    def level(part: float) -> int:
        return int(fixed(min(max(background + part * (typical - background), 0), 31), _LEVEL_BITS))

    return {
        "rhythm_level": level(share),
        "rhythm_start": level(1),
        # Bounded, so that neither a very strong nor a very weak stretch is remembered for long.
        "rhythm_low": level(-0.25),
        "rhythm_high": level(1.5),
        "rhythm_gain": fixed(-math.expm1(-update_s / window_s), 32),
    }
