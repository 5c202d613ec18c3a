"""The algorithms that can plan a day as it happens, by name."""

from roadsc.problems.online.best import solver
from roadsc.problems.online.paper import delay, fast, gmcs, nnh

POLICIES = {
    "delay": delay.POLICY,
    "fast": fast.POLICY,
    "delay-detour": delay.POLICY._replace(by_detour=True),
    "fast-detour": fast.POLICY._replace(by_detour=True),
    "nnh": nnh.POLICY,
    "gmcs": gmcs.POLICY,
    "best": solver.POLICY,
}
