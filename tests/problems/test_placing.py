import numpy as np
import pytest
from scipy.spatial.distance import pdist

import roadsc
from roadsc import City, Instance
from tests.towns import CENTRE, grid_town

TOWN = grid_town(side=12)


def factor_of(placed):
    return float(placed.notes[-1].split("multiplied by ")[1].split(",")[0])


@pytest.mark.parametrize("problem", ["trajectory", "destination", "roundtrip", "team", "online"])
def test_lengths_and_speeds_share_the_stated_factor_and_all_else_stays(problem):
    plane = roadsc.generate(problem, tasks=30, workers=8)
    placed = plane.placed_on(TOWN)
    factor = factor_of(placed)
    apart = pdist(TOWN.projection.forward(placed.points))
    assert apart == pytest.approx(factor * pdist(plane.points), rel=1e-3, abs=0.01)
    assert 900 < np.ptp(TOWN.projection.forward(placed.points), axis=0).max() < 1200
    for table in ("tasks", "workers"):
        before, after = getattr(plane, table), getattr(placed, table)
        for name in (column.name for column in plane.columns_of(table)):
            times = factor if name in ("speed", "radius") else 1
            assert after[name].tolist() == pytest.approx(times * before[name], rel=1e-3)
    assert plane.planar and placed.task_ids == plane.task_ids


def test_the_points_keep_off_a_bay():
    """Streets every 100 m on 3 km square, but for its north-eastern 2 km square."""
    cells = [(i, j) for i in range(31) for j in range(31) if min(i, j) <= 10]
    steps = [(a, b) for a in cells for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in cells]
    ends = np.array([[cells.index(cell) for cell in step] for step in steps])
    shore = City.from_edges(CENTRE.inverse(100.0 * np.array(cells)), *np.r_[ends, ends[:, ::-1]].T)
    placed = roadsc.generate("online", tasks=300, workers=1).placed_on(shore)
    assert np.quantile(shore.snap(placed.points).distance, 0.9) < 200
    assert np.ptp(CENTRE.forward(placed.points), axis=0).min() > 1000


def test_pickups_open_ends_and_extras_come_along():
    tasks = {"x": [0, 10], "y": [0, 10], "pickup_x": [10, None], "pickup_y": [0, None]}
    workers = {"x": [0], "y": [10], "deadline": [99]}
    plane = Instance("destination", tasks | {"Customer": ["a", "b"]}, workers, ends="anywhere")
    placed = plane.placed_on(TOWN)
    assert placed.open_ends.all() and placed.pickup_points.tolist() == [4, -1]
    assert placed.task_extras["Customer"].tolist() == ["a", "b"]
    assert "workers.speed" not in placed.defaulted


def test_one_point_and_none_are_placed_and_degrees_are_refused():
    for count in (0, 1):
        table = {"x": [5.0] * count, "y": [5.0] * count}
        placed = Instance("roundtrip", table, table).placed_on(TOWN)
        assert factor_of(placed) == 1
    with pytest.raises(roadsc.InputError, match="lon,lat already"):
        placed.placed_on(TOWN)
