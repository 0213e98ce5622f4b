"""Write a project from the command line, and say what is in it."""

import hashlib
import logging
import os
import re
import textwrap
from dataclasses import asdict
from pathlib import Path

from kfgen.cli.output import command_line, print_json, print_table, printable
from kfgen.errors import InputError
from kfgen.project import (
    HEADLINES,
    REPORT_NAME,
    Verdict,
    condition_rows,
    project_of,
    rhythm_gate_is_on,
    summary_rows,
    write_files,
)
from kfgen.support import write_text
from kfgen.tracker import Tracker, tracker_warnings
from kfgen_codegen.render import render_pointer
from kfgen_codegen.targets import TARGETS

_log = logging.getLogger(__name__)

_POINTER = Path("platformio.ini")
_WIDTH = 100


def write_project(tracker: Tracker, out: Path, target: str | None, as_json: bool) -> None:
    tracker, verdict = write_files(tracker, out, target)
    board = TARGETS[tracker.device.target].board
    pointed = board and _point_at(tracker, out)
    if as_json:
        print_json(_document(tracker, verdict, out))
        return
    print_table([*summary_rows(tracker), *verdict.rows])
    if verdict.forecast and (conditions := condition_rows(verdict.forecast)):
        print()
        print_table(conditions)
    print(f"\nVerdict: {HEADLINES[verdict.level]}")
    for level, text in verdict.findings:
        if level != "go" or verdict.level == "go":
            print(
                textwrap.fill(printable(text), _WIDTH, initial_indent="- ", subsequent_indent="  ")
            )
    if verdict.level == "stop":
        then = "Do not use this tracker until these faults are put right."
    elif board:
        then = f"Then run: pio run -t upload{'' if pointed else f', in {out}'}"
    else:
        then = f"{out / 'README.md'} says how to use the library."
        if tracker.protocol.output == "pulses":
            live = command_line(["kfgen", "run", str(out), "--input", "STREAM", "--trigger", "OUT"])
            then += f"\nTo run from your amplifier: {live}"
    print(printable(f"\nRead {out / REPORT_NAME}. {then}"))


def _signed(body: str) -> str:
    digest = hashlib.sha256(body.encode()).hexdigest()[:12]
    return f"; Written by kfgen, which leaves this file alone once it is edited. {digest}\n{body}"


def _point_at(tracker: Tracker, out: Path) -> bool:
    """Make `pio run` in this folder build `out`, unless that takes somebody else's file."""
    if out.resolve() == Path.cwd().resolve():
        return True
    folder = os.path.relpath(out) if out.resolve().anchor == Path.cwd().anchor else out.resolve()
    body = render_pointer(project_of(tracker), Path(folder).as_posix())
    before = None
    if os.path.lexists(_POINTER):
        text = _POINTER.read_text("utf-8", errors="replace") if _POINTER.is_file() else ""
        if text != _signed(text.partition("\n")[2]):
            return text == body
        before = _pointed_at(text)
        if body is None:
            # Left in place, it would flash the tracker of an earlier fit.
            _POINTER.unlink()
            _log.warning("./%s pointed at %s, and has been removed.", _POINTER, before)
    if body is None:
        return False
    try:
        write_text(_POINTER, _signed(body))
    except InputError as error:
        _log.warning("%s", error)
        return False
    if before and before != _pointed_at(body):
        _log.warning(
            "./%s pointed at %s and now points at %s, so PlatformIO builds that project here.",
            *(_POINTER, before, out),
        )
    return True


def _pointed_at(pointer: str) -> str:
    found = re.search(r"^src_dir = (.*)/src$", pointer, re.MULTILINE)
    return found[1] if found else "another project"


def _peak(tracker: Tracker) -> dict[str, object]:
    rhythm = tracker.rhythm
    return {"peak_hz": rhythm.freq_hz, "snr_db": rhythm.snr_db, "clear_rhythm": rhythm.clear}


def _document(tracker: Tracker, verdict: Verdict, out: Path) -> dict[str, object]:
    return {
        "out": str(out),
        "verdict": verdict.level,
        "reasons": verdict.reasons,
        "spatial": tracker.spatial.description,
        "channels": tracker.channels,
        **asdict(tracker.settings),
        **asdict(tracker.device),
        **_peak(tracker),
        "second": tracker.second
        and {
            "spatial": tracker.second.spatial.description,
            "band_hz": tracker.second.settings.band_hz,
            **_peak(tracker.second),
        },
        "held_out": tracker.score and asdict(tracker.score),
        "forecast": verdict.forecast and asdict(verdict.forecast),
        "rhythm_gate": rhythm_gate_is_on(tracker),
        "warnings": [*tracker.warnings, *tracker_warnings(tracker)],
    }
