import errno
import fcntl
import itertools
import json
import math
import os
import resource
import signal
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from roadsc import Dispatcher, InputError, StoreError
from roadsc.live import book, journal
from roadsc.live.store import Store
from roadsc.problems.online.simulator.engine import Engine
from tests.live.days import call, random_day
from tests.problems.online.cases import KINDS, calibrated_town, random_case, town
from tests.towns import grid_town

OLD = Path(__file__).with_name("format_1.journal")


def ending(dispatcher):
    """All that a caller can know, and the random state."""
    plan = dispatcher.to_plan()
    return plan, dispatcher.changes(), dispatcher.reward, dispatcher._ledger.day["random"]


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


@pytest.mark.filterwarnings("ignore:.*use of fork")  # the child starts no thread
def test_every_event_that_returned_survives_a_kill(day, tmp_path):
    events = [event for event in day[0] if event[0] not in ("plans", "changes")]
    path, rng, done, kills = tmp_path / "journal", np.random.default_rng(0), 0, 0
    twin = fresh()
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
            returned += len(pipe.read())
        played(events[done : done + returned], twin)
        done += returned
        names = [content[0] for content, _ in list(journal.read(path))[2:]]
        if len(names) - names.count(journal.READ) > done:  # the event under way got in too
            call(twin, events[done])
            done += 1
    assert kills >= 3
    assert ending(Dispatcher.load(path)) == ending(twin) == ending(played(events, fresh()))


@contextmanager
def traced(on_line):
    """Call a function with the file and number of each line of roadsc/live that is run."""

    def trace(frame, event, _):
        if event == "line":
            on_line(Path(frame.f_code.co_filename).stem, frame.f_lineno)
        return trace if frame.f_globals["__name__"].startswith("roadsc.live") else None

    tracer = sys.gettrace()
    sys.settrace(trace)
    try:
        yield
    finally:
        sys.settrace(tracer)


def short_day(**settings):
    day = Dispatcher(algorithm="fast", **settings)
    day.add_worker("ann", (0, 0), (9, 0))
    day.add_task("a", (1, 0))
    day.advance(0.5)
    return day


@pytest.mark.parametrize("event", [("add_task", "b", (2, 1)), ("advance", 2), ("changes",)])
def test_ctrl_c_at_any_line_loses_nothing(event, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    expected, lines = short_day(journal=tmp_path / "whole"), []
    with traced(lambda *line: lines.append(line)):
        answer = call(expected, event)
    end, writing = ending(expected), ("dispatcher", "store", "journal", "ledger", "history")
    # Where the day is written: the last pass over each line. Elsewhere only the book is at stake.
    moments = {line: k for k, line in enumerate(lines) if line[0] in writing or k % 20 == 0}
    assert len(moments) > 60
    for moment in moments.values():
        day, count = short_day(journal=(path := tmp_path / str(moment))), itertools.count()

        def interrupt(*_, count=count, moment=moment):
            if next(count) == moment:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt) as held, traced(interrupt):  # and so are its frames
            call(day, event)
        stored = Store.read(path)[0].ledger.day
        assert (stored["now"], stored["added"]) == (day.now, day._ledger.day["added"])
        with suppress(InputError):  # it had got in
            assert call(day, event) == answer
        assert ending(day) == end, held.traceback[-2]
        assert json.dumps(Store.read(path)[0].ledger.whole()) == json.dumps(day._ledger.whole())


def test_real_signals_at_random_moments_lose_nothing(day, tmp_path):
    events = [event for event in day[0][:150] if event[0] != "changes"]
    dispatcher, rng = fresh(journal=(path := tmp_path / "journal")), np.random.default_rng(0)
    handler, struck = signal.signal(signal.SIGALRM, signal.default_int_handler), 0
    try:
        for event in events:
            size = path.stat().st_size
            try:
                signal.setitimer(signal.ITIMER_REAL, rng.uniform(1e-5, 1e-3))
                call(dispatcher, event)
                signal.setitimer(signal.ITIMER_REAL, 0)
            except KeyboardInterrupt:
                struck += 1
                if not any(
                    line.startswith(f'["{event[0]}"', 9)
                    for line in path.read_text()[size:].split("\n")
                ):
                    call(dispatcher, event)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
    assert struck > 10
    assert ending(Dispatcher.load(path)) == ending(dispatcher) == ending(played(events, fresh()))


def test_loading_repeats_no_search(day, tmp_path, monkeypatch):
    events = day[0][:150]
    expected = day[1](150)
    played(events, fresh(journal=tmp_path / "journal")).plans()
    monkeypatch.setattr(Engine, "play", None)
    assert ending(Dispatcher.load(tmp_path / "journal")) == expected


def test_a_torn_last_line_is_dropped_and_written_over(day, tmp_path):
    events, expected = day
    path, cut = tmp_path / "journal", next(k for k in range(60, 99) if events[k][0] == "advance")
    played(events[:cut], fresh(journal=path))
    whole = path.stat().st_size
    call(Dispatcher.load(path), events[cut])
    content = path.read_bytes()
    for torn in (content[: whole + 1], content[:-1], content[:-9] + bytes(4096)):
        path.write_bytes(torn)
        played(events[cut:], Dispatcher.load(path))
        assert ending(Dispatcher.load(path)) == expected()


def test_a_full_disk_refuses_the_event_and_loses_nothing(day, tmp_path):
    events, expected = day[0][:120], day[1]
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
    assert refused == sum(event[0] not in ("plans", "changes") for event in events)
    assert ending(Dispatcher.load(path)) == expected(120)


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
    newer = journal.line_of({"roadsc": "dispatcher", "format": journal.FORMAT + 1})
    for bad, message in [
        (b"", "no saved dispatcher"),
        (b"id,lon,lat\n" * 9, "no saved dispatcher"),
        (header + checkpoint[:-40], "cut short"),
        (content.replace(b"add_task", b"add_tusk", 1), "damaged in line"),
        (newer + checkpoint, "Upgrade roadsc"),
        (content + journal.line_of(["add_task", ["a"], {}]), "did not write"),
        (OLD.read_bytes() + journal.line_of(["save", ["elsewhere"], {}]), "unknown event"),
    ]:
        path.write_bytes(bad)
        with pytest.raises(StoreError, match=message):
            Dispatcher.load(path)
    with pytest.raises(InputError, match="Cannot read"):
        Dispatcher.load(tmp_path / "absent")


def test_a_journal_has_one_writer_and_is_never_overwritten(tmp_path):
    first = fresh(journal=(path := tmp_path / "journal"))
    first.advance(1)
    for overwrite in (
        lambda: fresh(journal=path),
        lambda: first.save(path),
        lambda: fresh().save(path),
    ):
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


def test_of_two_who_find_a_torn_line_the_second_is_refused(tmp_path):
    short_day(journal=(path := tmp_path / "journal")).add_task("b", (1, 1))
    path.write_bytes(path.read_bytes()[:-20] + bytes(20))
    first, second = Dispatcher.load(path), Dispatcher.load(path)
    first.add_task("b", (1, 1))
    with pytest.raises(StoreError, match="Another dispatcher"):
        second.add_task("c", (2, 2))
    first.add_task("d", (3, 3))
    assert Dispatcher.load(path).to_plan().routes[0]["tasks"] == ["a", "b", "d"]


@pytest.mark.parametrize("read", ["plans", "to_plan", "changes"])
def test_a_reader_writes_nothing_and_needs_no_lock(read, tmp_path):
    live = short_day(journal=(path := tmp_path / "journal"))
    live.add_task("b", (2, 0))
    before = path.read_bytes()
    with path.open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert getattr(Dispatcher.load(path), read)()
    assert path.read_bytes() == before
    live.advance(0.6)
    assert (
        Dispatcher.load(path).changes().assigned
        == live.changes().assigned
        == {"a": "ann", "b": "ann"}
    )


def test_what_the_writer_was_told_is_kept_but_keeps_no_other_from_taking_over(tmp_path):
    live = short_day(journal=(path := tmp_path / "journal"))
    standby = Dispatcher.load(path)
    assert live.changes()
    assert not Dispatcher.load(path).changes()
    standby.advance(2)
    with pytest.raises(StoreError, match="Another dispatcher"):
        live.advance(3)
    assert Dispatcher.load(path).changes() == standby.changes()


@pytest.mark.parametrize("platform", ["linux", "win32"])
def test_a_writer_needs_the_lock(platform, tmp_path, monkeypatch):
    def locking(descriptor, mode, size):  # as Windows does it, but for the whole file
        assert os.lseek(descriptor, 0, os.SEEK_CUR) > 10**12
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise PermissionError from None

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    monkeypatch.setattr(journal, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(journal, "_LOCK_SECONDS", 0.01)
    live = short_day(journal=(path := tmp_path / "journal"))
    with path.open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with pytest.raises(StoreError, match="holds its lock"):
            live.advance(2)
    live.advance(1.5)
    assert Dispatcher.load(path).now == 1.5


@pytest.mark.filterwarnings("ignore:.*use of fork")
@pytest.mark.parametrize("journalled", [False, True])
def test_a_forked_child_cannot_change_its_parents_day(journalled, tmp_path):
    day = short_day(journal=tmp_path / "journal" if journalled else None)
    if (child := os.fork()) == 0:
        try:
            day.cancel_task("a")
        except StoreError:
            os._exit(3)
        finally:
            os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == (3 if journalled else 0)
    day.advance(2)
    assert day.changes().done == {"a": "ann"}


def test_a_journal_of_format_1_opens_and_goes_on_in_this_one(tmp_path):
    (path := tmp_path / "day").write_bytes(OLD.read_bytes())
    dispatcher = Dispatcher.load(path)
    assert (dispatcher.now, dispatcher.reward) == (5, 2)
    assert dispatcher.plans() == {"ann": [("b", 7), ("c", 9)]}
    with pytest.raises(InputError, match="was done already, at time 3"):
        dispatcher.cancel_task("a")
    assert path.read_bytes() == OLD.read_bytes()
    dispatcher.unlock_task("c")
    dispatcher.advance(8)
    assert path.read_bytes().startswith(OLD.read_bytes())
    assert ending(Dispatcher.load(path)) == ending(dispatcher)
