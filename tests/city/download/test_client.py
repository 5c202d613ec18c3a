import os
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest
import requests

from roadsc.base.errors import DownloadError, InputError, LimitError
from roadsc.city.download import client, download_city, geocode, overpass
from tests.city.download.server import HANG_UP, TOO_BUSY, TOO_MANY, error_page, reply
from tests.city.maps import mapped

BOX = (5.99, 49.99, 6.01, 50.01)
FAULTS = {
    "429": TOO_MANY,
    "504": TOO_BUSY,
    "duplicate_query": error_page(200, "duplicate_query"),
    "idx::timeout": error_page(200, "timeout"),
    "is empty": reply(),
    "not JSON": reply(body=b'{"elements": [{"type": "no'),
    "without a list": reply(body=[]),
    "broke the connection": HANG_UP,
    "before the answer was complete": reply(body=b'{"elements": []}', Content_Length=999),
}


def cached(tmp_path):
    return list((tmp_path / "cache" / "downloads").glob("*"))


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_is_retried_aloud(server, waits, caplog, fault):
    server.script = [FAULTS[fault]] * 3
    assert len(mapped(download_city(bbox=BOX))) == 4
    assert waits == ([30, 60, 90] if fault == "429" else [3, 9, 27])
    assert fault in caplog.messages[2]
    assert "Retry 3 of 3" in caplog.messages[2]
    assert not server.broken


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_fault_ends_the_download(server, tmp_path, fault):
    server.script = [FAULTS[fault]] * 4
    with pytest.raises(DownloadError, match=f"{fault}.*tries: 4"):
        download_city(bbox=BOX)
    assert len(server.requests) == 4
    assert not cached(tmp_path)


def test_the_wait_that_a_server_asks_for_is_kept_within_reason(server, waits):
    server.script = [reply(429, Retry_After=120), reply(429, Retry_After=121)]
    with pytest.raises(DownloadError, match="asks to wait 121 s"):
        download_city(bbox=BOX)
    assert waits == [120]


def test_the_server_of_these_tests_enforces_its_rules(server):
    def ask(query):
        return requests.post(f"{server.url}/api/interpreter", {"data": query}, timeout=9)

    query = '[out:json][timeout:60];way["highway"];out;'
    server.script = [TOO_BUSY] * 3 + [TOO_MANY]
    assert [ask(query).status_code for _ in range(3)] == [504] * 3
    assert (page := ask(f"/* again */{query}")).ok and "duplicate_query" in page.text
    assert ask(query.replace("60", "61")).status_code == 429
    for _ in range(2):
        with pytest.raises(requests.ConnectionError):
            ask(query)
    assert server.broken == ["duplicate", "too soon"]


def test_repeats_differ_in_their_timeout_but_share_their_place_in_the_cache(server):
    server.script = [TOO_BUSY] * 5
    download_city(bbox=BOX, retries=5, timeout=900)
    assert len({fields["data"] for _, fields in server.requests[:6]}) == 6
    server.requests.clear()
    download_city(bbox=BOX, timeout=30)
    assert not server.requests and not server.broken


@pytest.mark.parametrize(
    "limit", [TOO_MANY, error_page(200, "rate_limited"), reply(429, Retry_After=1)]
)
def test_the_wait_after_too_many_requests_outlasts_the_run(server, waits, limit):
    server.script = [limit]
    with pytest.raises(DownloadError, match="tries: 1"):
        download_city(bbox=BOX, retries=0)
    server.now += 2  # while the user types the command again
    download_city(bbox=BOX)
    download_city(bbox=BOX, refresh=True)
    assert waits == [pytest.approx(30, abs=2)]
    assert not server.broken


def test_nominatim_is_asked_once_a_second_at_most_even_from_several_threads(server, monkeypatch):
    monkeypatch.setattr(client, "sleep", time.sleep)
    asked = []
    server.script = [lambda: asked.append(time.time())] * 3

    def search(place):
        patient = client.Client(retries=0, timeout=9, refresh=False)
        patient.fetch(geocode.NOMINATIM, f"{server.url}/search", "x", str, query={"q": place})

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(search, "abc"))
    assert [later - earlier >= 1 for earlier, later in pairwise(asked)] == [True, True]


def test_a_refusal_by_nominatim_names_its_policy(server):
    server.script = [reply(403)]
    with pytest.raises(DownloadError, match=r"403.*one request a second.*policies/nominatim"):
        download_city("Town")


def test_a_block_is_not_taken_for_being_offline(server):
    server.script = [lambda: server.block() or TOO_MANY]
    with pytest.raises(DownloadError, match="probably blocked your address"):
        download_city(bbox=BOX)


def test_a_query_that_runs_out_of_memory_asks_for_more(server):
    server.memory = 2**31
    assert len(download_city(bbox=BOX).bus_routes) == 1
    server.memory += 1
    with pytest.raises(DownloadError, match=r"out of memory.*maxsize.*--extract") as refusal:
        download_city(bbox=BOX, refresh=True)
    assert "timeout" not in str(refusal.value)


def test_a_refusal_is_not_retried(server):
    server.script = [reply(403)]
    with pytest.raises(DownloadError, match="403 Forbidden"):
        download_city(bbox=BOX)
    assert len(server.requests) == 1


@pytest.mark.parametrize("sound", [0, 1, 2])
def test_a_partial_answer_is_refused_and_only_it_is_asked_for_again(server, sound):
    partial = {"elements": [], "remark": "runtime error: Query timed out"}
    server.script = [None] * sound + [reply(body=partial)]
    with pytest.raises(DownloadError, match=r"partial answer.*Query timed out"):
        download_city(bbox=BOX)
    assert len(download_city(bbox=BOX).bus_routes) == 1
    assert len(server.requests) == 4


@pytest.mark.parametrize(
    ("elements", "message"),
    [([], "empty answer"), ([{"type": "way"}], "The download from http.* is truncated or damaged")],
)
def test_a_useless_answer_is_not_kept(server, tmp_path, elements, message):
    server.script = [reply(body={"elements": elements})]
    with pytest.raises(DownloadError, match=message):
        download_city(bbox=BOX)
    assert not cached(tmp_path)


@pytest.mark.parametrize(
    "request_", [{"bbox": BOX}, {"place": "Town"}, {"extract": "malta"}], ids=str
)
def test_being_offline_is_said_at_once(waits, request_):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
    with pytest.raises(DownloadError, match=r"Cannot reach .* Are you offline"):
        download_city(**request_, overpass_url=url, nominatim_url=url, extract_url=url)
    assert not waits


def test_a_silent_server_is_given_up(server, monkeypatch):
    monkeypatch.setattr(client, "GRACE", -0.9)
    done = threading.Event()
    server.script = [lambda: done.wait(10) and HANG_UP]
    with pytest.raises(DownloadError, match="silent"):
        download_city(bbox=BOX, timeout=1)
    done.set()


def test_the_cache(server, tmp_path):
    def requests_made(**options):
        server.requests.clear()
        download_city(bbox=BOX, **options)
        return len(server.requests)

    assert [requests_made(), requests_made(), requests_made(refresh=True)] == [3, 0, 3]
    damaged, old, _ = cached(tmp_path)
    damaged.write_text("{")
    os.utime(old, (0, 0))
    forgotten, foreign = old.with_name("roads-" + "0" * 16), old.with_name("mine.txt")
    for path in (forgotten, foreign):
        path.touch()
        os.utime(path, (0, 0))
    assert requests_made() == 2
    assert (forgotten.exists(), foreign.exists()) == (False, True)


def test_a_huge_answer_is_refused(monkeypatch):
    monkeypatch.setattr(overpass, "OVERPASS", client.Service("Overpass", "ROADSC_OVERPASS_URL", 50))
    with pytest.raises(LimitError):
        download_city(bbox=BOX)


def test_addresses(server):
    city = download_city(
        bbox=BOX, overpass_url=server.url.replace("//", "//me:secret@") + "/api/interpreter/"
    )
    assert city.info()["source"] == f"{server.url}/api/interpreter"
    assert server.agent.startswith("roadsc/")
    with pytest.raises(InputError, match="ROADSC_OVERPASS_URL"):
        download_city(bbox=BOX, overpass_url=server.url.removeprefix("http://"))
