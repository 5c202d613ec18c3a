import bz2
import gzip
import io
import lzma
import zipfile

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from roadsc.base.errors import LimitError
from roadsc.io import limits
from roadsc.io.schema import POINTS
from roadsc.io.sources import find_table
from roadsc.io.tables import read_table
from tests.io.samples import CLEAN, CSV, TASKS, WORKERS, collection, feature, refusal, save


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.mark.parametrize(
    ("suffix", "content"),
    [
        ("csv.gz", gzip.compress(CSV.encode())),
        ("csv.bz2", bz2.compress(CSV.encode())),
        ("csv.xz", lzma.compress(CSV.encode())),
        ("zip", zipped(**{"a.csv": CSV, "__MACOSX/._a.csv": "", "README.txt": ""})),
        ("parquet", CLEAN.to_parquet()),
        ("parquet", CLEAN.assign(release=[0, None]).set_index("id").to_parquet()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_packed_tables(tmp_path, suffix, content):
    save(tmp_path, content, f"tasks.{suffix}")
    assert_frame_equal(read_table(find_table(tmp_path, "tasks"), TASKS).frame, CLEAN)
    assert "tasks." in refusal(save(tmp_path, content[:-9], f"tasks.{suffix}"))


def test_taxi_trips(tmp_path):
    text = "VendorID,pickup_longitude,pickup_latitude,dropoff_longitude,dropoff_latitude\n"
    path = save(tmp_path, text + "2,-73.9,40.7,-73.8,40.8\n2,-73.7,40.6,-73.6,40.5\n")
    assert read_table(path, POINTS).frame.to_numpy().tolist() == [
        ["0", -73.9, 40.7],
        ["1", -73.7, 40.6],
    ]
    assert read_table(path, WORKERS).frame["dest_lat"].tolist() == [40.8, 40.5]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Ort;Breite;Länge\nAachen;50,7;6,1\n", "It has 'Ort', 'Breite', 'Länge'. Rename"),
        ("<!DOCTYPE html><html>Not found</html>", "is HTML"),
        ('<?xml version="1.0"?>\n<kml></kml>', "is KML"),
        (zipped(**{"content.xml": ""}), "OpenDocument"),
        (zipped(**{"a.csv": CSV, "b.csv": CSV}), "a zip archive of 'a.csv', 'b.csv'"),
        (b"ARROW1\0\0", "Feather"),
    ],
    ids=range(6),
)
def test_a_refusal_names_the_true_cause(tmp_path, content, cause):
    assert cause in refusal(save(tmp_path, content))


class Endless(io.RawIOBase):
    """Gives the same bytes for ever, and counts them."""

    def __init__(self, pattern):
        self.pattern, self.given = pattern, 0

    def read(self, size):
        self.given += size
        return self.pattern * (size // len(self.pattern))


@pytest.mark.parametrize(
    ("pattern", "packed", "message"), [(b"a", None, "a line"), (b" \n", 9000, "300 times")]
)
def test_reading_stops_soon_after_a_limit(pattern, packed, message):
    stream = Endless(pattern)
    with pytest.raises(LimitError, match=message):
        limits.read_stream(stream, "a", packed)
    assert stream.given < 25e6


def test_a_packed_file_of_blanks(tmp_path):
    path = save(tmp_path, gzip.compress(b" \n" * 2**19) * 30, "a.csv.gz")
    with pytest.raises(LimitError, match="unpacks to over"):
        read_table(path, POINTS)


def test_a_cell_past_the_limit_in_any_format(tmp_path):
    long = "a" * (limits.MAX_CELL + 1)
    files = {
        "a.csv": f"x,y,note\n1,2,{long}\n",
        "a.geojson": collection(feature([1, 2], note=long)),
        "a.parquet": pd.DataFrame({"x": [1], "y": 2, "note": long}).to_parquet(),
    }
    for name, content in files.items():
        with pytest.raises(LimitError, match="'note' has a cell of"):
            read_table(save(tmp_path, content, name), POINTS)
    path = save(tmp_path, f'x,y,note\n1,2,"{long[:200_000]}"\n')
    assert len(read_table(path, POINTS).frame) == 1
