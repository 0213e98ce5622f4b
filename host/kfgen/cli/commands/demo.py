"""kfgen demo"""

import argparse
import math
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from kfgen.cli.options.common import add_out
from kfgen.cli.output import print_table, printable
from kfgen.errors import InputError
from kfgen.support import replacing

if TYPE_CHECKING:
    from mne.io import BaseRaw

    from kfgen.tracker import Tracker

_RECORDING = "synthetic_raw.fif"
_FITTED_S, _PULSES, _LIVE_S = 120, 180, 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_out(parser, "kfgen-demo")


def run(args: argparse.Namespace) -> int:
    import kfgen
    from kfgen.bench import run_bench
    from kfgen.cli.commands.bench import print_result
    from kfgen.cli.commands.simulate import print_outcome
    from kfgen.project import REPORT_NAME, summary_rows
    from kfgen.signals import LABEL, demo_recording
    from kfgen.simulation import summarise

    path, raw = args.out / _RECORDING, demo_recording(2 * _FITTED_S)
    if path.exists() and kfgen.read_recording(path).info["description"] != LABEL:
        raise InputError(f"{path} is not the demo's own recording. Choose another --out.")
    print("The recording is synthetic: eight channels with a mu rhythm under C3. No board is used.")

    print("\n1. Fit a tracker for a Teensy 4.1 to its first half\n", flush=True)
    tracker = kfgen.fit(raw.copy().crop(0, _FITTED_S), target="teensy41")
    kfgen.generate(tracker, args.out)
    with replacing(path) as scratch:
        raw.save(scratch, verbose="error")
    print_table(summary_rows(tracker))

    print("\n2. Run the generated C on the second half\n", flush=True)
    unseen = raw.crop(_FITTED_S)
    print_outcome(summarise(tracker, unseen, kfgen.simulate(args.out, unseen)))

    print("\n3. Time the whole firmware against a phantom, on a virtual bench\n", flush=True)
    result = run_bench(tracker, pulses=_PULSES)
    print_result(result)

    print(
        f"\n4. Run it live for {_LIVE_S} s, with a file as the amplifier and no trigger\n",
        flush=True,
    )
    _run_live(tracker, unseen)
    print(
        printable(f"\nOpen {args.out / REPORT_NAME}. The project and the recording are beside it.")
    )
    return int(not result.passed)


def _run_live(tracker: "Tracker", raw: "BaseRaw") -> None:
    from kfgen.cli.commands.run import print_summary
    from kfgen.cli.following import follow
    from kfgen.device import Session

    with tempfile.TemporaryDirectory(prefix="kfgen-", ignore_cleanup_errors=True) as folder:
        played = Path(folder, _RECORDING)
        part = raw.copy().crop(0, _LIVE_S, include_tmax=False)
        part.resample(tracker.device.rate_hz, verbose="error").save(played, verbose="error")
        with Session(tracker, input=f"file:{played}") as session:
            session.arm()
            follow(session, math.inf, lambda status: session.finished or not status.armed)
    print_summary(session.summary(), None, None, as_json=False)
