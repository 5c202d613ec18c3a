"""What the tests of imported networks share."""

import numpy as np

from tests.city.maps import degrees

# A block of 300 by 400 m with a side street, whose five streets differ in length.
POINTS = np.array([degrees(*xy) for xy in [(0, 0), (300, 0), (300, 400), (0, 380), (-250, 380)]])
STREETS = [(0, 1), (1, 2), (2, 3), (3, 0), (3, 4)]


def between(city, a, b, weight="length"):
    """The shortest way from one point to another, by igraph's search."""
    start, end = city.snap([a, b]).node.tolist()
    return city.to_igraph().distances(start, end, weights=weight)[0][0]


def doubts(city):
    """The warnings about the roads, as one text."""
    return " ".join(w for w in city.info()["warnings"] if not w.startswith("There are no"))
