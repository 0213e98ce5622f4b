"""A tracker in; its latency against a phantom, and its cost in instructions, out."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
