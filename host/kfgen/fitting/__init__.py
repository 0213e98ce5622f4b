"""A recording in; a tracker out, scored on data that the fit did not see."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
