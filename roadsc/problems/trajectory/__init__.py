"""Workers leave a trajectory of their own to do a coalition of nearby tasks (Xie et al., 2024)."""

import math

from roadsc.io.schema import Column, Schema
from roadsc.problems.problem import Problem

_HERE = "roadsc.problems.trajectory"

PROBLEM = Problem(
    name="trajectory",
    summary="Workers on fixed trajectories make a limited detour for a group of nearby tasks.",
    objective="tasks",
    tasks=Schema(
        (
            Column("deadline", "time", math.inf, not_before="release"),
            Column("release", "time", 0.0),
        ),
        optional=(Column("service", "duration", 0.0),),
    ),
    workers=Schema(
        (
            Column("detour_rate", "number", 0.7),
            Column("capacity", "count", 5),
            Column("speed", "speed", 1.0, positive=True),
            Column("release", "time", 0.0),
        ),
        positions=(),
        optional=(Column("max_delay", "duration", math.inf, spent_within=None),),
    ),
    trajectories=True,
    generate=f"{_HERE}.generate:generate",
    default_size=(2500, 800),
    rules=f"{_HERE}.rules:rules",
    itinerary=f"{_HERE}.detours:itinerary",
    algorithms={
        "best": f"{_HERE}.best.solver:best",
        "meg": f"{_HERE}.paper.meg:meg",
        "meg-g": f"{_HERE}.paper.meg_g:meg_g",
        "meg-gt": f"{_HERE}.paper.meg_gt:meg_gt",
        "em-greedy": f"{_HERE}.paper.em_greedy:em_greedy",
        "emt-greedy": f"{_HERE}.paper.emt_greedy:emt_greedy",
        "em-mm": f"{_HERE}.paper.em_mm:em_mm",
        "insert": f"{_HERE}.paper.insert:insert",
        "insert-prune": f"{_HERE}.paper.insert_prune:insert_prune",
        "gals": f"{_HERE}.paper.gals:gals",
        "pnn": f"{_HERE}.paper.pnn:pnn",
    },
    main_algorithm="meg-gt",
    settle=f"{_HERE}.timetable:settle",
    ranges=("detour_rate",),
)
