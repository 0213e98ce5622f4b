"""Compile C for this computer, once: each object and product is cached by what went into it."""

import hashlib
import importlib.util
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from posixpath import basename

import platformdirs

from kfgen.errors import InputError, KfgenError

_KEPT = 3000
_LINK_ONLY = ("-l", "-Wl,", "-T", "-nostdlib", "-nostartfiles")
_INCLUDE = re.compile(r'#\s*include\s*(?:["<](.+?)[">])?')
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
    # Position-independent objects serve both a library and a program for this computer.
    position = ["-fPIC"] if shared or not compiler else []
    start = [*(compiler or _compiler()), "-std=c99", "-O2", "-I.", *position]
    link = [*(["-shared"] if shared else []), *flags]
    ending = (".dll" if _WINDOWS else ".so") if shared else ".exe" if _WINDOWS else ".bin"
    product = _place([*start, *link], files, ending)
    if _reuse(product):
        return product

    with tempfile.TemporaryDirectory(dir=product.parent) as name:
        folder = Path(name)
        for path, text in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_text(text, encoding="utf-8")

        def compiled(source: str) -> str:
            command = [*start, *(f for f in flags if not f.startswith(_LINK_ONLY)), "-c", source]
            made = _place(command, _read_by(source, files), ".o")
            if not _reuse(made):
                _make(made, command, folder)
            return str(made)

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            objects = list(pool.map(compiled, sorted(n for n in files if n.endswith(".c"))))
        _make(product, [*start, *objects, *link], folder)
    _prune(product.parent)
    return product


def _read_by(source: str, files: Mapping[str, str]) -> Mapping[str, str]:
    """`source` and every file that it may include, however indirectly."""
    found, waiting = {}, [source]
    while waiting:
        name = waiting.pop()
        found[name] = files[name]
        included = _INCLUDE.findall(files[name])
        if not all(included):
            return files  # a macro names the file
        names = {basename(path).lower() for path in included}
        waiting += [n for n in files if n not in found and basename(n).lower() in names]
    return found


def _place(command: Sequence[str], files: Mapping[str, str], ending: str) -> Path:
    recipe = ascii((platform.system(), platform.machine(), command, sorted(files.items())))
    return _cache().resolve() / f"{hashlib.sha256(recipe.encode()).hexdigest()[:32]}{ending}"


def _reuse(product: Path) -> bool:
    """Whether it is in the cache. If so, it becomes the last to be pruned."""
    with suppress(FileNotFoundError):
        os.utime(product)
        return True
    return False


def _make(product: Path, command: Sequence[str], folder: Path) -> None:
    done = subprocess.run(
        [*command, "-o", product.name], cwd=folder, capture_output=True, errors="replace"
    )
    if done.returncode:
        raise KfgenError(
            f"{command[0]} could not compile the firmware. If you edited it, run `kfgen "
            f"generate` again; otherwise set CC to another compiler.\n{done.stderr[-2000:]}"
        )
    (folder / product.name).replace(product)


def _prune(folder: Path) -> None:
    try:
        products = sorted(folder.glob("*.*"), key=lambda path: -path.stat().st_mtime)
        for path in products[_KEPT:]:
            path.unlink()
    except OSError:
        pass  # another process is using or pruning the cache; the next build tries again
