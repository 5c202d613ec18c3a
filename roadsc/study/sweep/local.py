"""Run jobs in processes of this machine.

These are plain child processes, not a `multiprocessing` pool: a script that sweeps needs no
`__main__` guard, and a run that crashes its process is known by name and harms no other.
"""

import json
import os
import subprocess
import sys
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress

from roadsc.base.errors import RoadscError
from roadsc.base.machine import thread_count
from roadsc.study.sweep.job import Job, Places, Record

_THREAD_SETTINGS = ("ROADSC_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


def run_locally(jobs: list[Job], places: Places, processes: int) -> Iterator[tuple[Job, Record]]:
    """Yield each job with its record as it finishes. The processes map the same index files."""
    batches: dict[str, deque[Job]] = {}
    for job in jobs:
        batches.setdefault(job.shared, deque()).append(job)
    unclaimed = deque(batches.values())
    count = min(processes, len(jobs))
    children = [_Child(places, max(1, thread_count() // count)) for _ in range(count)]
    running: dict[Future[Record], tuple[_Child, Job]] = {}

    def feed(child: _Child) -> None:
        # A process keeps to one instance, and helps another only when none is left to claim.
        if not child.batch:
            busiest = max((other.batch for other in children), key=len)
            child.batch = unclaimed.popleft() if unclaimed else busiest
        if child.batch:
            job = child.batch.popleft()
            running[pool.submit(child.ask, job)] = child, job

    with ThreadPoolExecutor(count) as pool:
        try:
            for child in children:
                feed(child)
            while running:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    child, job = running.pop(future)
                    yield job, future.result()
                    feed(child)
        finally:
            for child in children:
                child.stop()


class _Child:
    """A process that takes a job as a line of JSON and answers with one."""

    def __init__(self, places: Places, threads: int) -> None:
        self.batch: deque[Job] = deque()
        self._places, self._threads = places, threads
        self._process: subprocess.Popen[bytes] | None = None
        self._stopped = False

    def ask(self, job: Job) -> Record:
        if self._process is None or self._process.poll() is not None:
            self._start()
        if answer := self._exchange([job.settings(), self._places]):
            return dict(json.loads(answer))
        code = self._end()
        how = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
        return {"error": f"The process of this run {how}. It may have run out of memory."}

    def stop(self) -> None:
        self._stopped = True
        self._end()

    def _start(self) -> None:
        self._end()
        settings = dict.fromkeys(_THREAD_SETTINGS, str(self._threads))
        settings["PYTHONPATH"] = os.pathsep.join(path or "." for path in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", "from roadsc.study.sweep.child import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | settings,
            start_new_session=True,  # Ctrl-C is for the parent, and must not count as a failed run
        )
        if self._stopped or not self._exchange(None):
            self._end()
            raise RoadscError("A process for the sweep could not start; its message is above.")

    def _exchange(self, message: object) -> bytes:
        """The answer to a message, or nothing if the process has died."""
        process = self._process
        assert process and process.stdin and process.stdout
        with suppress(OSError, ValueError):
            process.stdin.write(json.dumps(message).encode() + b"\n")
            process.stdin.flush()
            if (answer := process.stdout.readline()).endswith(b"\n"):
                return bytes(answer)
        return b""

    def _end(self) -> int:
        """End the process, and return how it ended."""
        if (process := self._process) is None:
            return 0
        with suppress(OSError), process:
            process.kill()
        return process.wait()
