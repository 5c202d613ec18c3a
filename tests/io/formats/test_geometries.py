import json

import geopandas as gpd
import pytest
import shapely
from pandas.testing import assert_frame_equal

from roadsc.io.points import as_points
from roadsc.io.schema import POINTS
from roadsc.io.tables import read_table
from tests.io.samples import CLEAN, GPX, TASKS, WORKERS, collection, feature, refusal, save

PLACED = gpd.GeoDataFrame(
    CLEAN.drop(columns=["lon", "lat"]), geometry=gpd.points_from_xy(CLEAN.lon, CLEAN.lat), crs=4326
)
TRIP = [[6, 50], [6.5, 50], [7, 51]]


def geojson(folder, *features, **members):
    return save(folder, collection(*features, **members), "tasks.geojson")


def trip(source):
    return read_table(source, WORKERS).frame.iloc[0, 1:5].tolist()


@pytest.mark.parametrize("crs", [4326, 3857, 25832, 3035])  # the last has northing first
def test_any_crs(tmp_path, crs):
    projected = PLACED.to_crs(crs)
    for source in (projected, save(tmp_path, projected.to_json(drop_id=True), "tasks.geojson")):
        assert_frame_equal(read_table(source, TASKS).frame, CLEAN, rtol=0, atol=1e-7)


def test_the_geometry_wins_over_columns():
    projected = PLACED.to_crs(3857)
    table = read_table(projected.assign(x=projected.geometry.x, y=projected.geometry.y), TASKS)
    assert_frame_equal(table.frame, CLEAN)
    assert "positions come from the geometry" in table.notes[0]


def test_a_geometry_without_a_crs_is_not_guessed():
    naive = PLACED.set_crs(None, allow_override=True)
    assert "has no CRS" in refusal(naive)
    assert_frame_equal(read_table(naive.assign(lon=CLEAN.lon, lat=CLEAN.lat), TASKS).frame, CLEAN)


def test_ways_to_give_a_destination(tmp_path):
    ends = gpd.GeoSeries.from_xy([6, 7], [50, 51], crs=4326).to_crs(3857)
    start = gpd.GeoDataFrame(geometry=ends[:1])
    for source in (
        geojson(tmp_path, feature(TRIP, "LineString")),
        start.assign(dest_lon=7, dest_lat=51),
        start.assign(dest_x=ends[1].x, dest_y=ends[1].y),
        start.assign(destination=ends[1:].array),
        gpd.GeoDataFrame(geometry=[shapely.LineString(TRIP)], crs=4326),
    ):
        assert trip(source) == pytest.approx([6, 50, 7, 51])


def test_ids_of_features_and_altitudes(tmp_path):
    table = read_table(geojson(tmp_path, feature([6, 50, 200]) | {"id": "007"}), POINTS)
    assert table.frame.to_numpy().tolist() == [["007", 6, 50]]
    assert table.where(0) == "tasks.geojson feature 1"


def test_waypoints_are_points(tmp_path):
    frame = read_table(save(tmp_path, GPX, "points.gpx"), POINTS).frame
    assert frame.to_numpy().tolist() == [["depot", 6.9, 50.1]]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"type": "Feature", "geometry": None}, "the geometry is empty"),
        (feature([TRIP], "Polygon"), "a Polygon is no single position"),
        (feature(TRIP, "LineString"), "a LineString is no single position"),
        (feature([6]), "this is no GeoJSON feature"),
        (feature("65"), "this is no GeoJSON feature"),
        (feature([294_000, 5_629_000]), "lon is 294000, outside"),
    ],
)
def test_a_bad_feature_is_named(tmp_path, bad, message):
    assert f"feature 2: {message}" in refusal(geojson(tmp_path, feature([6, 50]), bad), POINTS)


def test_a_bad_document_is_named(tmp_path):
    assert "line 1, column" in refusal(save(tmp_path, collection()[:-1], "a.geojson"))
    assert "not GeoJSON" in refusal(save(tmp_path, "[" * 100_000, "a.geojson"))
    crs = {"type": "name", "properties": {"name": "my grid"}}
    assert "CRS 'my grid'" in refusal(geojson(tmp_path, feature([6, 50]), crs=crs), POINTS)


def test_a_collection_of_geometries(tmp_path):
    points = [{"type": "Point", "coordinates": [6, 50 + k]} for k in range(2)]
    bare = json.dumps({"type": "GeometryCollection", "geometries": points})
    assert read_table(save(tmp_path, bare, "a.geojson"), POINTS).frame["lat"].tolist() == [50, 51]
    one, two = ({"geometry": json.loads(bare) | {"geometries": points[:k]}} for k in (1, 2))
    assert read_table(geojson(tmp_path, one), POINTS).frame["lat"].tolist() == [50]
    assert "a GeometryCollection is no single" in refusal(geojson(tmp_path, two), POINTS)


def test_a_repeated_id_can_be_ignored(tmp_path):
    path = geojson(tmp_path, feature([6, 50], id=0), feature([6, 51], id=0))
    assert "--ignore id" in refusal(path, POINTS)
    assert read_table(path, POINTS, ignore=["id"]).frame["id"].tolist() == ["0", "1"]


def test_points_in_any_container():
    wanted, series = CLEAN[["lon", "lat"]].to_numpy(), PLACED.geometry
    for given in (
        PLACED.to_crs(3035),
        series.to_crs(3857),
        series.to_crs(3857).array,
        list(series),
        series.to_numpy(),
        shapely.MultiPoint(list(series)),
    ):
        assert as_points(given) == pytest.approx(wanted)
        assert read_table(given, POINTS).frame[["lon", "lat"]].to_numpy() == pytest.approx(wanted)
    assert as_points(series[0]) == pytest.approx(wanted[:1])
    assert "CRS" in refusal(list(series.to_crs(3857)), POINTS)
    assert "is a set. Give" in refusal({1, 2}, POINTS)
