"""The envelope of `tracker.json`: its format version and a checksum against edits."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

from kfgen import __version__
from kfgen.errors import InputError
from kfgen.reading import read_text

FORMAT = 2
"""Format 2 only adds to format 1, and each addition has a default that switches it off."""
_NUMBERS = re.compile(r"\[\n[-+.,\deE\s]*\]")


def _checksum(content: dict[str, Any]) -> str:
    # Over the values, so that other line ends, key order or 1.0 for 1 change nothing.
    plain = json.loads(json.dumps(content), parse_int=float, parse_float=lambda n: float(n) + 0.0)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def dump_document(sections: dict[str, Any]) -> str:
    content = {"format": FORMAT, "kfgen": __version__, **sections}
    text = json.dumps(content | {"checksum": _checksum(content)}, indent=1, allow_nan=False)
    return _NUMBERS.sub(lambda found: "".join(found[0].split()).replace(",", ", "), text) + "\n"


def load_document(path: Path) -> dict[str, Any]:
    """Return the sections."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Run `kfgen fit` first, or check the path.")
    try:
        content = json.loads(read_text(path))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is cut short or is not JSON ({error}). Restore it, or run `kfgen fit` again."
        ) from error
    version = content.get("format") if isinstance(content, dict) else None
    if type(version) not in (int, float) or not version >= 1:  # type: ignore[operator]
        raise InputError(f"{path} is not a tracker. Give the tracker.json that `kfgen fit` wrote.")
    if version not in range(1, FORMAT + 1):
        raise InputError(
            f"{path} has format {version}, from a newer kfgen; this one reads up to {FORMAT}. "
            "Upgrade kfgen."
        )
    if content.pop("checksum", None) != _checksum(content):
        raise InputError(
            f"{path} was edited or damaged: its checksum does not match. Restore it, then change "
            "the protocol with `kfgen generate`, or anything else with `kfgen fit`."
        )
    return {name: value for name, value in content.items() if name not in ("format", "kfgen")}
