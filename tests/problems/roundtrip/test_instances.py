import gzip

import numpy as np
import pytest

from roadsc import InputError, generate, read_instance, replay, solve
from tests.problems.roundtrip.cases import town
from tests.problems.shared.demand_files import TOWN, checkins_file

ROWS = [
    "0\t2010-10-19T23:55:27Z\t37.75\t-122.42\t22847",
    "0\t2010-09-18 07:30:00+0000\t37.5\t-122.25\t420315",
    "1\t2010-10-17T16:00:00Z\t30.26\t-97.76\t316637",
]
TEXT = "\n".join(ROWS) + "\n"


@pytest.mark.parametrize("on_roads", [False, True])
def test_generated_instances_repeat_and_have_deadlines_that_matter(on_roads):
    city = town() if on_roads else None
    instance, again = (generate("roundtrip", city, tasks=300, workers=30, seed=1) for _ in "12")
    assert instance.tasks.equals(again.tasks)
    assert instance.workers.equals(again.workers)
    assert instance.workers["speed"].nunique() >= instance.workers["service"].nunique() > 20
    assert 60 < solve(instance, city, algorithm="nnh").objective < 240
    assert not len(generate("roundtrip", city, tasks=0, workers=0).points)


def test_clustered_tasks_lie_within_a_few_kilometres_of_their_centre():
    tasks = generate("roundtrip", tasks=1000, workers=1, clusters=1).tasks[["x", "y"]].to_numpy()
    crowds = (np.linalg.norm(tasks[:, None] - tasks, axis=2) < 5000).sum(axis=1)
    assert 500 <= crowds.max() < 510


def saved(folder, content):
    path = folder / "checkins.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        gzip.compress(TEXT.encode()),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace("\t", ";").replace(".", ","),
        "Check-ins\nuser,time,lat,lon,place\n" + TEXT.replace("\t", ",").replace("\n", "\n\n"),
    ],
)
def test_check_ins_of_the_papers_region_expire_at_their_local_time_of_day(tmp_path, content):
    instance = read_instance("roundtrip", saved(tmp_path, content))
    assert instance.tasks[["lon", "lat", "deadline"]].to_numpy().tolist() == [
        [-122.42, 37.75, 15 * 3600 + 55 * 60 + 27],
        [-122.25, 37.5, 23.5 * 3600],
    ]
    assert 18 * 3600 <= instance.workers["deadline"][0] <= 20 * 3600
    assert "Of 3 check-ins, the 2 inside -125,35,-120,40" in instance.notes[0]


def test_check_ins_are_chosen_by_box_month_and_city(tmp_path):
    path = str(saved(tmp_path, TEXT + "2\t2010-10-01T12:00:00Z\t50.772\t6.083\t5\n"))
    assert generate("roundtrip", checkins=path, month="2010-10").task_ids == ["1"]
    assert generate("roundtrip", checkins=path, bbox="-100,30,-90,31").task_ids == ["3"]
    assert generate("roundtrip", town(), checkins=path).task_ids == ["4"]
    for options in ({"month": "2011-01"}, {"month": "May"}, {"bbox": "1,2,3"}):
        with pytest.raises(InputError, match=next(iter(options.values()))):
            generate("roundtrip", checkins=path, **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no check-ins"),
        ("id,lon,lat\n1,2,3\n", "tasks.csv"),
        (TEXT.replace("37.5", "north"), "line 2, column lat"),
        (TEXT.replace("2010-10-17", "17/10/2010"), "line 3, column time"),
        (TEXT.replace("2010-10-19T23:55:27Z", "noon"), "line 1"),
        (TEXT.replace("37.75\t-122.42", "-122.42\t37.75"), "line 1, column lat"),
        (TEXT[:-10], "line 3"),
        ("user\ttime\tlon\tlat\tplace\n" + TEXT, "line 2, column lat"),
        ("who\twhen\tlon\tlat\twhere\n" + TEXT, "line 1"),
        (gzip.compress(TEXT.encode())[:-9], "cannot be read"),
    ],
)
def test_faulty_check_ins_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_instance("roundtrip", saved(tmp_path, content))


def test_the_real_sample_solves(data):
    instance = read_instance("roundtrip", data / "crowdsourcing" / "gowalla_first10k.tsv")
    result = replay(instance, solve(instance, algorithm="k-mp"))
    assert len(instance.tasks) == 1755
    assert (result.broken, result.delivered) == (0, result.promised)
    assert result.delivered > 500


def test_demand_gives_tasks_that_expire_at_their_time_and_homes_at_other_places(tmp_path):
    nodes = np.flatnonzero(TOWN.can_stop)[:12]
    rows = [(k, f"2010-10-0{1 + k % 3}T07:{5 * k:02}:00Z", node) for k, node in enumerate(nodes)]
    options = {"demand": checkins_file(tmp_path, rows), "timezone": "Etc/GMT-1", "spread": 0}
    instance = generate("roundtrip", TOWN, tasks=9, workers=3, hours="07:30-09:00", **options)
    found = TOWN.snap(instance.points).node
    assert sorted(found) == nodes.tolist()
    assert (instance.tasks["deadline"] == 1800 + 300 * nodes.searchsorted(found[:9])).all()
    assert instance.workers["deadline"].between(0.9 * 5400, 5400).all()
    assert instance.workers["speed"].tolist() == pytest.approx([TOWN.reference_speed] * 3)
    anywhere = generate("roundtrip", TOWN, tasks=9, workers=20, homes="uniform", speed=3, **options)
    assert len(set(TOWN.snap(anywhere.points).node)) > 12
    assert (anywhere.workers["speed"] == 3).all()
    with pytest.raises(InputError, match="inside 0,0,1,1"):
        generate("roundtrip", bbox="0,0,1,1", **options)
