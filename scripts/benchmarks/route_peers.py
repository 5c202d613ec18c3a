"""Route trips with OSRM or Valhalla. It needs no roadsc, so another Python can run it.

    python route_peers.py PEER EXTRACT FOLDER < trips.json > answers.json

A trip is a pair of lon, lat. Its answer holds metres, seconds and the line, or is null. FOLDER
keeps the peer's prepared graph from one run to the next.
"""

import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

Router = Callable[[list[list[float]]], dict[str, Any]]


def run(*command: Any) -> None:
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


def osrm_router(weight: str, extract: Path, folder: Path) -> Router:
    """The car profile as shipped, but for what it minimises: "distance" or "duration"."""
    import osrm

    base = folder / "city.osrm"
    if not (folder / "ready").exists():
        profiles = Path(osrm.__file__).parent / "share" / "profiles"
        text = (profiles / "car.lua").read_text().replace("= 'routability',", f"= '{weight}',", 1)
        (folder / "car.lua").write_text(f"package.path = [[{profiles}/?.lua]]\n{text}")
        (folder / "city.osm.pbf").write_bytes(extract.read_bytes())
        run(
            sys.executable,
            "-m",
            "osrm",
            "extract",
            "-p",
            folder / "car.lua",
            folder / "city.osm.pbf",
        )
        for step in ("partition", "customize"):
            run(sys.executable, "-m", "osrm", step, base)
        (folder / "ready").touch()
    engine = osrm.OSRM(storage_config=str(base), algorithm="MLD", use_shared_memory=False)

    def route(trip: list[list[float]]) -> dict[str, Any]:
        ends = [tuple(point) for point in trip]
        question = osrm.RouteParameters(coordinates=ends, geometries="geojson", overview="full")
        found = engine.Route(question)["routes"][0]
        line = [list(point) for point in found["geometry"]["coordinates"]]
        return {"metres": found["distance"], "seconds": found["duration"], "line": line}

    return route


def valhalla_router(extract: Path, folder: Path) -> Router:
    """The `auto` costing with its defaults."""
    import valhalla

    config = valhalla.get_config(tile_extract="", tile_dir=folder)
    if not (folder / "ready").exists():
        (folder / "config.json").write_text(json.dumps(config))
        build = Path(valhalla.__file__).parent / "bin" / "valhalla_build_tiles"
        run(build, "-c", folder / "config.json", extract)
        (folder / "ready").touch()
    actor = valhalla.Actor(config)

    def route(trip: list[list[float]]) -> dict[str, Any]:
        ends = [{"lon": lon, "lat": lat} for lon, lat in trip]
        question = {"locations": ends, "costing": "auto", "directions_type": "none"}
        summary = actor.route(question)["trip"]["summary"]
        return {"metres": 1000 * summary["length"], "seconds": summary["time"]}

    return route


def main() -> None:
    peer, extract, folder = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    if peer == "valhalla":
        route = valhalla_router(extract, folder)
    else:
        route = osrm_router(peer.removeprefix("osrm-"), extract, folder)
    answers: list[dict[str, Any] | None] = []
    for trip in json.load(sys.stdin):
        try:
            answers.append(route(trip))
        except RuntimeError:  # both raise it where there is no way
            answers.append(None)
    print("\n" + json.dumps(answers))  # on a line of its own, after whatever the peer logged


if __name__ == "__main__":
    main()
