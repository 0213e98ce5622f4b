"""The files of the core: the same for every target, and for the simulator."""

from collections.abc import Sequence

from kfgen_codegen.sources import firmware_files, render_template
from kfgen_codegen.tables import ARRAYS, FORMAT, Build, Tables


def core_files(build: Build) -> dict[str, str]:
    """The hand-written core and its `kf_build.h`, by name."""
    header = render_template("kf_build.h", build=build, format=FORMAT)
    return firmware_files("core") | {"kf_build.h": header}


def tables_file(tables: Tables, channels: Sequence[str]) -> dict[str, str]:
    """`kf_tables.c`. The channels' names appear in comments only."""
    return {
        "kf_tables.c": render_template(
            "kf_tables.c", tables=tables, channels=channels, arrays=ARRAYS
        )
    }
