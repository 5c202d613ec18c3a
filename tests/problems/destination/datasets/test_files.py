"""VRPLIB, Solomon, Li and Lim, and VROOM's JSON."""

import json
from itertools import pairwise

import numpy as np
import pytest

import roadsc
from roadsc.problems.destination.datasets import day, vrp

CVRP = """NAME : toy
COMMENT : GEOFF'S: a DEMAND_SECTION follows
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
3 1.5 2
2 1 1
DEMAND_SECTION
1 0
2 5
3 7
DEPOT_SECTION
1
-1
EOF
"""
TIMED = """TYPE: VRPTW
DIMENSION: 3
VEHICLES: 1
SERVICE_TIME: 4
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: FULL_MATRIX
EDGE_WEIGHT_SECTION
9999 10 50 50
9999 7 12 90 9999
NODE_COORD_SECTION
1 0 0
2 5 5
3 5 5
TIME_WINDOW_SECTION
1 2 100
2 0 30
3 0 40
"""
SOLOMON = """TOY

VEHICLE
NUMBER     CAPACITY
  2         100

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      10         10          0          0        500          0
    1      15.5       22         10         20        120         10
"""
LI_LIM = "2\t9\t0\n0 0 0 0 0 99 0 0 0\n1 6 8 -4 5 50 2 2 0\n2 3 4 4 7 20 1 0 1\n"
VAN, JOB = {"id": 7, "start_index": 0, "end_index": 0}, {"id": 1, "location_index": 1}
SECONDS = [[0, 10, 50], [50, 0, 7], [12, 90, 0]]


def vroom(vehicle=None, job=None, **more):
    content = {"vehicles": [VAN | (vehicle or {})], "jobs": [JOB | (job or {})]}
    return json.dumps(content | {"matrices": {"car": {"durations": SECONDS}}} | more)


@pytest.fixture
def read(tmp_path):
    def from_text(text, **reading):
        (tmp_path / "day").write_text(text)
        return roadsc.read_instance("destination", tmp_path / "day", **reading)

    return from_text


def between(instance, *points):
    return instance.metric.matrix(*[instance.points[list(points)]] * 2).tolist()


def test_vrplib_rounds_half_up_and_gets_enough_vehicles(read):
    instance = read(CVRP)
    assert instance.tasks[["id", "x", "load"]].to_numpy().tolist() == [["2", 1, 5], ["3", 1.5, 7]]
    assert instance.worker_column("max_load").tolist() == [10, 10]
    assert between(instance, 2, 0, 1)[0] == [0, 1, 3]
    assert between(read(CVRP.replace("EUC", "CEIL")), 2, 0, 1)[0] == [0, 2, 3]
    assert read(CVRP.replace("EUC", "EXACT")).metric is None


def test_places_that_share_coordinates_keep_their_own_rows_when_saved(read, tmp_path):
    read(TIMED).save(tmp_path / "saved")
    for instance in (read(TIMED), roadsc.read_instance("destination", tmp_path / "saved")):
        assert between(instance, 2, 0, 1) == SECONDS
        assert instance.metric.symbol == "s"
        assert instance.points[:2] == pytest.approx(np.full((2, 2), 5), abs=1e-6)
    (tmp_path / "saved/matrix.npz").write_bytes(b"PK")
    with pytest.raises(roadsc.StoreError, match="missing or damaged"):
        roadsc.read_instance("destination", tmp_path / "saved")


@pytest.mark.parametrize(
    ("form", "listed"),
    [
        ("LOWER_ROW", "1\n2 4\n3 5 6"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4\n0 3 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("UPPER_COL", "1 2 4 3 5 6"),
    ],
)
def test_triangles_without_coordinates(read, form, listed):
    head = f"TYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_FORMAT: {form}\nEDGE_WEIGHT_SECTION\n"
    instance = read(head + listed)
    assert len(instance.workers) == 1
    assert between(instance, 3, 0, 1, 2) == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def test_a_layout_recovers_the_plane_that_a_matrix_came_from():
    def lines(points):
        return np.linalg.norm(points[:, None] - points, axis=2)

    true = lines(np.random.default_rng(0).random((120, 2)) * 100)
    assert lines(day._laid_out(true)) == pytest.approx(true, abs=0.01)


def test_depots_open_routes_and_a_limit_on_length(read):
    fleet = "CAPACITY_SECTION\n1 8\n2 9\nVEHICLES_DEPOT_SECTION\n1 3\n2 1\nDEPOT_SECTION\n3\n"
    text = CVRP.replace("DEPOT_SECTION\n", fleet).replace("TYPE : CVRP", "TYPE: OVRP\nDISTANCE: 6")
    instance = read(text)
    assert (instance.task_ids, instance.open_ends.all()) == (["2"], True)
    workers = instance.workers[["x", "max_load", "deadline"]]
    assert workers.to_numpy().tolist() == [[1.5, 8, 6], [0, 9, 6]]


def test_past_the_limit_a_matrix_is_refused_and_coordinates_are_not_rounded(read, monkeypatch):
    for module in (day, vrp):
        monkeypatch.setattr(module, "MOST_PLACES", 2)
    assert "not rounded" in read(CVRP).warnings[0]
    for text in (TIMED, vroom()):
        with pytest.raises(roadsc.LimitError, match="3 places"):
            read(text)


def test_solomon_keeps_decimals(read):
    instance = read(SOLOMON)
    task = instance.tasks[["x", "load", "release", "deadline", "service"]]
    assert task.to_numpy().tolist() == [[15.5, 10, 20, 120, 10]]
    assert instance.workers[["deadline", "max_load"]].to_numpy().tolist() == [[500, 100]] * 2
    assert instance.metric is None


def test_li_and_lim_pairs_a_pickup_with_its_delivery(read):
    instance = read(LI_LIM, ends="anywhere")
    columns = ["x", "pickup_x", "load", "deadline", "pickup_deadline", "service", "pickup_service"]
    assert instance.tasks[columns].to_numpy().tolist() == [[6, 3, 4, 50, 20, 2, 1]]
    assert instance.worker_column("speed").tolist() == [1, 1]
    assert instance.open_ends.all()


def test_vroom_jobs_shipments_and_vehicles(read):
    steps = {"pickup": {"id": 9, "location_index": 2, "service": 3}, "delivery": JOB}
    job = {"delivery": [0, 2], "priority": 5, "time_windows": [[20, 80]], "description": "milk"}
    vans = [
        {"id": 1, "start_index": 2, "capacity": [1, 6], "skills": [4], "speed_factor": 2},
        {"id": 2, "end_index": 0, "capacity": [1, 3], "time_window": [5, 500]},
    ]
    shipments = [steps | {"amount": [0, 3], "skills": [4]}]
    instance = read(vroom(job=job, vehicles=vans, shipments=shipments))
    assert instance.task_ids == ["1", "shipment 1"]
    tasks = instance.tasks[["reward", "load", "release", "pickup_service"]]
    assert tasks.to_numpy().tolist() == [[11, 2, 20, 0], [1, 3, 0, 3]]
    assert instance.task_skills == [frozenset(), {"4"}]
    assert instance.task_extras["description"].tolist() == ["milk", ""]
    assert instance.workers[["speed", "max_load"]].to_numpy().tolist() == [[2, 6], [1, 3]]
    assert instance.open_ends.tolist() == [True, False]
    assert between(instance, instance.pickup_points[1], 1)[0] == [0, 90]
    assert between(instance, instance.worker_points[1], 0, 2)[0] == [0, 0, 0]


def test_vroom_without_a_matrix_states_its_speed_and_keeps_its_times(read):
    job = {"id": 1, "location": [6.09, 50.7], "time_windows": [[1600419600, 1600423200]]}
    instance = read(json.dumps({"vehicles": [{"id": 1, "start": [6.08, 50.7]}], "jobs": [job]}))
    assert (instance.metric, instance.planar) == (None, False)
    assert instance.worker_column("speed") * 3.6 == pytest.approx([30])
    assert "30 km/h" in instance.warnings[0]
    assert instance.worker_column("release") == [1600419600 - 86400]
    assert instance.worker_column("deadline") > 1600419600


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (CVRP.replace("EOF\n", "BACKHAUL_SECTION\n1 0\n"), "BACKHAUL_SECTION"),
        (CVRP.replace(": CVRP", ": SDVRP"), "TYPE"),
        ("DISTANCE: 50\n" + TIMED, "DISTANCE"),
        (vroom({"breaks": [{"id": 1}]}), "vehicles.breaks"),
        (vroom({"max_distance": 5}), "vehicles.max_distance"),
        (vroom({"costs": {"fixed": 5}}), "vehicles.costs"),
        (vroom({"capacity": [5, 5]}, {"delivery": [1, 1]}), "vehicles.capacity"),
        (vroom({"capacity": [5]}, {"delivery": [1], "pickup": [1]}), "jobs.pickup"),
        (vroom(job={"time_windows": [[0, 1], [5, 6]]}), "jobs.time_windows"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name_until_it_is_ignored(read, text, name):
    with pytest.raises(roadsc.InputError, match=rf"(?s)(VRPLIB|VROOM).*add --ignore {name}$"):
        read(text)
    assert read(text, ignore=[name]).reading == {"ignore": [name]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CVRP.replace("3 7\n", ""), "DEMAND_SECTION needs rows numbered from 1 to 3"),
        (CVRP.replace("2 5", "2 five"), "line 13: load must be a number"),
        (CVRP.replace("EUC_2D", "GEO"), "GEO is not read"),
        (CVRP.replace("DIMENSION : 3", "DIMENSION : 1e12"), "needs rows"),
        (CVRP.replace("1\n-1", "4\n-1"), "DEPOT_SECTION must list"),
        (TIMED.replace(" 90", ""), "has 9 numbers, and EDGE_WEIGHT_SECTION has 8"),
        (TIMED.replace(" 90", " -90"), "from node 3 to 2"),
        (TIMED.replace("2 0 30", "2 31 30"), "node 2: the window closes"),
        (TIMED.replace("VEHICLES: 1", "VEHICLES: 1000000"), "too many"),
        (SOLOMON.replace("22", "x"), "line 11: y must be a number"),
        (SOLOMON.replace("CUSTOMER", ""), "Solomon's format starts with"),
        (LI_LIM.replace("2 2 0", "2 3 0"), "line 3: 1 must name"),
        (LI_LIM.replace("-4", "-5"), "must be -4, not -5"),
        ("Route #1: 1 2\nCost 5\n", "is a solution"),
        (vroom()[:-1], "is not JSON"),
        ("[1, 2]", "not VROOM's"),
        (vroom(job={"location_index": 3}), r"jobs\[0\]: location_index must be a row"),
        (vroom(job={"service": "5"}), "service must be a number"),
        (vroom(job={"time_windows": [0, 5]}), r"must be \[\[start, end\]\]"),
        (vroom(jobs=[JOB, JOB]), "has the id 1 too"),
        (vroom(vehicles=[VAN, {"id": 2, "profile": "bike"}]), "several profiles"),
        (vroom(matrices={"car": {"durations": [[0, 1], [1]]}}), "a square of numbers"),
        (vroom(matrices={}), "for want of a matrix"),
    ],
)
def test_bad_files_name_the_cause(read, text, message):
    with pytest.raises(roadsc.RoadscError, match=message):
        read(text)


@pytest.mark.parametrize(
    "name", ["formats/A-n32-k5.vrp", "ortec/ORTEC-VRPTW-ASYM-05362619-d1-n212-k20.txt"]
)
def test_a_published_plan_has_its_published_length(data, name):
    path = data / "tours" / name
    instance = roadsc.read_instance("destination", path)
    *routes, cost = path.with_suffix(".sol").read_text().strip().splitlines()
    space, depot = (
        roadsc.get_metric(instance.metric, planar=True).bind(instance.points),
        len(instance.tasks),
    )
    ways = ([depot, *(int(k) - 1 for k in r.split(":")[1].split()), depot] for r in routes)
    travel = sum(space.distance(*leg) for way in ways for leg in pairwise(way))
    assert travel == float(cost.split()[1])


@pytest.mark.parametrize(("text", "travel"), [(TIMED, 29), (CVRP, 8), (LI_LIM, 20)])
def test_a_plan_is_made_and_driven_under_the_files_own_distances(read, tmp_path, text, travel):
    plan = roadsc.solve(read(text))
    assert (plan.unassigned, plan.travel) == ([], travel)
    plan.save(tmp_path / "plan.json")
    saved = roadsc.read_plan(tmp_path / "plan.json")
    assert roadsc.replay(read(text), saved).routes == plan.routes
