"""A fitted filter and a protocol in; a `Tracker` out, with the tables that the C runs on."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
