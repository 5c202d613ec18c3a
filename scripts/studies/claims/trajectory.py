"""What the paper of `trajectory` claims."""

from claims import LESS, LEVEL, MORE, Claim, trend, versus

DETOUR = "detour_per_task"
TIME, GROUPING = "seconds", "grouping_seconds"
# fmt: off
CLAIMS = [
    versus("`meg-gt` assigns more than `pnn`", "methods", "meg-gt", "pnn"),
    versus("`meg-gt` assigns more than `gals`", "methods", "meg-gt", "gals"),
    versus("with less detour a task than `pnn`", "methods", "meg-gt", "pnn", LESS, DETOUR),
    versus("with less detour a task than `gals`", "methods", "meg-gt", "gals", LESS, DETOUR),
    versus("and about as many as `emt-greedy`", "methods", "meg-gt", "emt-greedy", LEVEL),
    versus("Pruning loses nothing (`meg-gt`, `meg`)", "pruning", "meg-gt", "meg", LEVEL),
    versus("`insert-prune` assigns more than `meg-gt`", "methods", "insert-prune", "meg-gt"),
    versus("`em-mm` assigns more than `meg-gt`", "methods", "em-mm", "meg-gt"),
    trend("Larger coalitions assign more", "size", "capacity", "meg-gt"),
    trend("A wider range assigns fewer", "range", "group_range", "meg-gt", LESS),
    trend("A higher detour rate assigns more", "detour-rate", "detour_rate", "meg-gt"),
    trend("More tasks lower the detour a task", "tasks", "tasks", "meg-gt", LESS, DETOUR),
    trend("More workers assign more", "workers", "workers", "meg-gt"),
    Claim("Greedy grouping beats spanning", "grouping", "grouping", "greedy", "spanning"),
    Claim("Spanning beats DBSCAN", "grouping", "grouping", "spanning", "dbscan"),
    versus("`meg` takes longer than `meg-gt`", "pruning", "meg", "meg-gt", MORE, TIME),
    versus("`meg-g` takes longer", "pruning", "meg-g", "meg-gt", MORE, TIME),
    versus("`insert` takes longer", "pruning", "insert", "meg-gt", MORE, TIME),
    versus("`insert-prune` takes longer", "methods", "insert-prune", "meg-gt", MORE, TIME),
    versus("`em-greedy` takes longer", "pruning", "em-greedy", "meg-gt", MORE, TIME),
    Claim("Spanning takes longer than greedy grouping", "grouping", "grouping", "spanning",
          "greedy", MORE, GROUPING),
    Claim("and than DBSCAN", "grouping", "grouping", "spanning", "dbscan", MORE, GROUPING),
    versus("Ours: `gals` with one detour beats `meg-gt`", "one-detour", "gals", "meg-gt"),
    versus("Ours: and is level with `em-mm`", "one-detour", "gals", "em-mm", LEVEL),
    versus("Ours: `best` beats `em-mm`", "one-detour", "best", "em-mm"),
]
# fmt: on
