"""Commands that compare metrics."""

import sys
import textwrap
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Exit, Option

import roadsc
from roadsc.cli import arguments as arg
from roadsc.cli.printing import print_notes, print_table
from roadsc.cli.tables import read

Out = Annotated[Path, Option(metavar="DIR", help="The folder for the results.")]
_COLUMNS = ["algorithm", "metric", "promised", "delivered", "broken", "seconds"]


def demo(out: Out = Path("roadsc-demo")) -> None:
    """Compare straight lines and roads in Helsinki, offline."""
    print("Bus routes as workers and cafes, bars, banks and restaurants as tasks, in Helsinki.\n")
    _print_comparison(roadsc.demo(out), out, [])


def compare(
    context: Context,
    problem: arg.Problem,
    instance: arg.Instance,
    out: Out,
    city: arg.City = None,
    metrics: Annotated[
        str | None, Option(metavar="A,B", help="To plan with. [default: euclidean,scaled,network]")
    ] = None,
    algorithms: Annotated[str | None, Option(metavar="A,B", help="[default: best]")] = None,
    replay_metric: Annotated[str | None, Option(help="To drive on. [default: network]")] = None,
    seed: arg.Seed = 0,
    time_limit: arg.TimeLimit = None,
    iterations: arg.Iterations = None,
    threads: arg.Threads = None,
    encoding: arg.Encoding = None,
    start: arg.Start = None,
) -> None:
    """Plan under several metrics and drive each plan on the roads.

    The algorithms' own options follow as --name VALUE; `roadsc algorithms PROBLEM` lists them.
    """
    options = arg.own_options(context.args, roadsc.compare)
    comparison = roadsc.compare(
        read(problem, instance, encoding, start),
        city,
        metrics=arg.listed(metrics),
        algorithms=arg.listed(algorithms),
        replay_metric=replay_metric,
        seed=seed,
        time_limit=time_limit,
        iterations=iterations,
        threads=threads,
        out=out,
        **options,
    )
    _print_comparison(comparison, out, comparison.instance.notes)


def sweep(
    study: Annotated[Path, Argument(help="A STUDY.toml file.")],
    out: Out,
    size: Annotated[str | None, Option(help="One of the study's sizes, such as quick.")] = None,
    jobs: Annotated[int | None, Option(help="Local processes. [default: every core]")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Of a Dask cluster.")] = None,
    graphs: Annotated[Path | None, Option(help="Where named cities are. [default: graphs]")] = None,
    retry: Annotated[bool, Option("--retry", help="Run failed runs again.")] = False,
) -> None:
    """Run a study over cities, algorithms, metrics and seeds. Run it again to resume."""
    result = roadsc.sweep(
        study, out, size=size, jobs=jobs, scheduler=scheduler, graphs=graphs, retry=retry
    )
    print_notes(result.notes)
    print_table(list(result.overview), result.overview.to_numpy(object).tolist())
    print(f"\nWrote {out / 'results.csv'} ({len(result.table):,} rows) and {out / 'report.html'}")
    if len(result.failed):
        print(f"{len(result.failed):,} runs failed; see {out / 'failed.csv'}.", file=sys.stderr)
        raise Exit(1)


def _print_comparison(comparison: "roadsc.Comparison", out: Path, said: list[str]) -> None:
    print_notes(note for note in comparison.notes if note not in said)
    print_table(_COLUMNS, comparison.table[_COLUMNS].to_numpy(object).tolist())
    print("\n" + textwrap.fill(comparison.finding, 100))
    print(f"\nWrote {out / 'results.csv'} and {out / 'report.html'}")
