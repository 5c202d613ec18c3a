import runpy
import sys
from pathlib import Path

import pytest

from roadsc.city import open_city
from tests.city.download.server import match
from tests.city.download.test_city import TOWN
from tests.city.maps import mapped

SCRIPTS = Path(__file__).parents[3] / "scripts"


@pytest.fixture
def run(monkeypatch, server):
    server.matches = [match(TOWN, "Town")]

    def status(script, *arguments):
        monkeypatch.setattr(sys, "argv", [script, *arguments])
        return runpy.run_path(str(SCRIPTS / script))["main"]()

    return status


def test_download_city(run, capsys):
    assert run("download_city.py", "Town, Shire") == 0
    assert len(mapped(open_city(Path("graphs/town")))) == 4
    assert run("download_city.py", "--bbox", "6,50") == 2
    assert "four numbers" in capsys.readouterr().err


def test_one_paper_city_failing_does_not_stop_the_other(run, server, town_file):
    path = "/mirror/europe/netherlands/noord-holland/noord-holland-latest.osm.pbf"
    server.files[path] = town_file.read_bytes()
    assert run("download_paper_cities.py") == 2
    assert [path.name for path in Path("graphs").iterdir()] == ["amsterdam"]
    assert run("download_paper_cities.py", "--only", "berlin", "--overpass") == 0
    assert len(mapped(open_city(Path("graphs/berlin")))) == 4
