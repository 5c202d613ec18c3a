"""Write small stored files, and what they gave. Run it with a release, in an empty folder."""

import json
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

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


def calibrated(city):
    """The city, having learned from made-up trips that are slow in the morning."""
    rng = np.random.default_rng(2)
    a, b = rng.uniform([6.08, 50.77], [6.09, 50.78], (2, 1500, 2))
    start = pd.Timestamp("2020-01-06") + pd.to_timedelta(rng.integers(14 * 86_400, size=1500), "s")
    metres = roadsc.matrix(a, city, targets=b).diagonal()
    seconds = 20 + metres / 7 * np.where((start.hour >= 7) & (start.hour < 10), 2, 1)
    ends = {"from_lon": a[:, 0], "from_lat": a[:, 1], "to_lon": b[:, 0], "to_lat": b[:, 1]}
    trips = pd.DataFrame({**ends, "start": start, "seconds": seconds})
    return roadsc.calibrate(trips, city, "./learned", timezone="Europe/Berlin")


def play(day, place, steps, seed):
    """Events of every kind, of which the dispatcher refuses some."""
    rng = np.random.default_rng(seed)
    for step in steps:
        day.advance(10 * step)
        if step % 8 == 0:
            day.add_worker(f"w{step}", place(rng), place(rng), deadline=day.now + 900, speed=6)
        release = day.now + 200 * (step % 7 == 0)
        reward = 1 + step % 3
        day.add_task(f"t{step}", place(rng), release=release, deadline=release + 400, reward=reward)
        task, worker = f"t{step - rng.integers(8)}", f"w{step // 8 * 8 - 8 * rng.integers(3)}"
        with suppress(roadsc.InputError):
            match step % 10:
                case 0 | 3 | 6:
                    day.complete_task(task)
                case 1 | 7:
                    day.lock_task(task)
                case 2:
                    day.lock_task(task, worker)
                case 4:
                    day.move_worker(worker, place(rng))
                case 5:
                    day.cancel_task(task)
                case 8:
                    day.changes()
                case 9 if step % 30 == 9:
                    day.remove_worker(worker)
                case 9:
                    day.unlock_task(task)


def day_state(day):
    """What a loaded day must still hold."""
    plans = {worker: [list(visit) for visit in visits] for worker, visits in day.plans().items()}
    locked = []
    for task in [task for visits in plans.values() for task, _ in visits]:
        with suppress(roadsc.InputError):
            day.unlock_task(task)
            locked.append(task)
    plan = day.to_plan()
    whole = {"routes": plan.routes, "unassigned": plan.unassigned}
    return {"now": day.now, "reward": day.reward, "plans": plans, "locked": locked, **whole}


def write_days(city):
    """A saved day and a journal for each setting. The journals end well after a checkpoint."""
    plane = None, lambda rng: rng.uniform(0, 1000, 2).round(1)
    town = city, lambda rng: rng.uniform([6.08, 50.77], [6.09, 50.78]).round(5)
    states = {}
    for name, (where, place), steps, settings in [
        ("plane", plane, 420, {}),
        ("confirmed", town, 60, {"confirm": True, "keep_next": True}),
        ("fast", plane, 60, {"algorithm": "fast"}),
    ]:
        day = roadsc.Dispatcher(where, journal=f"{name}.journal", **settings)
        play(day, place, range(steps), seed=3)
        day.save(f"{name}.day")
        states[name] = day_state(roadsc.Dispatcher.load(f"{name}.day", where))
    return states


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
learned = calibrated(city)
gave["learned"] = {
    metric: roadsc.matrix(points, learned, metric=metric, at="Mon 08:30").tolist()
    for metric in ("traffic", "fitted")
}
gave["days"] = write_days(city)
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
