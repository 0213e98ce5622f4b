"""Turn an EEG recording into firmware that triggers on the phase of a brain rhythm.

The names in ``__all__`` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kfgen.analysis import analyze, cut_epochs, export_bids
    from kfgen.bench import measure_delay
    from kfgen.comparison import compare
    from kfgen.device import Device, Session
    from kfgen.errors import InputError, KfgenError
    from kfgen.fitting import fit
    from kfgen.project import generate
    from kfgen.reading import read_recording
    from kfgen.simulation import Simulation, simulate
    from kfgen.spatial import Spatial
    from kfgen.streams import record
    from kfgen.tracker import Protocol, Tracker, read_protocol

__version__ = "0.2.0"

# Imported on first use: SciPy and MNE take a second to load, and `kfgen --help` needs neither.
_HOMES = {
    "analysis": ["analyze", "cut_epochs", "export_bids"],
    "bench": ["measure_delay"],
    "comparison": ["compare"],
    "device": ["Device", "Session"],
    "errors": ["InputError", "KfgenError"],
    "fitting": ["fit"],
    "project": ["generate"],
    "reading": ["read_recording"],
    "simulation": ["Simulation", "simulate"],
    "spatial": ["Spatial"],
    "streams": ["record"],
    "tracker": ["Protocol", "Tracker", "read_protocol"],
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"kfgen.{home}"), name)
    raise AttributeError(f"module 'kfgen' has no attribute {name!r}")
