"""What the benchmarks share: timing, peak memory and Markdown tables."""

import argparse
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any


def parser(description: str | None) -> argparse.ArgumentParser:
    """A command line with the option that every benchmark takes."""
    made = argparse.ArgumentParser(description=description)
    made.add_argument("--graphs", type=Path, default=Path("graphs"), help="folder of built cities")
    return made


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least wall time of `repeats` calls, and the last result."""
    best, result = float("inf"), None
    for _ in range(repeats):
        result = None  # free the previous result first
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result


def with_peak_memory(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Call a module-level function in a new process; return its result and that process's GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, work, arguments).result()


def _measured(work: Callable[..., Any], arguments: Sequence[Any]) -> tuple[Any, float]:
    result = work(*arguments)
    if sys.platform == "linux":  # where ru_maxrss would include the parent's peak
        status = Path("/proc/self/status").read_text()
        return result, int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def run_sections(
    description: str | None, *sections: Callable[[argparse.Namespace], Iterator[Sequence[Any]]]
) -> None:
    """The whole command of a problem's benchmark. A section yields a header and then its rows."""
    named = {section.__name__: section for section in sections}
    command = parser(description)
    command.add_argument("--sections", nargs="+", choices=named, default=list(named))
    command.add_argument("--cities", nargs="+", default=["aachen", "milan"], help="for quality")
    command.add_argument("--seeds", type=int, default=5)
    command.add_argument("--time-limit", type=float, default=10.0, help="seconds for a search")
    args = command.parse_args()
    for name in args.sections:
        rows = named[name](args)
        print_table(next(rows), rows)
