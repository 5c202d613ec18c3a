"""Bus routes from OpenStreetMap relations and GTFS feeds, matched to the road graph."""
