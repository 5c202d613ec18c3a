"""The oracle: one small record through which compiled code reaches any metric.

It holds the addresses of its `Space`'s arrays rather than the arrays. So it has one type for all
metrics and every solver compiles once, it is passed as a single pointer, and threads that share
it do not fight over reference counts. It is valid only while its `Space` is alive.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

Oracle = Any  # a NumPy record of RECORD

STRAIGHT, MANHATTAN, SPHERE, TABLE, ROADS, WARPED = range(6)

RECORD = np.dtype(
    [
        ("kind", np.int64),
        ("scale", np.float64),  # STRAIGHT and WARPED: the factor on the straight line
        ("stop", np.float64),  # ROADS and WARPED: what is added to every distance but zero
        ("floor", np.float64),  # no distance is less than this times the straight line
        ("xyz", np.int64),  # three floats per point; z is used on the SPHERE alone
        ("node", np.int64),  # per point: its row of the TABLE, or its rank on the ROADS
        ("table", np.int64),  # WARPED: `stride` heights per point; each rise adds to a distance
        ("stride", np.int64),
        # ROADS. Each point has four entries in `span`: the start and end, in `hub` and `cost`,
        # of its outward label and of its inward label.
        ("span", np.int64),
        ("hub", np.int64),
        ("cost", np.int64),
        ("nodes", np.int64),
        ("longest", np.int64),
        # ROADS: the index itself, for paths and for labels of the nodes along them.
        ("stored", np.int64),
        ("graph_node", np.int64),
        ("graph_xy", np.int64),
        ("arc_first", np.int64),
        ("arc_hub", np.int64),
        ("arc_cost", np.int64),
        ("arc_middle", np.int64),
        ("label_first", np.int64),
        ("label_hub", np.int64),
        ("label_cost", np.int64),
        ("work_ints", np.int64),
        ("work_floats", np.int64),
    ],
    align=True,
)


def new_oracle(**fields: Any) -> Oracle:
    """An oracle with these fields set, and the rest zero."""
    oracle = np.zeros(1, RECORD)[0]
    update(oracle, **fields)
    return oracle


def update(oracle: Oracle, **fields: Any) -> None:
    """Set fields. An array is set by its address, so the caller must keep it alive."""
    for name, value in fields.items():
        oracle[name] = value.ctypes.data if isinstance(value, np.ndarray) else value


def _pointer_to(element: Any) -> Any:
    def typed(context: Any, address: Any) -> Any:
        def cast(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], target.get_value_type(signature.return_type))

        return types.CPointer(element)(types.int64), cast

    return intrinsic(typed)


# In a kernel, `floats(address)[k]` is element k of the float64 array at that address.
floats = _pointer_to(types.float64)
ints = _pointer_to(types.int32)
longs = _pointer_to(types.int64)
