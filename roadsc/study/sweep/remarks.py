"""What a sweep has to say beside its figures."""

import re
from collections.abc import Iterator, Mapping

from roadsc.base.errors import unknown
from roadsc.metrics.registry import LEARNED
from roadsc.study.sweep.design import Design
from roadsc.study.sweep.job import Job, Record

MOST_NOTES = 12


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
    return [*[mixed] * (len(versions) > 1), *missing, *_own_judge(design), *_said(design, records)]


def _own_judge(design: Design) -> Iterator[str]:
    """A warning where other metrics are set against one that judges its own plans."""
    rivals = {row["experiment"] for row, job in design.rows if job.metric != job.replay_metric}
    own = (row["metric"] for row, job in design.rows if row["experiment"] in rivals and _own(job))
    if names := sorted(set(own)):
        yield (
            f"Plans made with {', '.join(names)} are judged by their own metric, which overstates "
            "their lead. For a fair test, set `world` to one that no planner has seen."
        )


def _own(job: Job) -> bool:
    elsewhere = job.judging.get("world", job.city) != job.city and job.metric in LEARNED
    return job.metric == job.replay_metric and not elsewhere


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
        yield f"In {len(runs):,} of {len(records):,} runs{who}{like}: {texts[0]}"
    if len(kinds) > MOST_NOTES:
        yield f"{len(kinds) - MOST_NOTES:,} rarer notes are in runs/."
