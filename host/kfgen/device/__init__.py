"""A port and a tracker in; the pulses, samples and state of the running firmware out."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
