"""The one tolerance. A time or distance meets its limit if `value <= limit + TOLERANCE`."""

TOLERANCE = 1e-6
