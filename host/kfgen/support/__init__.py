"""Helpers that know nothing of EEG: array types, safe writes, logs and a genetic search."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
