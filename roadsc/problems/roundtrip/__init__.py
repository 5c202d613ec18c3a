"""Workers leave home, finish as many tasks as they can, and are home in time (Ma et al., 2024)."""

import math

from roadsc.io.schema import Column, Schema
from roadsc.problems.problem import Problem

_HERE = __name__

PROBLEM = Problem(
    name="roundtrip",
    summary="Workers of different speeds finish tasks by their deadlines and return home.",
    objective="tasks",
    tasks=Schema((Column("deadline", "time", math.inf),)),
    workers=Schema(
        (
            Column("deadline", "time", math.inf),
            Column("speed", "speed", 1.0, positive=True),
            Column("service", "duration", 0.0),
        )
    ),
    generate=f"{_HERE}.generate:generate",
    default_size=(2000, 200),
    rules=f"{_HERE}.rules:rules",
    itinerary=f"{_HERE}.rules:itinerary",
    algorithms={
        "tamp": f"{_HERE}.paper.tamp:tamp",
        "k-mp": f"{_HERE}.paper.k_mp:k_mp",
        "sc-disgreedy": f"{_HERE}.paper.sc_disgreedy:sc_disgreedy",
        "nnh": f"{_HERE}.paper.nnh:nnh",
        "best": f"{_HERE}.best.solver:best",
    },
    main_algorithm="tamp",
    load=f"{_HERE}.datasets.gowalla:load",
)
