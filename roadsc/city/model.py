"""The `City`."""

import copy
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.errors import InputError
from roadsc.base.geo import Projection
from roadsc.base.types import Bools, Floats, PathLike
from roadsc.city import convert, store
from roadsc.city.buses.route import BusRoute
from roadsc.city.graph import NO_STOPPING, SIDE_ROAD, RoadGraph, RoutingGraph, neighbour_counts
from roadsc.city.places import Places
from roadsc.city.roads import Roads, bounds
from roadsc.city.rules.profiles import CLASS_NUMBER, check_mode
from roadsc.city.snap import Describe, Snapped, Snapper

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes
    from networkx import Graph


class City:
    """A strongly connected road graph with its places and bus routes.

    Get one from `build_city`, `open_city`, `City.from_networkx` or `City.from_edges`.

    Attributes
    ----------
    name, mode
        The mode is "drive", "bike" or "walk".
    graph, places, bus_routes
        Places and routes refer to the graph's nodes by number.
    routing
        `graph` with copies of the nodes round turn restrictions. Distances are measured on it.
    layers
        Further arrays that are stored with the city, by name.
    projection
        Between degrees and metres about the middle of the city.
    folder
        Where the city is stored, or None while it is only in memory.
    """

    def __init__(
        self,
        graph: RoadGraph,
        *,
        name: str = "city",
        mode: str = "drive",
        places: Places | None = None,
        bus_routes: Sequence[BusRoute] = (),
        islands: Floats | None = None,
        notes: dict[str, Any] | None = None,
        centre: Sequence[float] | None = None,
        folder: Path | None = None,
        routing: RoutingGraph | None = None,
        layers: Mapping[str, store.Layer] | None = None,
    ) -> None:
        check_mode(mode)
        self.graph, self.name, self.mode, self.folder = graph, name, mode, folder
        self.routing = routing or RoutingGraph.unrestricted(graph)
        self.layers = dict(layers or {})
        self.places = Places() if places is None else places
        self.bus_routes: Sequence[BusRoute] = tuple(bus_routes)
        self.islands = np.empty((0, 2)) if islands is None else islands
        self.notes = notes or {}
        self.projection = Projection(*centre) if centre else Projection.around(graph.lonlat)

    def __getstate__(self) -> dict[str, Any]:
        """The snapper holds compiled code, and is made again where it is needed."""
        return {name: value for name, value in vars(self).items() if name != "snapper"}

    def __repr__(self) -> str:
        return (
            f"<City {self.name!r} ({self.mode}): {self.graph.nodes:,} nodes, {self.graph.edges:,} "
            f"edges, {len(self.bus_routes):,} bus routes, {len(self.places):,} places>"
        )

    @cached_property
    def xy(self) -> Floats:
        """The nodes in `projection`, in metres."""
        return np.ascontiguousarray(self.snapper.space[:, :2])

    @cached_property
    def reference_speed(self) -> float:
        """Metres per second: the length of all through roads over the time to travel them."""
        graph = self.graph
        roads = graph.edges_without(SIDE_ROAD) & (graph.road_class != CLASS_NUMBER["ferry"])
        length, seconds = float(graph.length[roads].sum()), float(graph.seconds[roads].sum())
        return length / seconds if length > 0 and seconds > 0 else 1.0

    @cached_property
    def is_junction(self) -> Bools:
        """Per node, whether it has three or more neighbours, other than up a side road."""
        graph, through = self.graph, self.graph.edges_without(SIDE_ROAD)
        return neighbour_counts(graph.nodes, graph.tail[through], graph.head[through]) >= 3

    @cached_property
    def can_stop(self) -> Bools:
        """Per node, whether points snap to it: not inside a tunnel, on a motorway or at sea."""
        return self.graph.ends_of(self.graph.stopping_edges)

    @cached_property
    def on_street(self) -> Bools:
        """Per node, whether it suits a random point: a stop on a public street.

        Nodes beside a turn restriction are left out, as some approaches reach them by a detour.
        """
        suits = self.graph.ends_of(self.graph.edges_without(NO_STOPPING | SIDE_ROAD))
        suits[self.routing.node[self.graph.nodes :]] = False
        return suits if suits.sum() > 1 else self.can_stop

    @cached_property
    def snapper(self) -> Snapper:
        own = self.notes.get("own_nodes", 0)
        return Snapper(self.graph, self.can_stop, self.islands, self.projection, self.name, own)

    def snap(
        self, lonlat: ArrayLike, *, limit: float | None = None, describe: Describe | None = None
    ) -> Snapped:
        """Find each point's node: the nearer end of the nearest edge on which one can stop.

        On a graph of bare edges, as from `from_edges`, it is simply the nearest node. A point
        that lies exactly at a node of an imported graph stays there.

        Parameters
        ----------
        lonlat
            Rows of `lon, lat`.
        limit
            The most metres that a point may move; `math.inf` accepts any. The default is the
            setting ROADSC_SNAP_LIMIT. Without that it is 5 km among the roads and 1 km beyond
            their convex hull, and points on a dropped island are refused from 500 m.
        describe
            Names the point with a given index in an error, as in "tasks.csv row 7".

        Raises
        ------
        InputError
            If a point is off the map.
        """
        return self.snapper.snap(lonlat, limit, describe)

    def info(self) -> dict[str, Any]:
        """What the city holds, where it came from and what was left out, ready for JSON."""
        return {
            "name": self.name,
            "mode": self.mode,
            "nodes": self.graph.nodes,
            "edges": self.graph.edges,
            "node_copies": self.routing.nodes - self.graph.nodes,
            "bus_routes": len(self.bus_routes),
            "places": len(self.places),
            "edge_km": round(float(self.graph.length.sum()) / 1000, 1),
            "reference_speed": round(self.reference_speed, 3),
            "bbox": bounds(self.graph.lonlat),
            "source": None,
            "date": None,
            "licence": None,
            "warnings": [],
            **copy.deepcopy(self.notes),
        }

    def save(self, folder: PathLike) -> Path:
        """Store the city in a folder, or under graphs/ given a bare name; return the folder.

        A city that is already there is replaced in one step, and other files are left alone.
        """
        target = store.city_folder(folder)
        store.write_city(self, target)
        self.folder = target.resolve()
        return target

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the streets on Matplotlib axes, by default new ones, in degrees."""
        from roadsc.city.plotting.streets import plot_city

        return plot_city(self, ax)

    def to_networkx(self) -> Any:
        """An unsimplified OSMnx MultiDiGraph, keyed by `graph.osm_id` in the order of the nodes.

        Like `graph`, it cannot carry turn restrictions, so its paths may be shorter than ours.
        """
        return convert.to_networkx(self.graph, self.name, self.mode)

    def to_gdfs(self) -> "tuple[GeoDataFrame, GeoDataFrame]":
        """The nodes and the edges of `to_networkx`, in the shape that OSMnx gives its tables."""
        return convert.to_gdfs(self.graph)

    def isochrone(self, point: Any, seconds: ArrayLike) -> "GeoDataFrame":
        """The land that can be reached from a point in so many seconds, on empty roads.

        A street lies inside exactly where the metric `travel-time` reaches it in time.

        Parameters
        ----------
        point
            `(lon, lat)`, a Shapely point, or a GeoSeries of one point in any CRS.
        seconds
            A number, or several. Each gets a row with `seconds` and a polygon. The longest comes
            first, so that a map draws the others on top of it.
        """
        import geopandas as gpd
        import shapely

        from roadsc.city import isochrone

        limits, start = isochrone.time_limits(seconds), self.snap(point).node
        if len(start) != 1:
            raise InputError(f"An isochrone starts at one point, not at {len(start):,}.")
        times = isochrone.seconds_from(self.routing, int(start[0]), limits[0])
        stops = np.union1d(self.snapper.stops, start)
        spacing = float(np.quantile(self.graph.length[self.graph.stopping_edges], 0.9))
        shapes = isochrone.areas(self.xy[stops], times[stops], limits, spacing)
        geometry = shapely.transform(shapes, self.projection.inverse)
        return gpd.GeoDataFrame({"seconds": limits}, geometry=geometry, crs=4326)

    def to_igraph(self) -> Any:
        """A directed igraph Graph with the same numbering; edges have `length` and `seconds`."""
        return convert.to_igraph(self.graph)

    @classmethod
    def from_networkx(
        cls, graph: Any, *, name: str | None = None, mode: str | None = None, component: int = 0
    ) -> "City":
        """Make a city of an OSMnx or NetworkX graph whose nodes have `x` and `y`.

        The graph may be projected or simplified: the points of an edge's `geometry` become
        nodes. Edges keep their `length` and `travel_time` where they have them.
        """
        from roadsc.city.readers.osmnx_graph import roads_of_networkx

        about = getattr(graph, "graph", {})
        mode = mode or about.get("mode") or "drive"
        check_mode(mode)
        roads = roads_of_networkx(graph, mode)
        return city_of_roads(roads, name or str(about.get("name") or "city"), mode, component)

    @classmethod
    def from_edges(
        cls,
        lonlat: ArrayLike,
        tail: ArrayLike,
        head: ArrayLike,
        length: ArrayLike | None = None,
        seconds: ArrayLike | None = None,
        *,
        name: str = "city",
        component: int = 0,
    ) -> "City":
        """Make a city of directed edges between rows of `lonlat`.

        The largest strong component is kept, in the given order, and `graph.osm_id` holds each
        node's old row. Lengths default to the great circle, and times to 10 m/s.
        """
        roads = convert.roads_of_edges(lonlat, tail, head, length, seconds)
        return city_of_roads(roads, name, "drive", component)


def city_of_roads(roads: Roads, name: str, mode: str, component: int) -> City:
    from roadsc.city.component import strong_component  # compiled code

    graph, routing, islands, notes = strong_component(roads, component)
    return City(graph, name=name, mode=mode, islands=islands, notes=notes, routing=routing)


def open_city(city: "PathLike | City | Graph") -> City:
    """Open a stored city by its folder, or by its name under graphs/. A `City` passes through.

    An OSMnx graph becomes a city as by `City.from_networkx`. While the graph is unchanged, every
    call gives the same city, so that it is converted and indexed only once.

    Raises
    ------
    InputError
        If there is no such city.
    StoreError
        If its file is damaged or comes from a newer release.
    """
    if isinstance(city, City):
        return city
    if isinstance(city, str | os.PathLike):
        return City(**store.read_city(store.find_city(city)))
    if not convert.is_graph(city):
        raise convert.wrong_type(city, "a City, the name or folder of one, or an OSMnx graph")
    from roadsc.city.graph_cache import once

    return once(city, City.from_networkx)
