"""Small maps drawn in metres, written in each format that a city is built from."""

import json
import zipfile
from collections import defaultdict
from itertools import pairwise
from xml.sax.saxutils import quoteattr

import numpy as np
import osmium

from roadsc.base.geo import Projection
from roadsc.city import build_city
from roadsc.metrics import get_metric

PLANE = Projection(6.08, 50.77)


def degrees(x, y):
    return [round(float(value), 7) for value in PLANE.inverse([x, y])[0]]


class Map:
    """OpenStreetMap elements, in the shape of an Overpass answer."""

    def __init__(self, folder):
        self.folder, self.elements = folder, []

    def node(self, key, x, y, **tags):
        lon, lat = degrees(x, y)
        self.elements.append({"type": "node", "id": key, "lon": lon, "lat": lat, "tags": tags})
        return key

    def way(self, key, nodes, highway="residential", **tags):
        tags = {"highway": highway, **tags} if highway else tags
        self.elements.append({"type": "way", "id": key, "nodes": list(nodes), "tags": tags})
        return key

    def relation(self, key, members, **tags):
        members = [{"type": kind, "ref": ref, "role": role} for kind, ref, role in members]
        self.elements.append({"type": "relation", "id": key, "members": members, "tags": tags})

    def bus(self, stops, ways, key=1):
        """Members are ids, or pairs of an id and a role."""
        members = [("node", *(s if isinstance(s, tuple) else (s, "stop"))) for s in stops]
        members += [("way", *(w if isinstance(w, tuple) else (w, ""))) for w in ways]
        self.relation(key, members, type="route", route="bus", name=f"Bus {key}")

    def grid(self, size=6, spacing=200):
        """Node 100 + 10 * row + column; a two-way street per block, with the id of `block`."""
        for row in range(size):
            for column in range(size):
                key = self.node(100 + 10 * row + column, spacing * column, spacing * row)
                for other in [key - 1] * (column > 0) + [key - 10] * (row > 0):
                    self.way(block(other, key), [other, key])
        return self

    def tag(self, way, **tags):
        next(e for e in self.elements if (e["type"], e["id"]) == ("way", way))["tags"].update(tags)

    def remove(self, kind, *keys):
        self.elements = [e for e in self.elements if e["type"] != kind or e["id"] not in keys]

    def json(self, name="map.json", **extra):
        (self.folder / name).write_text(json.dumps({"elements": self.elements, **extra}))
        return self.folder / name

    def xml(self, name="map.osm", generator="test", extra=""):
        body = "\n".join(map(_xml, self.elements))
        text = f'<?xml version="1.0"?>\n<osm version="0.6" generator="{generator}">\n{body}'
        (self.folder / name).write_text(f"{text}{extra}</osm>\n", encoding="utf-8")
        return self.folder / name

    def pbf(self, name="map.osm.pbf", options=""):
        file = osmium.io.File(str(self.folder / name), f"pbf{options}")
        with osmium.SimpleWriter(file, overwrite=True) as writer:
            for item in osmium.FileProcessor(self.xml("plain.osm")):
                writer.add(item)
        return self.folder / name

    def build(self, **options):
        return build_city(self.xml(), **options)


def _xml(element):
    def item(name, values, body=""):
        attributes = "".join(f" {key}={quoteattr(str(value))}" for key, value in values.items())
        return f"<{name}{attributes}>{body}</{name}>"

    parts = [item("nd", {"ref": ref}) for ref in element.get("nodes", ())]
    parts += [item("member", member) for member in element.get("members", ())]
    parts += [item("tag", {"k": key, "v": value}) for key, value in element["tags"].items()]
    own = {key: element[key] for key in ("id", "lon", "lat") if key in element}
    return item(element["type"], own, "".join(parts))


def block(a, b):
    return 1000 * min(a, b) + max(a, b)


def blocks(*nodes):
    return [block(a, b) for a, b in pairwise(nodes)]


def ids(city, nodes):
    return city.graph.osm_id[nodes].tolist()


def mapped(city, nodes=slice(None)):
    """The ids of the nodes, or of all, without those that the build added."""
    return [key for key in ids(city, nodes) if key >= 0]


def steps(city):
    return set(zip(ids(city, city.graph.tail), ids(city, city.graph.head), strict=True))


def arcs(city):
    """The pairs of mapped nodes that a street joins."""
    onward = defaultdict(set)
    for a, b in steps(city):
        onward[a].add(b)
    found = set()
    for start in mapped(city):
        for here in onward[start]:
            before = start
            while here < 0 and (ahead := onward[here] - {before}):
                before, here = here, min(ahead)
            found |= {(start, here)} if here >= 0 else set()
    return found


def between(city, a, b, metric="network"):
    """Metres, or seconds, from one point of the plane to another."""
    metric = get_metric(metric, city)
    return metric.pairs([degrees(*a)], [degrees(*b)])[0] / metric.unit


def assert_drivable(city):
    """What `BusRoute` promises."""
    edges = steps(city)
    assert len({route.id for route in city.bus_routes}) == len(city.bus_routes)
    for route in city.bus_routes:
        stops, path = ids(city, route.stops), ids(city, route.path)
        assert len(stops) >= 2 and all(a != b for a, b in pairwise(stops))
        assert (path[0], path[-1]) == (stops[0], stops[-1])
        assert edges.issuperset(pairwise(path))
        remaining = iter(path)
        assert all(stop in remaining for stop in stops)
        assert np.all(np.diff(route.departures) >= 0)


def contents(city):
    """All that a city holds apart from its notes, for comparing two."""
    return {
        "graph": [city.graph.fingerprint(w) for w in (city.graph.length, city.graph.seconds)],
        "routing": city.routing.fingerprint(city.routing.seconds),
        "can_stop": city.can_stop.tolist(),
        "ids": city.graph.osm_id.tolist(),
        "classes": city.graph.road_class.tolist(),
        "places": (city.places.name, city.places.kind, city.places.node.tolist()),
        "routes": [
            (r.id, r.name, r.stops.tolist(), r.path.tolist(), r.departures.tolist())
            for r in city.bus_routes
        ],
    }


def town(folder):
    """A grid with a one-way street, places of each shape, a building and a bus."""
    drawn = Map(folder).grid(4)
    drawn.tag(block(111, 112), oneway="yes", maxspeed="50")
    drawn.node(1, 10, 20, amenity="cafe", name="Café <Süd>")
    drawn.node(2, 410, 20, shop="bakery")
    for key, x, y in [(3, 380, 380), (4, 390, 380), (5, 390, 390), (6, 580, 590), (7, 590, 580)]:
        drawn.node(key, x, y)
    drawn.way(1, [3, 4, 5, 3], None, building="yes", amenity="bank")
    drawn.way(2, [6, 7, 6], None)
    drawn.relation(2, [("way", 2, "outer")], type="multipolygon", amenity="bar", name="Yard")
    drawn.bus([100, 102, 122], blocks(100, 101, 102, 112, 122))
    return drawn


def feed_tables():
    """A bus from node 100 by 102 to 122 of the grid, twice, and a tram."""
    stops = {"007": (0, -8), "7": (400, -8), "C": (408, 400)}
    return {
        "routes.txt": "route_id,route_short_name,route_long_name,route_type\n"
        'R,1,"Süd, Nord",3\nT,2,Tram,0\n',
        "trips.txt": "route_id,service_id,trip_id,shape_id\nR,week,a,S\nR,week,b,S\nT,week,t,\n",
        "stops.txt": "stop_id,stop_lon,stop_lat\n"
        + "".join("{},{},{}\n".format(key, *degrees(*xy)) for key, xy in stops.items()),
        "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
        "a,25:10:00,25:10:00,007,1\na,25:14:00,25:14:00,C,10\na,,,7,2\n"
        "b,7:59:00,8:00:00,007,1\nb,,,7,2\nb,8:04:00,8:04:00,C,10\n"
        "t,9:00:00,9:00:00,C,1\nt,9:05:00,9:05:00,7,2\n",
    }


def shape(*points):
    rows = ["S,{},{},{}\n".format(*degrees(*xy), k) for k, xy in enumerate(points)]
    return "shape_id,shape_pt_lon,shape_pt_lat,shape_pt_sequence\n" + "".join(rows)


def write_feed(path, tables, inside="", encoding="utf-8"):
    """A zip file if `path` ends so, else a folder."""
    files = {
        inside + n: t if isinstance(t, bytes) else t.encode(encoding) for n, t in tables.items()
    }
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in files.items():
                archive.writestr(name, data)
    else:
        for name, data in files.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_bytes(data)
    return path
