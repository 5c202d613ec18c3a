"""What the paper of `destination` claims."""

from claims import LESS, LEVEL, Claim, trend, versus

# fmt: off
CLAIMS = [
    versus("`dfs-wu` assigns more than `gals`", "tasks", "dfs-wu", "gals"),
    versus("`dfs-wu` assigns more than `ga`", "tasks", "dfs-wu", "ga"),
    versus("`dfs-wu` assigns more than `iga`", "tasks", "dfs-wu", "iga"),
    Claim("A balanced tree is shallower", "tree", "tree", "balanced", "random", LESS,
          "search_depth"),
    versus("`dfs-w` tries fewer sets than `dfs`", "search", "dfs-w", "dfs", LESS, "sets_tried"),
    versus("`dfs-wu` tries fewer than `dfs-w`", "search", "dfs-wu", "dfs-w", LESS,
           "sets_tried"),
    versus("`dfs-wu-tc` travels less", "travel", "dfs-wu-tc", "dfs-wu", LESS, "travel_cost"),
    trend("Later worker deadlines assign more", "dc", "dc", "dfs-wu"),
    trend("Task deadlines hardly matter", "ec", "ec", "dfs-wu", LEVEL),
    trend("More workers a task assign more", "max_workers", "max_workers", "dfs-wu"),
    trend("and make the tree shallower", "max_workers", "max_workers", "dfs-wu", LESS,
          "search_depth"),
]
# fmt: on
