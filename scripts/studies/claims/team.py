"""What the paper of `team` claims."""

from claims import LESS, LEVEL, MORE, trend, versus

PAY = "payoff_difference"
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
]
# fmt: on
