"""What the paper of `trajectory` claims."""

from claims import LESS, LEVEL, Claim, trend, versus

DETOUR = "detour_per_task"
# fmt: off
CLAIMS = [
    versus("`meg-gt` assigns more than `pnn`", "methods", "meg-gt", "pnn"),
    versus("`meg-gt` assigns more than `gals`", "methods", "meg-gt", "gals"),
    versus("with less detour a task than `pnn`", "methods", "meg-gt", "pnn", LESS, DETOUR),
    versus("with less detour a task than `gals`", "methods", "meg-gt", "gals", LESS, DETOUR),
    versus("and about as many as `em-greedy`", "methods", "meg-gt", "em-greedy", LEVEL),
    versus("Pruning loses nothing (`meg-gt`, `meg`)", "methods", "meg-gt", "meg", LEVEL),
    versus("`insert` assigns more than `meg-gt`", "methods", "insert", "meg-gt"),
    versus("`em-mm` assigns more than `meg-gt`", "methods", "em-mm", "meg-gt"),
    trend("Larger coalitions assign more", "size", "capacity", "meg-gt"),
    trend("A wider range assigns fewer", "range", "group_range", "meg-gt", LESS),
    trend("A higher detour rate assigns more", "detour-rate", "detour_rate", "meg-gt"),
    trend("More tasks lower the detour a task", "tasks", "tasks", "meg-gt", LESS, DETOUR),
    trend("More workers assign more", "workers", "workers", "meg-gt"),
    Claim("Greedy grouping beats spanning", "grouping", "grouping", "greedy", "spanning"),
    Claim("Spanning beats DBSCAN", "grouping", "grouping", "spanning", "dbscan"),
]
# fmt: on
