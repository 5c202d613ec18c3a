"""A comparison's finding in words. It says what the figures say, whichever way they fall."""

import math
from collections.abc import Mapping

import numpy as np

from roadsc.base.formatting import number
from roadsc.base.intervals import mean_and_half_width
from roadsc.problems.replay import Replay

_PHRASES = {
    "euclidean": "in straight lines",
    "haversine": "along great circles",
    "network": "on roads",
    "travel-time": "by travel time",
    "fitted": "in fitted straight lines",
    "traffic": "on learned road times",
    "street": "in the measured world",
}
POINTER = "For a verdict, with every metric tuned and fairly judged, run `roadsc advise`."


def phrase(metric: str) -> str:
    """How planning under a metric is said, as in "planning on roads"."""
    return _PHRASES.get(metric, f"with {metric}")


def standard(metrics: list[str], reference: str) -> str:
    """What the others are set against: the replay metric or, if it made no plan, the best roads."""
    order = (reference, "traffic", "travel-time", "network")
    return next((metric for metric in order if metric in metrics), reference)


def challenger(metrics: list[str], reference: str) -> str | None:
    """The metric that the finding is about: straight lines, or else the first that differs."""
    reference = standard(metrics, reference)
    others = [metric for metric in metrics if metric != reference]
    lines = ["fitted", "euclidean"] if reference == "traffic" else ["euclidean"]
    return next((metric for metric in [*lines, *others] if metric in others), None)


def finding(replays: Mapping[str, Replay], reference: str, objective: str) -> str:
    """One sentence on one algorithm's plans, given by their planning metric."""
    reference = standard(list(replays), reference)
    rival = challenger(list(replays), reference)
    first = replays[rival or reference]
    done, skipped, never = map(number, (first.done, first.skipped, first.never_assigned))
    opening = (
        f"Planning {phrase(rival or reference)} did {done} of "
        f"{round(first.done + first.skipped + first.never_assigned):,} tasks, skipped {skipped} "
        f"and never assigned {never}"
    )
    if objective != "tasks":
        opening += f", for {number(first.delivered)} in reward"
    if rival is None:
        return f"{opening}; no other metric was compared."
    if reference not in replays:
        return f"{opening}; no plan was made {phrase(reference)} to set against it."
    truth = replays[reference].delivered
    clauses = [opening, f"planning {phrase(reference)} delivered {_against(truth, first)}"]
    clauses[-1] += _doubt(replays[reference], first)
    if "scaled" in replays and "scaled" not in (rival, reference):
        clauses.append(_scaled(replays["scaled"], first.delivered, truth))
    return "; ".join(clauses) + "."


def caveat(own: str | None, noisy: bool) -> str:
    """What a reader must know if the plans made with the metric `own` were also judged by it."""
    if own is None:
        return ""
    but = "only noise is against it" if noisy else "it cannot lose anything"
    return (
        f"The plan made with {own} is judged by its own metric, so {but}, which "
        "flatters it. For a fair test, judge in a world that no planner has seen, such as "
        "--world street."
    )


def same(a: float, b: float) -> bool:
    """Whether two objectives differ by rounding at most."""
    return math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-9)


def _doubt(truth: Replay, rival: Replay) -> str:
    """The interval of the difference over the draws, which both plans share."""
    ours, theirs = (replay.draws.get("delivered", []) for replay in (truth, rival))
    if len(ours) < 2 or rival.delivered <= 0 or ours == theirs:
        return ""
    half = mean_and_half_width(np.subtract(ours, theirs))[1] / rival.delivered
    return f" (\N{PLUS-MINUS SIGN}{half:.1%} over {len(ours):,} noisy days)"


def _against(truth: float, rival: Replay) -> str:
    if same(truth, rival.delivered):
        return "the same" if rival.broken else "the same, so the metric made no difference here"
    if rival.delivered <= 0:
        return number(truth)
    change = abs(truth / rival.delivered - 1)
    size = f"{change:.0%}" if change >= 0.1 else f"{change:.1%}" if change >= 1e-3 else "under 0.1%"
    return f"{number(truth)}, {size} {'more' if truth > rival.delivered else 'less'}"


def _scaled(scaled: Replay, straight: float, truth: float) -> str:
    figures = f"{number(scaled.delivered)} delivered, {number(scaled.skipped)} skipped"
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
