"""What the paper of `destination` claims."""

from claims import LESS, LEVEL, MORE, Claim, trend, versus

SETS, TIME = "sets_tried", "seconds"
# fmt: off
CLAIMS = [
    versus("`dfs-wu` assigns more than `gals`", "tasks", "dfs-wu", "gals"),
    versus("`dfs-wu` assigns more than `ga`", "tasks", "dfs-wu", "ga"),
    versus("`dfs-wu` assigns more than `iga`", "tasks", "dfs-wu", "iga"),
    versus("`gals` takes less time than `dfs-wu`", "tasks", "gals", "dfs-wu", LESS, TIME),
    versus("and travels less", "tasks", "gals", "dfs-wu", LESS, "travel_cost"),
    Claim("A balanced tree is shallower", "tree", "tree", "balanced", "random", LESS,
          "search_depth"),
    Claim("and takes less time", "tree", "tree", "balanced", "random", LESS, TIME),
    versus("`dfs-w` tries fewer sets than `dfs`", "search", "dfs-w", "dfs", LESS, SETS),
    versus("`dfs-wu` tries fewer than `dfs-w`", "search", "dfs-wu", "dfs-w", LESS, SETS),
    versus("`dfs-wu` takes less time than `dfs`", "search", "dfs-wu", "dfs", LESS, TIME),
    versus("`dfs-wu-tc` travels less", "travel", "dfs-wu-tc", "dfs-wu", LESS, "travel_cost"),
    versus("and takes more time", "travel", "dfs-wu-tc", "dfs-wu", MORE, TIME),
    trend("Longer trips take more time", "tc", "tc", "dfs-wu", MORE, TIME),
    trend("Later worker deadlines take more time", "dc", "dc", "dfs-wu", MORE, TIME),
    trend("and assign more", "dc", "dc", "dfs-wu"),
    trend("Later task deadlines take more time", "ec", "ec", "dfs-wu", MORE, TIME),
    trend("and assign about as many", "ec", "ec", "dfs-wu", LEVEL),
    trend("More workers a task assign more", "max_workers", "max_workers", "dfs-wu"),
    trend("make the tree shallower", "max_workers", "max_workers", "dfs-wu", LESS, "search_depth"),
    trend("and take less time", "max_workers", "max_workers", "dfs-wu", LESS, TIME),
    versus("Ours: `best` assigns more than `dfs-wu`", "best", "best", "dfs-wu"),
    versus("in less memory", "best", "best", "dfs-wu", LESS, "megabytes"),
]
# fmt: on
