"""What the paper of `roundtrip` claims."""

from claims import LESS, MORE, Claim, trend, versus

TIME = "time_per_task"
# fmt: off
CLAIMS = [
    versus("`tamp` completes more than `k-mp`", "workers", "tamp", "k-mp"),
    versus("than `sc-disgreedy`", "workers", "tamp", "sc-disgreedy"),
    versus("than `nnh`", "workers", "tamp", "nnh"),
    versus("than `nnh --turns listed`", "worker after worker", "tamp", "nnh"),
    versus("With 5,000 tasks, more than `k-mp`", "more tasks", "tamp", "k-mp"),
    versus("than `sc-disgreedy`", "more tasks", "tamp", "sc-disgreedy"),
    versus("than `nnh`", "more tasks", "tamp", "nnh"),
    versus("`nnh` spends less time a task than `tamp`", "workers", "nnh", "tamp", LESS, TIME),
    versus("so does `nnh --turns listed`", "worker after worker", "nnh", "tamp", LESS, TIME),
    versus("`tamp` spends less than `k-mp`", "workers", "tamp", "k-mp", LESS, TIME),
    versus("than `sc-disgreedy`", "workers", "tamp", "sc-disgreedy", LESS, TIME),
    versus("`nnh` runs in less time than `tamp`", "workers", "nnh", "tamp", LESS, "seconds"),
    trend("More workers complete more", "workers", "workers", "tamp"),
    Claim("A weight of 0.65 on time beats time alone", "alpha", "alpha", 0.35, 0.0),
    Claim("beats 0.35 on time", "alpha", "alpha", 0.35, 0.65),
    Claim("beats distance alone", "alpha", "alpha", 0.35, 1.0),
    Claim("Theta 0.007 beats the sparsest graph", "theta", "theta", 0.007, min),
    Claim("and the densest", "theta", "theta", 0.007, max),
    versus("Ours: `best` completes more than `tamp`", "best", "best", "tamp"),
    versus("and holds more memory", "best", "best", "tamp", MORE, "megabytes"),
]
# fmt: on
