"""A task that arms the tracker for one pulse in each trial.

    python examples/trial_by_trial.py generated file:kfgen-demo/synthetic_raw.fif

In PsychoPy, draw the cue where this prints it, and flip the window where this waits.
"""

import argparse
import random
import time

import kfgen

PHASES_DEG = {"peak": 0, "trough": 180}
LONGEST_WAIT_S = 6

parser = argparse.ArgumentParser(description="Arm the tracker trial by trial.")
parser.add_argument("project")
parser.add_argument("stream")
parser.add_argument("trigger", nargs="?", default="none")
parser.add_argument("--repeats", type=int, default=5, help="trials at each phase")
parser.add_argument("--log", default="task.tsv", help="a new file")
args = parser.parse_args()

trials = list(PHASES_DEG) * args.repeats
random.shuffle(trials)

with kfgen.Session(args.project, input=args.stream, trigger=args.trigger) as session:
    session.log(args.log)
    for number, name in enumerate(trials, 1):
        print(f"Trial {number}: {name}")
        session.set(phase_deg=PHASES_DEG[name])
        before, deadline = len(session.pulses), time.monotonic() + LONGEST_WAIT_S
        session.arm()
        # The protocol's minimum interval keeps a second pulse away until we have disarmed.
        while len(session.pulses) == before and time.monotonic() < deadline:
            session.wait(0.01)
        session.disarm()
        if len(session.pulses) == before:
            print("The rhythm did not come.")
