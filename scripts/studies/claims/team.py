"""What the paper of `team` claims."""

from claims import LESS, LEVEL, MORE, Claim, trend, versus

PAY, TIME = "payoff_difference", "seconds"
# fmt: off
CLAIMS = [
    versus("`br` earns more than `gta`", "ranking", "br", "gta"),
    versus("`br-sa` earns more than `br`", "ranking", "br-sa", "br"),
    versus("`br-sa` is near the optimum (`best`)", "ranking", "br-sa", "best", LEVEL),
    versus("`gta-pau` earns more than `gta`", "ranking", "gta-pau", "gta"),
    versus("and narrows the payoff difference", "ranking", "gta-pau", "gta", LESS, PAY),
    versus("`br-sa-pau` earns about as much as `br-sa`", "ranking", "br-sa-pau", "br-sa",
           LEVEL),
    versus("and narrows the payoff difference", "ranking", "br-sa-pau", "br-sa", LESS, PAY),
    trend("More tasks narrow the payoff difference", "tasks", "tasks", "br-sa", LESS, PAY),
    trend("More workers widen it", "workers", "workers", "br-sa", MORE, PAY),
    trend("A larger radius earns more", "radius", "neighbours", "br-sa"),
    trend("A later expected time earns more", "expected", "expected", "br-sa"),
    trend("A later deadline earns more", "grace", "grace", "br"),
    versus("`gta` is faster than `br`", "ranking", "gta", "br", LESS, TIME),
    versus("`br-sa` is slower than `br`", "ranking", "br-sa", "br", MORE, TIME),
    versus("`gta-pau` is slower than `gta`", "ranking", "gta-pau", "gta", MORE, TIME),
    versus("`br-sa-pau` is slower than `br-sa`", "ranking", "br-sa-pau", "br-sa", MORE, TIME),
    trend("A larger radius takes longer", "radius", "neighbours", "br-sa", MORE, TIME),
    Claim("Ours: `gta-pau` earns more at whole hours", "online", "whole_hours", True, False),
]
# fmt: on
