"""The settings that only a C library has: its name, and the scale of the maker's own converter."""

from dataclasses import replace

from kfgen.errors import InputError
from kfgen.tracker import Device
from kfgen_codegen.library import PREFIX
from kfgen_codegen.targets import TARGETS

_FINEST_UV, _COARSEST_UV = 1e-4, 10.0


def with_library(device: Device, name: str | None, uv_per_count: float | None = None) -> Device:
    """None keeps a setting as it is."""
    # A NeurOne's scale depends on its headbox, so that board's is the user's to give too.
    scale = None if device.source == "neurone" else uv_per_count
    for option, value in (("--name", name), ("--uv-per-count", scale)):
        if value is not None and TARGETS[device.target].board:
            raise InputError(
                f"{option} is for a C library, and {device.target} is a board. Add --target "
                f"portable, or leave out {option}."
            )
    if name is not None and not PREFIX.fullmatch(name):
        raise InputError(
            f"--name is {name!r}, which cannot start a C name. Use letters, digits and single "
            "underscores, and start with a letter."
        )
    if uv_per_count is not None and not _FINEST_UV <= uv_per_count <= _COARSEST_UV:
        raise InputError(
            f"--uv-per-count is {uv_per_count:g}. Give the µV of one step of your converter, from "
            f"{_FINEST_UV:g} to {_COARSEST_UV:g}."
        )
    return replace(
        device, name=name or device.name, uv_per_count=uv_per_count or device.uv_per_count
    )
