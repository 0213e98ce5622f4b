"""A whole session: record, fit, stimulate and verify.

    python examples/whole_session.py file:kfgen-demo/synthetic_raw.fif

In the lab, give the amplifier's stream and a trigger, such as ``lsl:EEG serial:COM3``.
"""

import argparse
from pathlib import Path

import kfgen

parser = argparse.ArgumentParser(description="Record, fit, stimulate and verify.")
parser.add_argument("stream")
parser.add_argument("trigger", nargs="?", default="none")
parser.add_argument("--rest", type=float, default=180, help="seconds of calibration")
parser.add_argument("--duration", type=float, default=300, help="seconds of stimulation")
parser.add_argument("--out", type=Path, default=Path("participant-01"), help="a new folder")
args = parser.parse_args()
args.out.mkdir()

rest = kfgen.record(args.out / "rest_raw.fif", input=args.stream, duration=args.rest)

# Sham trials give no stimulus, so their true phase can be checked afterwards.
protocol = kfgen.Protocol(phase_deg="trough", sham_deg="trough", min_interval_s=2, jitter_s=1)
tracker = kfgen.fit(rest, rhythm="mu", protocol=protocol)
kfgen.generate(tracker, args.out / "generated")
if input(f"Read {args.out / 'generated/report.html'}. Stimulate? [y/N] ") != "y":
    raise SystemExit("Nothing was armed.")

log, recording = args.out / "pulses.tsv", args.out / "session_raw.fif"
with kfgen.Session(tracker, input=args.stream, trigger=args.trigger, record=recording) as session:
    session.arm(log)
    session.wait(args.duration)
print(f"{session.summary().pulses} pulses were given.")

analysis = kfgen.analyze(log, kfgen.read_recording(recording), tracker=tracker)
analysis.save_report(args.out / "session.html")
