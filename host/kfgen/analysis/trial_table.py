"""One tidy table of a session: a row for each trial, and a column for each measure."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from kfgen.analysis.log import Log
from kfgen.analysis.responses import Response
from kfgen.errors import InputError
from kfgen.support import Array, text_cell, write_text

_LOGGED = ("target_deg", "amplitude_uv", "expected_error_deg", "marker")


def logged_trials(log: Log) -> pd.DataFrame:
    """Return what the log itself says of each trial."""
    return pd.DataFrame(
        {
            "trial": np.arange(1, len(log.test) + 1),
            **({"run": log.run[log.test] + 1} if log.restarts else {}),
            "onset": log.by_trial("onset"),
            "trial_type": log.by_trial("trial_type"),
            "sham": (~log.real).astype(int),
            "pulses": [int(log.stimuli[rows].sum()) for rows in log.trials],
            "interval_s": log.intervals_s,
            **{name: log.by_trial(name).astype(float) for name in _LOGGED},
        }
    )


def trial_table(
    log: Log, error_deg: Array | None, responses: Mapping[str, Response]
) -> pd.DataFrame:
    table = logged_trials(log)
    if error_deg is not None:
        table["phase_error_deg"] = error_deg
    for name, response in responses.items():
        columns: dict[str, object] = {name: response.trial_values}
        if meps := response.meps:
            columns = {
                f"{name}_uv": response.trial_values,
                f"{name}_latency_ms": np.where(meps.accepted, meps.latency_ms, np.nan),
                f"{name}_background_uv": meps.background_uv,
                f"{name}_rejected": meps.rejected,
            }
        for heading, values in columns.items():
            table[f"response_{heading}" if heading in table else heading] = values
    return table


def write_trials(table: pd.DataFrame, path: Path) -> None:
    """Write missing values as `NA`, which R, JASP and pandas all take as missing."""
    delimiter = {".tsv": "\t", ".csv": ","}.get(path.suffix.lower())
    if delimiter is None:
        raise InputError(f"cannot write the trials to {path}. End its name in .csv or .tsv.")

    def cell(value: object) -> str:
        if pd.isna(value):
            return "NA"
        if not isinstance(value, str):
            return f"{value:.10g}"
        text = text_cell(value)
        return f'"{text}"' if delimiter in text and not text.startswith('"') else text

    rows = [table.columns, *table.itertuples(index=False)]
    write_text(path, "".join(delimiter.join(map(cell, row)) + "\n" for row in rows))
