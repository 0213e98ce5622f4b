"""Compile C for this computer, once: results are cached by the hash of what went in."""

import hashlib
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import platformdirs

from kfgen.errors import InputError, KfgenError

_KEPT = 300
_WINDOWS = os.name == "nt"


def _compiler() -> list[str]:
    if chosen := shlex.split(os.environ.get("CC", ""), posix=not _WINDOWS):
        if not shutil.which(chosen[0]):
            raise InputError(f"CC names {chosen[0]!r}, which is not installed. Unset or change it.")
        return chosen
    for name in ("cc", "gcc", "clang"):
        if found := shutil.which(name):
            return [found]
    if importlib.util.find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc"]
    raise InputError(
        "there is no C compiler to run the firmware on this computer. Install gcc or clang, or "
        "run `pip install ziglang`."
    )


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="kfgen-", ignore_cleanup_errors=True)


def _cache() -> Path:
    folder = Path(os.environ.get("KFGEN_CACHE") or platformdirs.user_cache_path("kfgen")) / "builds"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(_scratch().name)
    return folder if os.access(folder, os.W_OK) else Path(_scratch().name)


def build_native(
    files: Mapping[str, str],
    *,
    shared: bool = True,
    flags: Sequence[str] = (),
    compiler: Sequence[str] | None = None,
) -> Path:
    """Compile and link the .c files among `files` into a shared library or a program."""
    command = [
        *(compiler or _compiler()),
        *("-std=c99", "-O2", "-I."),
        *(["-shared", "-fPIC"] if shared else []),
        *sorted(name for name in files if name.endswith(".c")),
        *flags,
    ]
    recipe = ascii((platform.system(), platform.machine(), command, sorted(files.items())))
    ending = (".dll" if _WINDOWS else ".so") if shared else ".exe" if _WINDOWS else ".bin"
    product = _cache().resolve() / f"{hashlib.sha256(recipe.encode()).hexdigest()[:32]}{ending}"
    if product.exists():
        product.touch()
        return product

    with tempfile.TemporaryDirectory(dir=product.parent) as name:
        folder = Path(name)
        for path, text in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_text(text, encoding="utf-8")
        done = subprocess.run(
            [*command, "-o", product.name], cwd=folder, capture_output=True, errors="replace"
        )
        if done.returncode:
            raise KfgenError(
                f"{command[0]} could not compile the firmware. If you edited it, run `kfgen "
                f"generate` again; otherwise set CC to another compiler.\n{done.stderr[-2000:]}"
            )
        (folder / product.name).replace(product)
    _prune(product.parent)
    return product


def _prune(folder: Path) -> None:
    try:
        products = sorted(folder.glob("*.*"), key=lambda path: -path.stat().st_mtime)
        for path in products[_KEPT:]:
            path.unlink()
    except OSError:
        pass  # another process is using or pruning the cache; the next build tries again
