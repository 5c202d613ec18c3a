import numpy as np

from roadsc.tours.insertion import STOP, added_time, make_room, retime


def drive(route):
    clock = route[0]["opens"]
    for stop in route[1:]:
        clock = max(clock + stop["leg"], stop["opens"])
        if clock > stop["closes"]:
            return False
        clock += stop["stay"]
    return True


def test_the_constant_time_check_agrees_with_driving_the_route():
    # Small whole numbers, so that many cases lie exactly on a deadline.
    rng, outcomes = np.random.default_rng(0), []
    for _ in range(1500):
        size = rng.integers(3, 7)
        grown = np.zeros(size, STOP)
        grown["opens"] = np.sort(rng.integers(0, 20, size))
        grown["closes"] = grown["opens"] + rng.integers(0, 20, size)
        grown["leg"][1:], grown["stay"][1:-1] = rng.integers(0, 6, size - 1), rng.integers(3)
        at = int(rng.integers(1, size - 1))
        new, route = grown[at], np.delete(grown, at)
        route[at]["leg"] = rng.integers(6)
        on_time, busy = retime(route)
        assert on_time == drive(route)
        assert busy == route["leg"].sum() + route["stay"].sum()
        if on_time:
            terms = new["leg"], grown[at + 1]["leg"], new["opens"], new["closes"], new["stay"]
            added = added_time(route[at - 1], route[at], *terms)
            outcomes.append(drive(grown))
            assert added == (retime(grown)[1] - busy if outcomes[-1] else np.inf)
    assert 100 < sum(outcomes) < len(outcomes) - 100


def test_make_room_moves_the_later_stops_back():
    route = np.zeros(5, STOP)
    route["task"] = [-1, 7, 8, -1, 99]
    make_room(route, 2)
    assert route["task"][[0, 1, 3, 4]].tolist() == [-1, 7, 8, -1]
