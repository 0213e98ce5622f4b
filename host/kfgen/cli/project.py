"""Write a project from the command line, and say what is in it."""

import hashlib
import logging
import os
from dataclasses import asdict
from pathlib import Path

from kfgen.cli.output import print_json, print_table, printable
from kfgen.errors import InputError
from kfgen.project import HEADLINES, REPORT_NAME, generate, project_of, summary_rows, verdict_of
from kfgen.support import write_text
from kfgen.tracker import Tracker, tracker_warnings
from kfgen_codegen.render import render_pointer
from kfgen_codegen.targets import TARGETS

_log = logging.getLogger(__name__)

_POINTER = Path("platformio.ini")


def write_project(tracker: Tracker, out: Path, target: str | None, as_json: bool) -> None:
    tracker = generate(tracker, out, target)
    board = TARGETS[tracker.device.target].board
    pointed = board and _point_at(tracker, out)
    if as_json:
        print_json(_document(tracker, out))
        return
    verdict = verdict_of(tracker)
    reasons = [("", reason) for reason in verdict.reasons]
    print_table([*summary_rows(tracker), ("verdict", HEADLINES[verdict.level]), *reasons])
    upload = "pio run -t upload" if pointed else f"pio run -t upload, in {out}"
    then = f"run: {upload}" if board else f"see {out / 'README.md'}"
    print(printable(f"\nRead {out / REPORT_NAME}, then {then}"))


def _signed(body: str) -> str:
    digest = hashlib.sha256(body.encode()).hexdigest()[:12]
    return f"; Written by kfgen, which leaves this file alone once it is edited. {digest}\n{body}"


def _point_at(tracker: Tracker, out: Path) -> bool:
    """Make `pio run` in this folder build `out`, unless that takes somebody else's file."""
    if out.resolve() == Path.cwd().resolve():
        return True
    folder = os.path.relpath(out) if out.resolve().anchor == Path.cwd().anchor else out.resolve()
    body = render_pointer(project_of(tracker), Path(folder).as_posix())
    if os.path.lexists(_POINTER):
        text = _POINTER.read_text("utf-8", errors="replace") if _POINTER.is_file() else ""
        if text != _signed(text.partition("\n")[2]):
            return text == body
        if body is None:
            # Left in place, it would flash the tracker of an earlier fit.
            _POINTER.unlink()
    if body is None:
        return False
    try:
        write_text(_POINTER, _signed(body))
    except InputError as error:
        _log.warning("%s", error)
        return False
    return True


def _document(tracker: Tracker, out: Path) -> dict[str, object]:
    verdict = verdict_of(tracker)
    return {
        "out": str(out),
        "verdict": verdict.level,
        "reasons": verdict.reasons,
        "spatial": tracker.spatial.description,
        "channels": tracker.channels,
        **asdict(tracker.settings),
        **asdict(tracker.device),
        "peak_hz": tracker.rhythm.freq_hz,
        "snr_db": tracker.rhythm.snr_db,
        "clear_rhythm": tracker.rhythm.clear,
        "held_out": tracker.score and asdict(tracker.score),
        "warnings": [*tracker.warnings, *tracker_warnings(tracker)],
    }
