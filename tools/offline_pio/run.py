"""Run PlatformIO on an STM32F4 project with no network, as `pio` would be run:

    python tools/offline_pio/run.py run -d generated

It needs arm-none-eabi-gcc on PATH, SCons from PyPI, and OpenOCD for `-t upload`. The project is
used as it is: a private PlatformIO folder holds a stand-in for the `ststm32` platform.
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

from platformio.__main__ import main as pio
from platformio.dependencies import get_core_dependencies

_PLATFORM = Path(__file__).with_name("ststm32")


def _register(folder: Path, kind: str, version: str) -> None:
    """Mark a folder as a package that the registry installed, or PlatformIO would fetch it."""
    spec = {"owner": "platformio", "id": 1, "name": folder.name, "requirements": None, "uri": None}
    note = {"type": kind, "name": folder.name, "version": version, "spec": spec}
    (folder / ".piopm").write_text(json.dumps(note))


def _stand_in(core: Path, name: str, version: str) -> Path:
    folder = core / "packages" / name
    folder.mkdir(parents=True)
    (folder / "package.json").write_text(json.dumps({"name": name, "version": version}))
    _register(folder, "tool", version)
    return folder


def _install(core: Path) -> None:
    platform = shutil.copytree(_PLATFORM, core / "platforms" / _PLATFORM.name)
    _register(platform, "platform", json.loads((platform / "platform.json").read_text())["version"])

    # The package that projects pin stays empty, so the compiler on PATH is the one that is found.
    _stand_in(core, "toolchain-gccarmnoneeabi", "1.120301.0")
    scons = _stand_in(core, "tool-scons", get_core_dependencies()["tool-scons"].lstrip("~"))
    (scons / "scons.py").write_text("import SCons.Script\n\nSCons.Script.main()\n")


def stay_offline(event: str, _: object) -> None:
    """An audit hook. It ends the process, since PlatformIO would swallow any exception."""
    if event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname"):
        sys.stdout.flush()
        print("error: PlatformIO wanted the network. Only STM32F4 builds offline.", file=sys.stderr)
        os._exit(1)


def run(arguments: list[str], core: Path) -> int:
    """Run `pio` with `core` as its own folder."""
    _install(core)
    os.environ.update(
        PLATFORMIO_CORE_DIR=str(core),
        PLATFORMIO_SETTING_ENABLE_TELEMETRY="no",
        PLATFORMIO_DISABLE_UPGRADE_CHECK="true",
    )
    sys.addaudithook(stay_offline)
    return int(pio(["pio", *arguments]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="pio-") as folder:
        sys.exit(run(sys.argv[1:], Path(folder)))
