import geopandas as gpd
import pytest
import shapely

from roadsc.base.errors import InputError
from roadsc.city import build_city
from tests.city.maps import degrees, town
from tests.city.readers.networks import between, doubts

# The first line has a junction in its middle; the second is the one that may be one-way.
BLOCK = [
    [(-200, 0), (0, 0), (300, 0)],
    [(300, 0), (300, 400)],
    [(300, 400), (0, 400), (0, 0)],
]
PLAIN = {"highway": "residential", "maxspeed": 30}  # which leaves nothing to be assumed
SOUTH, NORTH = degrees(300, 0), degrees(300, 400)


def layer(lines=BLOCK, **columns):
    shapes = [shapely.LineString([degrees(*xy) for xy in line]) for line in lines]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)


@pytest.fixture
def build(tmp_path):
    def build(frame, name="roads.shp", **options):
        frame.to_file(tmp_path / name)
        return build_city(tmp_path / name, **options)

    return build


@pytest.mark.parametrize(
    ("name", "crs"), [("a.shp", 4326), ("a.shp", 25832), ("a.gpkg", 3857), ("a.shp.zip", 4326)]
)
def test_lines_join_where_they_share_a_point(build, name, crs):
    frame = layer().to_crs(crs)
    city = build(frame.dissolve() if crs == 3857 else frame.force_3d(), name)
    assert city.name == "a"
    assert between(city, NORTH, degrees(-200, 0)) == pytest.approx(900, abs=0.1)
    assert "no column 'oneway'" in doubts(city)


@pytest.mark.parametrize(
    ("values", "north", "south"),
    [
        (["no", "yes", None], 400, 1000),
        ([False, True, False], 400, 1000),
        ([0, -1, None], 1000, 400),
        (["B", "F", "B"], 400, 1000),
        (["B", "T", "B"], 1000, 400),
        (["", "TF", ""], 1000, 400),
        (["N", "Y", "N"], 400, 1000),
    ],
)
def test_one_way_streets(build, values, north, south):
    city = build(layer(ONEWAY=values, **PLAIN))
    assert between(city, SOUTH, NORTH) == pytest.approx(north, abs=0.1)
    assert between(city, NORTH, SOUTH) == pytest.approx(south, abs=0.1)
    assert not doubts(city)


@pytest.mark.parametrize(("values", "message"), [("FTF", "true and false"), ("BXB", "is 'x'")])
def test_directions_are_not_guessed(build, values, message):
    with pytest.raises(InputError, match=message):
        build(layer(oneway=list(values)))


def test_classes_and_speeds_as_geofabrik_gives_them(build):
    frame = layer(fclass=["primary", "footway", "residential"], maxspeed=[36, 0, 0])
    frame = frame.assign(oneway="B", tunnel="F", bridge="F")
    city = build(frame)
    assert between(city, SOUTH, NORTH) == pytest.approx(1000, abs=0.1)
    assert between(city, SOUTH, NORTH, "seconds") == pytest.approx(30 + 84, abs=0.1)
    assert city.can_stop.all()
    assert between(build(frame, mode="walk"), SOUTH, NORTH) == pytest.approx(400, abs=0.1)


@pytest.mark.parametrize(
    ("columns", "north", "south", "doubt"),
    [
        ({"speed_kmh": 72}, 20, 20, ""),
        ({"KPH": "72,0"}, 20, 20, ""),
        ({"speed_mph": 72 / 1.609344}, 20, 20, ""),
        ({"SPEED": 72}, 20, 20, "'speed' names no unit, and was taken for km/h"),
        ({"SPEEDLIMIT": 72}, 20, 20, "'speedlimit' names no unit"),
        ({"max_speed": "45 mph"}, 19.9, 19.9, "'max_speed' names no unit"),
        ({"seconds": 25, "speed_kph": 72}, 25, 25, ""),
        ({"time_min": 0.5}, 30, 30, ""),
        ({"FT_MINUTES": 0.5, "TF_MINUTES": [1, 0.75, 1]}, 30, 45, ""),
        ({"speed_kmh": [72, 0, 3]}, 48, 48, "1 of its 3 lines give no speed"),
        ({"v_tempo": 72}, 48, 48, "No speed or time was read from 'v_tempo'"),
        ({}, 48, 48, "3 of its 3 lines give no speed, and got that of their class: 30 km/h"),
    ],
)
def test_speeds_under_other_names(build, columns, north, south, doubt):
    city = build(layer(oneway=["no"] * 3, highway="residential", **columns))
    assert between(city, SOUTH, NORTH, "seconds") == pytest.approx(north, abs=0.1)
    assert between(city, NORTH, SOUTH, "seconds") == pytest.approx(south, abs=0.1)
    assert doubt in doubts(city) and bool(doubts(city)) == bool(doubt)


def test_the_parts_of_a_feature_share_its_time(build):
    city = build(layer(BLOCK[:2], seconds=[90, 90]).dissolve(), "a.gpkg")
    assert between(city, SOUTH, NORTH, "seconds") == pytest.approx(40, abs=0.1)


@pytest.mark.parametrize(
    ("columns", "metres", "doubt"),
    [
        ({"type": ["primary", "footway", "residential"]}, 1000, "'type' was taken for the class"),
        ({"ROAD_CLASS": ["Local", "Cycle Path", "Local"]}, 1000, "'Local', were taken for streets"),
        ({"class": [1, 9, 1]}, 400, "every line is taken for a street. If 'class' gives"),
        ({"name": ["Mill Road", "Path", "High Street"]}, 400, "names no class of road"),
        ({"highway": ["primary", "lane", "primary"]}, 1000, "such as 'lane', were left out"),
        ({"highway": ["primary", None, "primary"]}, 400, "1 lines have no class"),
    ],
)
def test_classes_under_other_names(build, columns, metres, doubt):
    city = build(layer(**columns))
    assert between(city, SOUTH, NORTH) == pytest.approx(metres, abs=0.1)
    assert doubt in doubts(city)


@pytest.mark.parametrize(
    "columns",
    [
        {"oneway": ["", "N", "", "FT"]},
        {"highway": "primary", "other_tags": ["", '"access:conditional"=>"no @ 24/7"', "", ""]},
        {"highway": ["primary", "construction", "primary", "primary"], "motorcar": "yes"},
        {"highway": ["primary", None, "primary", "primary"], "other_tags": '"railway"=>"rail"'},
    ],
)
def test_a_closed_line_is_left_out(build, columns):
    city = build(layer([*BLOCK, [(-200, 0), (-300, 0)]], **columns))
    assert between(city, SOUTH, NORTH) == pytest.approx(1000, abs=0.1)


def test_a_loose_end_joins_the_line_that_it_touches_but_a_crossing_does_not(build):
    across = [(0.3, 200), (500, 200)]
    city = build(layer([*BLOCK, across], oneway=["no"] * 4))
    assert between(city, SOUTH, degrees(500, 200)) == pytest.approx(1000, abs=0.5)
    assert "1 pairs of lines cross" in doubts(city)
    assert "1 loose ends" in doubts(city)
    assert city.info()["lines"]["gaps_closed"] == 1


def test_lengths_are_measured_and_a_column_that_disagrees_is_told(build):
    assert not doubts(build(layer(oneway=["no"] * 3, length=[0.5, 0.4, 0.7], **PLAIN)))
    assert "disagrees" in doubts(build(layer(oneway=["no"] * 3, length=[500, 900, 700])))


@pytest.mark.parametrize("directed", [False, True])
def test_a_geopackage_from_osmnx_keeps_its_distances(tmp_path, directed):
    import osmnx as ox

    city = town(tmp_path).build()
    graph = ox.simplify_graph(city.to_networkx())
    ox.save_graph_geopackage(graph, tmp_path / "g.gpkg", directed=directed)
    again = build_city(tmp_path / "g.gpkg")
    for ends in ([(200, 200), (400, 200)], [(400, 200), (200, 200)], [(0, 0), (600, 600)]):
        points = [degrees(*xy) for xy in ends]
        assert between(again, *points) == pytest.approx(between(city, *points), abs=0.1)


def test_one_of_several_layers_is_named(tmp_path):
    for name, lines in (("north", BLOCK[2:]), ("south", BLOCK[:1])):
        layer(lines).to_file(tmp_path / "a.gpkg", layer=name)
    with pytest.raises(InputError, match=r"layers north, south.*a.gpkg:north"):
        build_city(tmp_path / "a.gpkg")
    assert build_city(tmp_path / "a.gpkg:south").graph.length.sum() == pytest.approx(1000, abs=0.1)
    layer().to_file(tmp_path / "a.gpkg", layer="roads")
    assert "only roads was read" in doubts(build_city(tmp_path / "a.gpkg"))


def test_a_layer_that_cannot_be_read_says_why(tmp_path, build):
    with pytest.raises(InputError, match="holds Point shapes"):
        build(gpd.GeoDataFrame(geometry=[shapely.Point(6, 50)], crs=4326), "points.gpkg")
    build(layer().to_crs(25832))
    whole = (tmp_path / "roads.shp").read_bytes()
    with pytest.raises(InputError, match=r"Give the \.shp"):
        build_city(tmp_path / "roads.dbf")
    for ending, message in [("prj", "no degrees.*prj"), ("dbf", "its .dbf"), ("shx", "its .shx")]:
        (tmp_path / f"roads.{ending}").unlink()
        with pytest.raises(InputError, match=message):
            build_city(tmp_path / "roads.shp")
    (tmp_path / "roads.shp").write_bytes(whole[:-9])
    with pytest.raises(InputError, match="truncated"):
        build_city(tmp_path / "roads.shp")
