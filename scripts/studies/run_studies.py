"""Run the papers' experiments, and print a verdict on each claim. Run it again to resume."""

import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
from claims import LEVEL, Claim
from effects import change, parser, print_table, shown

import roadsc

STUDIES = Path(__file__).parent
LEVEL_WITHIN = 5  # percent


def effects(claim: Claim, table: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """A claim's effect in each place, planned under the metric that it is driven on."""
    rows = table[table["experiment"] == claim.experiment]
    rows = rows[rows["metric"] == rows["replay_metric"]]
    if claim.algorithm:
        rows = rows[rows["algorithm"] == claim.algorithm]
    found = {}
    for city, runs in rows.groupby("city", sort=False):
        values = runs[claim.column]
        this, that = (v(values) if callable(v) else v for v in (claim.this, claim.that))
        found[city] = change(runs[values == this], runs[values == that], claim.measure)
    return found


def verdict(expected: int, mean: float, half: float) -> str:
    if expected == LEVEL:
        return "yes" if abs(mean) <= LEVEL_WITHIN else "no" if abs(mean) > half else "unclear"
    if not abs(mean) > half:
        return "no difference"
    return "yes" if mean * expected > 0 else "reversed"


def claim_row(claim: Claim, table: pd.DataFrame) -> list[str]:
    found = effects(claim, table)
    cells = {
        c: f"{verdict(claim.expected, *effect)}: {shown(*effect)}" for c, effect in found.items()
    }
    return [claim.text, *(cells.get(city, "") for city in table["city"].unique())]


def main() -> None:
    command = parser(__doc__)
    command.add_argument("problems", nargs="*", default=list(roadsc.algorithms()))
    command.add_argument("--out", type=Path, default=Path("studies"), help="folder for the runs")
    command.add_argument("--size", default="quick", choices=["quick", "full"])
    command.add_argument("--jobs", type=int, help="local processes")
    command.add_argument("--scheduler", help="the address of a Dask scheduler")
    options = vars(command.parse_args())
    problems, out = options.pop("problems"), options.pop("out")
    for problem in problems:
        print(f"Running {problem} in {out / problem}", file=sys.stderr)
        result = roadsc.sweep(STUDIES / f"{problem}.toml", out / problem, **options)
        if len(result.failed):
            sys.exit(f"{len(result.failed)} runs failed; see {out / problem / 'failed.csv'}.")
        table, claims = result.table, import_module(f"claims.{problem}").CLAIMS
        print(f"\n{problem}: {table['run'].nunique():,} runs")
        rows = (claim_row(claim, table) for claim in claims)
        print_table(["claim", *table["city"].unique()], (row for row in rows if any(row[1:])))


if __name__ == "__main__":
    try:
        main()
    except roadsc.RoadscError as error:
        sys.exit(str(error))
