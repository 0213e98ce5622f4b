"""Estimate, with no cross-compiler, whether a tracker keeps up on its target."""

from collections.abc import Iterator

from kfgen.tracker.tracker import Tracker
from kfgen_codegen.targets import TARGETS

CYCLES_AN_INSTRUCTION = 2
"""Assumed. Only the core is counted, so this also stands for the handler round it."""
# The converter, the link and the caller's own work need the rest.
_LARGEST_SHARE = 0.5
_LIBRARY_CLOCKS_HZ = {"c55x": 200_000_000, "portable": 100_000_000}
_PRODUCT_FROM_HALVES = 30
_UART_BYTES_A_SECOND = 100_000


def estimate_instructions(tracker: Tracker) -> int:
    """The worst path on Cortex-M, from what `kfgen cost` counts for each part."""
    tables, state = tracker.tables, tracker.tables.state
    channels = (state.eeg_channels or tables.channels) + state.second_channels
    oscillators, poles = tables.oscillators + state.oscillators, tables.poles + state.poles
    resonators = tables.notches * (1 + state.muscles) + state.notches + oscillators
    count = 390 + 13 * channels + 14 * resonators + 6 * oscillators + 11 * poles
    count += (
        70 * bool(tables.trials.trial) + 290 * bool(state.second_channels) + 185 * state.muscles
    )
    if tables.range_limit or tables.pairs:
        watched = tables.range_channels * bool(tables.range_limit)
        count += 40 + 45 * -(-watched // tables.watch_stride) + 55 * tables.pairs
    count += 60 * bool(tables.slip_limit)
    products = 12 + channels + 6 * resonators + 4 * (oscillators + poles)
    return count + _PRODUCT_FROM_HALVES * products * tracker.build.narrow


def workload_warnings(tracker: Tracker) -> Iterator[str]:
    device, target = tracker.device, TARGETS[tracker.device.target]
    clock_hz = target.clock_hz or _LIBRARY_CLOCKS_HZ[device.target]
    instructions = estimate_instructions(tracker)
    share = CYCLES_AN_INSTRUCTION * instructions * device.rate_hz / clock_hz
    if share > _LARGEST_SHARE:
        yield (
            f"this design may not keep up: about {instructions} instructions a sample take an "
            f"estimated {share:.0%} of the period at {clock_hz / 1e6:g} MHz. Lower --rate or use "
            "fewer channels; see `kfgen cost`."
        )
    needed = 3 * len(tracker.channels) * device.rate_hz
    if (device.target, device.source) == ("stm32f4", "serial") and needed > _UART_BYTES_A_SECOND:
        yield (
            f"the serial link will not keep up: the samples take {needed / 1000:.0f} kB/s of its "
            f"{_UART_BYTES_A_SECOND / 1000:.0f}, so a replay runs slower than real time. Lower "
            "--rate or use fewer channels."
        )
