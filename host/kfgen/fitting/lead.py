"""Change a tracker's lead with no recording: only the readout depends on it."""

from dataclasses import replace

import numpy as np

from kfgen.fitting.design.families import FAMILIES
from kfgen.fitting.design.prefilter import Prefilter
from kfgen.fitting.design.problem import Problem, pose
from kfgen.fitting.design.readout import best_readout, hidden_aim, reference_aim
from kfgen.fitting.design.search import Solution
from kfgen.fitting.design.stored import restored_filter
from kfgen.fitting.levels import short
from kfgen.fitting.planning import check_band, plan_lead_ms
from kfgen.fitting.quantisation import quantise_filter
from kfgen.fitting.validation import validate
from kfgen.signals import Spectrum, is_tone, reference_gain
from kfgen.support import Array
from kfgen.tracker import Device, Filter, Levels, Tracker, source_of

_BINS_A_BAND = 16


def with_spectrum(stored: Filter, problem: Problem) -> Filter:
    """Add what `with_lead` needs to know of the recording."""
    bins = problem.width_hz > 0
    freqs_hz, density = short(problem.freqs_hz[bins]), short(problem.density[bins])
    return replace(stored, spectrum_hz=freqs_hz, spectrum_density=density)


def with_lead(tracker: Tracker, lead_ms: float, *, score: bool = True) -> Tracker:
    """The same model and protocol for another delay, given as `kfgen.fit` takes it.

    The scores follow where `score` is set and the tracker keeps its held-out EEG. Otherwise they
    are marked as those of the earlier lead.
    """
    old = tracker.device
    if lead_ms == old.delay_ms:
        return tracker
    delay_ms = plan_lead_ms(source_of(old), old.rate_hz, lead_ms)
    device = replace(old, lead_ms=delay_ms + old.edge_delay_us / 1000)
    tracker = _on_device(tracker, device)
    return _scored_again(tracker) if score else tracker


def _on_device(tracker: Tracker, device: Device) -> Tracker:
    old, second = tracker.device, tracker.second
    check_band(tracker.settings.band_hz, tracker.recording.sfreq, device)
    prefilter, before = restored_filter(tracker.filter, device.rate_hz)
    problem = _problem(tracker, prefilter, before)
    readout, error_gain = _readout(tracker, problem, before, device.lead_ms / 1000)
    after = replace(before, readout=readout)
    weights, peak_uv = np.array(tracker.spatial.weights), tracker.scaling.peak_uv
    fields, scaling = quantise_filter(prefilter, after, weights, device.uv_per_count, peak_uv)
    amplitude_gain = _output_uv(problem, after) / _output_uv(problem, before)
    real, imag = tuple(readout.real.tolist()), tuple(readout.imag.tolist())
    scored_ms = old.lead_ms if tracker.scored_lead_ms is None else tracker.scored_lead_ms
    changes = {
        "device": device,
        "filter": replace(tracker.filter, readout_re=real, readout_im=imag),
        "levels": _rescaled(tracker.levels, amplitude_gain, error_gain),
        "scaling": scaling,
        "tables": replace(tracker.tables, **fields),
        "scored_lead_ms": scored_ms if tracker.score else None,
        "second": second and _on_device(second, device),
    }
    return tracker.model_copy(update=changes).with_protocol(tracker.protocol)


def _problem(tracker: Tracker, prefilter: Prefilter, solution: Solution) -> Problem:
    """The fit's data. A format 1 tracker lacks them, so its model and its report stand in."""
    band, stored = tracker.settings.band_hz, tracker.filter
    freqs_hz = np.arange(0, prefilter.rate_hz / 2, (band[1] - band[0]) / _BINS_A_BAND)
    density = solution.model.density(freqs_hz)
    known_hz, known = stored.spectrum_hz, stored.spectrum_density
    if not known and tracker.evidence:
        known_hz, known = tracker.evidence.freqs_hz, tracker.evidence.density
    if known:
        inside = (freqs_hz >= known_hz[0]) & (freqs_hz <= known_hz[-1])
        density[inside] = np.interp(freqs_hz[inside], known_hz, known)
    spectrum = Spectrum(freqs_hz, density)
    return pose(spectrum, band, prefilter, tracker.device.lead_ms / 1000, is_tone(spectrum, band))


def _readout(
    tracker: Tracker, problem: Problem, solution: Solution, lead_s: float
) -> tuple[Array, float]:
    """The weights for the new lead, and the factor by which the RMS error grows."""
    settings, model = tracker.settings, solution.model
    if settings.objective == "likelihood":
        aim = hidden_aim(problem, model)
    else:
        sfreq, band, peak_hz = tracker.recording.sfreq, settings.band_hz, tracker.rhythm.freq_hz
        response = reference_gain(problem.freqs_hz, sfreq, band, settings.reference, peak_hz)
        aim = reference_aim(problem, response)
    all_states = FAMILIES[settings.model].all_states
    (old, old_error), (new, new_error) = (
        best_readout(replace(problem, lead_s=lead), aim, model, solution.gain, all_states)
        for lead in (problem.lead_s, lead_s)
    )
    # The stored weights differ a little from `old`, as the fit turned them to cancel its bias.
    # That difference is carried over, advanced at the rhythm's frequency.
    advance = np.exp(2j * np.pi * tracker.levels.rhythm_hz * (lead_s - problem.lead_s))
    return new + advance * (solution.readout - old), float(np.sqrt(new_error / old_error))


def _output_uv(problem: Problem, solution: Solution) -> float:
    """The RMS of the tracked analytic signal."""
    power = problem.density * problem.width_hz * np.abs(problem.prefilter) ** 2
    return float(np.sqrt(solution.output_power(problem.freqs_hz, power)))


def _rescaled(levels: Levels, amplitude_gain: float, error_gain: float) -> Levels:
    if quality := levels.quality:
        quality = replace(
            quality,
            typical_uv=amplitude_gain * quality.typical_uv,
            background_uv=quality.background_uv and amplitude_gain * quality.background_uv,
            error_deg=error_gain / amplitude_gain * quality.error_deg,
        )
    amplitude_uv = short(amplitude_gain * np.array(levels.amplitude_uv))
    return replace(levels, amplitude_uv=amplitude_uv, quality=quality)


def _scored_again(tracker: Tracker) -> Tracker:
    excerpt, evidence = tracker.excerpt, tracker.evidence
    if not excerpt or not evidence:
        return tracker
    raw, signal = excerpt.read(tracker)
    alone = {
        "recording": replace(tracker.recording, fitted_s=0, duration_s=raw.duration),
        "score": None,
    }
    scored = validate(tracker.model_copy(update=alone), raw, signal)
    if not scored.score or not scored.evidence:
        return tracker
    # The spectrum stays that of the whole recording.
    evidence = replace(scored.evidence, freqs_hz=evidence.freqs_hz, density=evidence.density)
    results = {"score": scored.score, "evidence": evidence, "scored_lead_ms": None}
    return tracker.model_copy(update=results)
