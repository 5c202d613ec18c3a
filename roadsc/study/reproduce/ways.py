"""The three ways in which an experiment is run."""

from collections.abc import Iterator

import pandas as pd

# What each is called, by the metrics under which its plans are made and driven.
WAYS = {
    ("euclidean", "euclidean"): "straight lines",
    ("euclidean", "network"): "same plans on roads",
    ("network", "network"): "planned on roads",
}
PHRASES = {
    "straight lines": "in straight lines",
    "same plans on roads": "when those plans are driven on roads",
    "planned on roads": "when planned on roads",
}


def by_way(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The name and rows of each way that a sweep's table or summary has."""
    for (metric, replay_metric), name in WAYS.items():
        some = rows[(rows["metric"] == metric) & (rows["replay_metric"] == replay_metric)]
        if len(some):
            yield name, some
