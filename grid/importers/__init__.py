"""Make a case from other tools' files. A format is a column map, or a file in `formats`."""

from lazy_loader import attach_stub

# The names are in __init__.pyi. Each is imported on first use.
__getattr__, __dir__, __all__ = attach_stub(__name__, __file__)
