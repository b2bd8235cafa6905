"""Time-frequency, synchrony and ICA maps of EEG and MEG, for MNE-Python."""

import lazy_loader as _lazy

__version__ = "0.1.0"

# The public names are listed in __init__.pyi, and load on first use.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
