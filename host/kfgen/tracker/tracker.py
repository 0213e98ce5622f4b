"""A fitted tracker: all that `tracker.json` stores, and from which every other file is made."""

from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from kfgen.errors import InputError
from kfgen.signals import Peak, PhaseScore, SpatialFilter
from kfgen.support import File, write_text
from kfgen.tracker.excerpt import Excerpt
from kfgen.tracker.protocol import Protocol
from kfgen.tracker.sections import Device, Evidence, Filter, Levels, Recording, Scaling, Settings
from kfgen.tracker.state_tables import second_in_use
from kfgen.tracker.storage import dump_document, load_document
from kfgen.tracker.tables import assemble
from kfgen_codegen.tables import Build, Tables

FILE_NAME = "tracker.json"


class Tracker(BaseModel):
    """The result of `kfgen.fit`. The attributes are the sections of `tracker.json`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    recording: Recording
    settings: Settings
    device: Device
    spatial: SpatialFilter
    channels: tuple[str, ...]
    """In wiring order: the spatial filter's, then those that only the gates watch."""
    protocol: Protocol
    rhythm: Peak
    score: PhaseScore | None = None
    """Of the fixed-point C on the held-out data; None where none was held out."""
    closed_shares: dict[str, float] = Field(default_factory=dict)
    """Of the held-out data, for each gate whose settings are still those of the fit."""
    warnings: tuple[str, ...] = ()
    """About the recording and the fit."""
    filter: Filter
    levels: Levels
    scaling: Scaling
    build: Build
    tables: Tables
    evidence: Evidence | None = None
    excerpt: Excerpt | None = Field(None, repr=False)
    """The participant's own held-out EEG, on which any other protocol or lead is tried."""
    scored_lead_ms: float | None = None
    """The lead of `score` and `evidence`, where it has changed and they could not follow."""
    second: "Tracker | None" = Field(None, repr=False)
    """The second rhythm, fitted as a tracker of its own. Its protocol says how it was chosen."""

    @classmethod
    def load(cls, path: File) -> Self:
        """Read `tracker.json`, where `path` is that file or its folder."""
        file = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
        try:
            return cls.model_validate(load_document(file))
        except ValidationError as error:
            problem = error.errors()[0]
            place = ".".join(map(str, problem["loc"]))
            raise InputError(
                f"{file} is not a valid tracker ({place}: {problem['msg']}). Run `kfgen fit` again."
            ) from error

    def save(self, path: File) -> None:
        """Write this tracker alone to the file `path`. `kfgen.generate` writes a whole project."""
        write_text(Path(path), tracker_text(self))

    def with_protocol(self, protocol: Protocol) -> Self:
        """The same filter under another protocol, with no new fit."""
        sections = assemble(
            vars(self.tables),
            protocol,
            spatial=self.spatial,
            recording=self.recording,
            settings=self.settings,
            device=self.device,
            levels=self.levels,
            scaling=self.scaling,
            second=second_in_use(protocol, self.settings.band_hz, self.second),
        )
        changed = [name for name, value in protocol if value != getattr(self.protocol, name)]
        shares = {
            gate: share
            for gate, share in self.closed_shares.items()
            if not any(name.startswith(gate) for name in changed)
        }
        return self.model_copy(update=sections | {"closed_shares": shares})


def tracker_text(tracker: Tracker) -> str:
    return dump_document(tracker.model_dump(mode="json"))


def as_tracker(tracker: Tracker | File) -> Tracker:
    """The tracker itself, or the one in that file or folder."""
    return tracker if isinstance(tracker, Tracker) else Tracker.load(tracker)
