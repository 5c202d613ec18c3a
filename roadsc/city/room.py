"""The memory that a build takes, so that one that cannot fit is refused before it gets far."""

from roadsc.base.machine import has_address_limit, require_memory

# For each node of the finished city, at the peak of its build and index.
BYTES_PER_NODE = 400
_BYTES_READ = 100  # the part of that which is taken once the roads are read
_BYTES_TO_LOCATE = 80  # for each node of each way that was read
_LIBRARIES = 150_000_000  # what compiled code and buffers take, whatever the city's size
_RESERVED = 150_000_000  # what they and the threads reserve besides
_MEND = "Cut a part out of it with --bbox, or allow it more memory."


def require_room(nodes: float, what: str) -> None:
    """Refuse to start on a city of about so many nodes, if it will not fit."""
    reserved = _RESERVED if has_address_limit() else 0
    require_memory(_LIBRARIES + reserved + BYTES_PER_NODE * nodes, what, _MEND)


def require_room_for_graph(nodes: int) -> None:
    """Likewise once the roads are read, and the number is known."""
    what = f"The rest of this build, of {nodes:,} nodes,"
    require_memory((BYTES_PER_NODE - _BYTES_READ) * nodes, what, _MEND)


def require_room_to_locate(nodes: int) -> None:
    """Refuse to read on, if the nodes of the ways so far could not be sorted."""
    require_memory(_BYTES_TO_LOCATE * nodes, f"Reading the roads, {nodes:,} nodes so far,", _MEND)
