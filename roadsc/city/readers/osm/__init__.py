"""OpenStreetMap files in, as an `Extract`; roads and places out of that."""
