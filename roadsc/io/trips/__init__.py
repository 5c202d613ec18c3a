"""Observed trips, read as they are published."""

from roadsc.io.trips.model import WORKING_DAY, Trips
from roadsc.io.trips.read import TripsLike, read_trips

__all__ = ["WORKING_DAY", "Trips", "TripsLike", "read_trips"]
