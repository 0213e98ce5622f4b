"""Protocol files: the ready ones in `protocols/`, and users' own."""

import os
import tomllib
import unicodedata
from pathlib import Path

from kfgen import reading
from kfgen.errors import InputError
from kfgen.tracker.protocol import Protocol
from kfgen.tracker.protocol_checks import LISTED_INSTEAD, replaced_by_list

_FORMAT = 2
"""The newest. It only adds settings, so one reader takes both formats."""


def ready_protocols() -> dict[str, Path]:
    return {file.stem: file for file in sorted(Path(__file__).parent.glob("protocols/*.toml"))}


def read_protocol(source: str | os.PathLike[str]) -> Protocol:
    """Read `source`: a TOML file, or the name of a ready protocol, such as ``sici-by-phase``."""
    path = Path(source)
    if not path.exists():
        ready = ready_protocols()
        if str(source) not in ready:
            raise InputError(
                f"there is no protocol file {source}. Check the path, or name a ready protocol: "
                f"{', '.join(ready)}."
            )
        path = ready[str(source)]
    # macOS can store an accent apart from its letter.
    text = unicodedata.normalize("NFC", reading.read_text(path))
    try:
        settings = tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{source} is not valid TOML: {error}. Write one `name = value` a line, with a "
            "decimal point, and straight quotes round words."
        ) from error
    version = settings.pop("format", _FORMAT)
    if str(version).removesuffix(".0") not in map(str, range(1, _FORMAT + 1)):
        raise InputError(
            f"{source} has format {version!r}, and this kfgen reads up to {_FORMAT}. Upgrade kfgen."
        )
    if not settings:
        raise InputError(f"{source} has no settings. Add some, or leave out --protocol.")
    try:
        for name in LISTED_INSTEAD.keys() & settings if settings.get("condition") else ():
            raise InputError(f"{replaced_by_list(name)}.")
        return Protocol(**settings)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
