"""Firmware with no tracker yet: it records a first calibration, and then takes fits by `load`."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from kfgen.errors import InputError
from kfgen.fitting import plan_device, with_hardware
from kfgen.project import write_folder
from kfgen.reading import canonical_name
from kfgen.support import check_choice
from kfgen.tracker import FILE_NAME, Protocol, build_for, polarity_warnings, source_of
from kfgen_codegen.hardware import Hardware
from kfgen_codegen.render import NAME_BYTES, Project, render_project, stored_name
from kfgen_codegen.tables import Build
from kfgen_codegen.targets import TARGETS

_log = logging.getLogger(__name__)

RECORDER_FILE = "recorder.json"


class _Settings(BaseModel):
    """What `RECORDER_FILE` holds, so that `native` can model this very recorder."""

    format: Literal[1]
    target: str
    source: str | None
    rate_hz: float
    channels: tuple[str, ...]
    active_low: bool
    hardware: Hardware
    build: Build


def recorder_project(
    target: str,
    channels: Sequence[str],
    *,
    source: str | None = None,
    rate_hz: float | None = None,
    protocol: Protocol | None = None,
    gain: int | None = None,
    reference_pin: str | None = None,
    lead_off: bool | None = None,
    interlock: bool | None = None,
) -> Project:
    """`channels` name the inputs in order. `protocol` gives the polarity and the hard limits.

    The last four arguments are as for `fit`.
    """
    check_choice("target", target, [name for name, facts in TARGETS.items() if facts.board])
    check_choice("source", source or "ads1299", ("ads1299", "adc"))
    device, protocol = plan_device(target, source, rate_hz, None, 0), protocol or Protocol()
    device = with_hardware(device, gain, reference_pin, lead_off, interlock)
    room = source_of(device).max_channels
    if not 1 <= len(channels) <= room:
        raise InputError(f"there are {len(channels)} channels. Name 1 to {room}, in wiring order.")
    for index, name in enumerate(channels):
        if not name.strip() or stored_name(name) != name:
            raise InputError(
                f"channel {index + 1} needs a name of 1 to {NAME_BYTES} ASCII letters."
            )
        if canonical_name(name) in map(canonical_name, channels[:index]):
            raise InputError(f"two inputs are named {name!r}. Give each its own name.")
    for text in polarity_warnings(protocol):
        _log.warning("%s", text)
    return Project(
        target=target,
        source=device.source,
        rate_hz=device.rate_hz,
        edge_delay_us=device.edge_delay_us,
        uv_per_count=device.uv_per_count,
        build=replace(build_for(device.rate_hz, room, protocol), brain_state=True),
        tables=None,
        channels=tuple(channels),
        active_low=protocol.polarity == "low",
        hardware=device.hardware,
    )


def write_recorder(project: Project, folder: Path) -> None:
    if (folder / FILE_NAME).exists():
        raise InputError(f"{folder} holds a fitted tracker. Choose another --out.")
    settings = _Settings.model_validate(vars(project) | {"format": 1})
    files = {RECORDER_FILE: settings.model_dump_json(indent=1) + "\n"}
    write_folder(folder, render_project(project) | files)


def read_recorder(folder: Path) -> Project:
    path = folder / RECORDER_FILE
    try:
        stored = _Settings.model_validate_json(path.read_bytes())
    except (OSError, ValidationError) as error:
        raise InputError(
            f"{path} is missing, damaged or from a later kfgen. Run `kfgen recorder` again."
        ) from error
    project = recorder_project(
        stored.target,
        stored.channels,
        source=stored.source,
        rate_hz=stored.rate_hz,
        **asdict(stored.hardware),
    )
    return replace(project, build=stored.build, active_low=stored.active_low)
