"""Give the core's output its units, in the same way for the simulator and for a board."""

import numpy as np

from kfgen.arrays import Array

_TACS_FULL_SCALE = 32767


def trace_columns(rows: Array, uv_per_output: float, uv_per_state: float) -> dict[str, Array]:
    """`rows` has these fields of `kf_output_t`. `Simulation` says what each column means."""
    return {
        "phase": rows["phase"].astype(np.int32) * (np.pi / 2**31),
        "amplitude": rows["amplitude"] * uv_per_output,
        "signal": rows["signal"] * uv_per_state,
        "tacs": (rows["tacs"] / _TACS_FULL_SCALE).astype(np.float32),
        "gates": rows["gates"].copy(),
    }
