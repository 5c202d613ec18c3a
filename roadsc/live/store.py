"""What a dispatcher writes to its files, and when. `journal` has the files' format."""

from pathlib import Path
from typing import Any

from roadsc.base.errors import InputError
from roadsc.base.types import PathLike
from roadsc.live import journal as files
from roadsc.live.book import Book
from roadsc.live.changes import Feed
from roadsc.live.history import Closed, History
from roadsc.live.identity import identify, same_metric
from roadsc.metrics import CityLike, MetricLike


class Store:
    """Saves a book, its settings `about` and its feed, and keeps their journal if there is one."""

    def __init__(self, book: Book, about: dict[str, Any]) -> None:
        self.book, self.about, self.feed = book, about, Feed(book)
        self.journal: files.Journal | None = None
        self._journalled = len(book.history)  # rows of the history that the journal holds

    @classmethod
    def read(
        cls, path: PathLike, city: CityLike, metric: MetricLike | None
    ) -> tuple["Store", files.Content]:
        """The day as of a file's last checkpoint, with no journal yet, and all the file holds."""
        history = History()
        content = files.read(path, lambda rows: history.extend(Closed(*row) for row in rows))
        measure = same_metric(content.header["metric"], path, city, metric)
        saved = content.checkpoint
        store = cls(Book.restored(measure, history, saved["book"]), content.header["about"])
        store.feed.restore(saved)
        return store, content

    def is_journal(self, path: PathLike) -> bool:
        """Whether a path leads to the journal."""
        return self.journal is not None and Path(path).resolve() == self.journal.path

    def save(self, path: PathLike) -> None:
        """Write the whole day to a file of its own."""
        if self.is_journal(path):
            raise InputError(f"{path} is this dispatcher's journal, which is up to date as it is.")
        self._write(path, journal=False)

    def start_journal(self, path: PathLike) -> None:
        """Write the day so far to a new file, and log to that from now on."""
        if Path(path).is_file() and Path(path).stat().st_size:
            raise InputError(
                f"{path} exists, and a journal is never overwritten. Carry on from it with "
                "Dispatcher.load, or give a new file."
            )
        self.journal = self._write(path, journal=True)
        self._journalled = len(self.book.history)

    def log(self, name: str, *arguments: Any, **terms: Any) -> None:
        """Journal a call of the dispatcher, before it takes effect."""
        if self.journal is not None:
            if self.journal.checkpoint_due:
                self.journal.add_checkpoint(self._checkpoint(self._journalled))
                self._journalled = len(self.book.history)
            self.journal.add_event([name, arguments, terms])

    def _write(self, path: PathLike, *, journal: bool) -> files.Journal:
        header = {"metric": identify(self.book.metric), "about": self.about}
        return files.write(path, header, self._checkpoint(0), journal=journal)

    def _checkpoint(self, closed_before: int) -> dict[str, Any]:
        book = self.book.saved()  # first, as it adds to the history
        return {"book": book, "closed": self.book.history.since(closed_before), **self.feed.saved()}
