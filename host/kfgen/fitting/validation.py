"""Score the fixed-point C on the data that the fit did not see."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from mne.io import BaseRaw

from kfgen.fitting.bias import fullest
from kfgen.fitting.design.linear import track
from kfgen.fitting.design.stored import restored_filter
from kfgen.fitting.levels import short
from kfgen.reading import Resampler, iter_counts
from kfgen.signals import Signal, estimate_spectrum, score_errors, wrap
from kfgen.simulation import ReferencePhase, Simulation, join_parts, run_parts
from kfgen.support import Array
from kfgen.tracker import Evidence, Runner, Tracker, Tradeoff, load_core
from kfgen_codegen.core import core_files
from kfgen_codegen.tables import UNSETTLED

_log = logging.getLogger(__name__)

_MOST_SAMPLES = 1_000_000
_FEWEST_CYCLES, _FEWEST_TROUGHS = 3, 5
_EXCERPT_CYCLES, _POINTS_A_CYCLE = 20, 24
_LOCKED_CYCLES = 3
_ERROR_BINS = 36
_FORGOTTEN = 10  # settling times
_OPTIONAL_GATES = ("blink", "range", "stability")


def validate(tracker: Tracker, raw: BaseRaw, signal: Signal) -> Tracker:
    """Return the tracker with its score, and the evidence that the report shows."""
    _log.info(
        "scoring on the last %.0f s", tracker.recording.duration_s - tracker.recording.fitted_s
    )
    run, floating = _run_held_out(tracker, raw)
    truth = ReferencePhase.of(tracker, signal)
    scored = (
        (run.time >= tracker.recording.fitted_s) & truth.known(run.time) & ~run.closed(*UNSETTLED)
    )
    cycle = tracker.device.rate_hz / tracker.levels.rhythm_hz
    if scored.sum() < _FEWEST_CYCLES * cycle:
        _log.warning(
            "there is no score: on the held-out data the input was flat, railed, missing or full "
            "of artefact. Check every channel that the filter and the gates use, and record again."
        )
        return tracker
    true_phase = truth.phase(run.time)
    errors = wrap(run.phase - true_phase)
    rounding_deg = np.degrees(wrap(run.phase - np.angle(floating)))
    troughs = np.flatnonzero((np.diff(run.phase) < -np.pi) & scored[1:]) + 1
    troughs -= run.phase[troughs - 1] > -run.phase[troughs]  # the nearer of the two samples
    strong = troughs[run.amplitude[troughs] >= tracker.levels.amplitude_uv[50]]

    step = max(1, int(cycle / _POINTS_A_CYCLE))
    excerpt = np.arange(len(scored))[fullest(scored, round(_EXCERPT_CYCLES * cycle))][::step]
    freqs_hz, density = _spectrum(tracker, signal)
    # The floating-point filter never coasts, so the two compare only once that is forgotten.
    coasted = run.closed("missing", "railed", "saturated")
    coasted |= run.closed("innovation") & (run.signal == 0)
    since_s = run.time - np.maximum.accumulate(np.where(coasted, run.time, -np.inf))
    alike = scored & (since_s > _FORGOTTEN * tracker.levels.settle_s)
    counts, _ = np.histogram(errors[scored], _ERROR_BINS, (-np.pi, np.pi))
    evidence = Evidence(
        freqs_hz=short(freqs_hz),
        density=short(density),
        step_s=step / tracker.device.rate_hz,
        excerpt_uv=short(run.signal[excerpt]),
        excerpt_estimate_deg=short(np.degrees(run.phase[excerpt])),
        excerpt_reference_deg=short(np.degrees(true_phase[excerpt])),
        error_shares=short(counts / counts.sum()),
        locked_uv=short(
            _locked_mean(tracker, run, strong, round(_LOCKED_CYCLES * cycle / step), step)
        ),
        tradeoff=tuple(_tradeoff(tracker, run, errors, troughs, int(scored.sum()))),
        rounding_rms_deg=float(np.sqrt(np.mean(rounding_deg[alike] ** 2))) if alike.any() else None,
        rounding_deg=short(rounding_deg[excerpt]),
    )
    shares = {gate: float(run.closed(gate)[scored].mean()) for gate in _OPTIONAL_GATES}
    results = {"score": score_errors(errors[scored]), "evidence": evidence, "closed_shares": shares}
    return tracker.model_copy(update=results)


def _run_held_out(tracker: Tracker, raw: BaseRaw) -> tuple[Simulation, Array]:
    """The C's results, and the floating-point filter's analytic signal for the same counts."""
    device, sfreq, fitted_s = tracker.device, raw.info["sfreq"], tracker.recording.fitted_s
    start = max(0, int((fitted_s - 4 * tracker.levels.settle_s) * sfreq))
    stop = min(raw.n_times, int((fitted_s + _MOST_SAMPLES / device.rate_hz) * sfreq))
    weights, sums = np.array(tracker.spatial.weights) * device.uv_per_count, []

    def blocks() -> Iterator[tuple[Array, Array]]:
        for counts, flags in iter_counts(raw, tracker.channels, device, start, stop):
            sums.append(counts[:, : len(weights)] @ weights)
            yield counts, flags

    runner = Runner(load_core(core_files(tracker.build)), tracker.tables)
    run = join_parts(run_parts(tracker, runner, blocks(), Resampler(sfreq, device.rate_hz).rate_hz))
    floating = track(*restored_filter(tracker.filter, device.rate_hz), np.concatenate(sums))
    return replace(run, time=run.time + start / sfreq), floating


def _spectrum(tracker: Tracker, signal: Signal) -> tuple[Array, Array]:
    low, high = tracker.settings.band_hz
    spectrum = estimate_spectrum(signal, (low, high))
    shown = (spectrum.freqs_hz >= low / 5) & (spectrum.freqs_hz <= 5 * high)
    return spectrum.freqs_hz[shown], spectrum.density[shown]


def _locked_mean(tracker: Tracker, run: Simulation, troughs: Array, reach: int, step: int) -> Array:
    """The mean signal round the moments at which the troughs were due."""
    lead = round(tracker.device.lead_ms / 1000 * tracker.device.rate_hz)
    places = troughs[:, None] + lead + step * np.arange(-reach, reach + 1)
    places = places[(places[:, 0] >= 0) & (places[:, -1] < len(run.signal))]
    return run.signal[places].mean(axis=0) if len(places) else np.empty(0)


def _tradeoff(
    tracker: Tracker, run: Simulation, errors: Array, troughs: Array, samples: int
) -> Iterator[Tradeoff]:
    for percent in range(0, 100, 10):
        passed = troughs[run.amplitude[troughs] >= tracker.levels.amplitude_uv[percent]]
        if len(passed) >= _FEWEST_TROUGHS:
            yield Tradeoff(
                quantile=percent / 100,
                per_minute=60 * tracker.device.rate_hz * len(passed) / samples,
                score=score_errors(errors[passed]),
            )
