"""From a recording to a tracker."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
from mne.io import BaseRaw
from threadpoolctl import threadpool_limits

from kfgen.fitting.bias import run_on_training, without_bias
from kfgen.fitting.design.search import design_filter
from kfgen.fitting.design.stored import stored_filter
from kfgen.fitting.hardware import with_hardware
from kfgen.fitting.lead import with_spectrum
from kfgen.fitting.levels import measure_levels, peak_input_uv
from kfgen.fitting.library import with_library
from kfgen.fitting.planning import (
    Calibration,
    Plan,
    check_band,
    device_for,
    plan_settings,
    prepare_calibration,
    with_mains,
)
from kfgen.fitting.quantisation import quantise_filter
from kfgen.fitting.rhythms import RHYTHMS, at_usual_site, centred_band, check_peak
from kfgen.fitting.second import (
    about_the_second,
    muscles_as_emg,
    prepare_second,
    reserved_inputs,
    second_site,
)
from kfgen.fitting.validation import validate
from kfgen.reading import check_limits, surveyed_once
from kfgen.signals import estimate_spectrum, find_peak
from kfgen.simulation import ReferencePhase
from kfgen.spatial import Spatial
from kfgen.support import Band, caught_warnings, check_choice, check_type
from kfgen.tracker import Protocol, Tracker, assemble, cut_excerpt, second_in_use, tracker_warnings

_log = logging.getLogger(__name__)

_DEFAULT_BAND = (8.0, 13.0)


def fit(
    raw: BaseRaw,
    *,
    spatial: Spatial | None = None,
    band: Band | None = None,
    rhythm: str | None = None,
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
    gain: int | None = None,
    reference_pin: str | None = None,
    lead_off: bool | None = None,
    interlock: bool | None = None,
    name: str | None = None,
    uv_per_count: float | None = None,
) -> Tracker:
    """Fit a tracker to the start of `raw`, and score its fixed-point C on the rest.

    Parameters
    ----------
    raw
        A few minutes of unfiltered, resting EEG, as `read_recording` returns it.
    spatial
        The spatial filter. By default the only channel, else a C3 Laplacian, else the channel with
        the strongest rhythm.
    band
        The rhythm's lower and upper edge, in Hz. By default 8 and 13.
    rhythm
        ``mu``, ``alpha``, ``theta``, ``beta``, ``spindle`` or ``slow``. The band is then centred on
        this recording's peak, at the rhythm's usual site. `band` and `spatial` override either.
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
    protocol
        When to stimulate: the schedule, the pulses, the gates and the limits.
    seed
        Of every search. The same recording, settings and seed give the same tracker.
    holdout
        The share of the recording, at its end, that is kept for the score; 0 gives no score.
    gain, reference_pin, lead_off, interlock
        The ADS1299's gain, its pin for the reference (``srb1`` or ``srb2``), whether it looks for
        loose electrodes, and whether the arm switch is an interlock. By default they are those of
        the board that made the recording, and otherwise 24, ``srb1``, True and False.
    name, uv_per_count
        For a library: a prefix for every C name, and the µV of one count of your own converter.
    """
    spatial, protocol = spatial or Spatial(), protocol or Protocol()
    check_type("raw", raw, BaseRaw)
    check_type("spatial", spatial, Spatial)
    check_type("protocol", protocol, Protocol)
    check_choice("rhythm", rhythm or "mu", RHYTHMS)
    search = RHYTHMS[rhythm].search_hz if rhythm else _DEFAULT_BAND
    settings = plan_settings(search if band is None else band, model, objective, reference, seed)
    check_limits(raw)
    # One thread is quickest for such small matrices, and makes the sums repeatable.
    with (
        caught_warnings(show=True) as warnings,
        threadpool_limits(1),
        muscles_as_emg(raw, protocol),
        surveyed_once(raw),
    ):
        device = device_for(raw, target, source, rate, lead_ms)
        device = with_hardware(device, gain, reference_pin, lead_off, interlock)
        device = with_library(device, name, uv_per_count)
        plan = Plan(settings, device, protocol)
        if rhythm:
            spatial = at_usual_site(raw, rhythm, spatial)
        site = second_site(raw, protocol)
        reserved = reserved_inputs(raw, plan, site)
        calibration = prepare_calibration(raw, plan, spatial, holdout, reserved)
        if rhythm and band is None:
            centred = centred_band(calibration.training, rhythm)
            check_band(centred, raw.info["sfreq"], device)
            plan = replace(plan, settings=replace(settings, band_hz=centred))
        plan = with_mains(plan, raw, calibration, mains)
        second = None
        if site:
            _log.info("fitting the second rhythm")
            with about_the_second():
                second = _design(*prepare_second(raw, plan, calibration, site), None)
        tracker = _design(calibration, plan, second)
        if holdout:
            tracker = validate(tracker, raw, calibration.signal)
            excerpt = cut_excerpt(tracker, raw, calibration.signal)
            tracker = tracker.model_copy(update={"excerpt": excerpt})
    for text in tracker_warnings(tracker):
        _log.warning("%s", text)
    return tracker.model_copy(update={"warnings": tuple(warnings)})


def _design(calibration: Calibration, plan: Plan, second: Tracker | None) -> Tracker:
    training, spatial, recording = calibration.training, calibration.spatial, calibration.recording
    settings, device = plan.settings, plan.device
    asked = second_in_use(plan.protocol, settings.band_hz, second)
    rhythm = find_peak(estimate_spectrum(training, settings.band_hz), settings.band_hz)
    check_peak(rhythm, settings.band_hz)
    _log.info("fitting the %s model to %.0f s", settings.model, recording.fitted_s)
    problem, prefilter, solution = design_filter(training, settings, device, rhythm.freq_hz)
    run = run_on_training(training, prefilter, solution, settings.band_hz)
    truth = ReferencePhase(training, settings, device.lead_ms, rhythm.freq_hz)
    if settings.objective == "reference":
        solution = without_bias(solution, run, truth)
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
        "levels": measure_levels(run, truth, rhythm, problem, prefilter, solution),
        "scaling": scaling,
    }
    return Tracker(
        **sections,
        **assemble(fields, plan.protocol, **sections, second=asked),
        second=second,
        rhythm=rhythm,
        filter=with_spectrum(stored_filter(prefilter, solution), problem),
    )
