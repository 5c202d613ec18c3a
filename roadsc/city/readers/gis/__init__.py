"""Roads from the lines of a Shapefile or GeoPackage."""
