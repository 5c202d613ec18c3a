"""Whether `--time-limit` holds at 20,000 tasks on roads, and how soon Ctrl-C ends a command.

A solve may take its limit, a tenth more and 0.2 s. The whole call is timed, on one thread, less
compiling. Ctrl-C has a second. The script exits with 1 if anything takes longer. POSIX only.
"""

import argparse
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from benchlib import parser, print_table

import roadsc
from roadsc.base import clock

Row = list[str]
TASKS = 20_000
# The generators' options. Sparse: short routes, and few rivals for a task. Dense: the opposite.
SETTINGS: dict[str, dict[str, dict[str, Any]]] = {
    "trajectory": {
        "sparse": {"workers": 6400},
        "dense": {"workers": 1000, "capacity": 20, "detour_rate": 2.0},
    },
    "destination": {
        "sparse": {"workers": 5000, "tc": 0.005},
        "dense": {"workers": 400, "tc": 0.3},
    },
    "roundtrip": {
        "sparse": {"workers": 2000},
        "dense": {"workers": 200, "reach": 3.0, "service": 0.005},
    },
    "team": {"sparse": {"workers": 50_000}, "dense": {"workers": 5000, "neighbours": 200}},
    "online": {
        "sparse": {"workers": 2000},
        "dense": {"workers": 2000, "task_rate": 2000.0, "worker_rate": 200.0},
    },
}
STUDY = """problem = "destination"
cities = ["{city}"]
metrics = ["network"]
algorithms = ["best"]
seeds = 4

[quick]
tasks = {tasks}
workers = 400
"""
PATIENCE = 5.0  # seconds past what is allowed, after which a run is ended
MISSED = "NO"


def allowed(limit: float) -> float:
    return 1.1 * limit + 0.2


def solve_seconds(instance: roadsc.Instance, city: roadsc.City, name: str, limit: float) -> float:
    """How long a solve takes, in a process that can be ended if it runs on."""
    context = multiprocessing.get_context("fork")
    seconds = context.RawValue("d", -1.0)

    def solve() -> None:
        start = clock.now()
        roadsc.solve(instance, city, algorithm=name, time_limit=limit, threads=1)
        seconds.value = clock.now() - start

    def watch() -> None:
        end, solver = clock.now() + allowed(limit) + PATIENCE, threading.Thread(target=solve)
        solver.start()
        while solver.is_alive() and clock.now() < end:
            solver.join(0.1)
        if solver.is_alive():
            seconds.value = float("inf")
        os._exit(0)

    child = context.Process(target=watch)
    child.start()
    child.join()
    if seconds.value < 0:
        raise SystemExit(f"{instance.problem}'s {name} failed at a limit of {limit:g} s.")
    return float(seconds.value)


def limits(args: argparse.Namespace, city: roadsc.City) -> Iterator[Row]:
    """Every algorithm at every limit. The overshoot is the most by which it passes a limit."""
    cases = [(setting, limit) for setting in args.settings for limit in args.limits]
    columns = [f"{setting}, {limit:g} s" for setting, limit in cases]
    yield ["problem", "algorithm", *columns, "worst overshoot, s", "holds"]
    for problem in args.problems:
        small = roadsc.generate(problem, city, tasks=60, workers=10)
        large = {setting: instance_of(problem, setting, city) for setting in args.settings}
        for name in roadsc.algorithms()[problem]:
            if args.algorithms and name not in args.algorithms:
                continue
            roadsc.solve(small, city, algorithm=name, time_limit=0.1, threads=1)  # loads its code
            runs = [(solve_seconds(large[s], city, name, limit), limit) for s, limit in cases]
            overshoot = max(0.0, *(seconds - limit for seconds, limit in runs))
            holds = all(seconds <= allowed(limit) for seconds, limit in runs)
            figures = [*(seconds for seconds, _ in runs), overshoot]
            yield [problem, name, *map(shown, figures), "yes" if holds else MISSED]


def instance_of(problem: str, setting: str, city: roadsc.City) -> roadsc.Instance:
    return roadsc.generate(problem, city, tasks=TASKS, **SETTINGS[problem][setting])


def shown(seconds: float) -> str:
    return "ran on" if seconds == float("inf") else f"{seconds:.2f}"


def interrupts(args: argparse.Namespace, city: roadsc.City) -> Iterator[Row]:
    """From a SIGINT, sent as a terminal sends it, to the end of a command that is at work."""
    yield ["command", "seconds to stop", "exit code", "holds"]
    # A background job ignores SIGINT, and the commands would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    graphs = args.graphs.resolve()
    on_city = ["--city", str(graphs / args.city), "--time-limit", "60"]
    with tempfile.TemporaryDirectory() as folder:
        commands = {}
        for problem in args.problems:
            instance_of(problem, "dense", city).save(Path(folder, problem))
            commands[f"solve {problem}"] = ["solve", problem, problem, *on_city, "--out", "a.json"]
        Path(folder, "study.toml").write_text(STUDY.format(city=args.city, tasks=TASKS))
        commands |= {
            "build": ["build", str(args.extract.resolve()), "--out", "./city"],
            "compare": ["compare", problem, problem, *on_city, "--out", "compared"],
            "sweep": ["sweep", "study.toml", "--graphs", str(graphs), "--out", "swept"],
        }
        for name, words in commands.items():
            seconds, code = stop_seconds(words, folder, args.after)
            yield [name, shown(seconds), str(code), "yes" if seconds <= 1 else MISSED]


def stop_seconds(words: list[str], folder: str, after: float) -> tuple[float, int]:
    """Interrupt a command `after` so many seconds. Returns its time to stop, and its exit code."""
    with tempfile.TemporaryFile("w+") as said:
        command = subprocess.Popen(
            [sys.executable, "-m", "roadsc", *words],
            cwd=folder, stdout=said, stderr=said, start_new_session=True,
        )  # fmt: skip
        time.sleep(after)
        if command.poll() is not None:
            said.seek(0)
            raise SystemExit(f"roadsc {words[0]} ended before it was interrupted:\n{said.read()}")
        start = time.perf_counter()
        os.killpg(command.pid, signal.SIGINT)
        try:
            code = command.wait(1 + PATIENCE)
        except subprocess.TimeoutExpired:
            os.killpg(command.pid, signal.SIGKILL)
            return float("inf"), command.wait()
        return time.perf_counter() - start, code


def main() -> None:
    command, sections = parser(__doc__), {"limits": limits, "interrupts": interrupts}
    milan = Path(os.environ.get("ROADSC_DATA", "")) / "osm" / "milan.osm.pbf"
    densities = ["sparse", "dense"]
    command.add_argument("--sections", nargs="+", choices=sections, default=list(sections))
    command.add_argument("--city", default="milan")
    command.add_argument("--problems", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    command.add_argument("--algorithms", nargs="+", help="only these")
    command.add_argument("--settings", nargs="+", choices=densities, default=densities)
    command.add_argument("--limits", nargs="+", type=float, default=[0.5, 2.0])
    command.add_argument("--cpu", action="store_true", help="limit and time solves in CPU seconds")
    command.add_argument("--after", type=float, default=3.0, help="seconds until Ctrl-C")
    command.add_argument("--extract", type=Path, default=milan, help="to build")
    args = command.parse_args()
    if args.cpu:  # on a busy machine, the solvers' clock then runs as it would on a quiet one
        vars(clock)["time"] = SimpleNamespace(perf_counter=time.process_time)
    city, verdicts = roadsc.open_city(args.graphs / args.city), []

    def noted(row: Row) -> Row:
        verdicts.append(row[-1])
        return row

    for name in args.sections:
        rows = sections[name](args, city)
        print_table(next(rows), map(noted, rows))
    sys.exit(MISSED in verdicts)


if __name__ == "__main__":
    main()
