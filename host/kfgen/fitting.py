"""From a recording to a tracker."""

import logging
from typing import Any

import numpy as np
from mne.io import BaseRaw
from threadpoolctl import threadpool_limits

from kfgen import parts
from kfgen.arrays import Band
from kfgen.assembly import assemble
from kfgen.cautions import cautions
from kfgen.design.families import FAMILIES
from kfgen.design.search import OBJECTIVES, design_filter
from kfgen.design.stored import stored_filter
from kfgen.errors import InputError
from kfgen.levels import measure_levels, peak_input_uv
from kfgen.notices import recorded_warnings
from kfgen.planning import (
    check_band,
    check_choice,
    check_type,
    mains_to_reject,
    source_of,
)
from kfgen.preparation import describe_recording, device_for, signal_from
from kfgen.protocol import Protocol
from kfgen.quantise.filter import quantise_filter
from kfgen.reading import (
    check_limits,
    detect_mains,
    warn_if_filtered,
)
from kfgen.reference import REFERENCES
from kfgen.rehearsal import rehearse, without_bias
from kfgen.signal import Signal, SpatialFilter
from kfgen.spatial import Spatial
from kfgen.spectrum import Peak, estimate_spectrum, find_peak
from kfgen.tracker import Tracker
from kfgen.truth import Truth
from kfgen.validation import validate
from kfgen.wiring import gate_channels

_log = logging.getLogger(__name__)


def fit(
    raw: BaseRaw,
    *,
    spatial: Spatial | None = None,
    band: Band = (8.0, 13.0),
    model: str = "bank",
    objective: str = "reference",
    reference: str = "fir",
    mains: int | None = None,
    target: str | None = None,
    source: str | None = None,
    rate: float | None = None,
    lead_ms: float | None = None,
    protocol: Protocol | None = None,
    seed: int = 0,
    holdout: float = 0.25,
) -> Tracker:
    """Fit a tracker to the start of `raw`, and score its fixed-point C on the rest.

    Parameters
    ----------
    spatial
        By default the only channel, else a C3 Laplacian, else the strongest rhythm.
    band
        The rhythm's lower and upper edge, in Hz.
    model
        ``bank``, ``pink`` or ``white``.
    objective
        ``reference`` follows a zero-phase band-pass; ``likelihood`` the model's own oscillator.
    reference
        That band-pass: ``fir`` or ``zrenner``.
    mains
        50 or 60 Hz. By default it is detected, and both are rejected where it cannot be.
    target, source, rate
        The device. By default the one that made the recording with `kfgen.Device`, and otherwise
        the ``portable`` library at the recording's rate.
    lead_ms
        The whole delay to cancel, from the scalp to the stimulus. By default the converter's.
    holdout
        The share of the recording, at its end, that is kept for the score; 0 gives no score.
    """
    spatial, protocol = spatial or Spatial(), protocol or Protocol()
    check_type("raw", raw, BaseRaw)
    check_type("spatial", spatial, Spatial)
    check_type("protocol", protocol, Protocol)
    if np.shape(band) != (2,):
        raise InputError(f"band is {band!r}; give its two edges in Hz, such as (8, 13).")
    band = (float(band[0]), float(band[1]))
    _check_options(model, objective, reference, seed, holdout)
    check_limits(raw)
    # One thread is quickest for such small matrices, and makes the sums repeatable.
    with recorded_warnings() as warnings, threadpool_limits(1):
        device = device_for(raw, target, source, rate, lead_ms)
        check_band(band, raw.info["sfreq"], device)
        room = source_of(device).max_channels
        if spatial.method:
            room = max(room - len(gate_channels(protocol)), 1)
        chosen, signal, stop = signal_from(raw, spatial, band, room, seed, holdout)
        warn_if_filtered(raw, signal, band)
        settings = parts.Settings(
            band_hz=band,
            model=model,
            objective=objective,
            reference=reference,
            mains_hz=mains_to_reject(
                detect_mains(raw, chosen.channels) if mains is None else mains, band, device
            ),
            seed=int(seed),
        )
        training = Signal(signal.uv[:stop], signal.sfreq, signal.good[:stop])
        recording = describe_recording(raw, signal, stop)
        tracker = _design(training, chosen, recording, settings, device, protocol)
        if holdout:
            tracker = validate(tracker, raw, signal)
    for text in cautions(tracker):
        _log.warning("%s", text)
    return tracker.model_copy(update={"warnings": tuple(dict.fromkeys(warnings))})


def _check_options(model: str, objective: str, reference: str, seed: int, holdout: float) -> None:
    check_choice("model", model, FAMILIES)
    check_choice("objective", objective, OBJECTIVES)
    check_choice("reference", reference, REFERENCES)
    if not 0 <= holdout <= 0.5:
        raise InputError(f"holdout is {holdout:g}; use 0 to 0.5.")
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**32:
        raise InputError(f"seed is {seed!r}; use a whole number from 0 to {2**32 - 1}.")


def _rhythm(training: Signal, band: Band) -> Peak:
    peak = find_peak(estimate_spectrum(training, band), band)
    if not peak.clear:
        _log.warning(
            "no clear rhythm at %g-%g Hz: the spectrum has no peak there that stands out from its "
            "1/f background (at best %.1f dB). The scores are then those of filtered noise. Try "
            "another band or channel; `kfgen info` lists the rhythms that it finds.",
            *(*band, peak.snr_db),
        )
    return peak


def _design(
    training: Signal,
    spatial: SpatialFilter,
    recording: parts.Recording,
    settings: parts.Settings,
    device: parts.Device,
    protocol: Protocol,
) -> Tracker:
    rhythm = _rhythm(training, settings.band_hz)
    _log.info("fitting the %s model to %.0f s", settings.model, recording.fitted_s)
    problem, prefilter, solution = design_filter(training, settings, device, rhythm.freq_hz)
    rehearsal = rehearse(training, prefilter, solution, settings.band_hz)
    if settings.objective == "reference":
        truth = Truth(training, settings, device.lead_ms, rhythm.freq_hz)
        solution = without_bias(solution, rehearsal, truth)
    _log.info("quantising, and running the test vectors in C")
    fields, scaling = quantise_filter(
        prefilter,
        solution,
        np.array(spatial.weights),
        device.uv_per_count,
        peak_input_uv(training, prefilter),
    )
    sections: dict[str, Any] = {
        "spatial": spatial,
        "recording": recording,
        "settings": settings,
        "device": device,
        "levels": measure_levels(np.abs(rehearsal.analytic), problem, prefilter, solution),
        "scaling": scaling,
    }
    return Tracker(
        **sections,
        **assemble(fields, protocol, **sections),
        rhythm=rhythm,
        filter=stored_filter(prefilter, solution),
    )
