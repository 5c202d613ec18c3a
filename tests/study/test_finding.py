import pytest

from roadsc import Replay
from roadsc.study.finding import finding


def say(objective="tasks", **figures):
    replays = {
        name: Replay(
            promised, done, broken, "network", {}, [], [], done, promised - done, 20_000 - promised
        )
        for name, (promised, done, broken) in figures.items()
    }
    return finding(replays, "network", objective)


def test_the_sentence_gives_parts_that_add_up_and_the_share_closed():
    assert say(euclidean=(120, 80, 50), scaled=(105, 85, 30), network=(100, 100, 0)) == (
        "Planning in straight lines did 80 of 20,000 tasks, skipped 40 and never assigned 19,880; "
        "planning on roads delivered 100, 25% more; scaled straight lines closed 25% of the gap "
        "(85 delivered, 20 skipped)."
    )


@pytest.mark.parametrize(
    ("delivered", "verdict"),
    [
        (7999, "widened the gap"),
        (8000, "closed none of the gap"),
        (8001, "closed 1% of the gap"),
        (9999, "closed 99% of the gap"),
        (10000, "closed the gap"),
        (10001, "closed the gap"),
    ],
)
def test_scaled_is_judged_on_both_sides_of_each_end_of_the_gap(delivered, verdict):
    scaled = (11000, delivered, 3)
    assert verdict in say(euclidean=(12000, 8000, 5), scaled=scaled, network=(10000, 10000, 0))


def test_no_difference_is_only_claimed_when_nothing_broke_either():
    assert "no difference" in say(euclidean=(9, 9, 0), network=(9, 9, 0))
    broke = say(euclidean=(11, 9, 2), network=(9, 9, 0))
    assert "delivered the same" in broke and "no difference" not in broke


def test_it_says_so_when_straight_lines_win():
    text = say("reward", euclidean=(110, 100, 1), scaled=(90, 90, 0), network=(95, 95, 0))
    assert "for 100 in reward;" in text and "95, 5.0% less" in text and "no gap to close" in text


def test_in_a_world_that_made_no_plan_the_roads_are_set_against_the_line():
    plans = {"euclidean": 4, "network": 5}
    replays = {name: Replay(6, done, 1, "", {}, [], [], done) for name, done in plans.items()}
    assert "on roads delivered 5, 25% more" in finding(replays, "travel-time", "tasks")


def test_it_copes_with_nothing_delivered_and_nothing_to_compare():
    assert say(euclidean=(5, 0, 5), network=(3, 3, 0)).endswith("on roads delivered 3.")
    assert "no plan was made on roads" in say(euclidean=(5, 4, 1))
    assert "no other metric" in say(network=(5, 5, 0))
