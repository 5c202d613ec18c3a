"""Readers of the formats that a city is built from."""
