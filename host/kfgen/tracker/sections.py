"""The sections of a tracker that no other stage defines."""

from dataclasses import dataclass

from kfgen.signals import PhaseScore
from kfgen_codegen.hardware import DEFAULT_HARDWARE, Hardware
from kfgen_codegen.network import Network
from kfgen_codegen.targets import LIBRARY_SOURCE, SOURCES, Source

Values = tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Recording:
    """The calibration that the tracker was fitted to."""

    sha256: str
    """Of the spatially filtered signal as little-endian float64, so the file's name is not kept."""
    sfreq: float
    duration_s: float
    fitted_s: float
    """The fit saw the data before this time, and the scores are from the data after it."""
    channels: tuple[str, ...]
    eeg_channels: tuple[str, ...]
    """Those that hold brain signal and work."""
    synthetic: bool


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices that the fit was made with."""

    band_hz: tuple[float, float]
    model: str
    objective: str
    reference: str
    mains_hz: tuple[int, ...]
    """Both 50 and 60 where neither the user nor the recording said."""
    seed: int


@dataclass(frozen=True, kw_only=True)
class Device:
    """What the tracker runs on, and how its samples get there."""

    target: str
    source: str | None
    """None for a library."""
    rate_hz: float
    lead_ms: float
    """From a sample's time to the moment whose phase is estimated; includes the edge's delay."""
    edge_delay_us: int
    uv_per_count: float
    inputs: tuple[str, ...] = ()
    """Every wired input in order, where the device made the recording itself."""
    hardware: Hardware = DEFAULT_HARDWARE
    network: Network | None = None
    """For the source ``neurone``, once the project has been written."""
    name: str | None = None
    """A library's prefix for every C name."""

    @property
    def delay_ms(self) -> float:
        """The lead as the user gives it with `--lead-ms`, which is without the edge's delay."""
        return round(self.lead_ms - self.edge_delay_us / 1000, 6)


@dataclass(frozen=True, kw_only=True)
class Filter:
    """The floating-point design. `fitting/design/model.py` gives the order of the states."""

    dc_corner_hz: float
    notch_hz: Values
    notch_width_hz: Values
    freq_hz: Values
    bandwidth_hz: Values
    variance: Values
    corner_hz: Values
    term_variance: Values
    exponent: float
    noise_density: float
    gain: Values
    readout_re: Values
    readout_im: Values
    spectrum_hz: Values = ()
    spectrum_density: Values = ()
    """What the readout was fitted to, in µV²/Hz, so that it can be fitted for another lead."""


@dataclass(frozen=True, kw_only=True)
class Quality:
    """What the innovation, rhythm and error gates know of the calibration."""

    innovation_uv: float
    """The robust SD of the one-step prediction error."""
    innovation_mean_uv: float
    """The same for the running mean of that error."""
    typical_uv: float
    """The geometric mean of the tracked amplitude."""
    background_uv: float | None
    """The same with the rhythm taken out; None where the fit found no rhythm."""
    error_deg: float
    """The circular SD of the phase error at the typical amplitude."""
    error_exponent: float
    """That SD falls as the amplitude to this power."""


@dataclass(frozen=True, kw_only=True)
class Levels:
    """What the gates need to know of the signal, so that a protocol can change with no new fit."""

    rhythm_hz: float
    settle_s: float
    amplitude_uv: Values
    """The tracked amplitude's percentiles, from 0 to 100."""
    lag_s: Values
    change_uv: Values
    """The RMS change of the prefiltered signal over each lag."""
    quality: Quality | None = None
    """None in a tracker of format 1, which therefore has none of the gates that need it."""


@dataclass(frozen=True, kw_only=True)
class Scaling:
    """The units and the ranges of the fixed-point filter."""

    uv_per_state: float
    uv_per_output: float
    range_uv: float
    """No input within this, after the DC blocker, can overflow the filter."""
    peak_uv: float
    """The largest such input in the recording."""
    pole_radius: float
    """Of the quantised Kalman filter's slowest pole."""


@dataclass(frozen=True, kw_only=True)
class Tradeoff:
    """The troughs that pass one amplitude threshold."""

    quantile: float
    per_minute: float
    score: PhaseScore


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What the report draws. All but the spectrum is from the held-out data."""

    freqs_hz: Values
    density: Values
    step_s: float
    """Between the points of each time series."""
    excerpt_uv: Values
    """A few cycles of the prefiltered signal."""
    excerpt_estimate_deg: Values
    excerpt_reference_deg: Values
    error_shares: Values
    """A histogram of the phase error, in even bins from -180° to 180°."""
    locked_uv: Values
    """The mean signal round the troughs above the median amplitude, which lie at its middle."""
    tradeoff: tuple[Tradeoff, ...]
    rounding_rms_deg: float | None
    """Fixed against floating point."""
    rounding_deg: Values
    """The same difference over the excerpt."""


def source_of(device: Device) -> Source:
    return SOURCES[device.source] if device.source else LIBRARY_SOURCE
