import json
from itertools import pairwise

import geopandas as gpd
import pandas as pd
import pytest

import roadsc
from roadsc.study.export import export_plan
from tests.towns import dijkstra, grid_town

TASKS = {"id": ["=1+1", "007", "far"], "x": [3, 3, 9], "y": [0, 4, 9], "deadline": [3, 6, 1]}
WORKERS = {"id": ["@w"], "x": 0, "y": 0, "dest_x": 0, "dest_y": 0, "deadline": 99}
ROUTE = {"worker": "@w", "tasks": ["=1+1", "007"], "arrivals": [2.5, 5.5]}


@pytest.fixture
def export(tmp_path):
    def write(name, routes=(ROUTE,)):
        plan = roadsc.Plan("destination", routes=list(routes))
        export_plan(plan, roadsc.Instance("destination", TASKS, WORKERS), tmp_path / name)
        return tmp_path / name

    return write


def features(path, kind):
    return [f for f in json.loads(path.read_text())["features"] if f["properties"]["kind"] == kind]


def test_a_table_lists_every_task_and_keeps_ids_as_text(export):
    assert export("plan.csv").read_text().splitlines() == [
        "worker,seq,task,status,delivered,arrival,planned_arrival,"
        "x,y,release,deadline,reward,service,max_workers",
        "'@w,0,'=1+1,done,True,3.0,2.5,3.0,0.0,0.0,3.0,1.0,0.0,1",
        "'@w,1,007,broken,False,,5.5,3.0,4.0,0.0,6.0,1.0,0.0,1",
        ",,far,unassigned,False,,,9.0,9.0,0.0,1.0,1.0,0.0,1",
    ]
    assert pd.read_excel(export("plan.xlsx"))["task"].tolist() == TASKS["id"]


def test_a_gis_reads_the_geojson(export):
    layer = gpd.read_file(export("plan.geojson"))
    assert layer.geom_type.tolist() == ["LineString", "Point", "Point", "Point"]
    assert layer["status"].tolist() == ["broken", "done", "broken", "unassigned"]
    assert list(layer.geometry[0].coords) == [(0, 0), (3, 0), (3, 4), (0, 0)]
    assert (layer["distance"][0], layer["task"][1], layer["arrival"][1]) == (12, "=1+1", 3)


@pytest.mark.parametrize("routes", [[], [ROUTE | {"tasks": []}], [ROUTE | {"arrivals": "soon"}]])
def test_plans_written_by_hand(export, routes):
    assert len(features(export("plan.geojson", routes), "task")) == 3
    assert pd.read_csv(export("plan.csv", routes))["planned_arrival"].isna().all()


def test_a_failed_export_leaves_the_old_file(export):
    before = export("plan.csv").read_text()
    with pytest.raises(roadsc.InputError, match="which the instance lacks"):
        export("plan.csv", [ROUTE | {"worker": "nobody"}])
    with pytest.raises(roadsc.InputError, match=r"\.geojson"):
        export("plan.shp")
    assert export("other.csv").with_name("plan.csv").read_text() == before


@pytest.mark.parametrize("problem", ["trajectory", "destination", "roundtrip", "team", "online"])
def test_lines_follow_the_streets_in_their_direction(tmp_path, problem):
    city = grid_town(1)
    graph, stops = city.graph, [0, 27, 42, 63]
    start, first, second, end = (
        dict(zip(("lon", "lat"), graph.lonlat[n], strict=True)) for n in stops
    )
    columns = {"release": 0, "expected": 9e5, "deadline": 1e6, "workload": 1, "reward": 1}
    tasks = [{"id": "a", **first, **columns}, {"id": "b", **second, **columns}]
    worker = {"id": "w", **start, "dest_lon": end["lon"], "dest_lat": end["lat"], "deadline": 1e6}
    trace = [{"worker": "w", **start}, {"worker": "w", **end}] if problem == "trajectory" else None
    instance = roadsc.Instance(
        problem, tasks, [worker | {"radius": 1e6, "detour_rate": 9, "capacity": 2}], trace
    )
    route = {"worker": "w", "tasks": ["a"], **({"egress": 0, "ingress": 1} if trace else {})}
    export_plan(roadsc.Plan(problem, routes=[route]), instance, tmp_path / "a.geojson", city=city)

    (line,) = features(tmp_path / "a.geojson", "route")
    node_at = {tuple(point): node for node, point in enumerate(graph.lonlat.tolist())}
    nodes = [node_at[tuple(point)] for point in line["geometry"]["coordinates"]]
    edges = dict(zip(zip(graph.tail, graph.head, strict=True), graph.length, strict=True))
    passed = [0, 27, *{"team": [], "roundtrip": [0]}.get(problem, [63])]
    shortest = sum(dijkstra(city, [a])[0, b] for a, b in pairwise(passed))
    assert sum(edges[step] for step in pairwise(nodes)) == pytest.approx(shortest)
    assert line["properties"]["distance"] == pytest.approx(shortest, abs=0.05)
    statuses = [task["properties"]["status"] for task in features(tmp_path / "a.geojson", "task")]
    assert statuses == ["done", "unassigned"]
