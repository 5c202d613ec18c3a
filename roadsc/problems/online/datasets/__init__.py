"""Instances from published files and real data."""
