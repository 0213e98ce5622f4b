"""The named rhythms: where each is usually recorded, and a band round this person's peak."""

import logging
from dataclasses import dataclass, replace

from mne.io import BaseRaw

from kfgen.reading import canonical_name, usable_channels
from kfgen.signals import Peak, Signal, estimate_spectrum, find_peak
from kfgen.spatial import Spatial, surrounded
from kfgen.support import Band

_log = logging.getLogger(__name__)

_EDGE_HZ = 1.0


@dataclass(frozen=True)
class NamedRhythm:
    search_hz: Band
    """Where the peak may lie."""
    usual_hz: Band
    """The band where no peak is found."""
    half_width: float
    """Of the band, as a share of the peak's frequency."""
    sites: tuple[str, ...]
    """The best first."""
    laplacian: bool = False
    """For a focal source. A Laplacian would cancel a widespread one."""


RHYTHMS = {
    "mu": NamedRhythm((7, 14), (8, 13), 0.24, ("C3", "C4"), laplacian=True),
    "alpha": NamedRhythm((7, 14), (8, 13), 0.24, ("Oz", "POz", "O1", "O2", "Pz")),
    "theta": NamedRhythm((3.5, 8), (4, 8), 0.3, ("Fz", "FCz", "AFz", "Cz", "F3", "F4")),
    "beta": NamedRhythm((14, 30), (14, 30), 0.24, ("C3", "C4"), laplacian=True),
    "spindle": NamedRhythm((11, 16), (11, 16), 0.18, ("Cz", "C3", "C4", "Pz", "Fz")),
    "slow": NamedRhythm((0.5, 2), (0.5, 2), 0.5, ("Fz", "Fpz", "AFz", "F3", "F4", "Cz")),
}


def at_usual_site(raw: BaseRaw, name: str, spatial: Spatial) -> Spatial:
    """Fill in the rhythm's site, where the user has not said which electrodes to use."""
    rhythm, usable = RHYTHMS[name], usable_channels(raw)
    placed = spatial.channel, spatial.laplacian, spatial.weights, spatial.near, spatial.position_mm
    if any(value is not None for value in placed) or spatial.component or len(usable) < 2:
        return spatial
    # A bipolar channel such as Fpz-Cz counts as its first electrode.
    found = {canonical_name(channel).split("-")[0]: channel for channel in reversed(usable)}
    site = next(
        (found[key] for site in rhythm.sites if (key := canonical_name(site)) in found), None
    )
    if site is None:
        _log.warning(
            "the recording has none of the usual sites of %s (%s), so the default signal is used. "
            "Choose one with --channel or --laplacian.",
            *(name, ", ".join(rhythm.sites)),
        )
        return spatial
    if spatial.method:
        return replace(spatial, near=site)
    if rhythm.laplacian and surrounded(raw, site):
        return replace(spatial, laplacian=site)
    return replace(spatial, channel=site)


def centred_band(training: Signal, name: str) -> Band:
    rhythm = RHYTHMS[name]
    peak = find_peak(estimate_spectrum(training, rhythm.search_hz), rhythm.search_hz)
    if not peak.clear:
        _log.info("%s has no clear peak, so its usual %g-%g Hz is used", name, *rhythm.usual_hz)
        return float(rhythm.usual_hz[0]), float(rhythm.usual_hz[1])
    digits = 2 if peak.freq_hz < 3 else 1
    low, high = (round(peak.freq_hz * (1 + side * rhythm.half_width), digits) for side in (-1, 1))
    _log.info("%s peaks at %.3g Hz, so the band is %g-%g Hz", name, peak.freq_hz, low, high)
    return low, high


def check_peak(peak: Peak, band: Band) -> None:
    """Warn where the band holds no rhythm, or cuts one off."""
    low, high = band
    # A narrow or slow band has no place that is a whole hertz from both edges.
    margin_hz = min(_EDGE_HZ, (high - low) / 3, peak.freq_hz / 4)
    if not peak.clear:
        _log.warning(
            "no clear rhythm at %g-%g Hz: the spectrum has no peak there that stands out from its "
            "1/f background (at best %.1f dB). The scores are then those of filtered noise. Try "
            "another band or channel; `kfgen info` lists the rhythms that it finds.",
            *(*band, peak.snr_db),
        )
    elif min(peak.freq_hz - low, high - peak.freq_hz) < margin_hz:
        half = min((high - low) / 2, peak.freq_hz / 2)
        _log.warning(
            "the peak at %.3g Hz is within %.2g Hz of the edge of the %g-%g Hz band, which cuts "
            "off part of the rhythm. Centre the band with --rhythm, or with --band %.3g %.3g.",
            *(peak.freq_hz, margin_hz, *band, peak.freq_hz - half, peak.freq_hz + half),
        )
