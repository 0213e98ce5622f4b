"""Export a session as a BIDS data set, through MNE-BIDS."""

import json
import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mne
import mne_bids
import numpy as np
import pandas as pd
from mne.io import BaseRaw
from mne.io.brainvision.brainvision import RawBrainVision

from kfgen.analysis.journal import check_project, read_journals
from kfgen.analysis.log import Log, due_times, read_log
from kfgen.errors import InputError
from kfgen.reading import match_channel, with_role
from kfgen.simulation import Event, write_events
from kfgen.support import Array, File, write_text

if TYPE_CHECKING:
    from kfgen.tracker import Tracker

_log = logging.getLogger(__name__)

_COLUMNS = {
    "sham": "1 where no pulse was given",
    "timed_out": "1 where the brain state did not come in time, so that there was no trial",
    "position": "The pulse's number within its trial, from 0",
    "at_ms": "The pulse's time in ms from the test pulse, which is on the target phase",
    "output": "The trigger output, from 1; 0 where there was no pulse",
    "marker": "The condition's code, as sent to the recorder; 0 where none was sent",
    "target_deg": "The phase aimed at, in degrees; 0 is the positive peak",
    "amplitude_uv": "The rhythm's amplitude in µV, as the tracker estimated it",
    "expected_error_deg": "The circular SD of the phase error that the calibration predicts",
}


def export_bids(
    events: File | Sequence[Event],
    raw: BaseRaw,
    root: File,
    *,
    subject: str,
    session: str | None = None,
    task: str = "tms",
    run: int | None = None,
    tracker: "Tracker | None" = None,
    emg: Sequence[str] = (),
    sync: str | None = None,
    delay_ms: float = 0.0,
) -> Path:
    """Add a recording and its pulses to a BIDS data set, and return the recording's path there.

    Each row of the log becomes an event on the recording's clock, beside the recording's own
    annotations. The log and the tracker are kept under `sourcedata`. Nothing is anonymised, and a
    run that is already in the data set is never replaced.

    Parameters
    ----------
    events, raw, tracker, sync, delay_ms
        As for `analyze`.
    root
        The data set's folder, which is made if it does not exist.
    subject, session, task, run
        The BIDS labels, of letters and digits only.
    emg
        Channels to mark as EMG, beyond those whose names say so.
    """
    for option, label in {"subject": subject, "session": session, "task": task}.items():
        if label is not None and not re.fullmatch("[0-9A-Za-z]+", label):
            raise InputError(f"--{option} is {label!r}; BIDS allows only letters and digits.")
    if run is not None and run < 0:
        raise InputError(f"--run is {run}; give a number from 0.")
    log = read_log(events)
    if tracker is not None:
        check_project(read_journals(events), tracker)
    due_s, _ = due_times(log, raw, sync, delay_ms)
    inside = (due_s >= 0) & (due_s <= raw.times[-1])
    if not inside.any():
        raise InputError("no pulse of the log lies in the recording. Align them with --sync.")
    if not inside.all():
        _log.warning("%d rows of the log have no time in the recording", np.sum(~inside))
    rows = _rows(log, due_s)[inside]
    raw = _prepared(raw, rows, log.column("trial_type")[inside], emg)
    if tracker is not None and len(tracker.settings.mains_hz) == 1:
        raw.info["line_freq"] = raw.info["line_freq"] or tracker.settings.mains_hz[0]

    datatype = _datatype(raw)
    path = mne_bids.BIDSPath(subject, session, task, run=run, root=root, datatype=datatype)
    if any(path.directory.glob(f"{path.basename}_{datatype}.*")):
        raise InputError(f"{root} already holds {path.basename}. Give another --session or --run.")
    path = _write_recording(raw, path)
    _add_columns(path, rows)
    sources = Path(root, "sourcedata", f"sub-{subject}")
    stem = path.basename.rpartition("_")[0]
    write_events(sources / f"{stem}_pulses.tsv", log.rows)
    if tracker is not None:
        tracker.save(sources / f"{stem}_tracker.json")
    return Path(path.fpath)


def _datatype(raw: BaseRaw) -> str:
    kinds = set(raw.get_channel_types())
    if "eeg" in kinds:
        return "eeg"
    return "ieeg" if kinds & {"seeg", "ecog", "dbs"} else "emg"


def _rows(log: Log, due_s: Array) -> pd.DataFrame:
    # A trial that timed out must not be epoched with its condition.
    names = [f"timed_out_{row.trial_type}" if row.timed_out else row.trial_type for row in log.rows]
    rows = pd.DataFrame({"onset": due_s, "duration": log.column("duration"), "trial_type": names})
    return rows.assign(**{name: log.column(name).astype(float) for name in _COLUMNS})


def _prepared(raw: BaseRaw, rows: pd.DataFrame, conditions: Array, emg: Sequence[str]) -> BaseRaw:
    """Return a copy with the pulses as annotations, and the muscles typed as EMG."""
    raw = raw.copy()
    muscles = [*with_role(raw, "muscle"), *(match_channel(name, raw.ch_names) for name in emg)]
    raw.set_channel_types(dict.fromkeys(muscles, "emg"), verbose="error")
    # A recording that kfgen made has the rows already, as `pulse/peak` or `timeout/peak`.
    notes, onset_s = raw.annotations, rows.onset.to_numpy() + raw.first_time
    twins = [
        index
        for index, (onset, name) in enumerate(zip(notes.onset, notes.description, strict=True))
        if np.any((conditions == name.split("/", 1)[-1]) & (abs(onset_s - onset) < 0.1))
    ]
    notes.delete(twins)
    notes.append(onset_s, rows.duration, list(rows.trial_type))
    return raw


def _write_recording(raw: BaseRaw, path: mne_bids.BIDSPath) -> mne_bids.BIDSPath:
    options: dict[str, Any] = {"format": "BrainVision", "allow_preload": True}
    if path.datatype == "emg":
        options |= {"format": "BDF", "emg_placement": "Other"}
    if path.datatype != "emg" and _as_on_disk(raw):
        options = {}
    else:
        raw.load_data(verbose="error")
    try:
        return mne_bids.write_raw_bids(raw, path, verbose="error", **options)
    except (ValueError, RuntimeError) as error:
        raise InputError(f"MNE-BIDS cannot write this recording: {error}") from error


def _as_on_disk(raw: BaseRaw) -> bool:
    """Whether these are BrainVision files that can be copied, which takes no memory.

    They cannot where kfgen or the user has corrected the header, or changed the samples.
    """
    header = Path(raw.filenames[0] or "none").with_suffix(".vhdr")
    if raw.preload or not isinstance(raw, RawBrainVision) or not header.is_file():
        return False
    try:
        plain = mne.io.read_raw_brainvision(header, verbose="error")
    except (OSError, ValueError):
        return False
    ours, theirs = (
        (r.filenames, r.ch_names, r.n_times, r.info["sfreq"], r.get_data(stop=100).tobytes())
        for r in (raw, plain)
    )
    return ours == theirs


def _add_columns(path: mne_bids.BIDSPath, rows: pd.DataFrame) -> None:
    """Add the log's columns to the events, and describe them in the sidecar."""
    file = path.copy().update(suffix="events", extension=".tsv").fpath
    table = pd.read_csv(file, sep="\t", dtype=str, keep_default_na=False, encoding="utf-8-sig")
    onset_s, extra = table.onset.astype(float), pd.DataFrame(np.nan, table.index, list(_COLUMNS))
    free = np.ones(len(table), bool)
    for row in rows.itertuples():
        away = np.where(
            free & (table.trial_type == row.trial_type), abs(onset_s - row.onset), np.inf
        )
        free[index := np.argmin(away)] = False
        extra.iloc[index] = [getattr(row, name) for name in _COLUMNS]
    text = table.join(extra).to_csv(
        sep="\t", index=False, na_rep="n/a", float_format="%.7g", lineterminator="\n"
    )
    write_text(file, text)
    sidecar = file.with_suffix(".json")
    described = json.loads(sidecar.read_bytes()) if sidecar.exists() else {}
    described |= {name: {"Description": text} for name, text in _COLUMNS.items()}
    write_text(sidecar, json.dumps(described, indent=4, ensure_ascii=False) + "\n")
