"""The documented path of the gMission loader."""

from roadsc.problems.team.datasets.gmission import load

__all__ = ["load"]
