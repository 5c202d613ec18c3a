import errno
import math
import os
import resource
import signal
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from roadsc import Dispatcher, InputError, StoreError
from roadsc.live import book, journal
from tests.live.days import call, random_day
from tests.problems.online.cases import KINDS, calibrated_town, random_case, town
from tests.towns import grid_town


def ending(dispatcher):
    """All that a caller can know, and the random state."""
    state = dispatcher._book.engine.state
    return dispatcher.to_plan(), dispatcher.changes(), dispatcher.reward, state["random"]


def played(events, dispatcher):
    for event in events:
        call(dispatcher, event)
    return dispatcher


@contextmanager
def disk_full_at(size):
    """The kernel refuses to let any file grow past a size, after writing what still fits."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.fixture(scope="module")
def day():
    """The events of a day under `best`, and its ending after any number of them."""
    _, events, _ = random_day("plane", 1, effort=8)
    return events, lambda count=None: ending(played(events[:count], fresh()))


def fresh(**settings):
    return Dispatcher(seed=1, effort=8, **settings)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("algorithm", ["fast", "nnh", "best"])
def test_a_restored_dispatcher_ends_the_day_like_one_that_never_stopped(kind, algorithm, tmp_path):
    seed = len(kind + algorithm)
    settings = {"algorithm": algorithm, "confirm": seed % 2 == 0, "keep_next": seed % 3 == 0}
    whole, events, where = random_day(kind, seed, size=(24, 6), **settings)
    restored = Dispatcher(seed=seed, **where, **settings)
    for number, event in enumerate(events):
        call(restored, event)
        if number % 7 == seed % 7:  # in turn, after every kind of event
            restored.save(tmp_path / "day")
            restored = Dispatcher.load(tmp_path / "day", **where)
    assert ending(restored) == ending(whole)


@pytest.mark.parametrize(
    "metric", ["haversine", "manhattan", "travel-time", "traffic", "fitted", None]
)
def test_compaction_changes_nothing_under_any_metric(metric, monkeypatch):
    where = {"city": calibrated_town(), "metric": metric} if metric else {"planar": False}
    _, events, _ = random_day("roads", 2, effort=8)
    endings = []
    for growth in (10**6, -(10**6)):  # never, and before every new point
        monkeypatch.setattr(book, "LEAST_GROWTH", growth)
        dispatcher = Dispatcher(effort=8, **where)
        for event in events[:150]:
            try:
                call(dispatcher, event)
            except InputError:  # the day was drawn under another metric
                continue
        endings.append(ending(dispatcher))
    assert endings[0] == endings[1]
    assert endings[0][2] > 0


@pytest.mark.filterwarnings("ignore:.*use of fork")  # the child starts no thread and takes no lock
def test_every_event_that_returned_survives_a_kill(day, tmp_path, monkeypatch):
    events, expected = day
    monkeypatch.setattr(journal, "LEAST_BETWEEN_CHECKPOINTS", 500)
    path, rng, done, kills = tmp_path / "journal", np.random.default_rng(0), 0, 0
    fresh(journal=path)
    while done < len(events):
        heard, tell = os.pipe()
        if (child := os.fork()) == 0:
            try:
                dispatcher = Dispatcher.load(path)
                for event in events[done : done + 40]:
                    call(dispatcher, event)
                    os.write(tell, b".")
            finally:
                os._exit(0)
        os.close(tell)
        with os.fdopen(heard, "rb", buffering=0) as pipe:
            returned = sum(len(pipe.read(1)) for _ in range(rng.integers(5, 30)))
            time.sleep(rng.uniform(0, 0.001))
            os.kill(child, signal.SIGKILL)
            kills += os.WIFSIGNALED(os.waitpid(child, 0)[1])
            done += returned + len(pipe.read())
        (copy := tmp_path / "copy").write_bytes(path.read_bytes())
        survivor = Dispatcher.load(copy)
        found = survivor.now, survivor._book.added, ending(survivor)
        twins = (played(events[:count], fresh()) for count in (done, done + 1))
        # The event that was under way may have got in too.
        done += [(twin.now, twin._book.added, ending(twin)) for twin in twins].index(found)
    assert kills >= 3
    assert ending(Dispatcher.load(path)) == expected()


def test_a_torn_last_line_is_dropped_and_written_over(day, tmp_path):
    events, expected = day
    path, cut = tmp_path / "journal", next(k for k in range(60, 99) if events[k][0] == "advance")
    whole = len(played(events[:cut], fresh(journal=path))._store.journal.path.read_bytes())
    call(Dispatcher.load(path), events[cut])
    content = path.read_bytes()
    for torn in (content[: whole + 1], content[:-1], content[:-9] + bytes(4096)):
        path.write_bytes(torn)
        played(events[cut:], Dispatcher.load(path))
        assert ending(Dispatcher.load(path)) == expected()


@pytest.mark.parametrize("checkpoints", [300, 10**6])
def test_a_full_disk_refuses_the_event_and_loses_nothing(day, checkpoints, tmp_path, monkeypatch):
    events, expected = day
    monkeypatch.setattr(journal, "LEAST_BETWEEN_CHECKPOINTS", checkpoints)
    dispatcher, refused = fresh(journal=(path := tmp_path / "journal")), 0
    for event in events:
        before = path.read_bytes()
        try:
            with disk_full_at(len(before) + 5):
                call(dispatcher, event)
        except StoreError as error:
            assert os.strerror(errno.EFBIG) in str(error)
            assert path.read_bytes() == before
            refused += 1
            call(dispatcher, event)
    assert refused > 0.9 * len(events)
    assert ending(Dispatcher.load(path)) == expected()


def test_a_save_that_fails_leaves_the_last_one(day, tmp_path):
    events, expected = day
    dispatcher = played(events[:50], fresh())
    dispatcher.save(tmp_path / "day")
    played(events[50:], dispatcher)
    with disk_full_at(1000), pytest.raises(StoreError, match="unchanged"):
        dispatcher.save(tmp_path / "day")
    assert [file.name for file in tmp_path.iterdir()] == ["day"]
    assert ending(Dispatcher.load(tmp_path / "day")) == expected(50)


def test_the_wrong_city_or_metric_is_refused(tmp_path):
    path, own = tmp_path / "day", random_case("matrix", 0)[1]["metric"]
    slower = grid_town(3, side=9)
    slower.graph.seconds[::2] *= 2
    for saved, city, metric, message in [
        ({"city": town()}, grid_town(4, side=9), None, "Give the same roads"),
        ({"city": town()}, None, None, "Give that city"),
        ({"city": town()}, town(), "euclidean", "under the metric network, not euclidean"),
        ({"city": town(), "metric": "travel-time"}, slower, None, "other distances"),
        ({}, town(), None, "in the plane"),
        ({"planar": False}, town(), None, "without a city"),
        ({"metric": own}, None, None, "your own metric matrix"),
    ]:
        Dispatcher(**saved).save(path)
        with pytest.raises(InputError, match=message):
            Dispatcher.load(path, city, metric=metric)


def test_a_damaged_or_foreign_file_is_refused(day, tmp_path):
    path = tmp_path / "journal"
    played(day[0][:30], fresh(journal=path))
    content = path.read_bytes()
    header, checkpoint = content.splitlines(keepends=True)[:2]
    newer = journal._line({"roadsc": "dispatcher", "format": journal.FORMAT + 1})
    for bad, message in [
        (b"", "no saved dispatcher"),
        (b"id,lon,lat\n" * 9, "no saved dispatcher"),
        (header + checkpoint[:-40], "cut short"),
        (content.replace(b"add_task", b"add_tusk", 1), "damaged in line"),
        (newer + checkpoint, "Upgrade roadsc"),
        (content + journal._line(["save", ["elsewhere"], {}]), "unknown event"),
    ]:
        path.write_bytes(bad)
        with pytest.raises(StoreError, match=message):
            Dispatcher.load(path)
    with pytest.raises(InputError, match="Cannot read"):
        Dispatcher.load(tmp_path / "absent")


def test_a_journal_has_one_writer_and_is_never_overwritten(tmp_path):
    first = fresh(journal=(path := tmp_path / "journal"))
    first.advance(1)
    for overwrite in (lambda: fresh(journal=path), lambda: first.save(path)):
        with pytest.raises(InputError, match="journal"):
            overwrite()
    second = Dispatcher.load(path)
    first.advance(2)
    with pytest.raises(StoreError, match="Another dispatcher"):
        second.advance(3)
    assert (second.now, Dispatcher.load(path).now) == (1, 2)


def test_a_saved_day_can_go_on_in_a_new_journal(day, tmp_path):
    events, expected = day
    played(events[:90], fresh()).save(tmp_path / "day")
    played(events[90:], Dispatcher.load(tmp_path / "day", journal=tmp_path / "journal"))
    assert Dispatcher.load(tmp_path / "day").now < math.inf
    assert ending(Dispatcher.load(tmp_path / "journal")) == expected()


def test_a_journal_of_format_1_opens(tmp_path):
    (path := tmp_path / "day").write_bytes(
        Path(__file__).with_name("format_1.journal").read_bytes()
    )
    dispatcher = Dispatcher.load(path)
    assert (dispatcher.now, dispatcher.reward) == (5, 2)
    assert dispatcher.plans() == {"ann": [("b", 7), ("c", 9)]}
    with pytest.raises(InputError, match="was done already, at time 3"):
        dispatcher.cancel_task("a")
