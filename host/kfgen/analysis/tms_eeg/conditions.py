"""Each condition's response with its shams subtracted, and the tests between conditions."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass, field

import mne
import numpy as np

from kfgen.analysis.log import File
from kfgen.analysis.paired import matching_condition
from kfgen.analysis.tms_eeg.clusters import ClusterTest, Groups, cluster_test
from kfgen.analysis.tms_eeg.epochs import BASELINE_S
from kfgen.analysis.tms_eeg.measures import measure_epochs
from kfgen.errors import InputError
from kfgen.reading import list_names
from kfgen.support import Array

_log = logging.getLogger(__name__)

_LEAST_TRIALS = 5


@dataclass(frozen=True)
class EegResponse:
    """One condition's means, less those of its shams."""

    trials: int
    sham: str | None
    """The sham condition of the same phase, if there is one."""
    evoked: mne.Evoked = field(repr=False)
    induced: dict[str, Array] = field(repr=False)
    """By band: power in z from the baseline, of shape (times, channels)."""
    coupling: dict[str, Array] = field(repr=False)
    """By gamma band: the normalised mean vector length at each channel."""


@dataclass(frozen=True)
class TmsEeg:
    channels: list[str]
    conditions: dict[str, EegResponse]
    tests: dict[str, dict[str, ClusterTest]]
    """By contrast, and then by measure: `evoked`, `induced` and `coupling`."""
    cut_ms: Sequence[tuple[float, float]] | None
    """None for epochs that the user gave."""
    induced_times_s: Array = field(repr=False)
    epochs: mne.BaseEpochs = field(repr=False)


class _Session:
    """One set of epochs, measured."""

    def __init__(self, epochs: mne.BaseEpochs, channels: list[str]) -> None:
        trials = epochs.metadata
        assert trials is not None
        self.labels, sham = np.array(trials["trial_type"], str), np.array(trials["sham"], bool)
        names, counts = np.unique(self.labels, return_counts=True)
        self.names = list(map(str, names[counts >= _LEAST_TRIALS]))
        if few := list(map(str, names[counts < _LEAST_TRIALS])):
            _log.warning("TMS-EEG leaves out %s: under %d epochs", list_names(few), _LEAST_TRIALS)
        enough, target_deg = np.isin(self.labels, self.names), np.array(trials["target_deg"])
        self.shams = {
            str(name): matching_condition(name, sham & enough, self.labels, target_deg)
            for name in np.unique(self.labels[~sham & enough])
        }
        if not self.shams:
            raise InputError(
                f"TMS-EEG needs a condition with at least {_LEAST_TRIALS} real trials."
            )
        self.measures = measure_epochs(epochs, channels, self.labels)

    def groups(self, signs: dict[str, int], measure: str) -> Groups:
        values = self.measures[measure].values
        return [(sign, values[self.labels == name]) for name, sign in signs.items()]

    def less_sham(self, name: str) -> dict[str, int]:
        sham = self.shams[name]
        return {name: 1} | ({sham: -1} if sham else {})

    def contrast(self, first: str, second: str) -> dict[str, int]:
        """The shams come in only where each side has its own; shared ones would cancel."""
        if first == second or not {first, second} <= set(self.names):
            raise InputError(
                f"--contrast is {first!r} and {second!r}; give two of {list_names(self.names)}."
            )
        ours, theirs = self.shams.get(first), self.shams.get(second)
        shams = {ours: -1, theirs: 1} if ours and theirs and ours != theirs else {}
        return {first: 1, second: -1} | shams


def load_epochs(source: mne.BaseEpochs | File) -> mne.BaseEpochs:
    if isinstance(source, str | os.PathLike):
        try:
            source = mne.read_epochs(source, verbose="error")
        except Exception as error:  # MNE's reader raises all kinds on another kind of file
            raise InputError(
                f"cannot read {source} as epochs ({error}). Give a file that --save-epochs or "
                "MNE's `Epochs.save` wrote."
            ) from error
    assert isinstance(source, mne.BaseEpochs)
    if source.metadata is None or not {"trial_type", "sham", "target_deg"} <= {*source.metadata}:
        raise InputError(
            "the epochs' metadata lack `trial_type`, `sham` or `target_deg`. Start from the epochs "
            "of --save-epochs or `kfgen.cut_epochs`, and keep their metadata."
        )
    return source if source.preload else source.copy().load_data()


def relate_epochs(
    epochs: mne.BaseEpochs,
    before: mne.BaseEpochs | None,
    contrasts: Sequence[tuple[str, str]],
    cut_ms: Sequence[tuple[float, float]] | None,
    seed: int,
) -> TmsEeg:
    channels = [name for name in _good(epochs) if before is None or name in _good(before)]
    if not channels:
        raise InputError("the epochs have no good EEG channel, or share none with those before.")
    session = _Session(epochs, channels)
    if unmatched := [name for name, sham in session.shams.items() if not sham]:
        _log.warning(
            "no shams have the phase of %s, so the ongoing rhythm will pass for a response there",
            list_names(unmatched),
        )
    plans = {
        f"{first} minus {second}": [(session, session.contrast(first, second))]
        for first, second in contrasts or ([] if before else _usual_contrasts(session))
    }
    if before is not None:
        plans |= _changes(session, _Session(before, channels))
    tests = {
        title: {
            name: cluster_test(
                [group for each, signs in plan for group in each.groups(signs, name)],
                measure,
                channels,
                seed,
            )
            for name, measure in session.measures.items()
        }
        for title, plan in plans.items()
    }
    conditions = {name: _response(name, session, epochs, channels) for name in session.shams}
    edges_s = session.measures["induced"].edges_s
    return TmsEeg(channels, conditions, tests, cut_ms, (edges_s[1:] + edges_s[:-1]) / 2, epochs)


def _good(epochs: mne.BaseEpochs) -> list[str]:
    picks = mne.pick_types(epochs.info, eeg=True, seeg=True, ecog=True, dbs=True, exclude="bads")
    return [epochs.ch_names[index] for index in picks]


def _usual_contrasts(session: _Session) -> list[tuple[str, str]]:
    (first, sham), *others = session.shams.items()
    if len(others) == 1:
        return [(first, others[0][0])]
    if sham and not others:
        return [(first, sham)]
    _log.warning("TMS-EEG makes no test. Name two conditions with --contrast, or give --before.")
    return []


def _changes(after: _Session, before: _Session) -> dict[str, list[tuple[_Session, dict[str, int]]]]:
    def layout(session: _Session) -> list[tuple[int, ...]]:
        return [measure.values.shape[1:] for measure in session.measures.values()]

    if layout(after) != layout(before):
        raise InputError("the epochs before and after differ in length or rate. Make them alike.")
    plans = {}
    for name in filter(before.shams.__contains__, after.shams):
        both = after.shams[name] and before.shams[name]
        later, earlier = (each.less_sham(name) if both else {name: 1} for each in (after, before))
        minus = {label: -sign for label, sign in earlier.items()}
        plans[f"{name}, after minus before"] = [(after, later), (before, minus)]
    if not plans:
        raise InputError(
            f"the epochs before have the conditions {list_names(list(before.shams))}, and these "
            f"have {list_names(list(after.shams))}. Give two sessions that share one."
        )
    return plans


def _response(
    name: str, session: _Session, epochs: mne.BaseEpochs, channels: list[str]
) -> EegResponse:
    signs = session.less_sham(name)

    def by_band(measure: str) -> dict[str, Array]:
        if measure not in session.measures:
            return {}
        mean = np.sum([sign * v.mean(axis=0) for sign, v in session.groups(signs, measure)], axis=0)
        return dict(zip(session.measures[measure].bands, mean, strict=True))

    with mne.use_log_level("error"):
        means = [epochs[session.labels == label].average(channels) for label in signs]
        evoked = mne.combine_evoked(means, list(signs.values())).apply_baseline(BASELINE_S)
    evoked.comment = name
    coupling = {band: values[0] for band, values in by_band("coupling").items()}
    trials = int(np.sum(session.labels == name))
    return EegResponse(trials, session.shams[name], evoked, by_band("induced"), coupling)
