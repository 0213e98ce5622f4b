"""Draw the manual's screenshots: python -m tools.manual.screenshots

They show a live run on the demo's synthetic recording. This needs Chromium, and takes about
three minutes.
"""

import io
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from rich.console import Console
from rich.terminal_theme import MONOKAI
from tools.manual import PICTURES

import kfgen
from kfgen.device.monitor.history import History
from kfgen.device.monitor.screen import render
from kfgen.signals import demo_recording

_RUN_S = 150


def browse(page: Path, *options: str) -> str:
    """Open a page in a headless Chromium that stays off the network. Returns what it prints."""
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        raise FileNotFoundError("this needs Chromium; see tools/system_packages.sh")
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    command = [browser, "--headless", "--no-first-run", *(f"--disable-{word}" for word in quiet)]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command += [f"--user-data-dir={profile}", *options, page.as_uri()]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def _screenshot(page: Path, name: str, height: int) -> None:
    browse(
        page, "--hide-scrollbars", f"--window-size=1000,{height}", f"--screenshot={PICTURES / name}"
    )


def _live_view(session: kfgen.Session, tracker: kfgen.Tracker, folder: Path) -> None:
    history = History(tracker)
    session.watch()
    for _ in range(_RUN_S):
        session.wait(1)
        telemetry = session.read()
        history.add(telemetry, session.pulses)
    console = Console(file=io.StringIO(), width=84, height=34, record=True)
    console.print(render(console, "file:synthetic_raw.fif", telemetry.status, history, ""))
    page = folder / "view.html"
    style = "margin:0;padding:12px;background:#1b1b1b;color:#ddd;font:16px/19px monospace"
    layout = f'<meta charset="utf-8"><body style="{style}"><pre style="font:inherit">{{code}}</pre>'
    console.save_html(str(page), theme=MONOKAI, code_format=layout, inline_styles=True)
    _screenshot(page, "live-view.png", 620)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder, raw = Path(scratch), demo_recording(180 + _RUN_S + 10)
        later, log, recording = (folder / n for n in ("later_raw.fif", "log.tsv", "run_raw.fif"))
        raw.copy().crop(180).save(later, verbose="error")
        phases = ["peak", "trough"]
        protocol = kfgen.Protocol(phase_deg=phases, sham_deg=phases, min_interval_s=1, jitter_s=0.3)
        tracker = kfgen.fit(raw.crop(0, 180), rhythm="mu", protocol=protocol)
        kfgen.generate(tracker, folder / "generated")
        _screenshot(folder / "generated" / "report.html", "verdict.png", 303)
        _screenshot(folder / "generated" / "report.html", "fit-report.png", 1700)

        with kfgen.Session(tracker, input=f"file:{later}", record=recording) as session:
            session.arm(log)
            _live_view(session, tracker, folder)
        analysis = kfgen.analyze(log, kfgen.read_recording(recording), tracker=tracker)
        analysis.save_report(folder / "session.html")
        _screenshot(folder / "session.html", "session-report.png", 1000)


if __name__ == "__main__":
    main()
