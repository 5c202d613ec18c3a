"""Observed trips and a city: learn its travel times, estimate trips, and check the estimates."""
