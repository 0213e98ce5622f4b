from .circular import (
    PhaseScore as PhaseScore,
    phase_at as phase_at,
    pool_scores as pool_scores,
    score_errors as score_errors,
    wrap as wrap,
)
from .reference import (
    REFERENCES as REFERENCES,
    check_reference as check_reference,
    reference_gain as reference_gain,
    reference_signal as reference_signal,
)
from .rhythm import Rhythm as Rhythm, describe_rhythm as describe_rhythm
from .signal import Signal as Signal, SpatialFilter as SpatialFilter
from .spectrum import (
    Peak as Peak,
    Spectrum as Spectrum,
    estimate_spectrum as estimate_spectrum,
    find_peak as find_peak,
    is_tone as is_tone,
    typical_spectrum as typical_spectrum,
)
from .synthetic import (
    LABEL as LABEL,
    demo_recording as demo_recording,
    oscillator as oscillator,
    pink_noise as pink_noise,
)
