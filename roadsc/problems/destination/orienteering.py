"""The documented path of the orienteering loader."""

from roadsc.problems.destination.datasets.orienteering import read_orienteering

__all__ = ["read_orienteering"]
