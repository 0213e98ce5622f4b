"""Bring a pulse log, a recording and tables of responses together."""

import logging
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from mne.io import BaseRaw

from kfgen.analysis.clocks import Clock, marker_times, match_clocks
from kfgen.analysis.responses import Pulses, Response, relate
from kfgen.analysis.trials import coil_positions, read_trials, response_columns
from kfgen.analysis.verification import Markers, Verification, verify
from kfgen.errors import InputError
from kfgen.reading import MAX_CHANNELS, extract_signal
from kfgen.signals import Signal, check_reference
from kfgen.simulation import Event, read_events
from kfgen.spatial import Spatial, choose_filter
from kfgen.support import Array, Band

if TYPE_CHECKING:
    from kfgen.tracker import Tracker

_log = logging.getLogger(__name__)

File = str | os.PathLike[str]


@dataclass(frozen=True)
class Analysis:
    """What `analyze` found."""

    pulses: int
    """Real ones; a burst counts once."""
    shams: int
    clock: Clock | None
    verification: Verification | None
    least_amplitude_uv: float | None
    """The rhythm's amplitude below which pulses were left out of `responses`."""
    responses: dict[str, Response]

    def document(self) -> dict[str, Any]:
        """Return the figures as plain values, without the arrays behind them."""
        return dict(_plain(self))


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {each.name: _plain(getattr(value, each.name)) for each in fields(value) if each.repr}
    return {k: _plain(item) for k, item in value.items()} if isinstance(value, dict) else value


def analyze(
    events: File | Sequence[Event],
    raw: BaseRaw | None = None,
    *,
    tracker: "Tracker | None" = None,
    spatial: Spatial | None = None,
    band: Band | None = None,
    reference: str | None = None,
    sync: str | None = None,
    delay_ms: float = 0.0,
    unstimulated: bool = False,
    responses: File | None = None,
    columns: Sequence[str] | None = None,
    positions: File | None = None,
    quantile: float = 0.0,
    linear: bool = False,
    map_threshold: float | None = None,
    seed: int = 0,
) -> Analysis:
    """Verify the phase at sham markers, and relate responses to phase.

    Parameters
    ----------
    events
        The pulse log, or its file.
    raw
        The EEG of the run, in which the phase is verified.
    tracker
        Gives the spatial filter, the band and the reference.
    spatial, band, reference
        As for `fit`. Each overrides the tracker's.
    sync, delay_ms
        For a recording from another amplifier: the annotation or channel that marks the pulses,
        and the time from such a marker to the stimulus.
    unstimulated
        No stimulus was given, so every pulse can be verified.
    responses, columns
        A table with a row a pulse, and which of its columns to analyse (default: all).
    positions
        A table of coil positions, where `responses` does not hold them.
    quantile
        Leave out the responses to pulses below this quantile of the rhythm's amplitude.
    linear
        Regress the responses themselves, instead of their logarithms.
    map_threshold
        The response that counts towards a map's area, in the response's unit.
    seed
        Of the shuffles, and of a learnt spatial filter.
    """
    _check_needs("a recording", raw, sync=sync, unstimulated=unstimulated)
    _check_needs("--sync", sync, delay_ms=delay_ms)
    _check_needs(
        "--responses",
        responses,
        column=columns,
        positions=positions,
        quantile=quantile,
        map_threshold=map_threshold,
    )
    _check_numbers(quantile, delay_ms, map_threshold)
    if raw is None and responses is None:
        raise InputError("there is nothing to analyse. Give a recording, --responses, or both.")
    log = _checked(read_events(events) if isinstance(events, str | os.PathLike) else list(events))
    first, sham = _field(log, "position") == 0, _field(log, "sham")
    result = Analysis(int(np.sum(first & ~sham)), int(np.sum(first & sham)), None, None, None, {})

    if responses is not None:
        kept, least_uv = _above(log, first & ~sham, quantile)
        values, coil_mm = _read_tables(log, responses, columns, positions)
        pulses = Pulses(
            _field(log, "target_deg")[kept],
            _field(log, "trial_type")[kept],
            None if coil_mm is None else coil_mm[kept],
        )
        found = {
            name: relate(name, v[kept], pulses, log=not linear, threshold=map_threshold, seed=seed)
            for name, v in values.items()
        }
        result = replace(result, least_amplitude_uv=least_uv, responses=found)

    if raw is not None and not (result.shams or unstimulated):
        problem = (
            "the log has no sham markers, and a stimulus spoils the EEG from which the true phase "
            "is taken. If no stimulus was given, as in `kfgen simulate`, add --unstimulated."
        )
        if responses is None:
            raise InputError(problem)
        _log.warning("%s", problem)
    elif raw is not None:
        due_s, clock = _due_times(log, raw, sync, delay_ms)
        signal, band, reference = _signal(raw, tracker, spatial, band, reference, seed)
        quiet = sham | unstimulated
        parts = due_s, _field(log, "target_deg"), _field(log, "trial_type")
        markers = Markers(*(part[quiet & first] for part in parts))
        verification = verify(signal, band, reference, markers, due_s[~quiet])
        result = replace(result, clock=clock, verification=verification)
    return result


def _check_needs(needed: str, given: object, **options: object) -> None:
    for name, value in options.items():
        if value and given is None:
            raise InputError(f"--{name.replace('_', '-')} needs {needed}.")


def _check_numbers(quantile: float, delay_ms: float, map_threshold: float | None) -> None:
    if not 0 <= quantile < 1:
        raise InputError(f"--quantile is {quantile:g}; give a share below 1, such as 0.45.")
    if not abs(delay_ms) <= 1000:
        raise InputError(f"--delay-ms is {delay_ms:g}; use -1000 to 1000.")
    if map_threshold is not None and not 0 < map_threshold < math.inf:
        raise InputError(f"--map-threshold is {map_threshold:g}; give a number above 0.")


def _field(log: Sequence[Event], name: str) -> Array:
    return np.array([getattr(event, name) for event in log])


def _checked(log: list[Event]) -> list[Event]:
    if not log:
        raise InputError("the log has no pulses. Check that the device was armed.")
    if not all(np.isfinite(_field(log, name)).all() for name in ("onset", "target_deg", "lead_ms")):
        raise InputError("the log has an onset, target or lead that is not finite. Correct it.")
    if np.any(np.diff(_field(log, "onset")) <= 0):
        raise InputError(
            "the log's onsets do not rise: it was sorted, or joins several runs. Give one run, in "
            "the order of its pulses."
        )
    return log


def _above(log: Sequence[Event], real: Array, quantile: float) -> tuple[Array, float | None]:
    """Keep the real pulses at which the tracker's amplitude reached its `quantile`."""
    if not real.any():
        raise InputError("the log has only sham markers, so there are no responses to analyse.")
    if not quantile:
        return real, None
    amplitude_uv = _field(log, "amplitude_uv").astype(float)
    if np.isnan(amplitude_uv[real]).any():
        raise InputError("--quantile needs the `amplitude_uv` of every pulse, which the log lacks.")
    least_uv = float(np.quantile(amplitude_uv[real], quantile))
    return real & (amplitude_uv >= least_uv), least_uv


def _read_tables(
    log: Sequence[Event], responses: File, columns: Sequence[str] | None, positions: File | None
) -> tuple[dict[str, Array], Array | None]:
    trials = read_trials(responses, log)
    coil_mm = coil_positions(trials if positions is None else read_trials(positions, log))
    if positions is not None and coil_mm is None:
        raise InputError(f"{positions} has no usable columns `x` and `y`. Name them so, in mm.")
    return response_columns(trials, columns), coil_mm


def _due_times(
    log: Sequence[Event], raw: BaseRaw, sync: str | None, delay_ms: float
) -> tuple[Array, Clock | None]:
    """Return when each event's target phase is due, in seconds of the recording."""
    onset_s = _field(log, "onset")
    if sync is None:
        return onset_s + _field(log, "lead_ms") / 1e3, None
    real, first = ~_field(log, "sham"), _field(log, "position") == 0
    marked = np.unique([real, real & first, first, np.ones(len(log), bool)], axis=0)
    choices = [onset_s[each] for each in marked if each.any()]
    clock = match_clocks(choices, marker_times(raw, sync), raw.info["sfreq"])
    # The log's lead includes the device's own converter, which the other amplifier does not share.
    return clock.convert(onset_s) + delay_ms / 1e3, clock


def _signal(
    raw: BaseRaw,
    tracker: "Tracker | None",
    spatial: Spatial | None,
    band: Band | None,
    reference: str | None,
    seed: int,
) -> tuple[Signal, Band, str]:
    if tracker is not None:
        weights = dict(zip(tracker.spatial.channels, tracker.spatial.weights, strict=True))
        spatial = spatial or Spatial(weights=weights)
        band, reference = band or tracker.settings.band_hz, reference or tracker.settings.reference
    elif spatial is not None and spatial.method:
        _log.warning("the filter is learnt afresh; --project gives the one that the device ran")
    band, reference = band or (8.0, 13.0), reference or "fir"
    check_reference(raw.info["sfreq"], band, reference)
    chosen = choose_filter(
        raw, spatial or Spatial(), band, stop_s=raw.duration, max_channels=MAX_CHANNELS, seed=seed
    )
    _log.info("verifying %g-%g Hz in %s", *band, chosen.description)
    return extract_signal(raw, chosen), band, reference
