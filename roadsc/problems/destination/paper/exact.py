"""Algorithm 2: list the valid sets, split the workers into a tree, and search it."""

from typing import Annotated, Any, Literal

import numpy as np

from roadsc.base.progress import step
from roadsc.base.slices import share_of
from roadsc.base.solving import Route, Run, Solution
from roadsc.base.types import Ints
from roadsc.metrics import Space
from roadsc.problems.destination.greedy import TIME_LIMIT, Greedy, greedy_instead
from roadsc.problems.destination.listing import NO_SETS, Lister, joined
from roadsc.problems.destination.plans import Tours, paper_model, solution_of
from roadsc.problems.destination.reach import (
    Reach,
    reachable_in,
    reachable_reward,
    restricted,
    too_dense,
    uncontested,
)
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.shared.tree.dependency import components, contested, wants_table
from roadsc.problems.shared.tree.search import KEPT, NOTHING, Choices, Found, decompose, search
from roadsc.tours.model import Model
from roadsc.tours.rules import Checker

Tree = Annotated[Literal["balanced", "random"], Option("how the root of each subtree is chosen")]
Memo = Annotated[bool, Option("remember the results of subtrees, which the paper does not")]
_LISTING_SHARE = 0.7  # of the time, so that the groups that are listed are also searched
_WINDING_UP = 6e-5  # seconds for each worker, from the end of the search to the plan


def solve_exactly(
    instance: Instance, space: Space, run: Run, least_travel: bool = False, **how: Any
) -> Solution:
    """`how` holds the options of `shared.tree.search.search`, whose `walk` is Algorithm 3."""
    model = paper_model(instance)
    if too_dense(model, space, run):
        return greedy_instead(model, space, run, "memory")
    reach = reachable_in(run.remaining(TIME_LIMIT) / 2, model, space, run.threads)
    if reach is None:
        return greedy_instead(model, space, run, "time")
    greedy = Greedy(model, space, reach)
    greedy.assign(run)
    if _WINDING_UP * model.workers > max(run.remaining(TIME_LIMIT), 0.05):
        solution = solution_of(model, space, greedy.tours(), reachable_reward(model, reach))
        solution.notes.append("The time limit came before the search: this is the greedy plan.")
        return solution
    exact = _Exact(model, space, reach, run, how)
    tours, found, bound = exact.improve(greedy.tours(), cheapest=False)
    stats = found.stats
    if exact.unlisted:
        del stats["search_depth"]
        if (depth := exact.whole_depth()) is not None:
            stats["search_depth"] = depth
    if least_travel and exact.late():
        found.optimal = False
    elif least_travel:
        tours, found, second = exact.improve(tours, cheapest=True)
        bound = min(bound, second)
    solution = solution_of(model, space, tours, bound, **stats)
    if least_travel:
        solution.stats["travel_optimal"] = found.optimal and not exact.unlisted
        solution.travel_optimal = bool(solution.optimal and solution.stats["travel_optimal"])
        if solution.optimal and not solution.stats["travel_optimal"]:
            solution.notes.append("The reward is optimal, but the travel cost is not proven least.")
    if not solution.optimal:
        cause = "The search reached its limit"
        if exact.unlisted:
            cause = (
                f"{exact.unlisted:,} workers keep their greedy routes, as their groups have too "
                "many valid task sets to list within the limits"
            )
        solution.notes.append(f"{cause}: the plan is not proven optimal. Try the algorithm best.")
    return solution


class _Exact:
    """The search on those groups of rivals whose sets can be listed."""

    def __init__(
        self, model: Model, space: Space, reach: Reach, run: Run, how: dict[str, Any]
    ) -> None:
        self.model, self.space, self.reach, self.run, self.how = model, space, reach, run, how
        self.wants = wants_table(reach.first, reach.task, model.tasks)
        self.groups = components(contested(self.wants, model.max_workers))
        self.unlisted = 0  # workers

    def seconds(self) -> float:
        return self.run.remaining(TIME_LIMIT) - _WINDING_UP * self.model.workers

    def late(self) -> bool:
        return self.seconds() <= 0

    def whole_depth(self) -> int | None:
        """The depth of the trees of all groups, listed or not, if they can be built in time."""
        shape = {"tree": self.how["tree"], "small_first": False}
        if self.late():
            return None
        forest = decompose(self.wants, self.model.max_workers, self.run, self.late, **shape)[1]
        return None if self.late() or len(forest.chooser) < self.model.workers else forest.depth

    def improve(self, tours: Tours, *, cheapest: bool) -> tuple[Tours, Found, float]:
        """A plan at least as good, the search's own account, and a bound on the reward."""
        model, run = self.model, self.run
        limits = self.space, self.reach, run.memory_limit
        maximal = self.space.triangle and not cheapest
        addable = maximal | (uncontested(model, self.reach) & (model.reward > 0))
        lister = Lister(model, *limits, addable=addable, cheapest=cheapest)
        lists, listed = [NO_SETS] * len(tours), np.zeros(len(tours), bool)
        listing = share_of(self.seconds, _LISTING_SHARE)
        with step("Listing valid task sets", len(tours)) as advance:
            for group in self.groups:
                own = lister.of_group(group, model.max_workers, listing)
                for worker, sets in zip(group.tolist(), own or (), strict=False):
                    lists[worker], listed[worker] = sets, True
                advance(len(group))
        self.unlisted = int((~listed).sum())
        first, start, sets = joined(lists)
        del lists
        choices = Choices(first, start, sets.task, sets.reward, model.max_workers)
        known = listed * np.array([model.reward[tour].sum() for tour in tours])
        known_cost = None
        if maximal:
            choices = choices._replace(worth=model.reward)
        if cheapest:
            bare = np.nan_to_num(self.space.pairs(model.start, model.end), posinf=0)
            choices = choices._replace(cost=sets.length - np.repeat(bare, np.diff(first)))
            routes = [Route(worker, tour) for worker, tour in enumerate(tours)]
            driven = [sum(trip.legs) for trip in Checker(model, self.space).trips(routes)]
            known_cost = np.where(listed & np.array(list(map(bool, tours)), bool), driven - bare, 0)
        seconds = self.seconds()
        found = search(
            choices, run, seconds=seconds, known=known, known_cost=known_cost, **self.how
        )
        found.stats |= {
            "groups": len(self.groups),
            "largest_group": max(map(len, self.groups), default=0),
            "sets": len(sets.size),
        }
        beyond = reachable_reward(model, restricted(self.reach, ~listed[self.reach.worker]))
        chosen = np.where(listed, found.chosen, KEPT)
        return _chosen_tours(choices, chosen, tours), found, found.bound + beyond


def _chosen_tours(choices: Choices, chosen: Ints, kept: Tours) -> Tours:
    """Each worker's set, less the tasks that earlier workers have filled."""
    room, tours = choices.capacity.tolist(), []
    for number, tour in zip(chosen.tolist(), kept, strict=True):
        if number == NOTHING:
            tour = []
        elif number != KEPT:
            tour = choices.item[choices.start[number] : choices.start[number + 1]].tolist()
        tours.append([task for task in tour if room[task] > 0])
        for task in tours[-1]:
            room[task] -= 1
    return tours
