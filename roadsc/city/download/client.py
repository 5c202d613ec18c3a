"""HTTP with bounded retries, and a cache that holds only complete answers."""

import hashlib
import json
import logging
import os
import re
import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from time import sleep
from urllib.parse import urlsplit

import requests
from urllib3.exceptions import HTTPError, MaxRetryError, ReadTimeoutError

from roadsc._version import __version__
from roadsc.base.errors import DownloadError, InputError, LimitError
from roadsc.base.files import cache_folder, staged_file
from roadsc.base.progress import step

CACHE_DAYS = 30
CONNECT_SECONDS = 8
FIRST_WAIT, LONGEST_WAIT = 3, 120  # seconds; each wait is three times the one before
RATE_WAIT = 30  # the least wait after a 429: the public Overpass server blocks who comes sooner
GRACE = 20  # seconds beyond the timeout, in which a server can still say that it gave up
_BUSY = (408, 429, 500, 502, 503, 504)

log = logging.getLogger("roadsc")


class TryAgain(Exception):
    """An answer is unusable, but the next may not be."""

    def __init__(self, fault: str, wait: float | None = None, *, limited: bool = False) -> None:
        """`wait` replaces the usual pause. `limited` says that the server rations our requests."""
        super().__init__(fault)
        self.wait, self.limited = wait, limited


class NotThere(DownloadError):
    """The server has nothing at the address."""


@dataclass(frozen=True)
class Service:
    """A server, the setting that chooses another, and the size past which an answer is refused."""

    name: str
    setting: str
    max_bytes: int
    advice: str = ""
    spacing: float = 0.0  # the least seconds between two requests

    def address(self, given: str | None, default: str = "") -> str:
        """The argument, else the setting, else the default."""
        url = (given or os.environ.get(self.setting) or default).strip().rstrip("/")
        return check_url(url, f"The address of {self.name} ({self.setting})") if url else ""


@dataclass(frozen=True)
class Client:
    """How patient to be, and whether to trust the cache."""

    retries: int
    timeout: int
    refresh: bool

    def fetch(
        self,
        service: Service,
        url: str,
        label: str,
        check: Callable[[Path], object],
        *,
        query: Mapping[str, str | int] | None = None,
        form: Mapping[str, str] | None = None,
        reword: Callable[[], Mapping[str, str]] | None = None,
    ) -> Path:
        """The file that holds the answer. It enters the cache only if `check` does not raise.

        `reword` gives each attempt a form of its own, while `form` stays the key in the cache.
        """
        key = hashlib.sha256(json.dumps([url, query, form]).encode()).hexdigest()
        stem = re.sub(r"[^A-Za-z0-9]+", "_", label)[:40]
        path = cache_folder() / "downloads" / f"{stem}-{key[:16]}"
        if path.is_file() and not self.refresh and not _expired(path):
            with suppress(TryAgain, DownloadError):  # damaged on disk: fetch it again
                check(path)
                return path
        who = f"{service.name} at {host(url)}"
        _wait_for_turn(url, service, who)
        attempt, limited = 1, False
        while True:
            data = reword() if reword else form
            request = requests.Request("POST" if form else "GET", url, params=query, data=data)
            try:
                with staged_file(path) as stage, _spaced(url, service):
                    self._transfer(request, stage, service, who, label, limited=limited)
                    check(stage)
                return path
            except TryAgain as fault:
                self._pause(fault, attempt, url, service, who)
                attempt, limited = attempt + 1, limited or fault.limited
            except OSError as error:
                raise DownloadError(
                    f"Cannot write to {path.parent}: {error.strerror}. Set ROADSC_CACHE to a "
                    "folder that has room and is writable."
                ) from None

    def _pause(self, fault: TryAgain, attempt: int, url: str, service: Service, who: str) -> None:
        usual = min(FIRST_WAIT * 3 ** (attempt - 1), LONGEST_WAIT)
        wait = usual if fault.wait is None else fault.wait
        if fault.limited:
            wait = max(fault.wait or min(RATE_WAIT * attempt, LONGEST_WAIT), RATE_WAIT)
            with suppress(OSError):  # for the next run, if this one gives up or is stopped
                _turn_file(url).write_text(str(time.time() + min(wait, LONGEST_WAIT)))
        if attempt > self.retries or wait > LONGEST_WAIT:
            why = f"it asks to wait {wait:.0f} s" if wait > LONGEST_WAIT else f"tries: {attempt}"
            raise DownloadError(
                f"{who} {fault} ({why}). Try again later, or set {service.setting} to another "
                f"server.{service.advice}"
            ) from None
        log.warning("%s %s. Retry %d of %d in %g s.", who, fault, attempt, self.retries, wait)
        _wait(wait, url, service)

    def _transfer(
        self,
        request: requests.Request,
        file: Path,
        service: Service,
        who: str,
        label: str,
        *,
        limited: bool,
    ) -> None:
        try:
            with step(f"Asking for {label}"):
                response = requests.request(
                    str(request.method),
                    str(request.url),
                    params=request.params,
                    data=request.data,
                    headers={"User-Agent": f"roadsc/{__version__}"},
                    timeout=(CONNECT_SECONDS, self.timeout + GRACE),
                    stream=True,
                )
            with response:
                _check_status(response, service, who)
                _save(response, file, service, label)
        except (requests.RequestException, HTTPError) as error:
            raise self._explain(error, service, who, limited=limited) from None

    def _explain(self, error: Exception, service: Service, who: str, *, limited: bool) -> Exception:
        cause = error.args[0] if error.args else None
        if isinstance(error, requests.exceptions.SSLError):
            return DownloadError(
                f"No secure connection to {who}. Behind a company proxy, set REQUESTS_CA_BUNDLE."
            )
        if isinstance(cause, MaxRetryError) and limited:
            return DownloadError(
                f"{who} refuses connections since it complained of too many requests: it has "
                f"probably blocked your address for a while. Try again in some hours, or set "
                f"{service.setting} to another server.{service.advice}"
            )
        if isinstance(cause, MaxRetryError):  # no connection was ever made
            return DownloadError(
                f"Cannot reach {who}. Are you offline? Check the connection and "
                f"{service.setting}, or make the city from a file with `roadsc build`. If you "
                "are online, the server is down, or has blocked your address for asking too often."
            )
        if isinstance(cause, ReadTimeoutError):
            return DownloadError(
                f"{who} was silent for over {self.timeout} s. Try again later, or with a longer "
                f"timeout.{service.advice}"
            )
        if isinstance(error, requests.TooManyRedirects | ValueError):
            return DownloadError(f"{who} leads to no usable address. Check {service.setting}.")
        return TryAgain("broke the connection before the answer was complete")


def check_url(url: str, what: str) -> str:
    """`url`, if it is an HTTP address."""
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return url
    raise InputError(f"{what} must be an address that starts with http:// or https://.")


def host(url: str) -> str:
    """The host and port, without a user or password."""
    return urlsplit(url).netloc.rpartition("@")[2]


def public(url: str) -> str:
    """The address without the parts that may hold a secret."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{host(url)}{parts.path}"


def prune_cache() -> None:
    """Delete the answers that are too old to be used again."""
    for path in (cache_folder() / "downloads").glob("*"):
        with suppress(OSError):
            if re.fullmatch(r"\w+-[0-9a-f]{16}", path.name) and _expired(path):
                path.unlink()


def _turn_file(url: str) -> Path:
    """Holds the time before which a server that answered 429 must not be asked."""
    return cache_folder() / f"wait-{hashlib.sha256(host(url).encode()).hexdigest()[:16]}"


def _wait_for_turn(url: str, service: Service, who: str) -> None:
    try:
        wait = min(float(_turn_file(url).read_text()) - time.time(), LONGEST_WAIT)
    except (OSError, ValueError):
        return
    if wait > 0:
        log.warning("%s has just had too many requests. Waiting %.0f s.", who, wait)
    _wait(wait, url, service)


def _wait(seconds: float, url: str, service: Service) -> None:
    if seconds > 0:
        with step(f"Waiting for {service.name}"):
            sleep(seconds)
    with suppress(OSError):
        _turn_file(url).unlink()


@contextmanager
def _spaced(url: str, service: Service) -> Iterator[None]:
    """Hold a request back until the last one, from any thread or process, is long enough over.

    SQLite serves as a lock that every system has, and that a killed process lets go of.
    """
    if not service.spacing:
        yield
        return
    file = cache_folder() / "downloads" / f"asked-{_turn_file(url).name.removeprefix('wait-')}"
    with ExitStack() as held:
        with suppress(sqlite3.Error):  # a file system without locks still keeps the time
            lock = held.enter_context(closing(sqlite3.connect(f"{file}.lock", timeout=600)))
            lock.execute("BEGIN EXCLUSIVE")
        with suppress(OSError, ValueError):
            if (wait := float(file.read_text()) + service.spacing - time.time()) > 0:
                sleep(min(wait, service.spacing))
        try:
            yield
        finally:
            file.write_text(str(time.time()))


def _expired(path: Path) -> bool:
    return time.time() - path.stat().st_mtime > CACHE_DAYS * 86_400


def _check_status(response: requests.Response, service: Service, who: str) -> None:
    if response.status_code == 200:
        return
    status = f"answered {response.status_code} {ascii(response.reason or '')[1:-1][:60]}".strip()
    if response.status_code in _BUSY:
        asked = response.headers.get("Retry-After", "").strip()
        wait = float(asked) if asked.isdecimal() else None
        raise TryAgain(status, wait, limited=response.status_code == 429)
    error = NotThere if response.status_code in (404, 410) else DownloadError
    raise error(
        f"{who} {status}. Check the address, or set {service.setting} to another.{service.advice}"
    )


def _save(response: requests.Response, file: Path, service: Service, label: str) -> None:
    stated = response.headers.get("Content-Length", "")
    size = float(stated) if stated.isdecimal() else None
    too_large = LimitError(
        f"The download of {label} is over {service.max_bytes / 1e9:g} GB. Choose a smaller "
        f"area.{service.advice}"
    )
    if size and size > service.max_bytes:
        raise too_large
    packed = "Content-Encoding" in response.headers  # then the stated size is not the final one
    with step(f"Downloading {label}", None if packed else size) as advance, file.open("wb") as out:
        for chunk in response.iter_content(1 << 18):
            advance(out.write(chunk))
            if out.tell() > service.max_bytes:
                raise too_large
