"""How the board that made a recording was set up, as noted in the recording itself."""

from dataclasses import dataclass
from typing import Literal

from mne.io import BaseRaw
from pydantic import TypeAdapter, ValidationError

from kfgen.errors import InputError
from kfgen_codegen.hardware import DEFAULT_HARDWARE, Hardware

_PREFIX = "kfgen recording "


@dataclass(frozen=True, kw_only=True)
class Provenance:
    format: Literal[1, 2] = 2
    """Format 2 added `hardware`."""
    target: str
    source: str
    rate_hz: float
    inputs: tuple[str, ...]
    """Every wired input, in order."""
    modelled: bool = False
    """Made by the native build, and so not from a person."""
    hardware: Hardware = DEFAULT_HARDWARE

    def description(self) -> str:
        """The text for ``raw.info["description"]``."""
        return _PREFIX + TypeAdapter(Provenance).dump_json(self).decode()


def recorded_by(raw: BaseRaw) -> Provenance | None:
    """None for a recording that kfgen did not make."""
    text = raw.info["description"] or ""
    if not text.startswith(_PREFIX):
        return None
    try:
        return TypeAdapter(Provenance).validate_json(text.removeprefix(_PREFIX))
    except ValidationError as error:
        raise InputError(
            "the recording's note on the board's wiring is damaged, or from a newer kfgen. "
            "Upgrade kfgen, or record again."
        ) from error
