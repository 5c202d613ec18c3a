"""Small files of trips and check-ins between the nodes of one town."""

from tests.towns import grid_town

TOWN = grid_town()


def at(*nodes):
    return TOWN.graph.lonlat[list(nodes)]


def _position(node):
    return (6.2, 50.77) if node is None else at(node)[0].tolist()


def trips_file(folder, trips):
    """From rows of start, first node and last node. None lies off the map. Each takes 10 min."""
    lines = ["id,start,seconds,lon,lat,dest_lon,dest_lat"]
    for number, (start, a, b) in enumerate(trips):
        lines.append(",".join(map(str, [number, start, 600, *_position(a), *_position(b)])))
    (folder / "trips.csv").write_text("\n".join(lines))
    return folder / "trips.csv"


def checkins_file(folder, checkins):
    """From rows of user, time and node, as Gowalla's."""
    lines = [[user, time, *_position(node)[::-1], node] for user, time, node in checkins]
    (folder / "checkins.txt").write_text("\n".join("\t".join(map(str, line)) for line in lines))
    return folder / "checkins.txt"
