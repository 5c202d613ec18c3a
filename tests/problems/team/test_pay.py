from itertools import permutations

import numpy as np
import pytest

import roadsc
from roadsc.problems.team import pay
from roadsc.problems.team.reward import Terms, reward_of
from tests.problems.team.cases import KINDS, on_a_line, random_case


def test_table_2_of_the_paper():
    # The paper gives the subsets' rewards, not the task: these terms reproduce them.
    terms = Terms(workload=5.0, expected=3.353, deadline=7.0, reward=2.77, penalty=0.102)
    subsets = [[3.06], [1.0], [1.0, 3.06], [1.0, 1.0], [1.0, 1.0, 3.06]]
    rewards = [reward_of(terms, np.array(arrivals)) for arrivals in subsets]
    assert rewards == pytest.approx([0, 2.50, 2.65, 2.75, 2.77], abs=0.0051)
    plan = roadsc.solve(on_a_line([3.06, 1, -1], **terms._asdict()), algorithm="gta")
    assert [route["pay"] for route in plan.routes] == pytest.approx([0.05, 1.36, 1.36], abs=0.006)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_pay_is_the_mean_marginal_contribution_over_all_orders(kind, seed):
    case = random_case(kind, seed, 2, 6, 1.5)
    plan, reward = case.solve("ota"), case.valuer()
    teams = case.teams(plan)
    for route in plan.routes:
        task, worker = int(route["tasks"][0]), int(route["worker"])
        before = [order[: order.index(worker)] for order in permutations(teams[task])]
        gains = [reward(task, (*others, worker)) - reward(task, others) for others in before]
        assert route["pay"] == pytest.approx(np.mean(gains))


def test_sampled_pay_is_close_to_exact_and_adds_up():
    terms, arrivals = Terms(130.0, 12.0, 40.0, 10.0, 0.3), np.linspace(0, 12, pay.MOST_EXACT + 1)
    exact = np.zeros(len(arrivals))
    pay._over_subsets(terms, arrivals, exact.copy(), exact)
    sampled = pay.shapley(terms, arrivals)
    assert sampled.sum() == pytest.approx(reward_of(terms, arrivals))
    assert sampled == pytest.approx(exact, rel=0.1)
    assert sampled != pytest.approx(exact, rel=1e-6)


def test_priority_grows_with_hours_online():
    assert [pay.priority(3600.0 * hours) for hours in (-1, 0, 1, 3)] == [0, 0, 0.5, 0.75]


@pytest.mark.parametrize(
    ("low", "high", "fair"), [(0.3, 0.5, 1), (0.5, 0.6, 1), (0.3, 0.499, 0), (0.501, 1.5, 0)]
)
def test_a_pair_is_fair_if_its_gamma_is_in_range(low, high, fair):
    # At gamma 0.5, f is 0.5 + 0.5 * (0.9 - 0.5) = 0.7 and 0.5 + 0.5 * (0.1 - 0.5) = 0.3.
    assert pay.utility(np.array([7.0, 3.0]), np.array([0.9, 0.1]), 0, low, high) == fair


def test_utility_is_the_share_of_fair_mates_and_one_for_a_lone_worker():
    assert pay.utility(np.array([2.0, 2.0, 9.0]), np.full(3, 0.5), 0, 0.4, 0.6) == 0.5
    assert pay.utility(np.array([2.0]), np.array([0.5]), 0, 0.4, 0.6) == 1


@pytest.mark.parametrize(("pays", "priorities"), [([9.9, 0.1], [0, 0]), ([10, 0], [0.9, 0])])
def test_a_gamma_that_divides_by_zero_makes_nothing_fair(pays, priorities):
    assert pay.utility(np.array(pays, float), np.array(priorities, float), 0, 0.3, 1.5) == 0
