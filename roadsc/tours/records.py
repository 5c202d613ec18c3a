"""The records that the search's kernels share.

A `State` is one thread's subproblem. Like the oracle it holds addresses rather than arrays, so it
is passed as one pointer: the many small kernels stay cheap to call and quick to compile.
"""

from typing import Any, TypeAlias

import numpy as np
from numba import from_dtype, types
from numba.extending import intrinsic

from roadsc.base.jit import as_int, lean
from roadsc.metrics.compiled.record import floats
from roadsc.metrics.oracle import Oracle, distance
from roadsc.tours.insertion import STOP

State: TypeAlias = Any  # records of the types below
Worker: TypeAlias = Any
Offer: TypeAlias = Any

_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
_STEPS = 2**53  # between 0 and 1, which a float holds exactly


def _record(whole: str, real: str) -> np.dtype:
    return np.dtype([(n, np.int64) for n in whole.split()] + [(n, float) for n in real.split()])


def table_of(**columns: np.ndarray) -> np.ndarray:
    """Columns as one array of records, which is one argument to a kernel."""
    fields = np.dtype([(name, column.dtype) for name, column in columns.items()])
    return np.asarray(np.rec.fromarrays(list(columns.values()), fields))


TASK = _record(
    "site "  # its row of the table, or its point if there is no table
    "shared "  # whether several workers may do it
    "left "  # how many more of this subproblem's workers may
    "holder "  # one who does, or -1
    "offered",  # the last step at which it was on offer
    "reward opens closes stay",
)
WORKER = _record(
    "mine "  # whether the subproblem may change this route
    "first size capacity "  # the route's place among the stops, and its tasks now and at most
    "on_time "
    "touched old_size "  # the last step that changed it, and its size before
    "dirty best_size",  # whether it differs from the best plan's, and its size there
    "pace stay lead "  # seconds per metre, of service, and that it must start before `closes`
    "reward busy "  # of the route: earned, and seconds of travel and service
    "room "  # no insertion that adds more seconds than this can fit
    "old_reward old_busy",
)
# The cheapest known way to insert a task: before stop `at` of a worker's route.
OFFER = _record("task worker at", "cost weight")
STATE = _record(
    "tasks workers stops "
    "saved best "  # laid out as the stops: before this step, and the tasks of the best plan
    "table stride "  # distances between sites; the stride is 0 if there is no table
    "near near_width takers takers_width reach reach_width "  # see neighbours.py
    "seeds seed_count fleet fleet_size "  # the tasks and the workers that are this subproblem's
    "active active_count "  # the workers that this step touches
    "offers offer_count offer_capacity "
    "dirty dirty_count step "
    "random",  # the generator's state
    "unit_reward unit_time",  # of a typical visit
)


def _element_of(dtype: np.dtype) -> Any:
    record = from_dtype(dtype)

    def typed(context: Any, address: Any, index: Any) -> Any:
        def find(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            offset = builder.mul(arguments[1], arguments[1].type(dtype.itemsize))
            return builder.inttoptr(
                builder.add(arguments[0], offset), target.get_value_type(record)
            )

        return record(types.int64, types.int64), find

    return intrinsic(typed)


# In a kernel, `task_at(state.tasks, t)` is the record of task t, to read or to write.
task_at = _element_of(TASK)
worker_at = _element_of(WORKER)
offer_at = _element_of(OFFER)
stop_at = _element_of(STOP)


@intrinsic
def route_at(context: Any, stops: Any, first: Any, size: Any) -> Any:
    """In a kernel, the route from stop `first` on as an array: `size` tasks and both ends."""
    kind = types.Array(from_dtype(STOP), 1, "C")

    def view(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, size = target.make_array(kind)(target, builder), arguments[0].type(STOP.itemsize)
        start = builder.add(arguments[0], builder.mul(arguments[1], size))
        data, count = (
            builder.inttoptr(start, array.data.type),
            builder.add(arguments[2], size.type(2)),
        )
        target.populate_array(
            array, data=data, shape=[count], strides=[size], itemsize=size, meminfo=None
        )
        return array._getvalue()

    return kind(types.int64, types.int64, types.int64), view


@lean
def leg_length(oracle: Oracle, state: State, a: int, b: int) -> float:
    """The distance from one site to another."""
    if state.stride:
        return float(floats(state.table)[a * state.stride + b])
    return distance(oracle, a, b)


@lean
def uniform(state: State) -> float:
    """Uniform from 0 to 1: the high bits of Knuth's 64-bit linear congruential generator."""
    bits = np.uint64(state.random) * _MULTIPLIER + _INCREMENT
    state.random = np.int64(bits)
    return float(((state.random >> 11) & (_STEPS - 1)) / _STEPS)


@lean
def random_index(state: State, count: int) -> int:
    """A random whole number from 0 up to, not including, `count`."""
    return as_int(uniform(state) * count)
