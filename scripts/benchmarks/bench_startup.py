"""How long a new user waits: for --help, for the first demo with nothing compiled, and after."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from benchlib import print_table, timed


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        empty = {"NUMBA_CACHE_DIR": f"{folder}/numba", "ROADSC_CACHE": f"{folder}/roadsc"}
        empty["MPLCONFIGDIR"] = f"{folder}/matplotlib"
        run = partial(
            subprocess.run, env=os.environ | empty, cwd=folder, check=True, capture_output=True
        )
        commands = {
            "python -c pass": ["-c", "pass"],
            "roadsc --help": ["-m", "roadsc", "--help"],
            "roadsc demo, nothing compiled": ["-m", "roadsc", "demo"],
            "roadsc demo again": ["-m", "roadsc", "demo"],
        }
        rows = (
            [name, f"{timed(partial(run, [sys.executable, *words]))[0]:.2f}"]
            for name, words in commands.items()
        )
        print_table(["command", "seconds"], rows)


if __name__ == "__main__":
    main()
