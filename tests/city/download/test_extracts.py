import json

import osmium
import pytest
import shapely

from roadsc.base.errors import DownloadError, InputError
from roadsc.city import build_city
from roadsc.city.download import download_city
from roadsc.city.download.addresses import GEOFABRIK, addresses
from roadsc.city.download.client import Client
from tests.city.download.server import match, reply
from tests.city.download.test_city import assert_same
from tests.city.maps import Map, degrees, mapped


@pytest.fixture
def pbf(town_file, tmp_path):
    with osmium.SimpleWriter(str(tmp_path / "town.osm.pbf")) as writer:
        osmium.apply(str(town_file), writer)
    return tmp_path / "town.osm.pbf"


def test_an_extract_by_name_is_clipped_to_the_place(server, pbf):
    server.files["/mirror/osm/bbbike/Aachen/Aachen.osm.pbf"] = pbf.read_bytes()
    south = shapely.Polygon([(5.998, 49.999), (6.005, 49.999), (6.005, 50.006)])
    server.matches = [match(south, "South Side")]
    city = download_city("South Side", extract="Aachen")
    assert mapped(city) == [1, 2, 3]
    assert city.info()["source"].endswith("/Aachen.osm.pbf")
    assert city.info()["date"]
    assert_same(download_city("South Side", extract=pbf), city)
    with pytest.raises(DownloadError, match=r"The download from http.* has no roads"):
        download_city(bbox=(7, 50, 8, 51), extract="Aachen")
    assert_same(download_city(extract="Aachen"), build_city(pbf))
    assert len(server.requests) == 2


def test_an_extract_that_is_cut_short_is_fetched_again(server, pbf, town_file, caplog):
    server.files["/town-latest.osm"] = town_file.read_bytes()
    moved = reply(302, Location=f"{server.url}/town-latest.osm")
    server.script = [reply(body=pbf.read_bytes()[:-9]), moved]
    city = download_city(extract=f"{server.url}/town-latest.osm?token=secret")
    assert (city.name, len(mapped(city))) == ("town", 4)
    assert "cut short" in caplog.text
    assert "secret" not in str(city.info())


def test_what_is_no_extract(server):
    server.files["/index.html"] = b"<html>Choose a region</html>"
    with pytest.raises(DownloadError, match="no OpenStreetMap extract"):
        download_city(extract=f"{server.url}/index.html")
    with pytest.raises(DownloadError, match=r"absent.osm.pbf \(404.*--extract.*roadsc build"):
        download_city(extract=f"{server.url}/absent.osm.pbf")


def extract_url(name, mirror):
    return addresses(name, mirror, Client(0, 9, refresh=False))[0]


def index(*regions):
    """Geofabrik's index, of regions given as their id, their parent and the path of their file."""
    features = [
        {"properties": {"id": key, "parent": parent, "urls": {"pbf": GEOFABRIK + path}}}
        for key, parent, path in regions
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


INDEX = "/mirror/index-v1-nogeom.json"
MALTA = "/mirror/europe/malta/malta-latest.osm.pbf"  # as in pyrosm's table


@pytest.mark.parametrize("file", [INDEX, "/mirror/index-v1.json"])
def test_the_index_outranks_the_table(server, pbf, file):
    server.files = {file: index(("malta", "europe", "/new/m.pbf")), MALTA: b"outdated"}
    server.files["/mirror/new/m.pbf"] = pbf.read_bytes()
    assert download_city(extract="Malta").info()["source"] == f"{server.url}/mirror/new/m.pbf"


def test_the_index_is_cached_until_an_extract_has_moved(server, pbf):
    server.files = {INDEX: index(("gozo", None, "/g.pbf"), ("comino", None, "/c.pbf"))}
    server.files |= dict.fromkeys(["/mirror/g.pbf", "/mirror/moved.pbf"], pbf.read_bytes())
    download_city(extract="gozo")
    server.files[INDEX] = index(("comino", None, "/moved.pbf"))
    download_city(extract="comino")
    paths = [INDEX, "/mirror/g.pbf", "/mirror/c.pbf", INDEX, "/mirror/moved.pbf"]
    assert [path for path, _ in server.requests] == paths


@pytest.mark.parametrize(
    "answer",
    [
        reply(404),
        reply(503),
        reply(body=b"<html>"),
        reply(body={"features": [{"properties": {"id": "malta", "urls": {"pbf": 7}}}]}),
        reply(body=index(("malta", "malta", "/its-own-parent.pbf"))),
        reply(body=index(("malta", "europe", "/absent.pbf"))),
        reply(body=index()),
    ],
)
def test_the_table_serves_where_the_index_does_not(server, pbf, waits, answer):
    server.script, server.files[MALTA] = [answer], pbf.read_bytes()
    assert download_city(extract="malta").info()["source"] == server.url + MALTA
    assert not waits


def test_a_name_that_leads_nowhere_says_what_to_do():
    with pytest.raises(DownloadError, match=r"malta-latest.*404.*--extract.*ROADSC_EXTRACT_URL"):
        download_city(extract="malta")


def test_names_in_the_index(server):
    server.files["/index-v1-nogeom.json"] = index(
        ("europe", None, "/e.pbf"),
        ("georgia", "europe", "/country.pbf"),
        ("us/georgia", "north-america", "/state.pbf"),
        ("germany", "europe", "/g.pbf"),
        ("new-shire", "germany", "/shire.pbf"),
    )
    files = {"usa/georgia": "state", "us/georgia": "state", "europe/georgia": "country"}
    files |= dict.fromkeys(["New Shire", "europe/new_shire", "europe/germany/new-shire"], "shire")
    for name, file in files.items():
        assert extract_url(name, server.url) == f"{server.url}/{file}.pbf"
    with pytest.raises(InputError, match="europe/georgia or north-america/us/georgia"):
        extract_url("georgia", server.url)
    with pytest.raises(InputError, match="Did you mean 'new-shire'"):
        extract_url("new-shyre", server.url)


def test_names_in_the_table(server):
    assert extract_url("Berlin", server.url).endswith("/Berlin/Berlin.osm.pbf")
    assert not server.requests
    berlin = "/europe/germany/berlin/berlin-latest.osm.pbf"
    assert extract_url("germany/berlin", server.url) == server.url + berlin
    assert extract_url("Noord-Holland", server.url).endswith("/noord-holland-latest.osm.pbf")
    with pytest.raises(InputError, match="Did you mean 'berlin'"):
        extract_url("berln", server.url)
    with pytest.raises(InputError, match="usa/georgia"):
        extract_url("georgia", server.url)


def test_every_listed_name_is_found(server):
    from pyrosm.data import available

    server.files["/index-v1-nogeom.json"] = index()
    assert extract_url("Costa Rica", server.url).endswith("/costa-rica-latest.osm.pbf")
    for names in available["regions"].values():
        for name in set(names) - {"georgia"}:
            assert extract_url(name, server.url).endswith(".osm.pbf")


@pytest.mark.parametrize(
    ("east", "stated", "warning"),
    [
        (1010, 1010, None),
        (1010, None, None),
        (2010, 1010, "covers only 50% of the area"),
        (2010, None, "roads reach only 5"),
        (2010, 3000, "roads reach only 5"),  # cut along a border, well inside its box
    ],
)
def test_an_extract_that_covers_a_part_of_the_area(tmp_path, east, stated, warning):
    file = Map(tmp_path).grid().xml()
    if stated:
        corners = 'minlon="{}" minlat="{}" maxlon="{}" maxlat="{}"'
        bounds = corners.format(*degrees(-11, -11), *degrees(stated + 1, 1011))
        file.write_text(file.read_text().replace("<node", f"<bounds {bounds}/><node", 1))
    city = download_city(bbox=(*degrees(-10, -10), *degrees(east, 1010)), extract=file)
    told = [text for text in city.info()["warnings"] if "partial" in text]
    assert [warning in text for text in told] == ([True] if warning else [])
