"""Find the files that belong to a header, which people rename and copy in part."""

import logging
from pathlib import Path, PureWindowsPath

_log = logging.getLogger(__name__)


def find_beside(path: Path, *names: str) -> Path | None:
    """Return the first of `names` that is in the folder of `path`, in any letter case."""
    files = {file.name.casefold(): file for file in path.parent.iterdir() if file.is_file()}
    for name in names:
        if name.casefold() in files:
            return path.parent / name if (path.parent / name).is_file() else files[name.casefold()]
    return None


def find_companion(header: Path, stated: str, suffix: str) -> Path | None:
    """Return the file with the header's own name if there is one, and else the one that it states.

    Renaming a recording's files leaves the old name in its header, and by now that name may belong
    to another participant.
    """
    name = PureWindowsPath(stated)
    own = [header.stem + ending for ending in (name.suffix, suffix) if ending]
    found = find_beside(header, *own, name.name)
    if found and name.name and found.name.casefold() != name.name.casefold():
        state = "belongs to another recording" if find_beside(header, name.name) else "is missing"
        _log.warning("%s names %r, which %s; using %r", header.name, name.name, state, found.name)
    elif found and found.stem.casefold() != header.stem.casefold():
        _log.warning(
            "%s names %r, and there is no %r. Check that it is not another recording's file.",
            header.name,
            found.name,
            own[0],
        )
    return found
