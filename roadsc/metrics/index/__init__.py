"""The road index: a contraction hierarchy, with hub labels stored for its upper nodes."""
