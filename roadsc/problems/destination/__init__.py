"""Destination-aware task assignment (Zhao et al., 2020): tasks on the way to a destination."""

import math

from roadsc.io.schema import TASK_RULES, WORKER_RULES, Column, Schema
from roadsc.problems.problem import Problem

PROBLEM = Problem(
    name="destination",
    summary="Workers do tasks on the way to a destination, which they must reach in time.",
    objective="reward",
    tasks=Schema(
        (
            Column("release", "time", 0.0),
            Column("deadline", "time", math.inf, not_before="release"),
            Column("reward", "number", 1.0),
            Column("service", "duration", 0.0),
            Column("max_workers", "count", 1, positive=True),
        ),
        optional=TASK_RULES,
        pickups=True,
    ),
    workers=Schema(
        (
            Column("release", "time", 0.0),
            Column("deadline", "time", not_before="release"),
            Column("speed", "speed", 1.0, positive=True),
        ),
        positions=("", "dest_"),
        optional=WORKER_RULES,
    ),
    generate=f"{__name__}.generate:generate",
    default_size=(4000, 1000),
    rules=f"{__name__}.rules:rules",
    itinerary=f"{__name__}.rules:itinerary",
    algorithms={
        "best": f"{__name__}.best.solver:best",
        "dfs": f"{__name__}.paper.dfs:dfs",
        "dfs-w": f"{__name__}.paper.dfs_w:dfs_w",
        "dfs-wu": f"{__name__}.paper.dfs_wu:dfs_wu",
        "dfs-wu-tc": f"{__name__}.paper.dfs_wu_tc:dfs_wu_tc",
        "gals": f"{__name__}.paper.gals:gals",
        "ga": f"{__name__}.paper.ga:ga",
        "iga": f"{__name__}.paper.iga:iga",
    },
    main_algorithm="dfs-wu",
    load=f"{__name__}.datasets.files:read_file",
)
