import pytest

from roadsc.io.checkins import holds_checkins, read_checkins

PUBLISHED = "7\t4b0a\t4bf5\tCafé\t40.75\t-73.99\t-240\tTue Apr 03 18:00:09 +0000 2012\n"
HEADED = (
    "utcTimestamp,longitude,latitude,userId,venueId,venueCategory,timezoneOffset,more\n"
    "Tue Apr 03 18:00:09 +0000 2012,-73.99,40.75,7,4b0a,Café,-240,1\n"
)


@pytest.mark.parametrize(
    "content", [PUBLISHED.encode("latin-1"), HEADED.encode(), HEADED.encode("utf-16")]
)
def test_foursquare_check_ins(tmp_path, content):
    (path := tmp_path / "checkins.txt").write_bytes(content)
    (row,) = read_checkins(path).itertuples()
    assert holds_checkins(path)
    assert row.time.isoformat() == "2012-04-03T18:00:09+00:00"
    assert (row.lon, row.lat, row.offset) == (-73.99, 40.75, -240)
    assert (row.user, row.place, row.category) == ("7", "4b0a", "Café")


@pytest.mark.parametrize(
    "text",
    [
        "id,time,lon,lat,dest_lon,dest_lat\n1,2020-01-01T08:00,1,2,3,4\n",
        "vendor,pickup,dropoff_longitude\n1,2015-01-15 19:05:39,-73.9\n",
        "id,lon,lat\n1,2,3\n",
    ],
)
def test_trips_and_tasks_are_no_check_ins(tmp_path, text):
    (path := tmp_path / "rows.csv").write_text(text)
    assert not holds_checkins(path)


def test_check_ins_are_read_like_any_table(tmp_path):
    text = "Visits\n\nuser;Datum;Uhrzeit;Latitude;Longitude\n007;13.04.2012;18:00;40,75;-73,99\n"
    (path := tmp_path / "visits.csv").write_text(text)
    checkins = read_checkins(path)
    (row,) = checkins.itertuples()
    assert holds_checkins(path)
    assert (row.user, row.time.isoformat(), row.lat) == ("007", "2012-04-13T18:00:00+00:00", 40.75)
    assert "read as UTC" in checkins.attrs["notes"][-1]
