"""Write files so that a failure leaves the previous version whole."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from kfgen.errors import InputError

File = str | os.PathLike[str]


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same ending; on success it takes the place of `path`."""
    scratch = path.parent / f".{os.getpid()}-{path.name}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}. Choose another place."
        ) from error


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 with the same bytes on every system."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())


def check_not_inputs(outputs: Iterable[File | None], inputs: Iterable[object]) -> None:
    """Refuse to write over a file that is read. An input that is no path is passed over."""
    read = {Path(file).resolve() for file in inputs if isinstance(file, str | Path)}
    for output in filter(None, outputs):
        if Path(output).resolve() in read:
            raise InputError(f"{output} exists, and is one of the inputs. Write to another file.")


def text_cell(text: str) -> str:
    """Spell a user's text for a TSV file, so that no spreadsheet takes it for a formula."""
    text = "".join(c if c.isprintable() else " " for c in text)
    if text.lstrip().startswith(("=", "+", "-", "@", "'", "#", "%")):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
