"""Download a city from OpenStreetMap and store it, with its index, under graphs/."""

import argparse
import sys

import roadsc
from roadsc.city import MODES


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("place", nargs="?", help='such as "Aachen, Germany"')
    parser.add_argument("--bbox", help="W,S,E,N; write --bbox=-8.7,... if it starts with a minus")
    parser.add_argument("--extract", help="clip this PBF extract, by name or URL")
    parser.add_argument("--mode", choices=MODES, default="drive")
    parser.add_argument("--out", help="a folder, or a name under graphs/ (default: the place)")
    parser.add_argument("--refresh", action="store_true", help="do not use cached answers")
    parser.add_argument("--no-ferries", dest="ferries", action="store_false", help="leave them out")
    try:
        city = roadsc.download(**vars(parser.parse_args()))
    except roadsc.RoadscError as error:
        print(error, file=sys.stderr)
        return 2
    print(f"{city} is in {city.folder}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
