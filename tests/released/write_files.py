"""Write small stored files, and what they gave. Run it with a release, in an empty folder."""

import json
import shutil
from pathlib import Path

import numpy as np

import roadsc

STUDY = """\
title = "Stored"
problem = "roundtrip"
cities = ["plane", "town"]
metrics = ["euclidean", "network"]
algorithms = "nnh"
tasks = 12
workers = 2
seeds = 2
"""


def write_map(path, side=6):
    """A grid with one-way rows, cafes, a bus, and a turn restriction and a bollard."""

    def tags(**given):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in given.items())

    rng, lines = np.random.default_rng(0), []
    for node in range(side * side):
        lon, lat = np.array([6.08, 50.77]) + 0.002 * (divmod(node, side) + rng.uniform(0, 0.3, 2))
        extra = tags(amenity="cafe") * (node % 3 == 0) + tags(barrier="bollard") * (node == 14)
        lines.append(f'<node id="{node + 1}" lon="{lon:.7f}" lat="{lat:.7f}">{extra}</node>')
    grid = np.arange(1, side * side + 1).reshape(side, side)
    for way, nodes in enumerate([*grid, *grid.T], 1):
        about = tags(highway="primary" if way % 4 == 1 else "residential")
        about += tags(oneway="yes") * (way in (2, 9))
        members = "".join(f'<nd ref="{node}"/>' for node in nodes)
        lines.append(f'<way id="{way}">{members}{about}</way>')
    member = '<member type="{}" ref="{}" role="{}"/>'.format
    bus = "".join(member("node", node, "stop") for node in grid[0]) + member("way", 1, "")
    turn = member("way", 1, "from") + member("node", 1, "via") + member("way", side + 1, "to")
    no_left = tags(type="restriction", restriction="no_left_turn")
    lines.append(f'<relation id="1">{bus}{tags(type="route", route="bus", name="1")}</relation>')
    lines.append(f'<relation id="2">{turn}{no_left}</relation>')
    path.write_text("\n".join(['<osm version="0.6">', *lines, "</osm>"]))


write_map(Path("town.osm"))
city = roadsc.build("town.osm", "./town")
Path("town.osm").unlink()
points = np.random.default_rng(1).uniform([6.08, 50.77], [6.09, 50.78], (8, 2))
gave = {
    "points": points.tolist(),
    "snapped": roadsc.get_metric("network", city).bind(points).coordinates.tolist(),
    "nodes": city.graph.nodes,
    "places": len(city.places),
    "bus_routes": len(city.bus_routes),
    "matrices": {
        metric: roadsc.matrix(points, city, metric=metric).tolist()
        for metric in ("euclidean", "scaled", "network", "travel-time")
    },
    "replays": {},
}
METHODS = {"trajectory": "meg-gt", "destination": "ga", "roundtrip": "nnh", "team": "gta"}
for problem, method in {**METHODS, "online": "fast"}.items():
    tasks, workers = {"trajectory": (10, 1), "team": (5, 12)}.get(problem, (12, 3))
    instance = roadsc.generate(problem, city, tasks=tasks, workers=workers)
    instance.save(problem)
    plan = roadsc.solve(instance, city, metric="euclidean", algorithm=method)
    plan.save(f"{problem}.json")
    gave["replays"][problem] = roadsc.replay(instance, plan, city).to_dict()
Path("study.toml").write_text(STUDY)
table = roadsc.sweep("study.toml", "sweep", jobs=1, formats=[]).table
gave["sweep"] = table[["run", "delivered", "seconds"]].to_dict("list")
for path in Path("sweep").iterdir():
    if path.name != "runs":
        shutil.rmtree(path) if path.is_dir() else path.unlink()
for path in Path("sweep/runs").iterdir():  # say nothing of the machine that wrote them
    run = json.loads(path.read_text())
    run |= {"host": "host", "files": dict.fromkeys(run["files"], "town")}
    path.write_text(json.dumps(run, indent=1) + "\n")
Path("gave.json").write_text(json.dumps(gave) + "\n")
