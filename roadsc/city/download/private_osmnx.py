"""Private copies of OSMnx's modules.

OSMnx's own requests retry for ever, accept partial answers, cache into the working folder and
replace `socket.getaddrinfo`. A copy of a module can be given our requests and settings instead,
while the OSMnx that the user imports stays as it is, in every thread.
"""

import importlib.util
from typing import Any

from roadsc.base.errors import DownloadError


def private_module(name: str, *, needs: tuple[str, ...] = (), **replacements: Any) -> Any:
    """A fresh copy of `osmnx.<name>`, with some of its globals replaced."""
    spec = importlib.util.find_spec(f"osmnx.{name}")
    if spec and spec.loader:
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        # Replacing a name that is gone would silently leave OSMnx's own requests in use.
        if all(hasattr(module, key) for key in (*needs, *replacements)):
            vars(module).update(replacements)
            return module
    raise DownloadError('This release of OSMnx is not supported. Install "osmnx>=2,<3".')
