"""How well do bus stops land on the roads? Compare each leg with the route's own line.

A leg joins two stops that a relation lists one after the other. Its own line is the shortest way
between them over those of the relation's ways that a car may use, read here without any of
roadsc's code. The leg is good if the road distance between the nodes that roadsc chose is at most
10% + 30 m longer. A leg with a stop that roadsc left out counts as bad. Legs whose own line
leaves the city's strong component, such as those on another island, are not counted.
"""

import argparse
import os
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import osmium
import shapely

from roadsc.city import City, build_city

CAR_ROADS = {"motorway", "trunk", "primary", "secondary", "tertiary", "unclassified"}
CAR_ROADS |= {"residential", "living_street", "road", "service"}
NEAR_LINE = 40.0
NEAR_STOP = 120.0


def car_directions(tags: dict[str, str]) -> tuple[bool, bool]:
    keys = ("motorcar", "motor_vehicle", "vehicle", "access")
    access = next((tags[key] for key in keys if key in tags), "yes")
    is_road = tags.get("highway", "").removesuffix("_link") in CAR_ROADS
    if not is_road or access not in ("yes", "permissive", "destination", "designated", "delivery"):
        return False, False
    implied = tags.get("junction") == "roundabout" or tags["highway"] == "motorway"
    oneway = tags.get("oneway", "yes" if implied else "no")
    return oneway != "-1", oneway not in ("yes", "true", "1")


def read_routes(path: Path, city: City) -> Iterator[tuple[int, np.ndarray, nx.DiGraph]]:
    """Per relation: its id, its stops in metres, and its ways with those closed to cars marked."""
    relations = osmium.FileProcessor(path, osmium.osm.RELATION)
    routes = {
        item.id: [(m.type, m.ref, m.role) for m in item.members]
        for item in relations.with_filter(osmium.filter.TagFilter(("route", "bus")))
    }
    wanted = {ref for members in routes.values() for kind, ref, _ in members if kind == "w"}
    only_ways = osmium.filter.EntityFilter(osmium.osm.WAY)
    file = osmium.FileProcessor(path).with_locations().with_filter(only_ways)
    ways = {w.id: (dict(w.tags), [n.ref for n in w.nodes]) for w in file if w.id in wanted}

    def place(node: int) -> np.ndarray | None:
        try:
            location = file.node_location_storage.get(node)
        except KeyError:
            return None
        return city.projection.forward([location.lon, location.lat])[0]

    needed = {node for _, nodes in ways.values() for node in nodes}
    xy = {node: point for node in needed if (point := place(node)) is not None}
    for key, members in routes.items():
        own = nx.DiGraph()
        for kind, ref, role in members:
            if kind == "w" and ref in ways and "platform" not in role:
                tags, nodes = ways[ref]
                along, against = car_directions(tags)
                for a, b in pairwise(nodes):
                    if a in xy and b in xy and a != b:
                        length = float(np.hypot(*(xy[a] - xy[b])))
                        own.add_edge(a, b, length=length if along else None, line=(xy[a], xy[b]))
                        own.add_edge(b, a, length=length if against else None, line=(xy[b], xy[a]))
        listed = [(ref, role) for kind, ref, role in members if kind == "n"]
        stops = [ref for ref, role in listed if "platform" not in role]
        stops = stops if 2 * len(stops) >= len(listed) - len(stops) else [ref for ref, _ in listed]
        points = [point if (point := place(ref)) is not None else [np.nan] * 2 for ref in stops]
        if len(points) > 1 and own.edges:
            yield key, np.array(points), own


def own_legs(stops: np.ndarray, own: nx.DiGraph) -> Iterator[tuple[int, float, list[int]]]:
    """The first stop, length and nodes of each leg whose line is known and open to cars."""
    edges = list(own.edges)
    lines = shapely.linestrings([own.edges[edge]["line"] for edge in edges])
    tree = shapely.STRtree(lines)

    def feet(stop: np.ndarray) -> list[tuple[tuple[int, int], float]]:
        point = shapely.Point(stop)
        rows = [] if np.isnan(stop[0]) else tree.query_nearest(point, max_distance=NEAR_LINE)
        near = (
            tree.query(point, "dwithin", point.distance(lines[rows[0]]) + 0.01) if len(rows) else []
        )
        found = [(edges[row], lines[row].project(point)) for row in near]
        return [(edge, at) for edge, at in found if own.edges[edge]["length"] is not None]

    for number, (starts, ends) in enumerate(pairwise(map(feet, stops))):
        options = []
        for first, start in starts:
            far, paths = nx.single_source_dijkstra(
                own, first[1], cutoff=10_000, weight=lambda u, v, data: data["length"]
            )
            for last, end in ends:
                if first == last and start <= end:
                    options.append((end - start, list(first)))
                elif last[0] in far:
                    length = own.edges[first]["length"] - start + far[last[0]] + end
                    options.append((length, paths[last[0]]))
        if options and min(options)[0] > 30:  # shorter is a platform beside its stop position
            yield number, *min(options)


def chosen_nodes(pair: np.ndarray, routes: list[Any], city: City) -> tuple[int, int] | None:
    """The route's nodes for two stops: the nearest, in calls that follow each other if any do."""
    calls = np.concatenate([route.stops for route in routes] or [np.empty(0, int)])
    first, second = (np.hypot(*(city.xy[calls] - stop).T) for stop in pair)
    if not len(calls) or max(first.min(), second.min()) > NEAR_STOP:
        return None
    worse = np.maximum(first[:-1], second[1:])
    if worse.min() <= NEAR_STOP:
        return calls[worse.argmin()], calls[worse.argmin() + 1]
    return calls[first.argmin()], calls[second.argmin()]


def measure(path: Path) -> Counter[str]:
    city = build_city(path)
    graph, kept = city.to_igraph(), set(city.graph.osm_id.tolist())
    distances: dict[tuple[int, int], float] = {}
    counts = Counter[str]()
    for key, stops, own in read_routes(path, city):
        routes = [route for route in city.bus_routes if route.id.split("/")[0] == str(key)]
        for number, length, nodes in own_legs(stops, own):
            if not kept.issuperset(nodes):
                counts["outside"] += 1
                continue
            pair = stops[number : number + 2]
            nearest = city.snap(city.projection.inverse(pair)).node
            counts["legs"] += 1
            for name, ends in ("matched", chosen_nodes(pair, routes, city)), ("nearest", nearest):
                if ends is None:
                    counts["left out"] += 1
                    continue
                a, b = int(ends[0]), int(ends[1])
                if (a, b) not in distances:
                    distances[a, b] = graph.distances(a, b, weights="length")[0][0]
                counts[name] += distances[a, b] <= 1.1 * length + 30
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cities", nargs="*", default=["aachen", "malta"], help="names or files")
    parser.add_argument("--data", type=Path, default=os.environ.get("ROADSC_DATA", "."))
    arguments = parser.parse_args()
    paths = [
        Path(name) if Path(name).is_file() else arguments.data / "osm" / f"{name}.osm.pbf"
        for name in arguments.cities
    ]
    if missing := [path for path in paths if not path.is_file()]:
        parser.error(f"{missing[0]} is not there. Name a file, or set ROADSC_DATA.")
    print(
        "| city | legs | good | good with nearest nodes | stop left out | outside the component |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    for name, path in zip(arguments.cities, paths, strict=True):
        counts = measure(path)
        good, nearest = (counts[key] / max(counts["legs"], 1) for key in ("matched", "nearest"))
        print(
            f"| {name} | {counts['legs']:,} | {good:.1%} | {nearest:.1%} "
            f"| {counts['left out']} | {counts['outside']} |"
        )


if __name__ == "__main__":
    main()
