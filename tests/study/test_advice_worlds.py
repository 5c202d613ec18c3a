"""One measured world is the same in a replay, a comparison, a sweep and a closed loop."""

import json

import numpy as np
import pandas as pd
import pytest

import roadsc
from roadsc import Instance, MeasuredWorld
from roadsc.cli import main
from roadsc.metrics.world import World
from tests.towns import grid_town

TOWN = grid_town(2, side=7, spacing=350.0)
WORLD = MeasuredWorld(slope=0.5, spread=(0.5, 0.4, 0.2, 0.1), factor=1.3)
SIZE = {"tasks": 40, "workers": 3}


def test_every_way_to_drive_a_plan_meets_the_same_world(tmp_path, capsys):
    TOWN.save(town := str(tmp_path / "town"))
    WORLD.save(file := str(tmp_path / "world.json"))
    day = roadsc.generate("roundtrip", TOWN, **SIZE, reach=2)
    plan = roadsc.solve(day, TOWN, algorithm="nnh")
    noisy = roadsc.replay(day, plan, TOWN, metric=WORLD, draws=5)
    calm = roadsc.replay(day, plan, TOWN, metric=WORLD, noise=0)
    assert noisy.noise == 0.1 and not calm.draws
    assert len({noisy.delivered, calm.delivered, plan.objective}) == 3

    compared = roadsc.compare(day, TOWN, algorithms="nnh", world=file, draws=5)
    assert compared.replays["nnh", "network"].draws == noisy.draws
    assert compared.replay_metric == "street" and compared.caveat == ""
    with pytest.raises(roadsc.InputError, match="replay-metric"):
        roadsc.compare(day, TOWN, world=file, replay_metric="network")

    study = {"problem": "roundtrip", "cities": town, "algorithms": "nnh", "metrics": "network"}
    study |= SIZE | {"generator": {"reach": 2}, "seeds": 1, "world": file, "draws": 5}
    for name, extra, driven in (("noisy", {}, noisy), ("calm", {"noise": 0}, calm)):
        table = roadsc.sweep(study | extra, tmp_path / name, jobs=1, formats=[]).table
        assert table["delivered"].tolist() == [driven.delivered]

    day.save(tmp_path / "day")
    plan.save(tmp_path / "plan.json")
    words = ["replay", "roundtrip", str(tmp_path / "day"), str(tmp_path / "plan.json"), "--json"]
    with pytest.raises(SystemExit):
        main([*words, "--city", town, "--metric", file, "--draws", "5"])
    assert json.loads(capsys.readouterr().out)["delivered"] == noisy.delivered


def test_a_closed_loop_drives_a_leg_in_the_worlds_time():
    here, there = TOWN.graph.lonlat[[0, 8]]
    tasks = pd.DataFrame([there], columns=["lon", "lat"]).assign(release=0, deadline=1e5)
    workers = pd.DataFrame([[*here, *there]], columns=["lon", "lat", "dest_lon", "dest_lat"])
    day = Instance("online", tasks, workers.assign(release=0, deadline=1e5, speed=2))
    ended = roadsc.closed_loop(day, TOWN, world=WORLD, algorithm="fast", noise=None, seed=4, draw=3)
    space = roadsc.get_metric(WORLD, TOWN).bind(np.array([here, there]))
    leg = World(space, noise=0.1, seed=4, draw=3).distance(0, 1)
    assert ended.plan.routes[0]["arrivals"] == pytest.approx([leg / 2])
    assert leg != pytest.approx(space.distance(0, 1), rel=0.01)
