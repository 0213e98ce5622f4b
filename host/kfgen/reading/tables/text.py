"""Decode text as editors, spreadsheets and Windows save it."""

import codecs
import logging
import os
import re
from pathlib import Path

from kfgen.errors import InputError
from kfgen.reading.limits import MAX_TEXT_BYTES, check_file

_log = logging.getLogger(__name__)

# UTF-32 comes first, since its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 65536


def read_text(path: str | os.PathLike[str], *, legacy: str | None = None) -> str:
    """Return a file's text, with no byte-order mark and every line end as a line feed.

    `legacy` is the code page to use if the file is not Unicode, where its format names one.
    """
    path = Path(path)
    check_file(path, MAX_TEXT_BYTES)
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check its rights.") from error
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(
            f"{path} is a document, an archive or a kind of workbook that kfgen cannot read here. "
            "Save it as CSV or text; a table may also be saved as .xlsx."
        )
    # A crash can leave zeros at the end, and DOS tools a Ctrl-Z.
    text = _decode(data, path, legacy).replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text[:_SAMPLE_BYTES]:
        raise InputError(f"{path} is not a text file. Check the path and the file's ending.")
    if not text.strip():
        raise InputError(f"{path} is empty. Save or copy it again.")
    return re.sub("\r+\n|\r", "\n", text) if "\r" in text else text


def _decode(data: bytes, path: Path, legacy: str | None) -> str:
    head = data[:_SAMPLE_BYTES].rstrip(b"\0")
    wide = [name for mark, name in _MARKS if data.startswith(mark)]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 3:
            wide.append(name)
    if wide:
        return data.decode(wide[0], "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        page = legacy or _code_page(head)
    if not legacy and b"\0" not in head:
        _log.warning(
            "%s is not UTF-8; read as %s. If names look wrong, save it as UTF-8.", path, page
        )
    return data.decode(page, "replace")


def _code_page(data: bytes) -> str:
    """Guess the code page. Lone accents and µ are too little evidence for any but the commonest."""
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())
    best = from_bytes(lines).best() if re.search(rb"[\x80-\xff]{3}", lines) else None
    return best.encoding if best else "cp1252"
