"""What a check of a board found, and its file. It holds measurements of the board and no EEG."""

import json
import os
import platform
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, Self

from kfgen import __version__
from kfgen.support import write_text


@dataclass(frozen=True)
class Finding:
    name: str
    result: Literal["passed", "failed", "skipped"]
    text: str
    """What was measured and, after a failure, the cure."""
    values: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, passed: bool, text: str, cure: str, **values: Any) -> Self:
        if passed:
            return cls(name, "passed", text, values)
        return cls(name, "failed", f"{text} {cure}", values)


@dataclass(frozen=True, kw_only=True)
class CheckRecord:
    format: int = 1
    kfgen: str = __version__
    system: str = field(default_factory=platform.platform)
    time: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))
    port: str
    firmware: Mapping[str, Any]
    """The fields of `Device.info`. ``modelled`` is true where there was no real board."""
    status: Mapping[str, Any]
    """The fields of `Device.status`, at the end, or at the start if the check was cut short."""
    findings: tuple[Finding, ...]

    @property
    def passed(self) -> bool:
        """Whether nothing failed. A step that was skipped does not count."""
        return all(finding.result != "failed" for finding in self.findings)

    def document(self) -> dict[str, Any]:
        return asdict(self) | {"passed": self.passed}

    def save(self, path: str | os.PathLike[str]) -> None:
        write_text(Path(path), json.dumps(self.document(), indent=1, ensure_ascii=False) + "\n")
