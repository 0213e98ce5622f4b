"""Check the released client against today's firmware, and today's client against the release's.

    python tools/check_release.py [COMMIT]

Takes the release from git history, so it needs a full clone. The tests in `tests/compatibility/`
need none, since they model the released end.
"""

import argparse
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

RELEASE = "6670248"
ROOT = Path(__file__).resolve().parents[1]
COMPATIBILITY = ROOT / "tests" / "compatibility"
TRACKER, RECORDING = COMPATIBILITY / "stored" / "board.json", "device_raw.fif"


class Version:
    """The kfgen of one source tree, run in a folder of its own."""

    def __init__(self, name: str, tree: Path, scratch: Path) -> None:
        self.name, folder = name, scratch / name
        folder.mkdir()
        runpy.run_path(str(COMPATIBILITY / "release.py"))["save_device_recording"](folder)
        path = os.pathsep.join(str(tree / part) for part in ("host", "codegen"))
        environment = os.environ | {"PYTHONPATH": path, "KFGEN_CACHE": str(folder / "cache")}
        self.options: dict[str, Any] = {"cwd": folder, "env": environment, "text": True}
        for package in ("kfgen", "kfgen_codegen"):
            home = self.python("-c", f"import {package}; print({package}.__file__)").strip()
            if not Path(home).is_relative_to(tree):
                raise RuntimeError(f"{name} would run {home}, which is not in {tree}")

    def python(self, *words: object) -> str:
        command = [sys.executable, *map(str, words)]
        done = subprocess.run(command, capture_output=True, timeout=300, **self.options)
        if done.returncode:
            raise RuntimeError(f"{' '.join(command[1:])}\n{done.stdout}{done.stderr}")
        return str(done.stdout)

    def kfgen(self, *words: object) -> Any:
        return json.loads(self.python("-m", "kfgen", *words, "--json"))

    @contextmanager
    def firmware(self, source: str) -> Iterator[str]:
        """Fit a project with this version, run its native build, and yield the port."""
        self.kfgen("fit", RECORDING, "--source", source, "--out", source)
        command = [sys.executable, "-m", "kfgen", "device", f"native:{source}", "serve"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, **self.options) as server:
            try:
                if not (port := server.stdout.readline().strip() if server.stdout else ""):
                    raise RuntimeError(f"the firmware of {self.name} did not start")
                yield port
            finally:
                server.send_signal(signal.SIGINT)


def check(client: Version, board: Version) -> str:
    """Load a tracker of format 1 and the client's own fit, and arm. Then replay a recording."""
    tables = f"{json.loads(TRACKER.read_text('utf-8'))['tables']['check']:08x}"
    with board.firmware("ads1299") as port:
        if (loaded := client.kfgen("device", port, "load", TRACKER)["tables"]) != tables:
            raise RuntimeError(f"the device runs the tables {loaded}, and not {tables}")
        if not (pulses := client.kfgen("device", port, "arm", "--duration", 4)["pulses"]):
            raise RuntimeError("the device was armed, and no pulse was logged")
        client.kfgen("fit", RECORDING, "--source", "ads1299", "--out", "own")
        client.kfgen("device", port, "load", "own")
        client.kfgen("device", port, "arm", "--duration", 1, "--log", "own.tsv")
    with board.firmware("serial") as port:
        replay = client.kfgen("device", port, "replay", TRACKER, RECORDING)
        if not (replay["identical"] and replay["requests"]):
            raise RuntimeError(f"the replay differs, or has no pulses: {replay}")
    return f"{pulses} pulses logged; {replay['samples']} samples replayed bit for bit"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit", nargs="?", default=RELEASE, help=f"default: {RELEASE}")
    commit, failed = parser.parse_args().commit, False
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        print(f"cannot take {commit} from git history. Use a full clone.", file=sys.stderr)
        return 2
    with tempfile.TemporaryDirectory(prefix="kfgen-release-") as name:
        scratch = Path(name).resolve()
        (tree := scratch / "tree").mkdir()
        subprocess.run(["tar", "-x"], cwd=tree, input=archive.stdout, check=True)
        old, new = Version("released", tree, scratch), Version("current", ROOT, scratch)
        for client, board in ((old, new), (new, old)):
            try:
                outcome = check(client, board)
            except RuntimeError as error:
                outcome, failed = f"FAILED: {error}", True
            print(f"{client.name} client, {board.name} firmware: {outcome}", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
