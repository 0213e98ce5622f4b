"""Find the hand-written C and the templates, in a wheel or in a checkout."""

from functools import cache
from pathlib import Path

import jinja2

_HERE = Path(__file__).resolve().parent
FIRMWARE = _HERE / "firmware" if (_HERE / "firmware").is_dir() else _HERE.parents[1] / "firmware"


def firmware_files(folder: str) -> dict[str, str]:
    """The text of each file directly in one folder of `firmware/`, by name."""
    paths = sorted(path for path in (FIRMWARE / folder).iterdir() if path.is_file())
    return {path.name: path.read_text(encoding="utf-8") for path in paths}


def comment_text(text: str) -> str:
    """Make a user's text harmless in a C or ini comment, by escaping all but plain characters."""
    return "".join(
        c if c.isascii() and (c.isalnum() or c in " +-.,_()") else f"%{ord(c):02X}" for c in text
    )


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE / "templates"),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["comment"] = comment_text
    return environment


def render_template(name: str, **values: object) -> str:
    """Render `templates/<name>.j2`."""
    return _environment().get_template(f"{name}.j2").render(**values)
