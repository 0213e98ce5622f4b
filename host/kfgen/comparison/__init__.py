"""Recordings in; the held-out scores of kfgen's models and of the rival methods out."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
