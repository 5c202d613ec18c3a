"""Spatial crowdsourcing on real road networks."""
