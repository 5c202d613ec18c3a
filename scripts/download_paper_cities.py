"""Download the cities of the papers, Berlin and Amsterdam, into graphs/."""

import argparse
import sys

import roadsc
from roadsc.city import MODES

# Name: the place whose boundary cuts the city, and an extract that holds it.
CITIES = {
    "berlin": ("Berlin, Germany", "germany/berlin"),
    "amsterdam": ("Amsterdam, Netherlands", "noord-holland"),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(CITIES), help="just this city")
    parser.add_argument("--mode", choices=MODES, default="drive")
    parser.add_argument("--overpass", action="store_true", help="ask Overpass, not for an extract")
    options = parser.parse_args()
    status = 0
    for name in [options.only] if options.only else CITIES:
        place, extract = CITIES[name]
        out = name if options.mode == "drive" else f"{name}_{options.mode}"
        print(f"Downloading {place} ...", flush=True)
        try:
            city = roadsc.download(
                place, out=out, extract=None if options.overpass else extract, mode=options.mode
            )
        except roadsc.RoadscError as error:  # the other city may still succeed
            print(error, file=sys.stderr)
            status = 2
        else:
            print(f"{city} is in {city.folder}")
    return status


if __name__ == "__main__":
    sys.exit(main())
