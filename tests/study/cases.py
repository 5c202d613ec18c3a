"""An instance whose comparison can be worked out by hand, and a small study."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

from roadsc import City, Instance
from tests.towns import CENTRE

PLUGINS = Path(__file__).with_name("plugins.py")
HOSTILE = ["</script><script>window.hacked=1</script>", "<img src=x onerror=window.hacked=1>$x^$"]


def river_town(name="river"):
    """Two banks, 100 m apart and 1 km long, with one bridge at their east end."""
    xy = np.array([(x, y) for y in (0, 100) for x in range(0, 1001, 100)], float)
    links = [(k, k + 1) for k in range(21) if k != 10] + [(10, 21)]
    tail, head = np.array(links + [link[::-1] for link in links]).T
    length = np.full(len(tail), 100.0)
    return City.from_edges(CENTRE.inverse(xy), tail, head, length, name=name)


def river_instance(ids=("across", "along"), workers=("south", "north")):
    """`south` sees `across` 100 m off, which is 2,100 m by road; `north` is 300 m from it."""
    tasks = pd.DataFrame(CENTRE.inverse([(0, 100), (200, 0)]), columns=["lon", "lat"])
    homes = CENTRE.inverse([(0, 0), (300, 100)])
    people = pd.DataFrame(np.hstack([homes, homes]), columns=["lon", "lat", "dest_lon", "dest_lat"])
    return Instance(
        "destination",
        tasks.assign(id=list(ids), reward=[5, 1]),
        people.assign(id=list(workers), deadline=700),
    )


def study(*algorithms, **settings):
    """A small study of the algorithms in plugins.py, on the city `town`."""
    names = [f"{PLUGINS}:{name}" for name in algorithms]
    base = {"problem": "destination", "cities": "town", "tasks": 20, "workers": 4, "seeds": 3}
    return {**base, "algorithms": names, **settings}


def started(folder):
    """The seed and process of each run that `gated` has begun."""
    lines = (folder / "log").read_text().splitlines() if (folder / "log").exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def wait_until(condition, seconds=240):
    """Wait for something that other processes do; they may have to compile first."""
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return answer
