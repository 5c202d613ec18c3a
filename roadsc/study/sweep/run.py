"""Run what a study asks for and is not yet stored."""

from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from roadsc.base.errors import InputError
from roadsc.base.files import check_writable
from roadsc.base.machine import thread_count
from roadsc.base.progress import showing, step
from roadsc.base.types import PathLike
from roadsc.problems.options import Option
from roadsc.problems.registry import get_problem, is_built_in
from roadsc.study.choices import FORMATS, choose_formats
from roadsc.study.sweep.design import Design, design
from roadsc.study.sweep.inputs import Inputs
from roadsc.study.sweep.job import Job, Record, carry_out
from roadsc.study.sweep.local import run_locally
from roadsc.study.sweep.result import SweepResult, gather
from roadsc.study.sweep.store import RunStore


def sweep(
    study: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    size: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    graphs: PathLike | None = None,
    retry: bool = False,
    formats: Sequence[str] = FORMATS,
) -> SweepResult:
    """Run a study, and write its tables, figures and report. Call it again to resume.

    Parameters
    ----------
    study
        A TOML file, or its content as a dict; see docs/guides/sweeps.md. A dict may hold
        cities, OSMnx graphs, functions, metrics and problems as objects.
    out
        The folder for the results. Each run is stored there as soon as it ends.
    size
        "quick", the default, or "full".
    jobs
        How many local processes; by default one a core.
    scheduler
        The address of a Dask scheduler, to run there instead.
    graphs
        The folder in which cities are found by name; by default graphs/.
    retry
        Whether runs that failed in an earlier call run again.
    formats
        In which the figures are saved.
    """
    formats = choose_formats(formats)
    check_writable(out, folder=True)
    result, resumed = run_design(design(study, size, graphs), out, jobs, scheduler, retry)
    result.save(out, formats=formats)
    result.notes[:0] = resumed
    return result


def run_design(
    wanted: Design, out: PathLike, jobs: int | None, scheduler: str | None, retry: bool
) -> tuple[SweepResult, list[str]]:
    """Carry out the runs that `out` lacks. Returns all results, and notes on those it had."""
    processes = Option(kind=int, low=1).checked("jobs", jobs) or thread_count()
    if jobs is not None and scheduler is not None:
        raise InputError("jobs counts local processes, and a scheduler has its own. Give one.")
    store = RunStore(Path(out), wanted.inputs.places)
    unique = {job.key: job for _, job in wanted.rows}
    stored = {key: store.read(job) for key, job in unique.items()}
    records = {k: r for k, r in stored.items() if r is not None and not (retry and "error" in r)}
    notes = [f"{len(records):,} of {len(unique):,} runs were already stored."] if records else []
    if failed := sum("error" in record for record in records.values()):
        notes.append(f"{failed:,} of them had failed; --retry runs those again.")

    if pending := [job for key, job in unique.items() if key not in records]:
        finished = _run(pending, wanted.inputs, processes, scheduler)
        with step(f"Sweeping {len(pending):,} runs", len(pending)) as advance, closing(finished):
            for job, record in finished:
                store.write(job, record)
                records[job.key] = record
                advance(1)
    return gather(wanted, records), notes


def _run(
    jobs: list[Job], inputs: Inputs, processes: int, scheduler: str | None
) -> Generator[tuple[Job, Record], None, None]:
    here = [job for job in jobs if _only_here(job, inputs)]
    if scheduler is not None:
        if here:
            raise InputError(
                f"{_only_here(here[0], inputs)} is known in this process only. "
                "For a cluster, name it as file.py:NAME."
            )
        from roadsc.study.sweep.cluster import run_on_cluster

        yield from run_on_cluster(jobs, inputs.places, scheduler)
        return
    anywhere = [job for job in jobs if not _only_here(job, inputs)]
    if together := [job for job in anywhere if "threads" not in job.options]:
        yield from run_locally(together, inputs.places, processes)
    if alone := [job for job in anywhere if "threads" in job.options]:  # they need the cores
        yield from run_locally(alone, inputs.places, 1)
    for job in here:
        with showing(None):
            record = carry_out(job.settings(), inputs.places, inputs.objects)
        yield job, record


def _only_here(job: Job, inputs: Inputs) -> str | None:
    """The name of what no other process can find: an object, or something registered here."""
    for reference in (job.algorithm, job.metric, job.replay_metric):
        if reference in inputs.objects:
            return reference.partition(":")[2]
    if ":" in job.problem:
        return None
    if not is_built_in(job.problem):
        return f"The problem {job.problem}"
    registered = callable(get_problem(job.problem).algorithms.get(job.algorithm))
    return f"{job.algorithm} of {job.problem}" if registered else None
