"""Play a signal of known phase into a tracker, and time the pulses that come back."""

from kfgen.bench.result import Result
from kfgen.bench.running import record_phantom, run_bench

__all__ = ["Result", "record_phantom", "run_bench"]
