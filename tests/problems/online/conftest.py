import math

import pytest

from roadsc.problems.online.best import bound


@pytest.fixture(autouse=True)
def plain_bound(request, monkeypatch):
    """The Lagrangian bound takes most of a small solve, so only tests of bounds work it out."""
    if "bound" not in request.node.name:
        monkeypatch.setattr(bound, "lagrangian_bound", lambda *given: math.inf)
