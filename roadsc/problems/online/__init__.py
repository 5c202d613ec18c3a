"""Multi-worker-aware task planning (Tao et al.): tasks and workers appear while the clock runs."""

import math

from roadsc.io.schema import TASK_RULES, WORKER_RULES, Column, Schema
from roadsc.problems.problem import Problem

_HERE = "roadsc.problems.online"
_WINDOW = (
    Column("release", "time", default=0.0),
    Column("deadline", "time", default=math.inf, not_before="release"),
)

PROBLEM = Problem(
    name="online",
    summary="Tasks and workers appear over time; workers take detours on the way to a destination.",
    objective="reward",
    tasks=Schema(
        (*_WINDOW, Column("reward", default=1.0)),
        optional=(
            Column("service", "duration", 0.0),
            Column("known", "time", math.nan),
            *TASK_RULES,
        ),
        pickups=True,
    ),
    workers=Schema(
        (*_WINDOW, Column("speed", "speed", default=1.0, positive=True)),
        positions=("", "dest_"),
        optional=WORKER_RULES,
    ),
    generate=f"{_HERE}.generate:generate",
    default_size=(3000, 300),
    rules=f"{_HERE}.rules:drive",
    itinerary=f"{_HERE}.rules:itinerary",
    algorithms={
        "delay": f"{_HERE}.paper.delay:delay",
        "fast": f"{_HERE}.paper.fast:fast",
        "delay-detour": f"{_HERE}.paper.delay:delay_detour",
        "fast-detour": f"{_HERE}.paper.fast:fast_detour",
        "nnh": f"{_HERE}.paper.nnh:nnh",
        "gmcs": f"{_HERE}.paper.gmcs:gmcs",
        "best": f"{_HERE}.best.solver:best",
        "offline": f"{_HERE}.best.offline:offline",
    },
    main_algorithm="fast",
    load=f"{_HERE}.datasets.published:load",
)
