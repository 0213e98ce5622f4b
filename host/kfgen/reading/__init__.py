"""Files in; an `mne.io.Raw` out, with the channels and samples that can be trusted."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
