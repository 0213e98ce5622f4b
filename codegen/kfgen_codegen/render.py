"""Lay out a project for a target."""

import glob
import re
import struct
from dataclasses import dataclass

from kfgen_codegen.core import core_files, tables_file
from kfgen_codegen.hardware import DEFAULT_HARDWARE, Hardware
from kfgen_codegen.library import library_files
from kfgen_codegen.network import Network, network_header
from kfgen_codegen.sources import firmware_files, render_template
from kfgen_codegen.tables import TICKS_PER_US, Build, Tables
from kfgen_codegen.targets import FROM_HOST, SOURCES, TARGETS

NAME_BYTES = 64
"""A device keeps this much of each input's name."""

# What PlatformIO, SCons or the shell under them would take for something other than text.
_UNSAFE_IN_INI = re.compile(r"""[$;#"'`\\%]|, |^[\s~]""")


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
    """In the tables' order. Users' text: pass it through the `comment` filter."""
    inputs: tuple[str, ...] = ()
    """What is wired to each input of the converter, where that is not just `channels`."""
    uv_per_output: float = 0.0
    """One unit of the core's amplitude."""
    uv_per_state: float = 0.0
    """One unit of the core's prefiltered signal."""
    lead_ms: float = 0.0
    """For the session log."""
    legend: bytes = b""
    """For the session log too; a whole number of words."""
    active_low: bool = False
    """For a recorder. Otherwise the tables say."""
    hardware: Hardware = DEFAULT_HARDWARE
    network: Network | None = None
    """For the source ``neurone``."""

    @property
    def wiring(self) -> tuple[str, ...]:
        """The name on each input. Samples that come over serial have no wiring."""
        return () if self.source in FROM_HOST else self.inputs or self.channels


def stored_name(name: str) -> str:
    """An input's name as a device keeps it: in ASCII, which is all that a FIF file can hold."""
    return name.replace("\0", " ").encode("ascii", "backslashreplace")[:NAME_BYTES].decode()


def float_bits(value: float) -> int:
    """The word that holds a single-precision number."""
    return int.from_bytes(struct.pack("<f", value), "little")


def _board_header(project: Project, modelled: bool) -> str:
    wiring = project.wiring
    floats = ("rate_hz", "uv_per_count", "uv_per_output", "uv_per_state", "lead_ms")
    return render_template(
        "kf_board.h",
        project=project,
        modelled=int(modelled),
        sources=SOURCES,
        target=TARGETS[project.target],
        edge_delay=project.edge_delay_us * TICKS_PER_US,
        idle_level=project.tables.active_low if project.tables else int(project.active_low),
        inputs=len(wiring) or project.build.max_channels,
        channel_inputs=[
            wiring.index(name) if wiring else index for index, name in enumerate(project.channels)
        ],
        floats={name: (value := getattr(project, name), float_bits(value)) for name in floats},
        legend=struct.unpack(f"<{len(project.legend) // 4}I", project.legend),
        name_bytes=NAME_BYTES,
        # C has no empty array.
        names=[(name, list(stored_name(name).encode())) for name in wiring or ("",)],
    )


def _tracker_files(project: Project) -> dict[str, str]:
    tables = tables_file(project.tables, project.channels) if project.tables else {}
    return core_files(project.build) | tables


def instrument_files(project: Project, *folders: str) -> dict[str, str]:
    """A board's sources but for its port, with the `folders` of `firmware/` added; by name."""
    files = _tracker_files(project) | {
        "kf_board.h": _board_header(project, "ports/virtual" in folders)
    }
    if project.source == "neurone" and project.network:
        header = network_header(project.network, project.wiring, project.rate_hz)
        files["kf_network_settings.h"] = header
    needed = SOURCES[str(project.source)].folders
    for folder in ("link", "app", f"sources/{project.source}", *needed, *folders):
        files |= firmware_files(folder)
    return files


def render_project(project: Project) -> dict[str, str]:
    """The text of every file, by its path within the project."""
    target = TARGETS[project.target]
    if project.source is None:
        sources = _tracker_files(project)
        others = library_files(sources, project=project, target=target)
    else:
        sources = instrument_files(project, *target.folders)
        if port_folders := SOURCES[project.source].port_folders:
            sources |= firmware_files(port_folders[project.target])
        others = {
            "platformio.ini": render_template(
                "platformio.ini",
                project=project,
                target=target,
                source=SOURCES[project.source],
                wiring=project.wiring,
            )
        }
    return {f"src/{name}": text for name, text in sources.items()} | others


def render_pointer(project: Project, folder: str) -> str | None:
    """A thin `platformio.ini` that builds the project in `folder`, a path with forward slashes.

    None for a library, and for a path that such a file cannot hold.
    """
    if project.source is None or _UNSAFE_IN_INI.search(folder) or not folder.isprintable():
        return None
    return render_template("pointer.ini", folder=folder, pattern=glob.escape(folder))
