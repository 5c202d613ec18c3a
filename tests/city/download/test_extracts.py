import pytest

from roadsc.base.errors import DownloadError, InputError
from roadsc.city import build_city
from roadsc.city.download import download_city
from roadsc.city.download.extracts import extract_url
from tests.city.download.server import match, reply
from tests.city.download.test_city import CENTRE, assert_same


def test_an_extract_by_name_is_clipped_to_the_place(server, helsinki_file):
    server.files["/mirror/osm/bbbike/Helsinki/Helsinki.osm.pbf"] = helsinki_file.read_bytes()
    server.matches = [match(CENTRE, "Kluuvi, Helsinki")]
    city = download_city("Kluuvi", extract="Helsinki")
    assert_same(city, build_city(helsinki_file, bbox=CENTRE))
    assert city.info()["source"].endswith("/Helsinki.osm.pbf")
    assert city.info()["date"]
    assert_same(download_city("Kluuvi", extract=helsinki_file), city)
    with pytest.raises(DownloadError, match=r"The download from http.* has no roads"):
        download_city(bbox=(6, 50, 7, 51), extract="Helsinki")
    assert download_city(extract="Helsinki").graph.nodes > city.graph.nodes
    assert len(server.requests) == 2


def test_an_extract_that_is_cut_short_is_fetched_again(server, helsinki_file, town_file, caplog):
    server.files["/town-latest.osm"] = town_file.read_bytes()
    moved = reply(302, Location=f"{server.url}/town-latest.osm")
    server.script = [reply(body=helsinki_file.read_bytes()[:-999]), moved]
    city = download_city(extract=f"{server.url}/town-latest.osm?token=secret")
    assert (city.name, city.graph.nodes) == ("town", 4)
    assert "cut short" in caplog.text
    assert "secret" not in str(city.info())


def test_what_is_no_extract(server):
    server.files["/index.html"] = b"<html>Choose a region</html>"
    with pytest.raises(DownloadError, match="no OpenStreetMap extract"):
        download_city(extract=f"{server.url}/index.html")
    with pytest.raises(DownloadError, match="404"):
        download_city(extract=f"{server.url}/absent.osm.pbf")


def test_names(server):
    assert extract_url("Berlin", server.url).endswith("/Berlin/Berlin.osm.pbf")
    assert extract_url("germany/berlin", server.url).endswith("/germany/berlin-latest.osm.pbf")
    assert extract_url("Noord-Holland", server.url).endswith("/noord-holland-latest.osm.pbf")
    with pytest.raises(InputError, match="Did you mean 'berlin'"):
        extract_url("berln", server.url)
    with pytest.raises(InputError, match="usa/georgia"):
        extract_url("georgia", server.url)
