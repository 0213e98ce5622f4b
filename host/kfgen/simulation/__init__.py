"""A tracker and a recording in; the phases and pulses of the firmware's own C out."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
