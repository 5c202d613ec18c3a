"""What the paper of `online` claims."""

from claims import LESS, LEVEL, trend, versus

# fmt: off
CLAIMS = [
    versus("`fast` earns more than `delay`", "default", "fast", "delay"),
    versus("`fast` earns more than `nnh`", "default", "fast", "nnh"),
    versus("`fast` earns more than `gmcs`", "default", "fast", "gmcs"),
    versus("`delay` earns more than `nnh`", "default", "delay", "nnh"),
    versus("`delay` earns more than `gmcs`", "default", "delay", "gmcs"),
    trend("With more tasks `fast` earns more", "tasks", "tasks", "fast"),
    trend("while `delay` stays level", "tasks", "tasks", "delay", LEVEL),
    trend("With more workers `fast` earns more", "workers", "workers", "fast"),
    trend("while `nnh` stays level", "workers", "workers", "nnh", LEVEL),
    trend("When tasks wait longer `fast` earns more", "task_span", "task_span", "fast"),
    trend("and `nnh` less", "task_span", "task_span", "nnh", LESS),
    trend("With more spare time `fast` earns more", "worker_span", "worker_span", "fast"),
]
# fmt: on
