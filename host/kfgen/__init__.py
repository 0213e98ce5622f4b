"""Turn an EEG recording into firmware that triggers on the phase of a brain rhythm.

The names in ``__all__`` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kfgen.analysis import analyze
    from kfgen.comparison import compare
    from kfgen.device.client import Device
    from kfgen.errors import InputError, KfgenError
    from kfgen.fitting import fit
    from kfgen.project import generate
    from kfgen.protocol import Protocol
    from kfgen.protocols import read_protocol
    from kfgen.reading import read_recording
    from kfgen.simulation import Simulation, simulate
    from kfgen.spatial import Spatial
    from kfgen.tracker import Tracker

__version__ = "0.1.0"

__all__ = [
    "Device",
    "InputError",
    "KfgenError",
    "Protocol",
    "Simulation",
    "Spatial",
    "Tracker",
    "analyze",
    "compare",
    "fit",
    "generate",
    "read_protocol",
    "read_recording",
    "simulate",
]

# Imported on first use: SciPy and MNE take a second to load, and `kfgen --help` needs neither.
_HOMES = {
    "Device": "device.client",
    "InputError": "errors",
    "KfgenError": "errors",
    "Protocol": "protocol",
    "Simulation": "simulation",
    "Spatial": "spatial",
    "Tracker": "tracker",
    "analyze": "analysis",
    "compare": "comparison",
    "fit": "fitting",
    "generate": "project",
    "read_protocol": "protocols",
    "read_recording": "reading",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'kfgen' has no attribute {name!r}")
    return getattr(import_module(f"kfgen.{_HOMES[name]}"), name)
