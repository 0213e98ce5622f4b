"""Cut a recording into one epoch a trial, with each pulse's artefact taken out."""

import logging
import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw
from scipy.signal import resample_poly

from kfgen.analysis.log import Log, due_times, read_log
from kfgen.analysis.trial_table import logged_trials
from kfgen.analysis.verification import list_counts
from kfgen.errors import InputError
from kfgen.reading import cover, marked_bad, read_block, signal_channels, usable_channels
from kfgen.simulation import Event
from kfgen.support import Array, File, replacing, stretches

_log = logging.getLogger(__name__)

Spans = Sequence[tuple[float, float]]

_PULSE_MS = (-2.0, 18.0)
"""The pulse and the twitch of the scalp's muscles."""
BASELINE_S = (-0.5, -0.05)
# Half a second beyond what is analysed, which is the reach of the slowest wavelet.
_EPOCH_S = (-1.0, 1.5)
_SLOWEST_HZ = 500
_FITTED_MS = 10.0
"""On each side of a cut, for the cubic that fills it."""


def cut_epochs(
    events: File | Sequence[Event],
    raw: BaseRaw,
    *,
    sync: str | None = None,
    delay_ms: float = 0.0,
    cut_ms: Spans = (),
) -> mne.BaseEpochs:
    """Return the EEG from -1 to 1.5 s round each trial's test pulse, shams included.

    Clean the epochs with MNE if they need it, and give them to `analyze` as `tms_eeg`.

    Parameters
    ----------
    events, raw, sync, delay_ms
        As for `analyze`.
    cut_ms
        The stretches round each pulse that are replaced by a cubic, each as (from, to). Unless one
        of them covers the pulse itself, -2 to 18 is added.

    Returns
    -------
    mne.Epochs
        Decimated to no less than 500 Hz, and corrected for the baseline from -500 to -50 ms. The
        events are the conditions, the metadata are the trials, and `drop_log` says why a trial is
        missing. Flat, railed and noisy channels are marked bad.
    """
    log = read_log(events)
    return epochs_of(log, raw, due_times(log, raw, sync, delay_ms)[0], with_pulse(cut_ms))


def with_pulse(cut_ms: Spans) -> Spans:
    """Check the cuts, and see that one of them takes out the pulse."""
    spans = [(start, stop) for start, stop in np.array(cut_ms, float).reshape(-1, 2).tolist()]
    for start, stop in spans:
        if not -50 <= start < stop <= 1000:
            raise InputError(
                f"--cut-ms is {start:g} {stop:g}; give a start and a later end from -50 to 1000 "
                "ms, such as -2 18."
            )
    return spans if any(start <= 0 < stop for start, stop in spans) else [_PULSE_MS, *spans]


def epochs_of(
    log: Log, raw: BaseRaw, due_s: Array, cut_ms: Spans, muscles: Sequence[str] = ()
) -> mne.BaseEpochs:
    cuts_s, sfreq = np.array(cut_ms) / 1e3, raw.info["sfreq"]
    names = [name for name in signal_channels(raw) if name not in muscles]
    good = np.isin(names, usable_channels(raw))
    if not good.any():
        raise InputError("TMS-EEG needs EEG channels that work. `kfgen info` shows their state.")
    step = max(int(sfreq / _SLOWEST_HZ + 1e-6), 1)
    first, last = (round(edge_s * sfreq / step) for edge_s in _EPOCH_S)
    length = step * (last - first) + 1
    # Every trial loses the same stretches, so that the cut itself makes no difference between them.
    pattern_s = np.unique(np.round(np.concatenate(log.patterns_ms), 1)) / 1e3
    stimuli_s = due_s[log.stimuli]
    marked = marked_bad(raw, list(np.array(names)[good]), raw.n_times, 1)
    bad = np.any(list(marked.values()), axis=0)

    def read_epoch(time_s: float) -> Array | str:
        """Return µV, or the reason why there is no epoch."""
        if math.isnan(time_s):
            return "not aligned"
        start = round(time_s * sfreq) + first * step
        if start < 0 or start + length > raw.n_times:
            return "at or past an end of the recording"
        near_s = stimuli_s[np.abs(stimuli_s - time_s) < 3] - time_s
        edges_s = np.add.outer(np.append(pattern_s, near_s), cuts_s).reshape(-1, 2)
        edges = np.rint(edges_s * sfreq).astype(int) - first * step
        cut = cover(length, edges[:, 0], edges[:, 1] + 1)
        if bad[start : start + length][~cut].any():
            return "marked bad"
        uv = read_block(raw, names, start, start + length)
        _fill(uv, cut, max(round(_FITTED_MS * sfreq / 1e3), 3))
        if np.isnan(uv[good]).any():
            return "lost samples"
        uv = np.nan_to_num(uv - uv[:, :1], copy=False)
        return resample_poly(uv, 1, step, axis=1, padtype="line")

    times_s = due_s[log.test]
    volts, reasons = np.empty((len(times_s), len(names), last - first + 1)), list[str]()
    count = 0
    for time_s in times_s:
        epoch = read_epoch(time_s)
        reasons.append(epoch if isinstance(epoch, str) else "")
        if not isinstance(epoch, str):
            volts[count], count = epoch / 1e6, count + 1
    kept = _kept(reasons)
    labels, codes = np.unique(log.by_trial("trial_type")[kept], return_inverse=True)
    samples = np.rint(times_s[kept] * sfreq / step).astype(int)
    info = mne.create_info(names, sfreq / step, raw.get_channel_types(names))
    info["bads"] = [name for name, works in zip(names, good, strict=True) if not works]
    info.set_montage(raw.get_montage(), on_missing="ignore", verbose="error")
    return mne.EpochsArray(
        volts[:count],
        info,
        np.column_stack([samples, np.zeros_like(samples), codes + 1]),
        tmin=first * step / sfreq,
        event_id={str(label): code for code, label in enumerate(labels, 1)},
        baseline=BASELINE_S,
        metadata=logged_trials(log).iloc[kept],
        selection=kept,
        drop_log=tuple((reason,) if reason else () for reason in reasons),
        verbose="error",
    )


def save_epochs(epochs: mne.BaseEpochs, path: Path) -> None:
    if not path.name.endswith(("-epo.fif", "_epo.fif")):
        raise InputError(f"cannot write the epochs to {path}. End its name in -epo.fif.")
    with replacing(path) as scratch:
        epochs.save(scratch, verbose="error")


def _kept(reasons: list[str]) -> Array:
    counts = Counter(filter(None, reasons))
    if all(reasons):
        raise InputError(
            f"no trial gives an epoch: {list_counts(counts)}. Check that the log belongs to this "
            "recording, or align them with --sync."
        )
    if counts:
        _log.warning("some trials have no epoch: %s", list_counts(counts))
    return np.flatnonzero(np.array(reasons) == "")


def _fill(uv: Array, cut: Array, side: int) -> None:
    """Replace each cut by the least-squares cubic through the `side` kept samples on each side."""
    kept = np.flatnonzero(~cut)
    if not len(kept):
        raise InputError("the cuts leave nothing of an epoch. Shorten --cut-ms.")
    for start, stop in stretches(cut):
        middle = np.searchsorted(kept, start)
        near = kept[max(middle - side, 0) : middle + side]
        # A cubic would swing wildly across a long cut, or from one side alone.
        degree = 0 if len(near) < 2 * side else 3 if stop - start <= 4 * side else 1
        known, wanted = (
            np.vander((at - start) / side, degree + 1) for at in (near, np.arange(start, stop))
        )
        uv[:, start:stop] = uv[:, near] @ (wanted @ np.linalg.pinv(known)).T
