"""How long a user waits: for a problem's first use, and for a small solve after it.

Each problem starts with nothing compiled. With --against, another install of roadsc, such as an
earlier release, takes turns with this one; it builds its own city and instances.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchlib import parser, print_table, timed

PROBLEMS = ["trajectory", "destination", "roundtrip", "team", "online"]


class Install:
    """Runs one Python's roadsc in a folder of its own."""

    def __init__(self, python: str, folder: Path, extract: Path) -> None:
        self.python, self.folder = python, folder
        folder.mkdir()
        self.seconds("build", str(extract.resolve()), "--out", "./city")

    def seconds(self, *words: str, compiled: str | None = None, repeats: int = 1) -> float:
        """The least time of a command. `compiled` names the cache to use in place of the usual."""
        settings = dict(os.environ)
        settings.pop("PYTHONDONTWRITEBYTECODE", None)
        if compiled:
            settings["NUMBA_CACHE_DIR"] = str(self.folder / compiled)
        command = [self.python, "-m", "roadsc", *words]

        def run() -> None:
            subprocess.run(command, env=settings, cwd=self.folder, check=True, capture_output=True)

        return timed(run, repeats)[0]

    def first_and_later(self, problem: str) -> list[str]:
        size = ["--tasks", "300", "--workers", "25"]
        self.seconds("generate", problem, "--city", "./city", *size, "--out", problem)
        solve = ["solve", problem, problem, "--city", "./city", "--out", "plan.json"]
        solve += ["--iterations", "10"]
        first, later = (self.seconds(*solve, compiled=f"{problem}.code", repeats=n) for n in (1, 3))
        return [f"{first:.1f}", f"{later:.2f}"]


def rows(installs: list[Install], problems: list[str]) -> Iterator[list[str]]:
    helps = [["", f"{install.seconds('--help', repeats=3):.2f}"] for install in installs]
    yield ["--help", *(cell for cells in helps for cell in cells)]
    for problem in problems:
        yield [
            problem,
            *(cell for install in installs for cell in install.first_and_later(problem)),
        ]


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
        header = [f"{name}: {run} run, s" for name in names for run in ("first", "later")]
        print_table(["solve 300 x 25 with best", *header], rows(installs, arguments.problems))


if __name__ == "__main__":
    main()
