"""Reproduce all five papers on one city, and print the verdicts that their pages quote."""

import argparse
import sys
import time
from pathlib import Path

import roadsc


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(roadsc.algorithms()))
    parser.add_argument("--city", required=True)
    parser.add_argument("--out", type=Path, default=Path("studies"), help="folder for the runs")
    parser.add_argument("--size", default="quick", choices=["quick", "full"])
    parser.add_argument("--jobs", type=int, help="local processes")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    options = vars(parser.parse_args())
    problems, out = options.pop("problems"), options.pop("out")
    for problem in problems:
        began = time.perf_counter()
        result = roadsc.reproduce(problem, out=out / problem, **options)
        if failed := len(result.sweep.failed):
            sys.exit(f"{failed} runs failed; see {out / problem / 'failed.csv'}.")
        print(f"\n{problem}, in {time.perf_counter() - began:.0f} s. {result.headline}\n")
        print((out / problem / "tables" / "verdicts.md").read_text("utf-8"))


if __name__ == "__main__":
    try:
        main()
    except roadsc.RoadscError as error:
        sys.exit(str(error))
