"""Run jobs on a Dask cluster whose workers share no disk with this machine."""

import logging
import shutil
import time
import uuid
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from roadsc._version import __version__
from roadsc.base.errors import InputError, RoadscError
from roadsc.base.progress import step
from roadsc.study.sweep.inputs import files_of
from roadsc.study.sweep.job import Job, Places, Record, carry_out

try:
    import distributed
except ModuleNotFoundError:
    raise RoadscError(
        "A scheduler needs Dask, roadsc's extra `cluster`: pip install 'dask[distributed]'"
    ) from None

CONNECT_SECONDS = 10
WORKER_SECONDS = 120  # for which a sweep waits while the cluster has no worker
_RESUME = "Finished runs are stored: run the same command again to resume."


class Parcel(distributed.WorkerPlugin):
    """A city or other input. The scheduler hands it to each worker once, also to late ones."""

    def __init__(self, name: str, path: Path) -> None:
        self.name, self.version = name, __version__
        self.files = {
            file.relative_to(path.parent).as_posix(): file.read_bytes()
            for file in files_of(path, index=True)
        }

    def setup(self, worker: Any) -> None:
        if self.version != __version__:
            raise RoadscError(f"A worker has roadsc {__version__}, and not {self.version}.")
        for name, content in self.files.items():
            file = Path(worker.local_directory, self.name, name)
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content)
        self.files = {}
        worker.log_event("roadsc", {"received": self.name})

    def teardown(self, worker: Any) -> None:
        shutil.rmtree(Path(worker.local_directory, self.name), ignore_errors=True)


def run_on_cluster(jobs: list[Job], places: Places, address: str) -> Iterator[tuple[Job, Record]]:
    """Yield each job with its record as it finishes. The jobs of a worker that dies run again."""
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
    with ExitStack() as cleanup:
        # Dask logs a traceback for a lost scheduler, which the error below says in a line.
        log = logging.getLogger("distributed.client")
        cleanup.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        cleanup.enter_context(client)
        try:
            _threads(client)
            parcels = {}
            for digest in _needed(jobs, places):
                path, name = Path(places[digest]), f"roadsc-{uuid.uuid4().hex}"
                cleanup.callback(_withdraw, client, name)
                with step(f"Sending {path.name} to the workers"):
                    _send(client, Parcel(name, path))
                parcels[digest] = f"{name}/{path.name}"
            yield from _results(client, jobs, parcels)
        except (OSError, CancelledError) as error:
            raise RoadscError(f"Lost the cluster at {address} ({error}). {_RESUME}") from None
        except (ImportError, RuntimeError) as error:
            raise RoadscError(
                f"The cluster cannot run the sweep ({error}). Install roadsc {__version__} for "
                f"the scheduler and every worker. {_RESUME}"
            ) from None


def _send(client: Any, parcel: Parcel) -> None:
    try:
        client.register_plugin(parcel, name=parcel.name)
    except OSError:  # a worker died just then, and the others' answers were lost with it
        client.register_plugin(parcel, name=parcel.name)


def _results(client: Any, jobs: list[Job], parcels: Places) -> Iterator[tuple[Job, Record]]:
    waiting = deque(sorted(jobs, key=lambda job: job.shared))
    running: dict[Any, Job] = {}
    while waiting or running:
        # One job a thread: Dask blames a worker's death on every job that waited there too.
        for _ in range(min(_threads(client) - len(running), len(waiting))):
            job = waiting.popleft()
            running[client.submit(_on_worker, job.settings(), parcels, pure=False)] = job
        with suppress(TimeoutError), client.as_current():
            distributed.wait(list(running), timeout=2, return_when="FIRST_COMPLETED")
        for future in [future for future in running if future.done()]:
            try:
                record = future.result(timeout=WORKER_SECONDS) if future.status != "lost" else None
            except distributed.KilledWorker:
                record = {"error": "Every worker that took this run died. It may need more memory."}
            except TimeoutError:  # its result went down with the last worker
                record = None
            if record is not None:
                future.release()  # or Dask would run it again when its worker dies
                yield running.pop(future), record


def _on_worker(settings: dict[str, Any], parcels: Places) -> Record:
    home = Path(distributed.get_worker().local_directory)
    places = {digest: str(home / path) for digest, path in parcels.items()}
    if missing := [path for path in places.values() if not Path(path).exists()]:
        raise RuntimeError(f"{Path(missing[0]).name} did not reach a worker")
    return carry_out(settings, places)


def _threads(client: Any) -> int:
    """How many jobs the cluster can run at once; waits a while if that is none."""
    deadline = time.monotonic() + WORKER_SECONDS
    while not (threads := sum(client.nthreads().values())):
        if time.monotonic() > deadline:
            raise RoadscError(f"The cluster has no worker. Start one with `dask worker`. {_RESUME}")
        with step("Waiting for a Dask worker"), suppress(TimeoutError):
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
    return int(threads)


def _needed(jobs: list[Job], places: Places) -> list[str]:
    texts = {str(setting) for job in jobs for setting in job.settings().values()}
    return [digest for digest in places if any(digest in text for text in texts)]


def _withdraw(client: Any, name: str) -> None:
    if client.status == "running":
        with suppress(OSError, ValueError):
            client.unregister_worker_plugin(name)
