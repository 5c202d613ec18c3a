"""What the paper of `online` claims."""

from claims import LESS, LEVEL, MORE, trend, versus

# fmt: off
ON_TAXIS_TOO = [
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
    versus("`best` earns more than `fast` (not in the paper)", "best", "best", "fast"),
]
CLAIMS = [
    *ON_TAXIS_TOO,
    trend("Greater rewards earn more", "max_reward", "max_reward", "fast"),
    versus("With Table 2's spans, `fast` beats `delay`", "table_2", "fast", "delay"),
    versus("and `delay` beats `nnh`", "table_2", "delay", "nnh"),
    versus("`delay` is quicker than `fast`", "default", "delay", "fast", LESS, "seconds"),
    versus("and than `nnh`", "default", "delay", "nnh", LESS, "seconds"),
    trend("More tasks take `fast` longer", "tasks", "tasks", "fast", MORE, "seconds"),
    trend("More workers do not", "workers", "workers", "fast", LEVEL, "seconds"),
    trend("Tasks that wait longer do", "task_span", "task_span", "fast", MORE, "seconds"),
    versus("`fast` needs less memory than `nnh`", "default", "fast", "nnh", LESS, "megabytes"),
    trend("More tasks need more memory", "tasks", "tasks", "fast", MORE, "megabytes"),
]
# fmt: on
