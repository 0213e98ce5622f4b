"""Run a project's firmware with no board: as a program on this computer, or in QEMU."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from kfgen.errors import InputError, KfgenError
from kfgen.support import Array
from kfgen.tracker import build_native
from kfgen_codegen.render import Project, instrument_files
from kfgen_codegen.targets import TARGETS

NATIVE_INPUTS = 8
_NO_PTYS = "`native` and `qemu` need ptys, which Windows lacks. Run them in WSL."
_STM32F4_FLAGS = (
    *("-mcpu=cortex-m4", "-mthumb", "-ffunction-sections", "-fdata-sections"),
    *("-nostartfiles", "-Wl,--gc-sections", "-Tkf_stm32f4.ld"),
)


@contextmanager
def _running(command: Sequence[object], **options: Any) -> Iterator[subprocess.Popen[str]]:
    # A session of its own keeps Ctrl-C from ending the device before it has been disarmed.
    with subprocess.Popen(
        list(map(str, command)), stdin=subprocess.PIPE, text=True, start_new_session=True, **options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def native_port(project: Project, counts: Array) -> Iterator[str]:
    """Run the application on a modelled board, in real time, and yield its port.

    The converter plays `counts`, of shape (samples, inputs), in a loop.
    """
    if sys.platform == "win32":
        raise InputError(_NO_PTYS)
    import tty

    program = build_native(instrument_files(project, "ports/virtual", "ports/native"), shared=False)
    padded = np.pad(counts, ((0, 0), (0, NATIVE_INPUTS - counts.shape[1])))
    master, slave = os.openpty()
    # The slave stays open here, so that the line stays up between one client and the next.
    with os.fdopen(master), os.fdopen(slave), tempfile.NamedTemporaryFile(prefix="kfgen-") as file:
        tty.setraw(slave)
        file.write(padded.astype(np.int32).tobytes())
        file.flush()
        with _running([program, master, file.name], pass_fds=[master]):
            yield os.ttyname(slave)


def _tool(name: str, package: str) -> str:
    if found := shutil.which(name):
        return found
    raise InputError(f"`qemu` needs {name}. Install it (on Debian, the package {package}).")


def build_stm32f4(files: Mapping[str, str], flags: Sequence[str] = ()) -> Path:
    """Link an image from sources that include `firmware/chips/`, without PlatformIO."""
    compiler = _tool("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    return build_native(files, shared=False, flags=(*_STM32F4_FLAGS, *flags), compiler=[compiler])


@contextmanager
def qemu_port(firmware: Project | Path, options: Sequence[str] = ()) -> Iterator[str]:
    """Run an STM32F4 image, or a project built as one, on QEMU's F405, and yield its port."""
    if sys.platform == "win32":
        raise InputError(_NO_PTYS)
    if isinstance(firmware, Project):
        firmware = build_stm32f4(instrument_files(firmware, *TARGETS["stm32f4"].folders))
    command = [
        _tool("qemu-system-arm", "qemu-system-arm"),
        *("-machine", "netduinoplus2", "-nodefaults", "-display", "none"),
        *("-serial", "null", "-serial", "pty"),  # the second is USART2
        *("-kernel", firmware.resolve(), *options),
    ]
    with _running(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        said = process.stdout.readline() if process.stdout else ""
        if not (found := re.search(r"redirected to (\S+)", said)):
            raise KfgenError(f"QEMU did not start: {said.strip()}")
        # QEMU drops a line that nobody holds, and looks for a new client only once a second.
        with os.fdopen(os.open(found[1], os.O_RDWR | os.O_NOCTTY)):
            yield found[1]
