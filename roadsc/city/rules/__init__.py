"""The rules of the road: what OpenStreetMap's tags mean in each mode."""
