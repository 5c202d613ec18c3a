"""Coalition-based task assignment (Zhao et al., 2024): teams share a task's work and reward."""

from math import inf

from roadsc.io.schema import Column, Schema
from roadsc.problems.problem import Problem

_HERE = "roadsc.problems.team"

PROBLEM = Problem(
    name="team",
    summary="Workers form teams that share a task's workload; a late finish earns less.",
    objective="reward",
    tasks=Schema(
        (
            Column("release", "time", 0.0, minimum=None),
            Column("deadline", "time", inf, not_before="release"),
            Column("expected", "time", inf, same_as="deadline"),
            Column("workload", "duration", 0.0),
            Column("reward", default=1.0),
            Column("penalty", default=0.0),
        )
    ),
    workers=Schema(
        (
            Column("release", "time", 0.0, minimum=None),
            Column("speed", "speed", 1.0, positive=True),
            Column("radius", default=inf),
        )
    ),
    generate=f"{_HERE}.generate:generate",
    default_size=(2000, 5000),
    rules=f"{_HERE}.rules:rules",
    itinerary=f"{_HERE}.rules:itinerary",
    algorithms={
        "gta": f"{_HERE}.paper.gta:gta",
        "gta-pau": f"{_HERE}.paper.gta_pau:gta_pau",
        "br": f"{_HERE}.paper.br:br",
        "br-sa": f"{_HERE}.paper.br_sa:br_sa",
        "br-sa-pau": f"{_HERE}.paper.br_sa_pau:br_sa_pau",
        "ota": f"{_HERE}.paper.ota:ota",
        "best": f"{_HERE}.best.solver:best",
    },
    main_algorithm="br-sa",
    ranges=("radius",),
    rates=("penalty",),
    load=f"{_HERE}.datasets.gmission:load",
)
