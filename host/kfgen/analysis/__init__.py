"""A session's log and recording in; the phases that were hit, and their effect, out."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
