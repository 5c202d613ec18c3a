"""The papers' claims, each as a comparison within one experiment of its study file."""

from typing import Any, NamedTuple

MORE, LESS, LEVEL = 1, -1, 0


class Claim(NamedTuple):
    """That `measure` is more, less or level where `column` is `this`, against where it is `that`.

    `max` and `min` stand for the ends of a parameter's values, which differ between the sizes.
    """

    text: str
    experiment: str
    column: str
    this: Any
    that: Any
    expected: int = MORE
    measure: str = "delivered"
    algorithm: str | None = None


def versus(text: str, experiment: str, this: str, that: str, *rest: Any) -> Claim:
    """A claim about two algorithms."""
    return Claim(text, experiment, "algorithm", this, that, *rest)


def trend(text: str, experiment: str, column: str, algorithm: str, *rest: Any) -> Claim:
    """A claim about one algorithm, from a parameter's least value to its greatest."""
    return Claim(text, experiment, column, max, min, *rest)._replace(algorithm=algorithm)


# fmt: off
DETOUR, TIME, PAY = "detour_per_task", "time_per_task", "payoff_difference"
CLAIMS = {
    "trajectory": [
        versus("`meg-gt` assigns more than `pnn`", "methods", "meg-gt", "pnn"),
        versus("`meg-gt` assigns more than `gals`", "methods", "meg-gt", "gals"),
        versus("with less detour a task than `pnn`", "methods", "meg-gt", "pnn", LESS, DETOUR),
        versus("with less detour a task than `gals`", "methods", "meg-gt", "gals", LESS, DETOUR),
        versus("and about as many as `em-greedy`", "methods", "meg-gt", "em-greedy", LEVEL),
        versus("Pruning loses nothing (`meg-gt`, `meg`)", "methods", "meg-gt", "meg", LEVEL),
        versus("`insert` assigns more than `meg-gt`", "methods", "insert", "meg-gt"),
        versus("`em-mm` assigns more than `meg-gt`", "methods", "em-mm", "meg-gt"),
        trend("Larger coalitions assign more", "size", "capacity", "meg-gt"),
        trend("A wider range assigns fewer", "range", "group_range", "meg-gt", LESS),
        trend("A higher detour rate assigns more", "detour-rate", "detour_rate", "meg-gt"),
        trend("More tasks lower the detour a task", "tasks", "tasks", "meg-gt", LESS, DETOUR),
        trend("More workers assign more", "workers", "workers", "meg-gt"),
        Claim("Greedy grouping beats spanning", "grouping", "grouping", "greedy", "spanning"),
        Claim("Spanning beats DBSCAN", "grouping", "grouping", "spanning", "dbscan"),
    ],
    "destination": [
        versus("`dfs-wu` assigns more than `gals`", "tasks", "dfs-wu", "gals"),
        versus("`dfs-wu` assigns more than `ga`", "tasks", "dfs-wu", "ga"),
        versus("`dfs-wu` assigns more than `iga`", "tasks", "dfs-wu", "iga"),
        Claim("A balanced tree is shallower", "tree", "tree", "balanced", "random", LESS,
              "search_depth"),
        versus("`dfs-w` tries fewer sets than `dfs`", "search", "dfs-w", "dfs", LESS, "sets_tried"),
        versus("`dfs-wu` tries fewer than `dfs-w`", "search", "dfs-wu", "dfs-w", LESS,
               "sets_tried"),
        versus("`dfs-wu-tc` travels less", "travel", "dfs-wu-tc", "dfs-wu", LESS, "travel_cost"),
        trend("Later worker deadlines assign more", "dc", "dc", "dfs-wu"),
        trend("Task deadlines hardly matter", "ec", "ec", "dfs-wu", LEVEL),
        trend("More workers a task assign more", "max_workers", "max_workers", "dfs-wu"),
        trend("and make the tree shallower", "max_workers", "max_workers", "dfs-wu", LESS,
              "search_depth"),
    ],
    "roundtrip": [
        versus("`tamp` completes more than `k-mp`", "workers", "tamp", "k-mp"),
        versus("`tamp` completes more than `sc-disgreedy`", "workers", "tamp", "sc-disgreedy"),
        versus("`tamp` completes more than `nnh`", "workers", "tamp", "nnh"),
        versus("`nnh` spends less time a task than `tamp`", "workers", "nnh", "tamp", LESS, TIME),
        versus("`tamp` less than `k-mp`", "workers", "tamp", "k-mp", LESS, TIME),
        versus("`tamp` less than `sc-disgreedy`", "workers", "tamp", "sc-disgreedy", LESS, TIME),
        trend("More workers complete more", "workers", "workers", "tamp"),
        Claim("Alpha 0.65 beats urgency alone", "alpha", "alpha", 0.65, 0.0),
        Claim("Alpha 0.65 beats distance alone", "alpha", "alpha", 0.65, 1.0),
        trend("A denser affinity graph completes fewer", "theta", "theta", "tamp", LESS),
    ],
    "team": [
        versus("`br` earns more than `gta`", "ranking", "br", "gta"),
        versus("`br-sa` earns more than `br`", "ranking", "br-sa", "br"),
        versus("`br-sa` is near the optimum (`best`)", "ranking", "br-sa", "best", LEVEL),
        versus("`gta-pau` earns more than `gta`", "ranking", "gta-pau", "gta"),
        versus("and narrows the payoff difference", "ranking", "gta-pau", "gta", LESS, PAY),
        versus("`br-sa-pau` earns about as much as `br-sa`", "ranking", "br-sa-pau", "br-sa",
               LEVEL),
        versus("and narrows the payoff difference", "ranking", "br-sa-pau", "br-sa", LESS, PAY),
        trend("More tasks narrow the payoff difference", "tasks", "tasks", "br-sa", LESS, PAY),
        trend("More workers widen it", "workers", "workers", "br-sa", MORE, PAY),
        trend("A larger radius earns more", "radius", "neighbours", "br-sa"),
        trend("A later expected time earns more", "expected", "expected", "br-sa"),
        trend("A later deadline earns more", "grace", "grace", "br"),
    ],
    "online": [
        versus("`fast` earns more than `delay`", "default", "fast", "delay"),
        versus("`fast` earns more than `nnh`", "default", "fast", "nnh"),
        versus("`fast` earns more than `gmcs`", "default", "fast", "gmcs"),
        versus("`delay` earns more than `nnh`", "default", "delay", "nnh"),
        versus("`delay` earns more than `gmcs`", "default", "delay", "gmcs"),
        trend("With more tasks `fast` earns more", "tasks", "tasks", "fast"),
        trend("while `delay` stays level", "tasks", "tasks", "delay", LEVEL),
        trend("With more workers `fast` earns more", "workers", "workers", "fast"),
        trend("while `nnh` stays level", "workers", "workers", "nnh", LEVEL),
        trend("When tasks wait longer `fast` earns more", "task_span", "task_span", "fast"),
        trend("and `nnh` less", "task_span", "task_span", "nnh", LESS),
        trend("With more spare time `fast` earns more", "worker_span", "worker_span", "fast"),
    ],
}
# fmt: on
