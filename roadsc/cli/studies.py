"""Commands that compare metrics."""

import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import roadsc
from roadsc.cli import arguments as arg
from roadsc.cli.parameters import Argument, Context, Option
from roadsc.cli.printing import print_notes, print_table
from roadsc.cli.tables import read

if TYPE_CHECKING:
    import pandas as pd

Out = Annotated[Path, Option(metavar="DIR", help="The folder for the results.")]
Size = Annotated[str | None, Option(help="quick or full. [default: quick]")]
Jobs = Annotated[int | None, Option(help="Local processes. [default: every core]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Of a Dask cluster.")]
Retry = Annotated[bool, Option("--retry", help="Run failed runs again.")]
_FIGURES = ["done", "skipped", "never_assigned", "promised", "delivered", "broken", "seconds"]
_MARGINS = ["algorithm", "metric", "margin", *_FIGURES[:-1], "on_time", "use"]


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
    algorithms: Annotated[
        str | None, Option(metavar="A,B", help="Names, or FILE.py:NAME. [default: best]")
    ] = None,
    replay_metric: Annotated[str | None, Option(help="To drive on. [default: network]")] = None,
    world: Annotated[
        str | None,
        Option(
            help="Drive in a measured world: the world.json of validate, or street for the default "
            "one. Or in another calibration of the city."
        ),
    ] = None,
    noise: arg.Noise = None,
    draws: arg.Draws = None,
    margin: Annotated[
        str | None, Option(metavar="M,N", help="Plan with these margins, and name the best.")
    ] = None,
    at: arg.At = None,
    closed_loop: Annotated[
        bool, Option("--closed-loop", help="For online: dispatch while the workers drive.")
    ] = False,
    seed: arg.Seed = 0,
    time_limit: arg.TimeLimit = None,
    iterations: arg.Iterations = None,
    threads: arg.Threads = None,
    encoding: arg.Encoding = None,
    start: arg.Start = None,
    columns: arg.Columns = None,
    ignore: arg.Ignore = None,
    ends: arg.Ends = None,
    place: arg.Place = False,
) -> None:
    """Plan under several metrics and drive each plan on the roads.

    The algorithms' own options follow as --name VALUE, such as --prefer soon for best;
    `roadsc algorithms PROBLEM` lists them.
    """
    options = arg.own_options(context.args, roadsc.compare)
    comparison = roadsc.compare(
        read(problem, instance, encoding, start, columns, ignore, ends, place=place, city=city),
        city,
        metrics=arg.listed(metrics),
        algorithms=arg.listed(algorithms),
        replay_metric=replay_metric,
        world=world,
        noise=noise,
        draws=draws,
        margin=margin,
        at=at,
        closed_loop=closed_loop,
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
    size: Size = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    graphs: Annotated[Path | None, Option(help="Where named cities are. [default: graphs]")] = None,
    retry: Retry = False,
) -> None:
    """Run a study over cities, algorithms, metrics and seeds. Run it again to resume."""
    result = roadsc.sweep(
        study, out, size=size, jobs=jobs, scheduler=scheduler, graphs=graphs, retry=retry
    )
    print_notes(result.notes)
    overview = result.overview.rename(columns={"loss": "loss %", "margin": "+/-"})
    overview = overview.assign(city=overview["city"].map(result.cities))
    labels = [name for name in overview.columns[:4] if overview[name].nunique() > 1]
    figures = [*_FIGURES[:3], "delivered", "seconds", "loss %", "+/-"]
    _print_frame(overview[[*labels, "metric", *figures]].dropna(axis=1, how="all"))
    if result.table["algorithm"].nunique() > 1:
        print("\nThese are means over the algorithms. summary.csv has each by itself.")
    _print_ending(result, out)


def reproduce(
    problem: Annotated[str, Argument(help="trajectory, destination, roundtrip, team or online.")],
    city: Annotated[str, Option(help=f"{arg.CITY} Or plane, for straight lines alone.")],
    out: Out,
    figure: Annotated[
        list[str] | None,
        Option(metavar="N", help="By the paper's number. Repeatable. [default: all]"),
    ] = None,
    size: Size = None,
    demand: Annotated[
        Path | None, Option(metavar="FILE", help="Trips or check-ins, where the paper used such.")
    ] = None,
    timezone: Annotated[str | None, Option(help="The city's, if the file's times are UTC.")] = None,
    hours: Annotated[str | None, Option(help="The part of its day, as 07:00-10:00.")] = None,
    seeds: Annotated[int | None, Option(help="Instances a point. [default: by size]")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    retry: Retry = False,
) -> None:
    """Draw a paper's figures on a city, in straight lines beside roads, and test its claims.

    Run it again to resume.
    """
    from roadsc.study.reproduce.paper import read_paper
    from roadsc.study.reproduce.write import verdict_table

    paper, figures = read_paper(problem), arg.listed(*figure or [])
    pictures, left_out = paper.choose(figures, demand=demand is not None)
    lines = [*(picture.heading for picture in pictures), *left_out.values()]
    print(paper.title, *lines, sep="\n  ", end="\n\n", flush=True)
    result = roadsc.reproduce(
        problem,
        city,
        out,
        figure=figures,
        size=size,
        demand=demand,
        timezone=timezone,
        hours=hours,
        seeds=seeds,
        jobs=jobs,
        scheduler=scheduler,
        retry=retry,
    )
    print_notes(result.notes)
    _print_frame(verdict_table(result.verdicts))
    print("\n" + textwrap.fill(result.headline, 100))
    _print_ending(result.sweep, out)


def _print_ending(result: "roadsc.SweepResult", out: Path) -> None:
    print(f"\nWrote {out / 'results.csv'} ({len(result.table):,} rows) and {out / 'report.html'}")
    if len(result.failed):
        print(f"{len(result.failed):,} runs failed; see {out / 'failed.csv'}.", file=sys.stderr)
        sys.exit(1)


def _print_frame(frame: "pd.DataFrame") -> None:
    print_table([name.replace("_", " ") for name in frame], frame.to_numpy(object).tolist())


def _print_comparison(comparison: "roadsc.Comparison", out: Path, said: list[str]) -> None:
    print_notes(note for note in comparison.notes if note not in said)
    if len(comparison.margins):
        use = comparison.margins["use"].map({True: "use", False: ""})
        _print_frame(comparison.margins[_MARGINS].assign(use=use))
    else:
        table = comparison.table[["algorithm", "metric", *_FIGURES, "travel"]]
        _print_frame(table.dropna(axis=1, how="all").round({"travel": 0}))
    for paragraph in filter(None, [comparison.finding, comparison.caveat, *comparison.advice]):
        print("\n" + textwrap.fill(paragraph, 100, break_on_hyphens=False))
    print(f"\nWrote {out / 'results.csv'} and {out / 'report.html'}")
