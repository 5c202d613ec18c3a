"""Distances: the metric protocol, the built-in metrics, and the index behind the road metrics.

The names in `__init__.pyi` are imported on first use, since a build needs only the index.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
