"""The other end of `local`: carry out jobs until the parent is gone."""

import json
import os
import threading
from queue import SimpleQueue

from roadsc.study.sweep.job import carry_out


def serve() -> None:
    """Answer each line of stdin with a line on stdout. `null` asks whether this has started."""
    # The pipes are kept private, so that nothing an algorithm prints or reads can disturb them.
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    lines: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        for line in questions:
            lines.put(line)
        os._exit(0)  # the parent has ended, perhaps by kill -9: stop even in the middle of a run

    threading.Thread(target=listen, daemon=True).start()
    while True:
        message = json.loads(lines.get())
        print(json.dumps(message and carry_out(*message)), file=answers, flush=True)
