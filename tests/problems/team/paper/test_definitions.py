"""What makes each method and option itself: every test fails if another takes its place."""

from itertools import combinations

import pytest

from roadsc import solve
from tests.problems.team.cases import members, on_a_line, random_case

SEEDS = range(8)


def totals(instance, algorithm, **options):
    return {solve(instance, algorithm=algorithm, seed=s, **options).objective for s in SEEDS}


@pytest.mark.parametrize("algorithm", ["gta", "gta-pau"])
def test_greedy_serves_tasks_in_input_order_whatever_they_pay(algorithm):
    instance = on_a_line([0], [1, 0], reward=[1, 9], workload=5)
    assert members(solve(instance, algorithm=algorithm)) == {"a": "0"}


@pytest.mark.parametrize("algorithm", ["gta", "gta-pau"])
@pytest.mark.parametrize(("alpha", "acceptance"), [(1, 0.75), (0, 0.5), (0.2, 0.55)])
def test_alpha_weighs_the_use_of_time_against_the_reward_won(algorithm, alpha, acceptance):
    # Three quarters of the time is work, and half the reward is won.
    instance = on_a_line([1], workload=3, reward=8, expected=0, penalty=1, deadline=9)
    plans = [
        solve(instance, algorithm=algorithm, alpha=alpha, eta=acceptance + d) for d in (-0.01, 0.01)
    ]
    assert [plan.objective for plan in plans] == [4, 0]


def test_the_threshold_is_the_share_of_mates_beside_whom_pay_is_fair():
    # All three are needed, so pay is equal. That is fair beside one of the last one's two mates.
    crew = {"release": [-3600, -18000, -3600]}
    instance = on_a_line([1, 2, 3], crew=crew, workload=150, deadline=60)
    assert totals(instance, "gta-pau", threshold=0.49) == {1}
    assert totals(instance, "gta-pau", threshold=0.5) == {0}


def test_the_range_of_gamma_says_which_pay_is_fair():
    # Pay is 6 and 4 at priorities 3/4 and 1/2. Equation 19 then holds for gamma = 1 alone.
    task = {"workload": 10, "reward": 16, "expected": 0, "penalty": 1, "deadline": 20}
    instance = on_a_line([0, 2], crew={"release": [-3 * 3600, -3600]}, **task)
    assert [route["pay"] for route in solve(instance, algorithm="gta").routes] == [6, 4]
    for low, high, team in [(0.99, 1.01, "01"), (0, 0.99, "0"), (1.01, 9, "0")]:
        plan = solve(instance, algorithm="gta-pau", gamma_min=low, gamma_max=high)
        assert members(plan) == {"a": team}


def stand_in(releases):
    """Worker 1 can do only a. If 0 starts there, 1 must join for nothing before 0 leaves for b."""
    return on_a_line([1, -1], [0, 2], {"radius": 1, "release": releases}, reward=[10, 5])


def test_best_response_makes_no_move_that_gains_nothing_and_annealing_does():
    assert totals(stand_in(0), "br") == totals(stand_in(0), "br-sa", rounds=0) == {10, 15}
    assert totals(stand_in([-3600, -18000]), "br-sa", temperature=0) == {15}
    assert totals(stand_in(0), "br-sa-pau", rounds=0) == {10, 15}


def test_with_pau_such_a_move_needs_fair_pay():
    equal, unequal = stand_in(-3600), stand_in([-3600, -18000])
    assert totals(equal, "br-sa-pau", temperature=0) == {15}
    assert totals(equal, "br-sa-pau", temperature=0, threshold=1) == {10, 15}
    assert totals(unequal, "br-sa-pau", temperature=0) == {10, 15}
    assert totals(unequal, "br-sa-pau", temperature=0, gamma_min=0) == {15}
    # Alone, the slower worker earns 8. Together their pay is 6 and 4, as in the test of gamma.
    crew = {"radius": 1, "release": [-3 * 3600, -3600], "speed": [1, 1 / 3]}
    slower = on_a_line([1, -1], [0, 2], crew, reward=[10, 5], expected=1, deadline=9, penalty=1)
    assert totals(slower, "br-sa-pau", temperature=0) == {10, 13}
    assert totals(slower, "br-sa-pau", temperature=0, gamma_max=1) == {13}


@pytest.mark.parametrize("algorithm", ["br-sa", "br-sa-pau"])
def test_only_heat_takes_a_worker_through_a_loss(algorithm):
    # Each has a task of its own, and c needs both.
    tasks = {"workload": [0, 0, 15], "deadline": 10, "reward": [10, 10, 30]}
    instance = on_a_line([-1, 1], [-1, 1, 0], {"radius": 1}, **tasks)
    assert totals(instance, algorithm, temperature=0) == {20}
    assert totals(instance, algorithm, temperature=10) == {30}


def test_ota_lists_every_minimal_team():
    case = random_case("plane", 1)
    reward, teams = case.valuer(), [t for size in range(1, 7) for t in combinations(range(6), size)]
    minimal = sum(
        all(reward(task, less) < reward(task, team) for less in combinations(team, len(team) - 1))
        for task in range(4)
        for team in teams
    )
    assert case.solve("ota").stats["minimal_teams"] == minimal > 4
