"""A recording and the user's choice in; the weights that make one signal of its channels out."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
