"""Protocol files: the ready ones in `protocols/`, and users' own."""

import os
import tomllib
from pathlib import Path

from kfgen.errors import InputError
from kfgen.reading import read_text
from kfgen.tracker.protocol import Protocol

_FORMAT = 1


def read_protocol(source: str | os.PathLike[str]) -> Protocol:
    """Read a TOML protocol file, or one of ``harpull-mu``, ``gordon-2021`` and ``gordon-2022``."""
    path = Path(source)
    if not path.exists():
        ready = {file.stem: file for file in sorted(Path(__file__).parent.glob("protocols/*.toml"))}
        if str(source) not in ready:
            raise InputError(
                f"there is no protocol file {source}. Check the path, or name a ready protocol: "
                f"{', '.join(ready)}."
            )
        path = ready[str(source)]
    try:
        settings = tomllib.loads(read_text(path).replace("\N{NO-BREAK SPACE}", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{source} is not valid TOML: {error}. Write one `name = value` a line, with a "
            "decimal point, and straight quotes round words."
        ) from error
    version = settings.pop("format", _FORMAT)
    if str(version) not in (f"{_FORMAT}", f"{_FORMAT}.0"):
        raise InputError(
            f"{source} has format {version!r}, and this kfgen reads {_FORMAT}. Upgrade kfgen."
        )
    if not settings:
        raise InputError(f"{source} has no settings. Add some, or leave out --protocol.")
    try:
        return Protocol(**settings)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
