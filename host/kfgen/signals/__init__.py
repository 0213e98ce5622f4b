"""One series of samples in; its spectrum, its zero-phase reference and circular statistics out."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
