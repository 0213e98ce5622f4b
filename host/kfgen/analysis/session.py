"""Bring a pulse log, a recording and tables of responses together."""

import logging
import math
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from mne import BaseEpochs
from mne.io import BaseRaw

from kfgen.analysis.eeg import check_eeg, choose_signal, quiet_markers
from kfgen.analysis.journal import check_project, read_journals
from kfgen.analysis.log import Log, join_logs, read_log
from kfgen.analysis.meps import MAX_BACKGROUND_UV, WINDOW_MS, Meps, measure_meps
from kfgen.analysis.response_tables import coil_positions, read_trials, response_columns
from kfgen.analysis.responses import Pulses, relate
from kfgen.analysis.result import Analysis
from kfgen.analysis.runs import Run, check_runs, place_runs
from kfgen.analysis.tms_eeg.conditions import load_epochs, relate_epochs
from kfgen.analysis.tms_eeg.epochs import Spans, epochs_of, with_pulse
from kfgen.analysis.verification import verify
from kfgen.errors import InputError
from kfgen.reading import at_own_rate, match_channel
from kfgen.simulation import Event
from kfgen.spatial import Spatial
from kfgen.support import Array, Band, File

if TYPE_CHECKING:
    from kfgen.tracker import Tracker

_log = logging.getLogger(__name__)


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
    emg: str | Sequence[str] = (),
    mep_window_ms: tuple[float, float] | None = None,
    max_background_uv: float | None = None,
    tms_eeg: bool | BaseEpochs | File = False,
    cut_ms: Spans | None = None,
    contrasts: Sequence[tuple[str, str]] = (),
    before: BaseEpochs | File | None = None,
    resumed: Sequence[Run] = (),
) -> Analysis:
    """Verify the phase at sham markers, and relate responses to phase.

    Parameters
    ----------
    events
        The pulse log, or its file.
    raw
        The recording of the run: the EEG in which the phase is verified, the EMG, or both.
    tracker
        Gives the spatial filter, the band and the reference. It is refused if the log's
        journal names another tracker.
    spatial, band, reference
        As for `fit`. Each overrides the tracker's.
    sync, delay_ms
        For a recording from another amplifier: the annotation or channel that marks the pulses,
        and the time from such a marker to the stimulus.
    unstimulated
        No stimulus was given, so every pulse can be verified.
    responses, columns
        A table with a row a trial, and which of its columns to analyse (default: all).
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
    emg
        The channels of `raw` in which to measure MEPs.
    mep_window_ms
        Where the MEP is sought after the test pulse (default: 10 to 70).
    max_background_uv
        Reject a trial whose EMG had a higher RMS before the pulse (default: 20).
    tms_eeg
        True analyses the EEG's response in `raw`. Epochs from `cut_epochs` that you have cleaned,
        or their file, are analysed in its place.
    cut_ms
        As for `cut_epochs`.
    contrasts
        Pairs of conditions whose EEG responses are tested against each other. By default these are
        the session's two real conditions, or its only one and the shams.
    before
        The epochs of an earlier run, or their file. Each condition is tested for a change.
    resumed
        The later runs of a session that was resumed, in order, each as (log, recording). The
        recording is None where there is none, or where the one before went on.

    Returns
    -------
    Analysis
        Its `trials` gives a table of the trials, and `save_trials`, `save_figure` and
        `save_report` write files.
    """
    emg = [emg] if isinstance(emg, str) else list(emg)
    _check_needs("a recording", raw, sync=sync, unstimulated=unstimulated, emg=emg)
    _check_needs("--sync", sync, delay_ms=delay_ms)
    _check_needs("--responses", responses, column=columns)
    _check_needs(
        "--emg", emg or None, mep_window_ms=mep_window_ms, max_background_uv=max_background_uv
    )
    _check_needs(
        "--responses or --emg",
        responses or emg or None,
        positions=positions,
        quantile=quantile,
        map_threshold=map_threshold,
    )
    _check_numbers(quantile, map_threshold)
    epochs = None if isinstance(tms_eeg, bool) else load_epochs(tms_eeg)
    earlier = None if before is None else load_epochs(before)
    _check_needs("a recording, or a file of epochs", raw, tms_eeg=tms_eeg is True)
    _check_needs("--tms-eeg with no file of epochs", tms_eeg is True or None, cut_ms=cut_ms)
    _check_needs("--tms-eeg", tms_eeg or None, contrast=contrasts, before=before)
    if raw is None and responses is None and epochs is None:
        raise InputError("there is nothing to analyse. Give a recording, --responses, or both.")
    runs = [(events, raw), *resumed]
    logs, journal = [read_log(each) for each, _ in runs], read_journals(*(e for e, _ in runs))
    log = join_logs(logs)
    check_runs(runs, journal)
    if tracker is not None:
        check_project(journal, tracker)

    clock, verification, least_uv, found = None, None, None, {}
    meps: dict[str, Meps] = {}
    if raw is not None:
        raw, due_s, clock = place_runs(logs, [each for _, each in runs], sync, delay_ms)
        muscles = [match_channel(name, raw.ch_names) for name in emg]
        start_ms, stop_ms = mep_window_ms or WINDOW_MS
        limit_uv = MAX_BACKGROUND_UV if max_background_uv is None else max_background_uv
        meps = {
            name: measure_meps(
                at_own_rate(raw, channel), channel, log, due_s, (start_ms, stop_ms), limit_uv
            )
            for name, channel in zip(emg, muscles, strict=True)
        }
        try:
            check_eeg(raw, muscles, chosen=tracker is not None or spatial is not None)
            markers = quiet_markers(log, due_s, unstimulated)
            signal, band, reference = choose_signal(raw, tracker, spatial, band, reference, seed)
            stimuli_s = due_s[log.stimuli & (not unstimulated)]
            verification = verify(signal, band, reference, markers, stimuli_s)
        except InputError as error:
            if not (emg or tms_eeg) and (responses is None or not log.real.all() or unstimulated):
                raise
            _log.warning("the phase is not verified: %s", error)
        if tms_eeg is True:
            cut_ms = with_pulse(cut_ms or ())
            epochs = epochs_of(log, raw, due_s, cut_ms, muscles)

    if responses is not None or meps:
        counted, least_uv = _above(log, quantile)
        values, coil_mm = _read_tables(log, responses, columns, positions)
        for name, muscle in meps.items():
            if name in values:
                raise InputError(
                    f"{name!r} is both in --emg and in {responses}. Rename the column."
                )
            values[name] = np.where(muscle.accepted, muscle.amplitude_uv, np.nan)
        design = log.by_trial("target_deg"), log.by_trial("trial_type")
        pulses = Pulses(*design, log.single, counted, coil_mm)
        for name, each in values.items():
            found[name] = relate(
                name,
                np.where(log.real, each, np.nan),
                pulses,
                meps.get(name),
                log=not linear,
                threshold=map_threshold,
                seed=seed,
            )
    return Analysis(
        pulses=int(log.real.sum()),
        shams=int(np.sum(~log.real)),
        clock=clock,
        verification=verification,
        least_amplitude_uv=least_uv,
        responses=found,
        tms_eeg=None if epochs is None else relate_epochs(epochs, earlier, contrasts, cut_ms, seed),
        timed_out=dict(Counter(map(str, log.column("trial_type")[~log.delivered]))),
        held_back=dict(journal.held_back.most_common()),
        withheld=journal.withheld,
        log=log,
        tracker=tracker,
        unstimulated=unstimulated,
        modelled=journal.modelled,
    )


def _check_needs(needed: str, given: object, **options: object) -> None:
    for name, value in options.items():
        if value and given is None:
            raise InputError(f"--{name.replace('_', '-')} needs {needed}.")


def _check_numbers(quantile: float, map_threshold: float | None) -> None:
    if not 0 <= quantile < 1:
        raise InputError(f"--quantile is {quantile:g}; give a share below 1, such as 0.45.")
    if map_threshold is not None and not 0 < map_threshold < math.inf:
        raise InputError(f"--map-threshold is {map_threshold:g}; give a number above 0.")


def _above(log: Log, quantile: float) -> tuple[Array, float | None]:
    """Keep the real trials at which the tracker's amplitude reached its `quantile`."""
    real = log.real
    if not real.any():
        raise InputError("the log has only sham markers, so there are no responses to analyse.")
    if not quantile:
        return real, None
    amplitude_uv = log.by_trial("amplitude_uv").astype(float)
    if np.isnan(amplitude_uv[real]).any():
        raise InputError("--quantile needs the `amplitude_uv` of every pulse, which the log lacks.")
    least_uv = float(np.quantile(amplitude_uv[real], quantile))
    return real & (amplitude_uv >= least_uv), least_uv


def _read_tables(
    log: Log, responses: File | None, columns: Sequence[str] | None, positions: File | None
) -> tuple[dict[str, Array], Array | None]:
    trials = None if responses is None else read_trials(responses, log)
    places = trials if positions is None else read_trials(positions, log)
    coil_mm = coil_positions(places) if places else None
    if positions is not None and coil_mm is None:
        raise InputError(f"{positions} has no usable columns `x` and `y`. Name them so, in mm.")
    return response_columns(trials, columns) if trials else {}, coil_mm
