"""Spatial crowdsourcing on real road networks.

Units are metres, seconds and metres per second; positions are `lon, lat` in WGS84. The names
here are the public API. Each is imported on first use, so that `import roadsc` costs nothing.
"""

import lazy_loader

from roadsc._version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
