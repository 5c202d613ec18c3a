"""What a sweep has to say beside its figures."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from roadsc.base.errors import unknown
from roadsc.metrics.registry import LEARNED
from roadsc.study.sweep.design import Design
from roadsc.study.sweep.job import Record

MOST_NOTES = 12
OWN_JUDGE = "are judged by their own metric"
_EDGE_COSTS = {"network": "length", "scaled": "length", "travel-time": "seconds"}


def remarks(design: Design, records: Mapping[str, Record], measures: list[str]) -> list[str]:
    """The notes of a sweep, given the `measures` that its runs have."""
    versions = {record["versions"]["roadsc"] for record in records.values() if "versions" in record}
    mixed = f"The runs come from different releases: {', '.join(sorted(versions))}."
    missing = [
        f"Not plotted in {experiment.name}: {unknown('measure', name, measures)}"
        for experiment in design.experiments
        for name in experiment.measures
        if measures and name not in measures
    ]
    notes = [*[mixed] * (len(versions) > 1), *missing, *_own_judge(design), *_no_hours(design)]
    return [*notes, *_without_parts(records), *_said(design, records)]


def _own_judge(design: Design) -> Iterator[str]:
    """A warning where other metrics are set against one that judges its own plans."""
    rivals = {
        (row["experiment"], job.city) for row, job in design.rows if job.metric != job.replay_metric
    }
    judged = {
        (row["metric"], (job.metric, job.city, job.judging.get("world", job.city)))
        for row, job in design.rows
        if (row["experiment"], job.city) in rivals and job.metric == job.replay_metric
    }
    if names := sorted({name for name, where in judged if _alike(design, *where)}):
        yield (
            f"Plans made with {', '.join(names)} {OWN_JUDGE}, which overstates their lead. "
            "For a fair test, set 'world' to one that no planner has seen."
        )


def _alike(design: Design, metric: str, city: str | None, world: str | None) -> bool:
    """Whether a metric is the same in the planner's city and in the world."""
    if city is None or world is None or city == world:
        return True
    if metric not in _EDGE_COSTS:
        return metric not in LEARNED
    graphs = (design.inputs.opened(digest).graph for digest in (city, world))
    return np.array_equal(*(getattr(graph, _EDGE_COSTS[metric]) for graph in graphs))


def _no_hours(design: Design) -> Iterator[str]:
    """A warning where `at` is set, and no metric changes in the day."""
    held = [(row["experiment"], job) for row, job in design.rows if "at" in job.judging]
    timed = {name for name, job in held if job.metric in LEARNED or job.replay_metric in LEARNED}
    if names := sorted({name for name, _ in held} - timed):
        yield f"In {', '.join(names)}, no metric is fitted or traffic, so 'at' changes nothing."


def _without_parts(records: Mapping[str, Record]) -> Iterator[str]:
    """Says why some cells of the tables are empty."""
    if old := sum("results" in r and "skipped" not in r["results"] for r in records.values()):
        yield (
            f"{old:,} runs were stored by an earlier release, without done, skipped and never "
            "assigned. To have those too, sweep into a new folder."
        )


def _said(design: Design, records: Mapping[str, Record]) -> Iterator[str]:
    """The runs' own notes, the commonest first. Those that differ only in figures count as one."""
    kinds: dict[str, dict[str, tuple[str, str]]] = {}
    for row, job in design.rows:
        for note in records[job.key].get("notes", []):
            kind = re.sub(r"\d[\d,.:]*|'[^']*'", "#", note)
            kinds.setdefault(kind, {})[job.key] = note, row["algorithm"]
    for runs in sorted(kinds.values(), key=len, reverse=True)[:MOST_NOTES]:
        texts, algorithms = (list(dict.fromkeys(part)) for part in zip(*runs.values(), strict=True))
        who = f" ({', '.join(algorithms)})" * (len(runs) < len(records))
        like = ", such as" * (len(texts) > 1)
        flag = re.search(r"--(start|at|ignore)\b", texts[0])
        setting = f" In a study file, that is the setting {flag[1]!r}." if flag else ""
        yield f"In {len(runs):,} of {len(records):,} runs{who}{like}: {texts[0]}{setting}"
    if len(kinds) > MOST_NOTES:
        yield f"{len(kinds) - MOST_NOTES:,} rarer notes are in runs/."
