"""What makes the core a library for somebody else's build: build files, and a name prefix."""

import re
from collections.abc import Mapping
from typing import Any

from kfgen_codegen.sources import FIRMWARE, firmware_files, render_template

PREFIX = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")
_NAMES = r"(?=kf_|KF_|kf\.[ch]\b)"


def library_files(sources: Mapping[str, str], **values: Any) -> dict[str, str]:
    """Every file beside `src/`. `values` are those of the README's template."""
    version = re.findall(r'KF_VERSION "(.+)"', sources["kf_version.h"])[0]
    files = {f"example/{name}": text for name, text in firmware_files("example").items()}
    return files | {
        "README.md": render_template("library.md", **values),
        "CMakeLists.txt": render_template("CMakeLists.txt", version=version, sources=sources),
        "library.json": render_template("library.json", version=version),
        "LICENSE": (FIRMWARE.parent / "LICENSE").read_text(encoding="utf-8"),
    }


def with_prefix(files: Mapping[str, str], prefix: str | None) -> dict[str, str]:
    """Put `prefix` before every C name and file name, so that two trackers can share a program."""
    if not prefix:
        return dict(files)

    def renamed(text: str) -> str:
        def cased(found: re.Match[str]) -> str:
            return f"{prefix.upper() if text[found.start()] == 'K' else prefix}_"

        return re.sub(rf"\b{_NAMES}", cased, text)

    return {renamed(name): renamed(text) for name, text in files.items()}


def without_prefix(text: str, prefix: str | None) -> str:
    return re.sub(rf"\b({prefix}|{prefix.upper()})_{_NAMES}", "", text) if prefix else text
