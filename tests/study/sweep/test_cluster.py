"""A real scheduler and two real workers, all on 127.0.0.1."""

import json
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import psutil
import pytest

from roadsc import InputError
from roadsc.study.sweep import sweep
from tests.study.cases import started, study, wait_until

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and the workers by process id."""
    home, processes = tmp_path / "cluster", []
    home.mkdir()

    def start(*words):
        command = [sys.executable, "-m", "dask", *words, *LOOPBACK]
        with (home / f"{len(processes)}.log").open("w") as log:
            processes.append(subprocess.Popen(command, cwd=home, stdout=log, stderr=log))

    try:
        card = home / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", str(card))
        wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        for name in "ab":
            start("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", name)
        yield address, {process.pid: process for process in processes[1:]}
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_worker_is_killed_and_the_results_equal_the_local_ones(
    graphs, tmp_path, cluster, unsaved
):
    address, workers = cluster
    shutil.copytree(graphs / "town", tmp_path / "graphs" / "town")
    content = study("gated", seeds=5, options={"folder": str(tmp_path)})
    with distributed.Client(address, set_as_default=False) as client, ThreadPoolExecutor(1) as pool:
        client.wait_for_workers(2, timeout=240)
        for process in workers:
            assert {c.laddr.ip for c in psutil.Process(process).net_connections()} == {"127.0.0.1"}
        remote = pool.submit(
            sweep, content, tmp_path / "remote", graphs=tmp_path / "graphs", scheduler=address
        )
        try:
            # Both workers stop at seed 2. From here on there is no shared city to read.
            wait_until(
                lambda: sum(seed == 2 for seed, _ in started(tmp_path)) == 2 or remote.done()
            )
            shutil.rmtree(tmp_path / "graphs")
            workers[started(tmp_path)[-1][1]].kill()
        finally:
            (tmp_path / "open").touch()
        result = remote.result(240)
        arrivals = [
            (event["worker"], event["received"]) for _, event in client.get_events("roadsc")
        ]

    assert len(started(tmp_path)) == 15 + 1  # only the killed run began twice
    assert {process for _, process in started(tmp_path)} == set(workers)
    assert len(arrivals) == len(set(arrivals)) == 4  # the city and plugins.py, once to each
    assert len(list(tmp_path.glob("cluster/*/**/town/index/length.pack"))) == 1  # the dead one's
    local = sweep(content, tmp_path / "local", graphs=graphs, jobs=1)
    assert result.failed.empty and len(result.table) == 15
    pd.testing.assert_frame_equal(*(r.table.drop(columns="seconds") for r in (result, local)))


def test_a_scheduler_that_does_not_answer_is_a_clear_error(graphs, tmp_path, monkeypatch):
    monkeypatch.setattr("roadsc.study.sweep.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            sweep(study("idle"), tmp_path, graphs=graphs, scheduler=address)
