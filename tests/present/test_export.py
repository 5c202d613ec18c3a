import json
from itertools import pairwise

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest
from typer.main import get_command

import roadsc
from roadsc.cli import app
from roadsc.present.claims import claim
from roadsc.present.export import export_plan
from roadsc.present.reasons import why_skipped
from roadsc.problems.plan import drive_plan
from tests.towns import CENTRE, dijkstra, grid_town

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
        "x,y,release,deadline,reward,service,max_workers,reason,why,driven_with",
        "'@w,0,'=1+1,done,True,3.0,2.5,3.0,0.0,0.0,3.0,1.0,0.0,1,,,euclidean",
        "'@w,1,007,broken,False,,5.5,3.0,4.0,0.0,6.0,1.0,0.0,1,,,euclidean",
        ",,far,unassigned,False,,,9.0,9.0,0.0,1.0,1.0,0.0,1,unreachable,"
        '"Nobody can reach and do it in time, even with no other task.",euclidean',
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


def test_a_plan_is_driven_under_its_own_metric_or_the_export_says_otherwise(tmp_path):
    # The way round by the east is longer, and quicker.
    lonlat = CENTRE.inverse([(0, 0), (0, 900), (500, 450)])
    city = roadsc.City.from_edges(
        lonlat, [0, 0, 2, 1], [1, 2, 1, 0], [900, 700, 700, 900], [900, 10, 10, 900]
    )
    (lon, far_lon, _), (lat, far_lat, _) = lonlat.T
    worker = {"lon": lon, "lat": lat, "speed": city.reference_speed}
    instance = roadsc.Instance(
        "roundtrip", [{"lon": far_lon, "lat": far_lat, "deadline": 30}], [worker]
    )
    roadsc.solve(instance, city, metric="travel-time", algorithm="nnh").save(tmp_path / "p.json")
    plan, out = roadsc.read_plan(tmp_path / "p.json"), tmp_path / "p.csv"

    def exported(**options):
        notes = export_plan(plan, instance, out, city=city, **options)
        return *pd.read_csv(out).loc[0, ["status", "driven_with"]], "".join(notes)

    assert exported() == ("done", "travel-time", "")
    assert plan.itineraries(instance, city)["distance"].tolist()[1:] == [1400, 900]
    export_plan(plan, instance, tmp_path / "p.geojson", city=city)
    assert features(tmp_path / "p.geojson", "route")[0]["properties"]["distance"] == 2300
    status, metric, note = exported(metric="network")
    assert (status, metric) == ("broken", "network")
    assert "made under travel-time, and is driven here under network" in note
    for plan.metric in ("euclidean", "a matrix that is gone"):
        assert f"made under {plan.metric}, and is driven here under network" in exported()[2]


def test_a_workbook_has_a_page_for_each_worker_and_keeps_text(tmp_path):
    tasks = {"id": ["=1+1", "007", "x"], "x": [60, 120, 0], "y": 0, "service": 300}
    tasks |= {"release": ["08:05", "08:00", "21:00"], "deadline": ["08:30", "08:30", "22:00"]}
    workers = WORKERS | {"id": ["=A1", "b"], "release": "08:00", "deadline": "09:00", "speed": 1}
    instance = roadsc.Instance("destination", tasks, workers)
    routes = [{"worker": "=A1", "tasks": ["=1+1"]}, {"worker": "b", "tasks": ["007"]}]
    export_plan(roadsc.Plan("destination", routes=routes), instance, tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert not [c for sheet in book for row in sheet for c in row if c.data_type == "f"]
    assert pd.read_excel(tmp_path / "a.xlsx")["arrival_time"][0] == "08:05:00"
    sheet = book["Itineraries"]
    rows = list(sheet.values)
    assert rows[1][0] == "=A1"
    assert rows[4][:9] == (
        *(1, "=1+1", 60, "08:01:00", "0:04:00", "0:05:00", "08:10:00", "0:29:00"),
        "08:05 to 08:30",
    )
    assert [rows[cut.id][0] for cut in sheet.row_breaks.brk] == ["b"]
    assert sheet.print_title_rows == "$1:$1" and sheet.sheet_properties.pageSetUpPr.fitToPage
    left = list(book["Not done"].values)[1]
    assert left == ("x", "21:00 to 22:00", "Its window lies outside every shift.")

    export_plan(
        roadsc.Plan("destination", routes=routes), instance, tmp_path / "a.csv", itineraries=True
    )
    assert pd.read_csv(tmp_path / "a.csv")["stop"].tolist() == ["start", "task", "end"] * 2


@pytest.fixture
def delivery_day():
    """A van takes two of three orders. Some of the user's headers are also ours."""
    lon, lat = grid_town(1).graph.lonlat[[0, 27, 42, 63, 9]].T
    tasks = {"id": ["a", "b", "c"], "lon": lon[1:4], "lat": lat[1:4], "load": [3, 4, 99]}
    tasks |= {"pickup_lon": [lon[4], None, None], "pickup_lat": [lat[4], None, None]}
    tasks |= {
        "Customer": ["=Ida", "O\uffffle", "Udo"],
        "Phone": ["007", "", "+49 1"],
        "Status": "new",
    }
    workers = {"id": ["w"], "lon": lon[0], "lat": lat[0], "deadline": 9e3, "max_load": 9}
    workers |= {"speed": 5, "Phone": "0170"}
    instance = roadsc.Instance("destination", tasks, workers, ends="anywhere")
    return roadsc.Plan("destination", routes=[{"worker": "w", "tasks": ["a", "b"]}]), instance


def test_the_users_columns_reach_every_export_as_text(delivery_day, tmp_path):
    for suffix in ("csv", "xlsx", "geojson"):
        export_plan(*delivery_day, tmp_path / f"a.{suffix}", city=grid_town(1))
    points = [feature["properties"] for feature in features(tmp_path / "a.geojson", "task")]
    sheet = pd.read_excel(tmp_path / "a.xlsx", dtype=str)
    for table in (pd.read_csv(tmp_path / "a.csv", dtype=str), sheet, pd.DataFrame(points)):
        assert table.loc[0, ["Phone", "worker Phone", "task Status"]].tolist() == [
            "007",
            "0170",
            "new",
        ]
        assert table.loc[2, ["Customer", "reason"]].tolist() == ["Udo", "too_heavy"]
    assert features(tmp_path / "a.geojson", "route")[0]["properties"]["worker Phone"] == "0170"
    assert len(features(tmp_path / "a.geojson", "pickup")) == 1

    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    heading, _, summary, *rows = book["Itineraries"].values
    stops = pd.DataFrame(rows, columns=heading)
    assert stops["Stop"].tolist() == ["Start", "Pick up a", "Drop off a", "b"]
    assert stops["On board"].tolist() == [4, 7, 4, 0] and "Phone: 0170" in summary[0]
    assert stops["Details"][2] == "Customer: =Ida\nPhone: 007\nStatus: new\nLoad: 3"
    lon, lat = delivery_day[1].points[1]
    assert list(book["Itineraries"])[-1][-1].hyperlink.target.endswith(f"={lat:.6f},{lon:.6f}")
    assert "Customer: Udo" in book["Not done"]["B2"].value


@pytest.mark.parametrize(
    ("tasks", "workers", "said"),
    [
        ({"load": 6}, {"max_load": 10}, "12 would be on board, where 10 is the most"),
        ({}, {"max_tasks": 1}, "the route has 2 tasks, where 1 is the most"),
        ({"skills": ["", "ice"]}, {"skills": "lift"}, "task b needs what the worker lacks: ice"),
        ({}, {"deadline": 3}, "the route would end at 4 s, but the shift ends at 3 s"),
    ],
)
def test_a_skipped_task_names_the_rule_that_it_breaks(tasks, workers, said):
    tasks = {"id": ["a", "b"], "x": [1, 2], "y": 0} | tasks
    workers = {"id": ["w"], "x": 0, "y": 0, "deadline": 9} | workers
    instance = roadsc.Instance("destination", tasks, workers, ends="home")
    plan = roadsc.Plan("destination", routes=[{"worker": "w", "tasks": ["a", "b"]}])
    assert why_skipped(drive_plan(plan, instance)) == {1: f"w skips it: as planned, {said}."}


def test_geodataframes_survive_a_geopackage(delivery_day, tmp_path):
    plan, instance = delivery_day
    for frame, kinds in (
        (plan.to_gdf(instance, grid_town(1)), ["route", "task", "pickup", "task", "task"]),
        (instance.to_gdf(), ["task", "task", "task", "pickup", "worker"]),
    ):
        frame.to_file(tmp_path / "a.gpkg")
        read = gpd.read_file(tmp_path / "a.gpkg").set_index("kind")
        assert read.index.tolist() == kinds and read.crs == "EPSG:4326"
        assert read.geometry["pickup"].coords[0] == pytest.approx(instance.points[-1])
        assert read["Phone"]["pickup"] == "007"
        json.loads(
            frame.to_json(), parse_constant=pytest.fail
        )  # as `explore` hands it to a browser


def test_out_given_twice_writes_both_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    roadsc.Instance("destination", TASKS, WORKERS).save("day")
    run = get_command(app).main
    run(
        ["solve", "destination", "day", "--algorithm", "ga", "--out", "a.json", "--out", "a.csv"],
        standalone_mode=False,
    )
    assert "of 3 tasks, not proven optimal; travel 6, not proven least" in capsys.readouterr().out
    run(
        ["export", "destination", "day", "a.json", "--out", "b.csv", "--out", "b.geojson"],
        standalone_mode=False,
    )
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()
    assert len(features(tmp_path / "b.geojson", "task")) == 3


@pytest.mark.parametrize(
    ("served", "about", "said"),
    [
        (3, {"optimal": True}, "all 3 tasks; 125,400 m of travel, not proven least"),
        (
            3,
            {"optimal": True, "travel_optimal": True},
            "all 3 tasks; 125,400 m of travel, proven least",
        ),
        (2, {"optimal": True, "travel": None}, "2 of 3 tasks, proven optimal"),
        (
            2,
            {"objective": 7.5, "bound": 9},
            "2 of 3 tasks for a reward of 7.50, not proven optimal (bound 9);",
        ),
    ],
)
def test_a_claim_says_what_is_proven(delivery_day, served, about, said):
    route = {"worker": "w", "tasks": ["a", "b", "c"][:served]}
    plan = roadsc.Plan(
        "destination", routes=[route], **{"objective": served, "travel": 125_400.2} | about
    )
    assert claim(plan, delivery_day[1]).startswith(f"serves {said}")
