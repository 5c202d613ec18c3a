"""Finished runs on disk: a file each, written whole or not at all."""

import json
from pathlib import Path

from roadsc.base.errors import InputError, LimitError
from roadsc.base.files import read_versioned_json, write_text
from roadsc.study.sweep.job import Job, Places, Record

FORMAT = 1


class RunStore:
    """The folder runs/ of a sweep."""

    def __init__(self, folder: Path, places: Places) -> None:
        self.folder, self._places = folder / "runs", places

    def read(self, job: Job) -> Record | None:
        """A job's record; None if it has none, or a damaged one."""
        try:
            record = read_versioned_json(self.folder / f"{job.key}.json", FORMAT)
        except (InputError, LimitError):
            return None
        return record if "error" in record or {"results", "size"} <= record.keys() else None

    def write(self, job: Job, record: Record) -> None:
        """Store a record with the job's settings, and the files that their digests stand for."""
        settings = job.settings()
        # Strict JSON has no infinity, which an option may be.
        text = json.dumps(settings)
        settings = json.loads(text, parse_constant=str)
        files = {digest: path for digest, path in self._places.items() if digest in text}
        content = {"format": FORMAT, "settings": settings, "files": files, **record}
        write_text(self.folder / f"{job.key}.json", json.dumps(content, indent=1) + "\n")
