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
from roadsc.study.sweep.design import design
from roadsc.study.sweep.job import Job, Places, Record, carry_out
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
        A TOML file, or its content as a dict; see docs/sweeps.md.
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
    processes = Option(kind=int, low=1).checked("jobs", jobs) or thread_count()
    if jobs is not None and scheduler is not None:
        raise InputError("jobs counts local processes, and a scheduler has its own. Give one.")
    formats = choose_formats(formats)
    check_writable(out, folder=True)
    wanted = design(study, size, graphs)
    store = RunStore(Path(out), wanted.inputs.places)
    unique = {job.key: job for _, job in wanted.rows}
    stored = {key: store.read(job) for key, job in unique.items()}
    records = {k: r for k, r in stored.items() if r is not None and not (retry and "error" in r)}
    notes = [f"{len(records):,} of {len(unique):,} runs were already stored."] if records else []
    if failed := sum("error" in record for record in records.values()):
        notes.append(f"{failed:,} of them had failed; --retry runs those again.")

    if pending := [job for key, job in unique.items() if key not in records]:
        finished = _run(pending, wanted.inputs.places, processes, scheduler)
        with step(f"Sweeping {len(pending):,} runs", len(pending)) as advance, closing(finished):
            for job, record in finished:
                store.write(job, record)
                records[job.key] = record
                advance(1)
    result = gather(wanted, records)
    result.save(out, formats=formats)
    result.notes[:0] = notes
    return result


def _run(
    jobs: list[Job], places: Places, processes: int, scheduler: str | None
) -> Generator[tuple[Job, Record], None, None]:
    here, anywhere = [j for j in jobs if _only_here(j)], [j for j in jobs if not _only_here(j)]
    if scheduler is not None:
        if here:
            raise InputError(
                f"{here[0].algorithm} of {here[0].problem} is registered in this process only. "
                "For a cluster, name it as file.py:function."
            )
        from roadsc.study.sweep.cluster import run_on_cluster

        yield from run_on_cluster(jobs, places, scheduler)
        return
    if anywhere:
        yield from run_locally(anywhere, places, processes)
    for job in here:
        with showing(None):
            record = carry_out(job.settings(), places)
        yield job, record


def _only_here(job: Job) -> bool:
    """Whether its problem or algorithm was registered at run time, unknown to other processes."""
    registered = callable(get_problem(job.problem).algorithms.get(job.algorithm))
    return registered or not is_built_in(job.problem)
