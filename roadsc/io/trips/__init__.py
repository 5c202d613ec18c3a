"""Observed trips, read as they are published."""

from roadsc.base.week import WORKING_DAY
from roadsc.io.trips.model import Trips
from roadsc.io.trips.read import TripsLike, read_trips

__all__ = ["WORKING_DAY", "Trips", "TripsLike", "read_trips"]
