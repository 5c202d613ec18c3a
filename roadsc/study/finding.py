"""A comparison's finding in words. It says what the figures say, whichever way they fall."""

import math
from collections.abc import Mapping

from roadsc.problems.replay import Replay
from roadsc.study.results import number

_PHRASES = {
    "euclidean": "in straight lines",
    "haversine": "along great circles",
    "network": "on roads",
    "travel-time": "by travel time",
}


def phrase(metric: str) -> str:
    """How planning under a metric is said, as in "planning on roads"."""
    return _PHRASES.get(metric, f"with {metric}")


def challenger(metrics: list[str], reference: str) -> str | None:
    """The metric that the finding is about: straight lines, or else the first that differs."""
    others = [metric for metric in metrics if metric != reference]
    return "euclidean" if "euclidean" in others else next(iter(others), None)


def finding(replays: Mapping[str, Replay], reference: str, objective: str) -> str:
    """One sentence on one algorithm's plans, given by their planning metric."""
    rival = challenger(list(replays), reference)
    first = replays[rival or reference]
    unit = "in reward" if objective != "tasks" else "task" if first.promised == 1 else "tasks"
    broke = number(first.broken) if first.broken else "none"
    if objective != "tasks":
        broke = f"{first.broken:,} task{'s' * (first.broken != 1)}" if first.broken else "no task"
    opening = (
        f"Planning {phrase(rival or reference)} promised {number(first.promised)} {unit}, "
        f"delivered {number(first.delivered)} and broke {broke}"
    )
    if rival is None:
        return f"{opening}; no other metric was compared."
    if reference not in replays:
        return f"{opening}; no plan was made {phrase(reference)} to set against it."
    truth = replays[reference].delivered
    clauses = [opening, f"planning {phrase(reference)} delivered {_against(truth, first)}"]
    if "scaled" in replays and "scaled" not in (rival, reference):
        clauses.append(_scaled(replays["scaled"], first.delivered, truth))
    return "; ".join(clauses) + "."


def same(a: float, b: float) -> bool:
    """Whether two objectives differ by rounding at most."""
    return math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-9)


def _against(truth: float, rival: Replay) -> str:
    if same(truth, rival.delivered):
        return "the same" if rival.broken else "the same, so the metric made no difference here"
    if rival.delivered <= 0:
        return number(truth)
    change = abs(truth / rival.delivered - 1)
    size = f"{change:.0%}" if change >= 0.1 else f"{change:.1%}" if change >= 1e-3 else "under 0.1%"
    return f"{number(truth)}, {size} {'more' if truth > rival.delivered else 'less'}"


def _scaled(scaled: Replay, straight: float, truth: float) -> str:
    figures = f"{number(scaled.delivered)} delivered, {scaled.broken:,} broken"
    if truth < straight or same(truth, straight):
        verdict = "had no gap to close"
    elif scaled.delivered > truth or same(scaled.delivered, truth):
        verdict = "closed the gap"
    elif same(scaled.delivered, straight):
        verdict = "closed none of the gap"
    elif scaled.delivered < straight:
        verdict = "widened the gap"
    else:
        share = (scaled.delivered - straight) / (truth - straight)
        verdict = f"closed {min(max(share, 0.01), 0.99):.0%} of the gap"
    return f"scaled straight lines {verdict} ({figures})"
