"""Ctrl-C ends the program whatever it is doing, and leaves nothing behind."""

import json
import signal
import subprocess
import sys

import psutil
import pytest

from tests.study.cases import started, study, wait_until
from tests.towns import grid_town

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

# A command that is stuck for a minute, in the middle of replacing a file.
PROGRAM = """
import ctypes, signal, time
from roadsc.base.files import staged_file
from roadsc.base.machine import in_parallel
from roadsc.cli import app, main

def deaf(library):
    # Like a kernel, this call does not return when a signal comes.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    print("stuck", flush=True)
    library(None).sleep(60)

WAYS = {
    "python": lambda: (print("stuck", flush=True), time.sleep(60)),
    "kernel": lambda: deaf(ctypes.CDLL),
    "threads": lambda: in_parallel(lambda *span: deaf(ctypes.CDLL), 999, threads=2),
    "holding the GIL": lambda: deaf(ctypes.PyDLL),
}

@app.command()
def stuck(way: str):
    with staged_file("result.txt") as stage:
        stage.write_text("half")
        WAYS[way]()

main()
"""


def launched(arguments, folder):
    return subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def interrupted(process):
    """The exit code and standard error. The wait is generous, but far less than the work."""
    process.send_signal(signal.SIGINT)
    try:
        errors = process.communicate(timeout=15)[1]
    finally:
        process.kill()
    return process.returncode, errors


@pytest.mark.parametrize("way", ["python", "kernel", "threads", "holding the GIL"])
def test_a_stuck_command_ends_and_the_old_file_stays(tmp_path, way):
    (tmp_path / "result.txt").write_text("old")
    process = launched(["-c", PROGRAM, "stuck", way], tmp_path)
    assert process.stdout.readline().startswith("stuck")
    with pytest.raises(subprocess.TimeoutExpired):
        process.wait(0.1)
    assert interrupted(process) == (130, "")
    assert (tmp_path / "result.txt").read_text() == "old"
    if way != "holding the GIL":  # there no Python can run, and the hidden stage stays
        assert [file.name for file in tmp_path.iterdir()] == ["result.txt"]


def test_a_sweep_leaves_no_process_behind_and_keeps_its_finished_runs(tmp_path):
    grid_town(1).save(tmp_path / "graphs" / "town")
    content = study("gated", seeds=3, metrics="euclidean")
    lines = [f"{key} = {json.dumps(value)}" for key, value in content.items()]
    lines += ["[options]", f"folder = {json.dumps(str(tmp_path))}"]
    (tmp_path / "study.toml").write_text("\n".join(lines))
    words = ["-m", "roadsc", "sweep", "study.toml", "--out", "out", "--jobs", "1"]
    process = launched(words, tmp_path)
    wait_until(lambda: len(started(tmp_path)) == 3 or process.poll() is not None)  # one is stuck
    (child,) = psutil.Process(process.pid).children()
    code, errors = interrupted(process)
    assert code == 130 and "Traceback" not in errors
    wait_until(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE, 10)
    runs = [json.loads(file.read_text()) for file in (tmp_path / "out" / "runs").iterdir()]
    assert len(runs) == 2
