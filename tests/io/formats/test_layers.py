"""Points in Shapefiles, GeoPackages and Parquet files."""

import shutil
import zipfile

import geopandas
import pyarrow
import pytest
from pandas.testing import assert_frame_equal
from pyarrow import parquet
from shapely import MultiPoint, Point

from roadsc.io.tables import read_table
from tests.io.samples import CLEAN, TASKS, refusal, save

FORMATS = ["shp", "gpkg", "parquet"]


def layer():
    points = geopandas.points_from_xy(CLEAN["lon"], CLEAN["lat"], crs=4326)
    columns = CLEAN.drop(columns=["lon", "lat", "max_workers"])
    return geopandas.GeoDataFrame(columns, geometry=points).to_crs(3035)


def written(frame, path, **options):
    (frame.to_parquet if path.suffix == ".parquet" else frame.to_file)(path, **options)
    return path


@pytest.mark.parametrize("suffix", [*FORMATS, "shp.zip"])
def test_points_of_a_gis_in_its_own_crs(tmp_path, suffix):
    path = written(layer(), tmp_path / f"tasks.{suffix}")
    assert_frame_equal(read_table(path, TASKS).frame, CLEAN, atol=1e-7, rtol=0)


def test_names_that_a_shapefile_cuts_short(tmp_path):
    layer().drop(columns="service").assign(max_worker=2, service_mi=5).to_file(tmp_path / "a.shp")
    assert "--column max_workers=max_worker" in refusal(tmp_path / "a.shp")


@pytest.mark.parametrize(("part", "message"), [("dbf", "lacks its .dbf"), ("prj", "CRS")])
def test_a_part_of_a_shapefile_is_missing(tmp_path, part, message):
    layer().to_file(tmp_path / "a.shp")
    (tmp_path / f"a.{part}").unlink()
    assert message in refusal(tmp_path / "a.shp")


def test_the_layer_is_chosen_by_name(tmp_path):
    layer()[:1].to_file(path := tmp_path / "all.gpkg", layer="depots")
    layer().to_file(path, layer="tasks")
    assert "the layers 'depots', 'tasks'" in refusal(path)
    assert len(read_table(path.rename(tmp_path / "tasks.gpkg"), TASKS).frame) == 2


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_wrong_crs_or_geometry_is_named(tmp_path, suffix):
    def said(frame):
        return refusal(written(frame, tmp_path / f"tasks.{suffix}"))

    town = layer().set_geometry([Point(6.08, 50.77), Point(6.1, 50.79)])
    assert "look like degrees" in said(town.set_crs(32632, allow_override=True))
    assert "do not fit its CRS, WGS 84" in said(layer().set_crs(4326, allow_override=True))
    for shapes, message in [
        ([Point(6, 50), None], " 2: the geometry is empty"),
        ([None, None], " 1: the geometry is empty"),
        ([MultiPoint([(6, 50), (7, 50)])] * 2, "a MultiPoint is no single position"),
    ]:
        assert message in said(layer().set_geometry(geopandas.GeoSeries(shapes, crs=4326)))


@pytest.mark.parametrize("part", ["shp", "shx", "dbf", "gpkg", "parquet", "shp.zip"])
def test_a_file_that_is_cut_short(tmp_path, part):
    path = written(layer(), tmp_path / f"tasks.{'shp' if part in ('shx', 'dbf') else part}")
    content = (tmp_path / f"tasks.{part}").read_bytes()
    for size in (30, len(content) - 20):
        save(tmp_path, content[:size], f"tasks.{part}")
        assert "cut short" in refusal(path)


@pytest.mark.parametrize("part", ["shx", "dbf"])
def test_a_part_of_another_shapefile(tmp_path, part):
    path = written(layer(), tmp_path / "a.shp")
    other = written(layer()[:1], tmp_path / "b.shp").with_suffix(f".{part}")
    shutil.copy(other, path.with_suffix(f".{part}"))
    assert "do not belong together" in refusal(path)
    assert "Give the .shp file" in refusal(other)


def test_a_zipped_shapefile_in_a_folder_or_without_its_columns(tmp_path):
    def packed(*parts):
        with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
            for part in parts:
                archive.write(tmp_path / f"a.{part}", f"export/a.{part}")
        return tmp_path / "a.zip"

    written(layer(), tmp_path / "a.shp")
    assert len(read_table(packed("shp", "shx", "prj", "dbf"), TASKS).frame) == 2
    assert "lacks its .dbf" in refusal(packed("shp", "shx", "prj"))


@pytest.mark.parametrize(
    ("encoding", "ids"),
    [("utf-8", ["7", "Café"]), ("cp1252", ["7", "Café"]), ("cp1251", ["Москва", "Тверь"])],
)
def test_a_shapefile_that_does_not_state_its_encoding(tmp_path, encoding, ids):
    path = written(layer().assign(id=ids), tmp_path / "a.shp", encoding=encoding)
    path.with_suffix(".cpg").unlink()
    if encoding == "cp1251":
        assert "encoding cannot be told" in refusal(path)
    given = encoding if encoding == "cp1251" else None
    assert read_table(path, TASKS, encoding=given).frame["id"].tolist() == ids


def test_ids_that_are_the_key_of_a_geopackage(tmp_path):
    path = written(layer().assign(id=[5, 9]), tmp_path / "a.gpkg", FID="id")
    assert read_table(path, TASKS).frame["id"].tolist() == ["5", "9"]


def test_parquet_with_lists_of_text_and_ids_as_bytes(tmp_path):
    table = pyarrow.table({"id": [b"a"], "x": [1], "y": [2], "deadline": [3], "tags": [["cold"]]})
    parquet.write_table(table, path := tmp_path / "a.parquet")
    assert read_table(path, TASKS).frame["id"].tolist() == ["a"]
    parquet.write_table(table.replace_schema_metadata({"geo": '{"columns": []}'}), path)
    assert "damaged" in refusal(path)
