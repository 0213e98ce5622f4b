"""Lay out a project for a target."""

from dataclasses import dataclass

from kfgen_codegen.core import core_files, tables_file
from kfgen_codegen.tables import Build, Tables


@dataclass(frozen=True, kw_only=True)
class Project:
    """All that a project's files depend on."""

    target: str
    """A key of `TARGETS`."""
    source: str | None
    """A key of `SOURCES`; None for a library."""
    rate_hz: float
    edge_delay_us: int
    uv_per_count: float
    build: Build
    tables: Tables | None
    """None for a recorder, which gets its tables over the link."""
    channels: tuple[str, ...]
    """In wiring order. Users' text: pass it through the `comment` filter."""


def render_project(project: Project) -> dict[str, str]:
    """The text of every file, by its path within the project."""
    files = core_files(project.build)
    if project.tables:
        files |= tables_file(project.tables, project.channels)
    return {f"src/{name}": text for name, text in files.items()}


def render_pointer(project: Project, folder: str) -> str | None:
    """A thin `platformio.ini` that builds the project in `folder`; None for a library."""
    return None
