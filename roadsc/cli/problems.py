"""Commands for one instance and one plan."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import roadsc
from roadsc.cli import arguments as arg
from roadsc.cli.parameters import Argument, Context, Option
from roadsc.cli.printing import (
    print_json,
    print_notes,
    print_snapping,
    print_table,
    print_tree,
    shown,
)
from roadsc.cli.tables import read, read_for

_PAPER = "[default: as in the paper]"


def generate(
    context: Context,
    problem: arg.Problem,
    out: Annotated[Path, Option(metavar="INSTANCE", help="The folder to write.")],
    city: Annotated[str | None, Option(help="Without a city, in the plane.")] = None,
    tasks: Annotated[int | None, Option(help=_PAPER)] = None,
    workers: Annotated[int | None, Option(help=_PAPER)] = None,
    seed: arg.Seed = 0,
) -> None:
    """Make an instance as the problem's paper does.

    The generator's own options follow as --name VALUE; `roadsc algorithms PROBLEM` lists them.
    """
    options = arg.own_options(context.args, roadsc.generate)
    instance = roadsc.generate(problem, city, tasks=tasks, workers=workers, seed=seed, **options)
    instance.save(out)
    print_notes(instance.notes)
    print(f"Wrote {out}: {len(instance.tasks):,} tasks and {len(instance.workers):,} workers.")


def solve(
    context: Context,
    problem: arg.Problem,
    instance: arg.Instance,
    out: Annotated[
        list[Path],
        Option(
            metavar="PLAN.json",
            help="The plan; or a .csv, .xlsx, .geojson or .html, as in export. Repeat it for more.",
        ),
    ],
    city: arg.City = None,
    metric: arg.Metric = None,
    algorithm: Annotated[
        str | None, Option(help="A name, or FILE.py:NAME. [default: best]")
    ] = None,
    margin: Annotated[
        float | None, Option(metavar="M", help="0.2 plans as if every leg were 20% longer.")
    ] = None,
    at: arg.At = None,
    seed: arg.Seed = 0,
    time_limit: arg.TimeLimit = None,
    iterations: arg.Iterations = None,
    memory_limit: Annotated[float, Option(help="Megabytes for the tables of a search.")] = 1500.0,
    threads: arg.Threads = None,
    encoding: arg.Encoding = None,
    start: arg.Start = None,
    columns: arg.Columns = None,
    ignore: arg.Ignore = None,
    ends: arg.Ends = None,
    place: arg.Place = False,
) -> None:
    """Assign an instance's tasks to its workers.

    The algorithm's own options follow as --name VALUE; `roadsc algorithms PROBLEM` lists them.
    """
    from roadsc.base.files import check_writable
    from roadsc.metrics.registry import BUILT_IN
    from roadsc.present.claims import claim
    from roadsc.present.reasons import count_reasons
    from roadsc.problems.plan import drive_plan
    from roadsc.problems.registry import is_built_in

    options = arg.own_options(context.args, roadsc.solve)
    for path in out:
        check_writable(path)
    given = read(problem, instance, encoding, start, columns, ignore, ends, place=place, city=city)
    plan = roadsc.solve(
        given,
        city,
        metric=metric,
        algorithm=algorithm,
        margin=margin,
        at=at,
        seed=seed,
        time_limit=time_limit,
        iterations=iterations,
        memory_limit=memory_limit,
        threads=threads,
        **options,
    )
    driven = _write(plan, out)
    print_notes(note for note in plan.notes if note not in given.notes)
    print(
        f"{plan.algorithm} under {plan.metric} {claim(plan, given)}. It took {plan.seconds:.2f} s."
    )
    # A user's function would be asked for every distance again.
    cheap = driven is not None or plan.metric in BUILT_IN or given.metric or "@" in (metric or "")
    if plan.unassigned and cheap and is_built_in(problem):
        print(f"Unassigned: {count_reasons(driven or drive_plan(plan))}.")
    print_snapping(plan.stats)
    print(f"Wrote {', '.join(map(str, out))}.")


def _write(plan: "roadsc.Plan", paths: list[Path]) -> Any:
    """Save and export a plan. Returns it as it was driven for an export, or None."""
    from roadsc.problems.plan import drive_plan

    exports, driven = [], None
    if any(path.suffix != ".json" for path in paths):  # the exports load pandas
        from roadsc.present.export import SUFFIXES, write_driven

        exports = [path for path in paths if path.suffix.lower() in SUFFIXES]
    for path in paths:  # first, so that an export that fails does not lose the plan
        if path not in exports:
            plan.save(path)
    for path in exports:
        write_driven(driven := driven or drive_plan(plan), path)
    return driven


def replay(
    problem: arg.Problem,
    instance: arg.Instance,
    plan: arg.PlanFile,
    city: arg.City = None,
    metric: arg.Metric = None,
    at: arg.At = None,
    noise: arg.Noise = None,
    draws: arg.Draws = None,
    seed: Annotated[int, Option(help="Draws the noise.")] = 0,
    json: arg.Json = False,
    encoding: arg.Encoding = None,
    start: arg.Start = None,
    columns: arg.Columns = None,
    ignore: arg.Ignore = None,
    ends: arg.Ends = None,
    place: arg.Place = False,
) -> None:
    """Drive a plan under a metric, and see what breaks."""
    made = roadsc.read_plan(plan)
    given = read_for(
        made, problem, instance, encoding, start, columns, ignore, ends, place=place, city=city
    )
    driven = roadsc.replay(
        given, made, city, metric=metric, at=at, noise=noise, draws=draws, seed=seed
    )
    print_notes(driven.notes)
    facts = driven.to_dict()
    if json:
        return print_json(facts)
    for name, (low, high) in driven.intervals.items():
        if low < high:
            facts[name] = f"{shown(facts[name])} (95%: {shown(low)} to {shown(high)})"
    facts = {key: value for key, value in facts.items() if not isinstance(value, list | dict)}
    risks = sorted(driven.late_chance.items(), key=lambda risk: -risk[1])[:5]
    print_tree(facts | {"most_often_late": [f"{task}: {p:.0%}" for task, p in risks if p]})


def algorithms(
    problem: Annotated[str | None, Argument(help="Describe this problem's options too.")] = None,
    json: arg.Json = False,
) -> None:
    """List the algorithms of each problem."""
    from roadsc.problems.registry import get_problem, resolve

    names = roadsc.algorithms()
    if problem is None:
        if json:
            return print_json(names)
        return print_table(["problem", "algorithms"], [[p, ", ".join(a)] for p, a in names.items()])
    described = get_problem(problem)
    if json:
        return print_json({described.name: list(described.algorithms)})
    functions = {name: resolve(function) for name, function in described.algorithms.items()}
    summaries = [[name, (inspect.getdoc(f) or "").split("\n")[0]] for name, f in functions.items()]
    print(f"{described.summary}\n")
    print_table(["algorithm", "method"], summaries)
    _print_options("option of solve", functions)
    _print_options("option of generate", {"": resolve(described.generate)})


def _print_options(title: str, functions: dict[str, Callable[..., Any]]) -> None:
    from roadsc.problems.options import options_of

    users: dict[tuple[str, str, str], list[str]] = {}
    for algorithm, function in functions.items():
        for name, option in options_of(function).items():
            default = "" if option.default is None else str(option.default)
            meaning = option.help + (f" ({', '.join(option.choices)})" if option.choices else "")
            users.setdefault(("--" + name.replace("_", "-"), default, meaning), []).append(
                algorithm
            )
    rows = [
        [flag, default, meaning + (f" [{', '.join(names)}]" if len(names) < len(functions) else "")]
        for (flag, default, meaning), names in users.items()
    ]
    if rows:
        print()
        print_table([title, "default", "meaning"], rows)
