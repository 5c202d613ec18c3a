"""A ledger and its files. An entry is in both or in neither, wherever Ctrl-C strikes."""

from typing import Any, NamedTuple

from roadsc.base.errors import StoreError
from roadsc.base.types import PathLike
from roadsc.live import format_1, journal
from roadsc.live.journal import FORMAT, READ, End, Journal
from roadsc.live.ledger import Json, Ledger

_UPGRADE = "format 2"  # names the line from which a journal of format 1 goes on in this one


class _Position(NamedTuple):
    """How a store stands to its journal. It is replaced whole, so it is never half changed."""

    journal: Journal | None = None
    end: End = End()
    unsent: tuple[Json, ...] = ()  # entries of reads, which go into the next line
    writer: bool = False  # whether this store has written to it
    outdated: bool = False  # whether it is still in format 1


class Store:
    """The header of a day, its ledger, and the journal if there is one."""

    def __init__(self, header: Json) -> None:
        self.header, self._ledger, self._position = header, Ledger(), _Position()
        self._pending: tuple[Json, _Position] | None = None

    @classmethod
    def read(cls, path: PathLike) -> tuple["Store", list[Any], End | None]:
        """A file's day, the calls of format 1 that are still to be played, and a journal's end."""
        lines = journal.read(path)
        first: Json
        first, end = next(lines, ({"format": FORMAT}, End()))
        if first["format"] > FORMAT:
            raise StoreError(
                f"{path} has format {first['format']} and this roadsc reads up to {FORMAT}. "
                "Upgrade roadsc."
            )
        store, header_end = cls(first), end
        old: list[Any] = []  # lines of format 1
        try:
            for content, end in lines:  # noqa: B007
                if store.header["format"] > 1:
                    store._merge(content[1:])
                elif isinstance(content, list) and content[0] == _UPGRADE:
                    store.header, old = content[1] | {"format": FORMAT}, []
                    store._merge(content[2])
                else:
                    old.append(content)
            if end == header_end:
                raise StoreError(f"{path} is cut short or damaged. Use a copy of it.")
            about, entry, calls = (
                format_1.translate(store.header["about"], old) if old else ({}, {}, [])
            )
        except (LookupError, TypeError, AttributeError) as error:
            raise StoreError(f"{path} holds a line that roadsc did not write: {error!r}.") from None
        store._merge([entry])
        store.header["about"] |= about
        return store, calls, end if first["journal"] else None

    @property
    def ledger(self) -> Ledger:
        """The ledger, once a `commit` that was cut short has been finished or forgotten."""
        if self._pending is not None:
            entry, after = self._pending
            if after.journal is None or after.unsent or after.journal.holds(after.end):
                self._finish(entry, after)
            self._pending = None
        return self._ledger

    def commit(self, name: str, entry: Json) -> None:
        """Write an entry to the journal, and then enter it in the ledger.

        That of a READ is written only by a store that writes already, and only if it can be.
        """
        at = self._position
        if at.journal is not None and (name != READ or at.writer):
            content: list[Any] = [name, *at.unsent, entry]
            if at.outdated:
                content = [_UPGRADE, self._about(), [self._ledger.whole(), entry]]
            line = journal.line_of(content)
            after = _Position(at.journal, at.end.after(line), writer=True)
            self._pending = entry, after
            try:
                at.journal.append(at.end, line)
            except StoreError:
                self._pending = None
                if name != READ:
                    raise
            else:
                self._finish(entry, after)
                return
        after = at if at.journal is None else at._replace(unsent=(*at.unsent, entry))
        self._pending = entry, after
        self._finish(entry, after)

    def save(self, path: PathLike) -> None:
        """Write the whole day to a file of its own."""
        journal.save(path, self._about(), self.ledger.whole())

    def start_journal(self, path: PathLike) -> None:
        """Write the day so far to a new file, and go on in that."""
        self._position = _Position(
            *journal.start(path, self._about(), self.ledger.whole()), (), True
        )

    def continue_journal(self, path: PathLike, end: End) -> None:
        """Go on in the journal that was read. Nothing is written to it before the next event."""
        self._position = _Position(Journal(path), end, outdated=self.header["format"] < FORMAT)

    def _about(self) -> Json:
        return {name: self.header[name] for name in ("metric", "about")}

    def _finish(self, entry: Json, after: _Position) -> None:
        self._ledger.merge(entry)
        self._position = after
        self._pending = None

    def _merge(self, entries: list[Json]) -> None:
        for entry in entries:
            self._ledger.merge(entry)
