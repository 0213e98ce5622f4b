"""From a recording to a tracker."""

import hashlib
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from mne.io import BaseRaw
from threadpoolctl import threadpool_limits

from kfgen import parts
from kfgen.arrays import Band
from kfgen.assembly import assemble
from kfgen.design.families import FAMILIES
from kfgen.design.search import design_filter
from kfgen.design.stored import stored_filter
from kfgen.errors import InputError
from kfgen.levels import measure_levels, peak_input_uv
from kfgen.planning import (
    check_band,
    check_choice,
    check_length,
    mains_to_reject,
    plan_device,
    source_of,
)
from kfgen.protocol import Protocol
from kfgen.provenance import recorded_by
from kfgen.quantise.filter import quantise_filter
from kfgen.reading import (
    check_limits,
    detect_mains,
    extract_signal,
    usable_channels,
    warn_if_filtered,
)
from kfgen.reference import REFERENCES
from kfgen.rehearsal import rehearse, without_bias
from kfgen.signal import Signal, SpatialFilter
from kfgen.spatial import Spatial, choose_filter
from kfgen.spectrum import Peak, estimate_spectrum, find_peak
from kfgen.synthetic import LABEL
from kfgen.tracker import Tracker
from kfgen.truth import Truth
from kfgen.validation import validate
from kfgen.wiring import gate_channels
from kfgen_codegen.targets import TARGETS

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
    if not isinstance(raw, BaseRaw):
        raise InputError("`raw` must be an mne.io.Raw. Read a file with kfgen.read_recording.")
    spatial, protocol = spatial or Spatial(), protocol or Protocol()
    band = (float(band[0]), float(band[1]))
    _check_options(model, objective, reference, seed, holdout)
    check_limits(raw)
    # One thread is quickest for such small matrices, and makes the sums repeatable.
    with _recorded_warnings() as warnings, threadpool_limits(1):
        device = _device(raw, target, source, rate, lead_ms)
        check_band(band, raw.info["sfreq"], device)
        room = source_of(device).max_channels
        if spatial.method:
            room = max(room - len(gate_channels(protocol)), 1)
        chosen, signal, stop = _signal(raw, spatial, band, room, seed, holdout)
        warn_if_filtered(raw, signal, band)
        settings = parts.Settings(
            band_hz=band,
            model=model,
            objective=objective,
            reference=reference,
            mains_hz=mains_to_reject(
                detect_mains(raw, chosen.channels) if mains is None else mains, band
            ),
            seed=int(seed),
        )
        training = Signal(signal.uv[:stop], signal.sfreq, signal.good[:stop])
        recording = _describe(raw, signal, stop)
        tracker = _design(training, chosen, recording, settings, device, protocol)
        if holdout:
            tracker = validate(tracker, raw, signal)
    return tracker.model_copy(update={"warnings": tuple(warnings)})


def _check_options(model: str, objective: str, reference: str, seed: int, holdout: float) -> None:
    check_choice("model", model, FAMILIES)
    check_choice("objective", objective, ("reference", "likelihood"))
    check_choice("reference", reference, REFERENCES)
    if not 0 <= holdout <= 0.5:
        raise InputError(f"holdout is {holdout:g}; use 0 to 0.5.")
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**32:
        raise InputError(f"seed is {seed!r}; use a whole number from 0 to {2**32 - 1}.")


@contextmanager
def _recorded_warnings() -> Iterator[list[str]]:
    messages: list[str] = []

    class Recorder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            messages.append(record.getMessage())
            # Any handler silences Python's last resort, which is how a script sees warnings.
            if logger.handlers == [self] and not logging.root.handlers and logging.lastResort:
                logging.lastResort.handle(record)

    logger, handler = logging.getLogger("kfgen"), Recorder(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield messages
    finally:
        logger.removeHandler(handler)


def _device(
    raw: BaseRaw, target: str | None, source: str | None, rate: float | None, lead_ms: float | None
) -> parts.Device:
    """A recording made through a board says how that board is set up and wired."""
    origin, inputs = recorded_by(raw), ()
    target = target or (origin.target if origin else "portable")
    if origin and target in TARGETS and TARGETS[target].board and source in (None, origin.source):
        source, rate, inputs = (
            origin.source,
            origin.rate_hz if rate is None else rate,
            origin.inputs,
        )
    return replace(plan_device(target, source, rate, lead_ms, raw.info["sfreq"]), inputs=inputs)


def _signal(
    raw: BaseRaw, spatial: Spatial, band: Band, room: int, seed: int, holdout: float
) -> tuple[SpatialFilter, Signal, int]:
    """The filter, its output, and the first sample that the fit may not see."""
    sfreq, stop = raw.info["sfreq"], round(raw.n_times * (1 - holdout))
    for last_try in (False, True):
        chosen = choose_filter(
            raw, spatial, band, stop_s=stop / sfreq, max_channels=room, seed=seed
        )
        signal = extract_signal(raw, chosen)
        check_length(signal, band, scored=holdout > 0)
        good = np.flatnonzero(signal.good)
        if last_try or holdout / 2 <= np.mean(good >= stop) <= 2 * holdout:
            break
        # One end is mostly padding or artefact, so divide the clean samples instead.
        stop = int(np.quantile(good, 1 - holdout))
    _log.info("signal: %s", chosen.description)
    return chosen, signal, stop


def _describe(raw: BaseRaw, signal: Signal, stop: int) -> parts.Recording:
    return parts.Recording(
        sha256=hashlib.sha256(np.ascontiguousarray(signal.uv, "<f8").data).hexdigest(),
        sfreq=float(signal.sfreq),
        duration_s=len(signal.uv) / signal.sfreq,
        fitted_s=stop / signal.sfreq,
        channels=tuple(raw.ch_names),
        eeg_channels=tuple(usable_channels(raw)),
        synthetic=raw.info["description"] == LABEL,
    )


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
    sections = {
        "spatial": spatial,
        "recording": recording,
        "settings": settings,
        "device": device,
        "levels": measure_levels(np.abs(rehearsal.analytic), problem, prefilter, solution),
        "scaling": scaling,
    }
    return Tracker(
        **sections,
        **assemble(fields, protocol, **sections),  # type: ignore[arg-type]
        rhythm=rhythm,
        filter=stored_filter(prefilter, solution),
    )
