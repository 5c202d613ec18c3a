"""A plan as people read it: itineraries, and why tasks were left."""
