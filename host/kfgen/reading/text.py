"""Decode text as editors, spreadsheets and Windows save it."""

from pathlib import Path

from charset_normalizer import from_bytes


def read_text(path: Path) -> str:
    """Return a file's text with every line end as a line feed."""
    text = str(from_bytes(Path(path).read_bytes()).best())
    return text.replace("\r\n", "\n").replace("\r", "\n")
