"""Run the papers' studies, and print the tables of docs/findings.md. Run it again to resume."""

import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from study_claims import CLAIMS, LEVEL, Claim

import roadsc
from roadsc.problems.registry import get_problem
from roadsc.study.sweep.summary import half_width

STUDIES = Path(__file__).parent
sys.path.append(str(STUDIES.with_name("benchmarks")))
from benchlib import parser, print_table  # noqa: E402

WITH_BEST = {"team": "ranking"}  # the experiment that has the paper's method beside `best`
# Experiments that loosen a limit, with their parameter and algorithm.
SLACK = {
    "trajectory": [("detour-rate", "detour_rate", "meg-gt")],
    "team": [("radius", "neighbours", "br-sa"), ("grace", "grace", "br")],
    "online": [("task_span", "task_span", "fast"), ("worker_span", "worker_span", "fast")],
}
LEVEL_WITHIN = 5  # percent


def change(this: pd.DataFrame, that: pd.DataFrame, measure: str) -> tuple[float, float]:
    """The difference, paired by seed, and half its 95% interval, in percent of `that`."""
    mine, theirs = (rows.groupby("seed")[measure].mean() for rows in (this, that))
    gain = (mine - theirs) * 100 / theirs.mean()
    return gain.mean(), half_width(gain.std(), gain.count())


def shown(mean: float, margin: float) -> str:
    if abs(mean) >= 1000:  # from a base near zero
        return f"{1 + mean / 100:.0f}-fold"
    digits = 0 if abs(mean) >= 10 else 1
    return f"{mean:+.{digits}f} ± {margin:.{digits}f}" if mean or margin else "0"


def cost_rows(problem: str, table: pd.DataFrame) -> Iterator[list[str]]:
    """What plans in straight lines promise, break and deliver, against plans on roads."""
    chosen = table[table["experiment"] == WITH_BEST.get(problem, "best")]
    for algorithm in (get_problem(problem).main_algorithm, "best"):
        rows = chosen[(chosen["algorithm"] == algorithm) & (chosen["city"] != "plane")]
        for city, runs in rows.groupby("city"):
            straight, scaled, road = (
                runs[runs["metric"] == metric] for metric in ("euclidean", "scaled", "network")
            )
            cells = [shown(*change(straight, road, "promised"))]
            for plans in (straight, scaled):
                cells.append(shown(*change(plans, road, "delivered")))
                cells.append(f"{100 * plans['broken'].sum() / plans['planned_tasks'].sum():.0f}")
            yield [problem, f"`{algorithm}`", city, *cells]


def slack_rows(problem: str, table: pd.DataFrame) -> Iterator[list[str]]:
    """What straight lines deliver against roads, at the tight and the loose end of a limit."""
    for experiment, parameter, algorithm in SLACK.get(problem, []):
        rows = table[(table["experiment"] == experiment) & (table["algorithm"] == algorithm)]
        rows = rows[rows["city"] != "plane"]
        for value in (rows[parameter].min(), rows[parameter].max()):
            cells = [
                shown(
                    *change(
                        *(runs[runs["metric"] == m] for m in ("euclidean", "network")), "delivered"
                    )
                )
                for _, runs in rows[rows[parameter] == value].groupby("city")
            ]
            yield [problem, f"`{algorithm}`", f"`{parameter}` {value:g}", *cells]


def claim_row(claim: Claim, table: pd.DataFrame) -> list[str]:
    """A claim's effect in each place, planned under the metric that it is driven on."""
    rows = table[table["experiment"] == claim.experiment]
    rows = rows[rows["metric"] == rows["replay_metric"]]
    if claim.algorithm:
        rows = rows[rows["algorithm"] == claim.algorithm]
    effects = {}
    for city, runs in rows.groupby("city", sort=False):
        values = runs[claim.column]
        this, that = (v(values) if callable(v) else v for v in (claim.this, claim.that))
        effects[city] = change(runs[values == this], runs[values == that], claim.measure)
    verdicts = {city: verdict(claim.expected, *effect) for city, effect in effects.items()}
    plane, roads = verdicts.pop("plane"), list(verdicts.values())
    on_roads = roads[0] if len(set(roads)) == 1 else f"in {roads.count('yes')} of {len(roads)}"
    on_roads = "no" if on_roads.startswith("in 0") else on_roads
    return [claim.text, *(shown(*effect) for effect in effects.values()), plane, on_roads]


def verdict(expected: int, mean: float, margin: float) -> str:
    if expected == LEVEL:
        return "yes" if abs(mean) <= LEVEL_WITHIN else "no" if abs(mean) > margin else "unclear"
    if not abs(mean) > margin:
        return "no difference"
    return "yes" if mean * expected > 0 else "reversed"


def main() -> None:
    command = parser(__doc__)
    command.add_argument("problems", nargs="*", default=list(CLAIMS), help="by default all five")
    command.add_argument("--out", type=Path, default=Path("studies"), help="folder for the runs")
    command.add_argument("--size", default="quick", choices=["quick", "full"])
    command.add_argument("--jobs", type=int, help="local processes")
    command.add_argument("--scheduler", help="the address of a Dask scheduler")
    options = vars(command.parse_args())
    problems, out = options.pop("problems"), options.pop("out")
    tables = {}
    for problem in problems:
        print(f"Running {problem} in {out / problem}", file=sys.stderr)
        result = roadsc.sweep(STUDIES / f"{problem}.toml", out / problem, **options)
        if len(result.failed):
            sys.exit(f"{len(result.failed)} runs failed; see {out / problem / 'failed.csv'}.")
        tables[problem] = result.table

    header = ["problem", "algorithm", "city", "straight: promised", "delivered", "broken"]
    costs = (row for problem, table in tables.items() for row in cost_rows(problem, table))
    print_table([*header, "scaled: delivered", "broken"], costs)
    cities = sorted({city for table in tables.values() for city in table["city"]} - {"plane"})
    slack = (row for problem, table in tables.items() for row in slack_rows(problem, table))
    print_table(["problem", "algorithm", "limit", *cities], slack)
    for problem, table in tables.items():
        print(f"\n{problem}: {table['run'].nunique():,} runs")
        header = ["claim", *table["city"].unique(), "in the plane", "on roads"]
        print_table(header, (claim_row(claim, table) for claim in CLAIMS[problem]))


if __name__ == "__main__":
    try:
        main()
    except roadsc.RoadscError as error:
        sys.exit(str(error))
