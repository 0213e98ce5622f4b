"""A tracker in; a folder out, with the firmware, `tracker.json` and the report."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
