"""What the paper of `roundtrip` claims."""

from claims import LESS, Claim, trend, versus

TIME = "time_per_task"
# fmt: off
CLAIMS = [
    versus("`tamp` completes more than `k-mp`", "workers", "tamp", "k-mp"),
    versus("`tamp` completes more than `sc-disgreedy`", "workers", "tamp", "sc-disgreedy"),
    versus("`tamp` completes more than `nnh`", "workers", "tamp", "nnh"),
    versus("`nnh` spends less time a task than `tamp`", "workers", "nnh", "tamp", LESS, TIME),
    versus("`tamp` less than `k-mp`", "workers", "tamp", "k-mp", LESS, TIME),
    versus("`tamp` less than `sc-disgreedy`", "workers", "tamp", "sc-disgreedy", LESS, TIME),
    trend("More workers complete more", "workers", "workers", "tamp"),
    Claim("Alpha 0.65 beats urgency alone", "alpha", "alpha", 0.65, 0.0),
    Claim("Alpha 0.65 beats distance alone", "alpha", "alpha", 0.65, 1.0),
    trend("A denser affinity graph completes fewer", "theta", "theta", "tamp", LESS),
]
# fmt: on
