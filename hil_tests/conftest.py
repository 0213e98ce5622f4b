"""One suite for every tier. On a physical bench, wired as docs/guides/bench.md says,
and with no person connected:

pytest hil_tests --port=/dev/ttyACM0 --phantom=/dev/ttyACM1
"""

from functools import cached_property

import pytest

from bench import trackers
from kfgen import fit
from kfgen.bench.sweep import record_phantom, run_bench


def pytest_addoption(parser):
    parser.addoption("--port", help="the tracker's serial port, for the physical tier")
    parser.addoption("--phantom", help="the phantom's serial port")


class VirtualBench:
    """QEMU has no converter to record through, so it takes the virtual board's recordings."""

    mean_ms, sd_ms = 0.1, 0.05
    sine_recording = property(lambda _: trackers.sine_recording())
    sine_tracker = property(lambda _: trackers.sine_tracker())
    noisy_tracker = property(lambda _: trackers.noisy_tracker())

    def __init__(self, tier, pulses, **ports):
        self.tier, self.pulses, self.ports = tier, pulses, ports

    def run(self, tracker, **settings):
        return run_bench(tracker, **self.ports | {"pulses": self.pulses} | settings)


class PhysicalBench(VirtualBench):
    # Real leads pick up noise, and a real converter's clock wanders.
    mean_ms, sd_ms = 0.2, 0.1

    @cached_property
    def sine_recording(self):
        return record_phantom(30, **self.ports, **trackers.SINE)

    @cached_property
    def sine_tracker(self):
        return fit(self.sine_recording, holdout=0)

    @cached_property
    def noisy_tracker(self):
        return fit(record_phantom(600, **self.ports, **trackers.OSCILLATOR), model="pink")


@pytest.fixture(scope="session", params=["native", "emulated", "physical"])
def bench(request):
    if request.param == "native":
        return VirtualBench("native", 180, device="native")
    if request.param == "emulated":
        return VirtualBench("emulated", 18, device="qemu")
    port, phantom = (request.config.getoption(name, None) for name in ("--port", "--phantom"))
    if not port:
        pytest.skip("the physical tier needs two boards: give --port and --phantom")
    return PhysicalBench("physical", 180, device=port, phantom=phantom)
