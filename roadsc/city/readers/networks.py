"""Road networks from other sources than OpenStreetMap. A reader is imported when it is needed."""

from typing import Any

from roadsc.base.errors import InputError
from roadsc.city.area import Area
from roadsc.city.readers.sources import OSM_LICENCE, Source
from roadsc.city.roads import Roads

# The kinds of file that make one network together.
_FAMILIES = ({"graphml"}, {"cnode", "cedge"}, {"gr", "co"}, {"shp", "zip", "gpkg"})


def read_network(
    sources: list[Source], mode: str, area: Area | None
) -> tuple[Roads, dict[str, Any]]:
    """The roads, and the data's source, date and licence."""
    kinds = {source.kind for source in sources}
    names = ", ".join(source.path.name for source in sources)
    if "graphml" in kinds and len(sources) > 1:
        raise InputError("GraphML cannot be merged with other files. Give it alone.")
    if not any(kinds <= family for family in _FAMILIES):
        raise InputError(f"{names} are in formats that cannot be merged. Give one network.")
    date, from_osm = None, False
    if "graphml" in kinds:
        from roadsc.city.readers.graphml import read_graphml
        from roadsc.city.readers.osmnx_graph import roads_of_graph

        graph = read_graphml(sources[0])
        roads, date = roads_of_graph(graph, mode), graph.about.get("created_date")
        from_osm = any("osmid" in data or "highway" in data for _, _, data, _ in graph.edges)
    elif kinds & {"shp", "zip", "gpkg"}:
        from roadsc.city.readers.gis.layers import read_layers
        from roadsc.city.readers.gis.streets import roads_of_layer

        layer = read_layers(sources)
        roads = roads_of_layer(layer, mode)
        from_osm = bool({"osm_id", "osmid", "highway"} & set(layer.columns))
    else:
        from roadsc.city.readers.edge_lists import read_cedge, read_dimacs

        roads = (read_dimacs if kinds & {"gr", "co"} else read_cedge)(sources, mode)
    return _cut(roads, area), _about(names, date, from_osm)


def read_graph(graph: Any, mode: str, area: Area | None) -> tuple[Roads, dict[str, Any]]:
    """Likewise for a NetworkX graph."""
    from roadsc.city.readers.osmnx_graph import roads_of_networkx

    roads, date = roads_of_networkx(graph, mode), graph.graph.get("created_date")
    from_osm = any("osmid" in data or "highway" in data for _, _, data in graph.edges(data=True))
    return _cut(roads, area), _about("a NetworkX graph", date and str(date), from_osm)


def _cut(roads: Roads, area: Area | None) -> Roads:
    return roads.among(area.holds(roads.lonlat)) if area else roads


def _about(source: str, date: str | None, from_osm: bool) -> dict[str, Any]:
    return {"source": source, "date": date, "licence": OSM_LICENCE if from_osm else None}
