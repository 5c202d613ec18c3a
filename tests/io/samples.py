"""Small tables that the tests of several readers share."""

import json
import math

import pandas as pd
import pytest

from roadsc.base.errors import InputError
from roadsc.io.schema import Column, Schema
from roadsc.io.tables import read_table

TASKS = Schema(
    (
        Column("release", "time", 0),
        Column("deadline", "time", not_before="release"),
        Column("reward", default=1),
        Column("service", "duration", 0),
        Column("max_workers", "count", 1, minimum=1),
    )
)
WORKERS = Schema(
    (Column("deadline", "time", math.inf), Column("speed", "speed", 10, positive=True)),
    positions=("", "dest_"),
)
CSV = "id,lon,lat,deadline,reward\n007,6.0839,50.7753,600,1250.5\nCafé,-6.1,50.79,3600,2\n"
CLEAN = pd.DataFrame(
    {
        "id": ["007", "Café"],
        "lon": [6.0839, -6.1],
        "lat": [50.7753, 50.79],
        "release": 0.0,
        "deadline": [600.0, 3600.0],
        "reward": [1250.5, 2.0],
        "service": 0.0,
        "max_workers": 1,
    }
)
GPX = """<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">
<wpt lat="50.1" lon="6.9"><name>depot</name></wpt>
<trk><name>van</name><trkseg>
<trkpt lat="50.0" lon="6.02"><time>2025-01-01T08:02:00Z</time></trkpt>
<trkpt lat="50.0" lon="6.00"><time>2025-01-01T08:00:00Z</time></trkpt>
</trkseg><trkseg>
<trkpt lat="50.0" lon="6.04"><time>2025-01-01T08:04:00Z</time></trkpt>
</trkseg></trk>
<trk><trkseg><trkpt lat="51" lon="7"/><trkpt lat="51" lon="7.1"/></trkseg></trk>
</gpx>"""


def save(folder, content, name="tasks.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def refusal(source, schema=TASKS, **options):
    with pytest.raises(InputError) as caught:
        read_table(source, schema, **options)
    return str(caught.value)


def feature(coordinates, kind="Point", **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})
