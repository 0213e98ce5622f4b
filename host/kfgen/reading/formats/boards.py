"""The layouts of OpenBCI GUI and BrainFlow files, which name few columns or none."""

import re
from dataclasses import replace

import numpy as np

from kfgen.reading.formats.columns import Columns
from kfgen.reading.formats.roles import Role, find_roles

# By number of columns: the EEG channels, and the rates of the boards that write that many.
# Ganglion; Cyton; Cyton with Daisy, and the synthetic board. The last rates are over Wi-Fi.
_BRAINFLOW = {15: (4, (200, 1600)), 24: (8, (250, 1000)), 32: (16, (125, 250, 1000))}


def recognise_board(columns: Columns, notes: list[str]) -> Columns:
    """Add what is known of a board's files; return any other file as it is."""
    text = "\n".join(notes)
    width = len(columns.values)
    if re.search("OpenBCI Raw E[EX]G", text):
        stated = re.search(r"Number of channels\s*=\s*(\d+)", text)
        usual = 4 if columns.sfreq in (200, 1600) else 16 if width > 16 else 8
        count = min(int(stated[1]) if stated else usual, width - 1)
        return replace(columns, unit_uv=1.0) if columns.names else _lay_out(columns, count)
    if columns.names is None and width in _BRAINFLOW:
        count, rates = _BRAINFLOW[width]
        counter, clock = columns.values[0], columns.values[-2]
        if np.isin(counter, np.arange(256)).all() and np.all((clock > 1e9) & (clock < 4e9)):
            tick = np.ptp(clock) / len(clock)
            sfreq = next((rate for rate in rates if 0.8 < tick * rate < 1.25), None)
            return _lay_out(replace(columns, sfreq=sfreq), count)
    return columns


def _lay_out(columns: Columns, count: int) -> Columns:
    """A counter, `count` channels in µV named as the GUI now names them, then the rest."""
    rest = columns.values[count + 1 :]
    roles = [Role.OTHER if r is Role.SIGNAL else r for r in find_roles([""] * len(rest), rest)]
    return replace(
        columns,
        names=["Sample Index", *(f"EXG Channel {n}" for n in range(count))] + [""] * len(rest),
        roles=[Role.COUNTER] + [Role.SIGNAL] * count + roles,
        unit_uv=1.0,
    )
