"""Comparisons, reports and sweeps."""
