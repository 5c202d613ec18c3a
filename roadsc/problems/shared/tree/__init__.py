"""Exact search for choosers who compete for items, by tree decomposition (Zhao et al., 2020)."""
