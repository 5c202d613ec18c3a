import gzip
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from roadsc import InputError, read_trips
from roadsc.io.formats import delimited

PLAIN = "id,lon,lat,dest_lon,dest_lat,start,seconds\n"
ENDS = "-73.99,40.75,-73.97,40.76"
TLC = (
    "VendorID,tpep_pickup_datetime,tpep_dropoff_datetime,trip_distance,pickup_longitude,"
    "pickup_latitude,dropoff_longitude,dropoff_latitude,fare_amount\n"
)
TAXI = f"{TLC}2,2015-01-15 19:05:39,2015-01-15 19:23:42,1.59,{ENDS},12\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text, name="trips.csv", **options):
        (tmp_path / name).write_text(text)
        return read_trips(tmp_path / name, **options)

    return read_text


def is_the_taxi(trips):
    row = trips.table.iloc[0]
    assert row[["lon", "lat", "dest_lon", "dest_lat"]].tolist() == [-73.99, 40.75, -73.97, 40.76]
    assert (row["start"], row["seconds"]) == (pd.Timestamp("2015-01-15 19:05:39"), 1083)
    assert row["metres"] == pytest.approx(1.59 * 1609.344)


@pytest.mark.parametrize("large", [False, True])
def test_a_taxi_file_in_every_container(tmp_path, monkeypatch, large):
    if large:
        monkeypatch.setattr(delimited, "_LARGE", 10)
        monkeypatch.setattr("roadsc.io.sheet.FEW_CELLS", 0)
    (tmp_path / "a.csv").write_text(TAXI)
    (tmp_path / "b.csv.gz").write_bytes(gzip.compress(TAXI.encode()))
    frame = pd.read_csv(tmp_path / "a.csv", parse_dates=[1, 2])
    frame.to_parquet(tmp_path / "c.parquet")
    with zipfile.ZipFile(tmp_path / "d.zip", "w") as archive:
        archive.writestr("1.csv", TAXI)
        archive.writestr("2.csv", TAXI.replace("39", "40"))
    for source in (*tmp_path.iterdir(), frame, frame.to_dict("records")):
        is_the_taxi(read_trips(source))
    assert read_trips(tmp_path).table["id"].tolist() == ["1", "2", "3", "4", "5"]


@pytest.mark.parametrize(
    "text",
    [
        '"ride_id","started_at","ended_at","start_station_id","start_lat","start_lng","end_lat",'
        '"end_lng"\n'
        '"A","2024-09-06 16:30:38.000","2024-09-06 16:40:38.000","6",40.75,-73.99,40.76,-73.97',
        "tripduration,starttime,stoptime,start station latitude,start station longitude,"
        "end station latitude,end station longitude\n600,2024-09-06 16:30:38,,40.75,"
        "-73.99,40.76,-73.97",
        f"lon,lat,dest_lon,dest_lat,date,time,duration_min\n{ENDS},2024-09-06,16:30:38,10",
        f"lon,lat,dest_lon,dest_lat,start,duration\n{ENDS},06.09.2024 16:30:38,0:10:00",
        f"lon,lat,dest_lon,dest_lat,start,end\n{ENDS},2024-09-06T16:30:38-04:00,2024-09-06T20:40:38Z",
        "lon;lat;dest_lon;dest_lat;start;seconds\n"
        "-73,99;40,75;-73,97;40,76;2024-09-06 16:30:38;600",
    ],
)
def test_other_names_and_units(read, text):
    row = read(text).table.iloc[0]
    assert row["lon":"seconds"].tolist() == [
        *(-73.99, 40.75, -73.97, 40.76),
        pd.Timestamp("2024-09-06 16:30:38"),
        600,
    ]


@pytest.mark.parametrize(("value", "unit"), [(2600, "metres"), (2.6, "km"), (1.6156, "miles")])
def test_a_distance_without_a_unit_is_told_by_the_straight_line(read, value, unit):
    trips = read(f"lon,lat,dest_lon,dest_lat,distance\n{ENDS},{value}")
    assert trips.table["metres"][0] == pytest.approx(2600, abs=1)
    assert f"read as {unit}" in trips.notes[0]


@pytest.mark.parametrize("start", ["1372680000", "1372680000000", "2013-07-01T12:00:00Z"])
def test_instants_become_local_time(read, start):
    text = f"{PLAIN}a,{ENDS},{start},600"
    local, unknown = read(text, timezone="america/new york"), read(text)
    assert (local.table["start"][0].hour, local.notes, local.timezone) == (
        8,
        (),
        "America/New_York",
    )
    assert unknown.table["start"][0].hour == 12
    assert "--timezone" in unknown.notes[0]


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2015-03-08 01:55", "2015-03-08 03:05"),
        ("2015-11-01 01:55", "2015-11-01 01:05"),
        ("2015-11-01 01:10", "2015-11-01 01:20"),
        ("2015-11-01 01:55", "2015-11-01 02:05"),
        ("23:55", "00:05"),
    ],
)
def test_a_change_of_the_clock_leaves_the_duration(read, start, end):
    trips = read(f"{TLC}1,{start},{end},2,{ENDS},9", timezone="America/New_York")
    assert trips.table["seconds"].tolist() == [600]


def test_each_reason_is_counted(read):
    rows = [f"{ENDS},2024-01-01 08:00,{seconds}" for seconds in (600, "", "NULL", 0, -5, 5, 9e4)]
    rows += [f"{ends},2024-01-01 08:00,600" for ends in ("0,0,-73,40", ",,-73,40", "500,40,-73,40")]
    text = PLAIN + "\n".join(f"{k},{row}" for k, row in [*enumerate(rows), (0, rows[0])])
    trips = read(text, timed=True)
    assert trips.table["id"].tolist() == ["0"]
    assert trips.dropped == {
        "with no duration": 2,
        "with a duration of zero or less": 2,
        "faster than 216 km/h": 1,
        "of over 6 hours": 1,
        "listed twice": 1,
        "with an end at 0, 0": 1,
        "with a blank end": 1,
        "with an end that is not in degrees": 1,
    }
    assert len(read(text)) == 3
    with pytest.raises(InputError, match=r"1 of 11 trips .* 1 with an end at 0, 0.* at least 5"):
        trips.require(5)


def test_polylines(read):
    line = [[-8.6 + k / 1000, 41.15] for k in range(5)]
    spiked, jumped = [*line[:2], [-8.7, 41.15], *line[3:]], [*line[:3], [-8.7, 41.15]]
    cells = [line, [], line[:1], spiked, jumped, "[[-8.6,41.15],[-8."]
    rows = [f'{k},1372636858,False,"{cell}"' for k, cell in enumerate(cells)]
    trips = read(
        "\n".join(["TRIP_ID,TIMESTAMP,MISSING_DATA,POLYLINE", *rows, f'9,1,True,"{line}"'])
    )
    assert trips.dropped == {
        "empty": 2,
        "with GPS jumps": 1,
        "with an unreadable polyline": 1,
        "with missing GPS points": 1,
    }
    assert trips.table["seconds"].tolist() == [60, 60]
    assert trips.table["metres"].tolist() == pytest.approx([335, 335], abs=1)
    assert trips[[False, True]].fixes.seconds.tolist() == [0, 15, 45, 60]


def test_a_log_is_cut_where_a_vehicle_stands_or_falls_silent():
    east = np.concatenate([np.arange(10), np.full(19, 9), 9 + np.arange(10), 19 + np.arange(5)])
    moments = 1.7e9 + 30 * np.arange(len(east)) + 3600 * (np.arange(len(east)) >= 39)
    log = pd.DataFrame({"vehicle": "van", "time": moments, "lon": 6 + east / 500, "lat": 50.0})
    trips = read_trips(
        pd.concat([log, log[:4].assign(vehicle="bus")]).sample(frac=1, random_state=0)
    )
    seconds = dict(zip(trips.table["id"], trips.table["seconds"], strict=True))
    assert seconds == {"van-1": 270, "van-2": 270, "van-3": 120, "bus": 90}


def test_gpx(read):
    points = "".join(
        f'<trkpt lon="{6 + k / 500}" lat="50"><time>2024-07-01T06:0{k}:00Z</time></trkpt>'
        for k in range(4)
    )
    text = f"<gpx><trk><name>ride</name><trkseg>{points}</trkseg></trk></gpx>"
    row = read(text, "a.gpx", timezone="Europe/Berlin").table.iloc[0]
    assert (row["id"], row["start"].hour, row["seconds"], row["dest_lon"]) == (
        "ride",
        8,
        180,
        6.006,
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "tpep_pickup_datetime,PULocationID,DOLocationID\n2024-01-01 08:00,1,2",
            "zones .* no coord",
        ),
        ("id,lon,lat,seconds\na,6,50,60", "no column dest_lon, dest_lat"),
        (f"{PLAIN}a,{ENDS},01/02/2024 08:00,60", "day and month"),
        (f"{PLAIN}a,{ENDS},08:00,10:00", "hours or minutes"),
        (f"{PLAIN}a,{ENDS},42495.45,60\nb,{ENDS},42504.088,60", "a spreadsheet's days"),
        ("", "empty"),
    ],
)
def test_what_cannot_be_read_names_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize("header", [PLAIN, "id,time,lon,lat", "TIMESTAMP,POLYLINE"])
def test_a_header_alone_is_no_trips(read, header):
    assert len(read(header)) == 0


def test_a_wrong_zone_is_refused(read):
    with pytest.raises(InputError, match="Did you mean Europe/Lisbon"):
        read(TAXI, timezone="Lisbon")


def test_the_raw_porto_file(data):
    trips = read_trips(data / "trips" / "porto_one_day.csv", "Europe/Lisbon")
    assert set(trips.dropped) == {"empty", "with GPS jumps"}
    assert trips.table.iloc[0][["start", "seconds"]].tolist() == [
        pd.Timestamp("2013-07-01 01:00:58"),
        330,
    ]


PLACES = "lon,lat,dest_lon,dest_lat"


@pytest.mark.parametrize(
    ("headers", "cells", "note"),
    [
        ("duration,start_time,end_time", "12,6/19/2024 8:10,6/19/2024 8:22", "as minutes"),
        ("duration,start,end", "720000,2024-06-19 08:10,2024-06-19 08:22", "as milliseconds"),
        ("duration,start", "12,2024-06-19 08:10", "too fast"),
        ("duration,start", "12 min,2024-06-19 08:10", ""),
        ("UnlockDate,UnlockTime,DurationMins", "2024-06-19,08:10:00,12", "'UnlockTime' as start"),
        ("Checkout Date,Checkout Time,seconds", "6/19/2024 12:00:00 AM,8:10 AM,720", ""),
        ("start_date,start_time,end_date,end_time", "2024-06-19,8:10,2024-06-19,8:22", ""),
        ("date,start,end", "20240619,0810,0822", "is 08:10"),
        ("date,start,seconds", "45462,08:10,720", ""),
        ("Abfahrt,minutes", "19.06.2024 08:10,12", "'Abfahrt' as start"),
        ("start_time_utc,seconds", "2024-06-19 12:10,720", ""),
        ("start,seconds,booked", "2024-06-19 08:10,720,2024-06-19 07:00", "left out 'booked'"),
    ],
)
def test_starts_and_durations_as_others_publish_them(read, headers, cells, note):
    trips = read(f"{PLACES},{headers}\n{ENDS},{cells}", timezone="America/New_York")
    found = trips.table.loc[0, ["start", "seconds"]].tolist()
    assert found == [pd.Timestamp("2024-06-19 08:10"), 720]
    assert note in " ".join(trips.notes)


def test_distances_with_units_and_cells_that_are_none(read):
    cells = ["2.4 km", "2500 m", "2 mi", "2.6", "unknown"]
    trips = read("\n".join([f"{PLACES},distance_km", *(f"{ENDS},{cell}" for cell in cells)]))
    np.testing.assert_allclose(trips.table["metres"], [2400, 2500, 3218.688, 2600, np.nan])
    assert trips.notes == ("trips.csv row 6: distance_km is 'unknown', and counts as empty.",)
    with pytest.raises(InputError, match="row 3: distance is '2 li'"):
        read(f"{PLACES},distance\n{ENDS},3 li\n{ENDS},2 li")


def test_a_row_of_totals_is_no_trip(read):
    trips = read(f"{PLAIN}a,{ENDS},08:00,600\nTotal,{ENDS},,600")
    assert trips.dropped == {"that is a row of totals": 1}


def test_folders_of_geolife_and_t_drive(tmp_path):
    head = "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n0,2,255,My Track\n0\n"
    for user in ("004", "007"):
        (folder := tmp_path / "life" / user / "Trajectory").mkdir(parents=True)
        rows = [f"39.9,116.3{k},0,90,39900.96,2009-03-28,23:0{k}:00\n" for k in range(4)]
        (folder / "20090328.plt").write_text(head + "".join(rows))
    life = read_trips(tmp_path / "life", "Asia/Shanghai").table
    assert life["id"].tolist() == ["004-20090328", "007-20090328"]
    assert set(life["start"]) == {pd.Timestamp("2009-03-29 07:00")}
    (folder := tmp_path / "drive" / "01").mkdir(parents=True)
    (folder / "8.txt").write_text("")
    rows = [f"9,2008-02-03 10:0{k}:00,116.4{k},39.9\n" for k in range(4)]
    (folder / "9.txt").write_text("".join(rows))
    drive = read_trips(tmp_path / "drive", "Asia/Shanghai").table
    assert drive.loc[0, ["id", "start", "seconds"]].tolist() == [
        "9",
        pd.Timestamp("2008-02-03 10:00"),
        180,
    ]


def test_trips_in_a_geodataframe():
    ends = gpd.GeoSeries.from_xy([-73.99, -73.97], [40.75, 40.76], crs=4326).to_crs(2263)
    given = {"start": ["2024-06-19 08:10"], "seconds": 720}
    for frame in (
        gpd.GeoDataFrame(given, geometry=[shapely.LineString(list(ends))], crs=2263),
        gpd.GeoDataFrame(given | {"destination": ends[1:].array}, geometry=ends[:1]),
    ):
        row = read_trips(frame).table.loc[0, [*PLACES.split(","), "seconds"]].tolist()
        assert row == pytest.approx([-73.99, 40.75, -73.97, 40.76, 720])
    with pytest.raises(InputError, match=r"is a int. Give .* GeoDataFrame"):
        read_trips(5)
