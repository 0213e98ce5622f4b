"""What an analysis found, and the files that can be made of it."""

from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from kfgen.analysis.clocks import Clock
from kfgen.analysis.log import Log
from kfgen.analysis.responses import Response
from kfgen.analysis.tms_eeg.conditions import TmsEeg
from kfgen.analysis.verification import Verification
from kfgen.support import File, write_text

if TYPE_CHECKING:
    from pandas import DataFrame

    from kfgen.tracker import Tracker


@dataclass(frozen=True)
class Analysis:
    """What `analyze` found."""

    pulses: int
    """Real trials; a burst or a pair of pulses counts once."""
    shams: int
    clock: Clock | None
    verification: Verification | None
    least_amplitude_uv: float | None
    """The rhythm's amplitude below which pulses were left out of `responses`."""
    responses: dict[str, Response]
    tms_eeg: TmsEeg | None
    timed_out: dict[str, int]
    """By condition, how often its brain state did not come in time."""
    held_back: dict[str, int]
    """Chances to fire that passed, by gate. Empty where the log has no journal."""
    withheld: int
    """Pulses that the tracker asked for, and that were late, over a limit or cancelled."""
    unstimulated: bool
    modelled: bool
    """The log is from a simulated board."""
    log: Log = field(repr=False)
    tracker: "Tracker | None" = field(repr=False)

    def document(self) -> dict[str, Any]:
        """Return the figures as plain values. A response's `values` has one a trial, or None."""
        document = dict(_plain(self))
        for name, response in self.responses.items():
            document["responses"][name]["values"] = _plain(response.trial_values)
        return document

    def trials(self) -> "DataFrame":
        """Return a table with a row for each trial and a column for each measure."""
        from kfgen.analysis.trial_table import trial_table

        error_deg = None
        if self.verification:
            markers = np.flatnonzero(~self.log.real | self.unstimulated)
            error_deg = np.full(len(self.log.test), np.nan)
            error_deg[markers[self.verification.scored]] = self.verification.errors_deg
        return trial_table(self.log, error_deg, self.responses)

    def save_trials(self, path: File) -> None:
        """Write `trials` as .csv or .tsv, for R or JASP."""
        from kfgen.analysis.trial_table import write_trials

        write_trials(self.trials(), Path(path))

    def save_figure(self, path: File) -> None:
        """Draw every result in one .png, .svg or .pdf."""
        from kfgen.analysis.figure import save_figure

        save_figure(self, Path(path))

    def save_report(self, path: File) -> None:
        """Write the session's report, one HTML file that needs nothing else."""
        from kfgen.analysis.report import render_session

        write_text(Path(path), render_session(self))


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {each.name: _plain(getattr(value, each.name)) for each in fields(value) if each.repr}
    if isinstance(value, np.ndarray):
        return [None if np.isnan(item) else item for item in value.tolist()]
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return {k: _plain(item) for k, item in value.items()} if isinstance(value, dict) else value
