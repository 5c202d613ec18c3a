"""GTFS feeds in, as patterns of stops with their shapes and times."""
