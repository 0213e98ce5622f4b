"""Replace kfgen's files in a folder, all or none, and touch no other file."""

import hashlib
import json
import logging
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from kfgen.errors import InputError
from kfgen.tracker import FILE_NAME

_log = logging.getLogger(__name__)

_MANIFEST = "kfgen-files.json"
_EDITED = "edited"
_REPLACED = "replaced"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()[:16]


def _written_before(folder: Path) -> dict[str, str]:
    """The digest of each file that kfgen wrote here, by its path."""
    try:
        files = dict(json.loads((folder / _MANIFEST).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    root = folder.resolve()
    return {name: files[name] for name in files if root in (root / name).resolve().parents}


def write_folder(folder: Path, files: Mapping[str, str]) -> None:
    """Write `files`, by relative path, and remove what else the last write left.

    A tracker that is replaced or removed is kept, since nothing else can make it again.
    """
    new = {name: text.encode() for name, text in files.items()}
    try:
        before = _written_before(folder)
        present = {
            name: _digest((folder / name).read_bytes())
            for name in {*before, *new}
            if (folder / name).exists()
        }
        changed = [
            name
            for name, digest in sorted(present.items())
            if digest not in (before.get(name), name in new and _digest(new[name]))
        ]
        if foreign := [name for name in changed if name not in before]:
            raise InputError(
                f"{folder / foreign[0]} exists and is not known to be kfgen's, so nothing was "
                "written. Choose another --out, or move the file."
            )
        manifest = {"format": 1, "files": {name: _digest(new[name]) for name in sorted(new)}}
        new[_MANIFEST] = json.dumps(manifest, indent=1).encode() + b"\n"
        for name in changed:
            copy = PurePosixPath(_EDITED, f"{present[name][:8]}-{PurePosixPath(name).name}")
            new[str(copy)] = (folder / name).read_bytes()
            _log.warning("%s had been edited; the edit is kept as %s", folder / name, folder / copy)
        kept = None
        if FILE_NAME in present and FILE_NAME not in changed:
            kept = _keep_tracker(folder, present[FILE_NAME], new)
        _swap(folder, new, [name for name in present if name not in new])
        if kept:
            _log.info("the tracker that was in %s is kept as %s", folder, folder / kept)
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror or error}. Choose another --out."
        ) from error


def _keep_tracker(folder: Path, digest: str, new: dict[str, bytes]) -> str | None:
    """Add the present tracker to `new`, named by when it was written, unless it stays."""
    if digest == _digest(new.get(FILE_NAME, b"")):
        return None
    file, ending = folder / FILE_NAME, f"{digest[:8]}-{FILE_NAME}"
    written = time.strftime("%Y%m%d-%H%M%S", time.localtime(file.stat().st_mtime))
    earlier = [copy.name for copy in (folder / _REPLACED).glob(f"*-{ending}")]
    name = f"{_REPLACED}/{earlier[0] if earlier else f'{written}-{ending}'}"
    new[name] = file.read_bytes()
    return name


def _swap(folder: Path, new: dict[str, bytes], stale: list[str]) -> None:
    """Write everything aside first; then only renames are left, and those can be undone."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".kfgen-", dir=folder) as scratch:
        moves = [(folder / name, Path(scratch, f"stale{i}")) for i, name in enumerate(stale)]
        for index, (name, data) in enumerate(new.items()):
            staged, final = Path(scratch, f"new{index}"), folder / name
            staged.write_bytes(data)
            final.parent.mkdir(parents=True, exist_ok=True)
            moves += [(final, Path(scratch, f"old{index}"))] * final.exists() + [(staged, final)]
        done = []
        try:
            for source, destination in moves:
                source.replace(destination)
                done.append((source, destination))
        except BaseException:
            for source, destination in reversed(done):
                destination.replace(source)
            raise
    for name in stale:
        for parent in list(PurePosixPath(name).parents)[:-1]:
            if (folder / parent).is_dir() and not any((folder / parent).iterdir()):
                (folder / parent).rmdir()
