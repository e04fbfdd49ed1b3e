"""Studies: settings, sweeps, statistics and stored results."""

from lazy_loader import attach_stub

# The names are in __init__.pyi. Each is imported on first use.
__getattr__, __dir__, __all__ = attach_stub(__name__, __file__)
