"""How long a user waits: for a problem's first use, and for a small solve after it.

Each problem starts with nothing compiled. With --against, another install of roadsc, such as an
earlier release, takes turns with this one; it builds its own city and instances.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from benchlib import parser, print_table, timed

PROBLEMS = ["trajectory", "destination", "roundtrip", "team", "online"]
TURNS = 9  # of each later run. The least time counts


class Install:
    """Runs one Python's roadsc in a folder of its own."""

    def __init__(self, python: str, folder: Path, extract: Path) -> None:
        self.python, self.folder = python, folder
        folder.mkdir()
        self.seconds("build", str(extract.resolve()), "--out", "./city")

    def seconds(self, *words: str, compiled: str | None = None) -> float:
        """The time of a command. `compiled` names the cache to use in place of the usual."""
        settings = dict(os.environ)
        settings.pop("PYTHONDONTWRITEBYTECODE", None)
        if compiled:
            settings["NUMBA_CACHE_DIR"] = str(self.folder / compiled)
        command = [self.python, "-m", "roadsc", *words]

        def run() -> None:
            subprocess.run(command, env=settings, cwd=self.folder, check=True, capture_output=True)

        return timed(run)[0]

    def generate(self, problem: str) -> None:
        size = ["--tasks", "300", "--workers", "25"]
        self.seconds("generate", problem, "--city", "./city", *size, "--out", problem)

    def solve(self, problem: str) -> float:
        words = ["solve", problem, problem, "--city", "./city", "--out", "plan.json"]
        return self.seconds(*words, "--iterations", "10", compiled=f"{problem}.code")


def later(runs: list[Callable[[], float]]) -> list[str]:
    """Each install's time, and the ratio of two. In turns, so that a busy spell slows both."""
    least = np.min([[run() for run in runs] for _ in range(TURNS)], axis=0)
    return [f"{figure:.2f}" for figure in (*least, *least[0] / least[1:])]


def rows(installs: list[Install], problems: list[str]) -> Iterator[list[str]]:
    helps = [partial(install.seconds, "--help") for install in installs]
    yield ["--help", *[""] * len(installs), *later(helps)]
    for problem in problems:
        for install in installs:
            install.generate(problem)
        solves = [partial(install.solve, problem) for install in installs]
        yield [problem, *(f"{solve():.1f}" for solve in solves), *later(solves)]


def main() -> None:
    command = parser(__doc__)
    aachen = Path(os.environ.get("ROADSC_DATA", "")) / "osm" / "aachen.osm.pbf"
    command.add_argument("--extract", type=Path, default=aachen)
    command.add_argument("--problems", nargs="*", choices=PROBLEMS, default=PROBLEMS)
    command.add_argument("--against", metavar="PYTHON", help="the Python of another install")
    arguments = command.parse_args()
    pythons = {"this": sys.executable, "other": arguments.against}
    with tempfile.TemporaryDirectory() as folder:
        names = [name for name, python in pythons.items() if python]
        installs = [
            Install(pythons[name], Path(folder) / name, arguments.extract) for name in names
        ]
        header = [f"{name}: {run} run, s" for run in ("first", "later") for name in names]
        if arguments.against:
            header.append("later: this over other")
        print_table(["solve 300 x 25 with best", *header], rows(installs, arguments.problems))


if __name__ == "__main__":
    main()
