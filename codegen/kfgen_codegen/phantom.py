"""The phantom's sources: as a PlatformIO project, and as part of the virtual bench."""

from kfgen_codegen.render import Project, instrument_files
from kfgen_codegen.sources import firmware_files, render_template


def phantom_files() -> dict[str, str]:
    """The sources for an STM32F4, by name."""
    files: dict[str, str] = {}
    for folder in ("link", "chips/cortex", "chips/stm32f4", "phantom", "phantom/stm32f4"):
        files |= firmware_files(folder)
    return files


def render_phantom() -> dict[str, str]:
    """The text of every file of the project, by its path."""
    sources = {f"src/{name}": text for name, text in phantom_files().items()}
    return sources | {"platformio.ini": render_template("phantom.ini")}


def rig_files(project: Project) -> dict[str, str]:
    """A tracker's application and the phantom, joined on a virtual clock."""
    return instrument_files(project, "ports/virtual", "phantom", "bench")
