"""What was released keeps working: its names, arguments and flags, and the files that it wrote."""

import json
import pkgutil
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import roadsc
from tests.released import surface

PROBLEMS = ("trajectory", "destination", "roundtrip", "team", "online")
ORDERED = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(params=["4f2fd88", "26f7afa"])
def release(request):
    return Path(__file__).parent / request.param


@pytest.fixture
def promised(release):
    return json.loads((release / "surface.json").read_text())


@pytest.fixture
def gave(release, tmp_path, monkeypatch):
    """What the release's files gave. The test runs in a copy of their folder."""
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return json.loads((release / "gave.json").read_text())


def faults(old, new):
    """Why a call that suited the `old` parameters might not suit the `new`."""
    now = {name: (kind, default) for name, kind, default in new}
    for name, kind, default in old:
        if name not in now or default not in (None, now[name][1]):
            yield f"{name} is gone or has another default"
        elif now[name][0] not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is passed another way"
    before, after = ([p[0] for p in some if p[1] in ORDERED] for some in (old, new))
    if after[: len(before)] != before:
        yield "the order changed"
    for name in now.keys() - {p[0] for p in old}:
        if now[name][1] is None and not now[name][0].startswith("VAR"):
            yield f"{name} is newly required"


@pytest.mark.parametrize(
    "changed",
    [lambda b, a, c=1: 0, lambda a, b, c=2: 0, lambda a, b: 0, lambda a, b, c=1, *, d: 0],
)
def test_a_changed_signature_is_noticed(changed):
    old = surface.parameters(lambda a, b, c=1: 0)
    assert list(faults(old, surface.parameters(changed)))
    assert not list(faults(old, surface.parameters(lambda a, b, c=1, d=2, *, e=3: 0)))


def test_every_name_takes_its_arguments(promised):
    found = []
    for path, old in promised["names"].items():
        home, _, name = path.rpartition(".")
        owner = pkgutil.resolve_name(home)
        if not hasattr(owner, name):
            found += [f"{path} is gone"] * (name not in getattr(owner, "__dataclass_fields__", ()))
        elif old is not None:
            new = surface.parameters(getattr(owner, name))
            found += [f"{path}: {fault}" for fault in faults(old, new)]
    assert found == []


def test_every_command_takes_its_flags(promised):
    now = surface.commands()
    for name, old in promised["commands"].items():
        assert now[name]["arguments"] == old["arguments"], name
        assert now[name]["flags"].keys() >= old["flags"].keys(), name
        required = [flag for flag, needed in now[name]["flags"].items() if needed]
        assert all(old["flags"].get(flag) for flag in required), name


def test_every_algorithm_and_generator_takes_its_options(promised):
    now = surface.options()
    for owner, options in promised["options"].items():
        for name, (default, choices) in options.items():
            # To a generator None means "as before, unless there is real demand".
            assert now[owner][name][0] in (default, *["None"] * ("generate" in owner)), (
                owner,
                name,
            )
            assert set(now[owner][name][1]) >= set(choices), (owner, name)


@pytest.mark.parametrize("state", ["as stored", "without its index", "saved again"])
def test_a_city_opens_whole_and_gives_its_distances(gave, state):
    if state == "without its index":
        shutil.rmtree("town/index")
    elif state == "saved again":
        roadsc.open_city("town").save("town")
    city = roadsc.open_city("town")
    counts = city.graph.nodes, len(city.places), len(city.bus_routes)
    assert counts == (gave["nodes"], gave["places"], gave["bus_routes"])
    space = roadsc.get_metric("network", city).bind(gave["points"])
    assert space.coordinates.tolist() == gave["snapped"]
    for metric, matrix in gave["matrices"].items():
        np.testing.assert_allclose(roadsc.matrix(gave["points"], city, metric=metric), matrix)


@pytest.mark.parametrize("release", ["26f7afa"], indirect=True)
@pytest.mark.parametrize("saved_again", [False, True])
def test_a_calibrated_city_keeps_what_it_learned(gave, saved_again):
    if saved_again:
        roadsc.open_city("learned").save("learned")
    for metric, matrix in gave["learned"].items():
        now = roadsc.matrix(gave["points"], "learned", metric=metric, at="Mon 08:30")
        np.testing.assert_allclose(now, matrix)


@pytest.mark.parametrize("release", ["26f7afa"], indirect=True)
@pytest.mark.parametrize("name", ["plane", "confirmed"])
def test_a_journal_of_best_loads_with_all_that_was_reported(gave, name):
    """Its last events are planned again, by today's search, so only the plans may differ."""
    day = roadsc.Dispatcher.load(f"{name}.journal", "town" if name == "confirmed" else None)
    then, plans, plan = gave["days"][name], day.plans(), day.to_plan()
    assert (day.now, plans.keys()) == (then["now"], then["plans"].keys())

    def holders(routes):
        return {task: route["worker"] for route in routes for task in route["tasks"]}

    old, new = holders(then["routes"]), holders(plan.routes)
    assert sorted([*new, *plan.unassigned]) == sorted([*old, *then["unassigned"]])
    lines = [json.loads(line[9:]) for line in Path(f"{name}.journal").read_text().splitlines()[1:]]
    done = [line[1][0] for line in lines if isinstance(line, list) and line[0] == "complete_task"]
    checkpoints = [line for line in lines if isinstance(line, dict)]
    done += [row[1] for line in checkpoints for row in line["closed"] if row[3] == "done"]
    assert done
    assert all(new[task] == old[task] for task in [*done, *then["locked"]])
    assert not {visit.task for visits in plans.values() for visit in visits} & set(done)
    assert day.reward == then["reward"] or name == "plane"
    for task in then["locked"]:
        day.unlock_task(task)


@pytest.mark.parametrize("release", ["26f7afa"], indirect=True)
@pytest.mark.parametrize("file", ["plane.day", "confirmed.day", "fast.day", "fast.journal"])
def test_a_dispatchers_day_loads_whole(gave, file):
    day = roadsc.Dispatcher.load(file, "town" if file == "confirmed.day" else None)
    then = gave["days"][Path(file).stem]
    assert (day.now, day.reward) == (then["now"], then["reward"])
    assert day.plans().keys() == then["plans"].keys()
    for worker, visits in day.plans().items():
        old = then["plans"][worker]
        assert [visit.task for visit in visits] == [task for task, _ in old]
        assert [visit.arrival for visit in visits] == pytest.approx([time for _, time in old])
    plan = day.to_plan()
    assert plan.unassigned == then["unassigned"]
    assert [(r["worker"], r["tasks"]) for r in plan.routes] == [
        (r["worker"], r["tasks"]) for r in then["routes"]
    ]
    assert then["locked"]
    for task in then["locked"]:
        day.unlock_task(task)  # which is refused unless the task is locked


@pytest.mark.parametrize("problem", PROBLEMS)
def test_an_instance_and_its_plan_replay_as_they_did(gave, problem):
    instance, plan = roadsc.read_instance(problem, problem), roadsc.read_plan(f"{problem}.json")
    assert plan.to_dict() == json.loads(Path(f"{problem}.json").read_text())
    now, then = roadsc.replay(instance, plan, "town").to_dict(), gave["replays"][problem]
    assert then["delivered"] > 0
    for key in then.keys() - {"routes"}:
        assert now[key] == pytest.approx(then[key]), key
    for route, old in zip(now["routes"], then["routes"], strict=True):
        assert (route["worker"], route["tasks"]) == (old["worker"], old["tasks"])
        assert route["arrivals"] == pytest.approx(old["arrivals"])


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_seed_generates_the_instance_that_it_did(gave, problem):
    then = roadsc.read_instance(problem, problem)
    now = roadsc.generate(problem, "town", tasks=len(then.tasks), workers=len(then.workers))
    pd.testing.assert_frame_equal(now.tasks, then.tasks)
    pd.testing.assert_frame_equal(now.workers, then.workers)


def test_a_sweep_resumes_from_its_stored_runs(gave):
    table = roadsc.sweep("study.toml", "sweep", jobs=1, formats=[]).table
    assert table[list(gave["sweep"])].to_dict("list") == gave["sweep"]  # even the seconds


def test_a_plan_that_numbered_rows_whose_ids_are_now_read():
    tasks = {"order": ["1", "0"], "x": [1, 9], "y": [0, 0], "deadline": [5, 5]}
    instance = roadsc.Instance("roundtrip", tasks, {"courier": ["Ann"], "x": [0], "y": [0]})
    stored = roadsc.Plan("roundtrip", "nnh", routes=[{"worker": "0", "tasks": ["0"]}])
    for plan in (stored, roadsc.solve(instance, algorithm="nnh")):
        assert roadsc.replay(instance, plan).routes[0]["arrivals"] == [1]
