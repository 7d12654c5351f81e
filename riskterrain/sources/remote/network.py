"""All network access: requests with bounded retries, within each service's rules, and through the cache."""

import io
import json
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple

from riskterrain.errors import RiskTerrainError
from riskterrain.files.notes import Progress, quiet
from riskterrain.sources.remote.cache import Entry, Shelf, cache_folder
from riskterrain.version import VERSION

USER_AGENT = f"riskterrain/{VERSION} (ground risk of drones)"
RETRY_SECONDS = (1.0, 4.0)  # the least waits before the second and the last attempt
LONGEST_WAIT = 300.0  # s; a server that asks for more is not asked again
MAX_REPLY_BYTES = 1 << 30
_CONNECT_SECONDS = 10.0
_BUSY = (429, 500, 502, 503, 504)
_turns: dict[str, threading.Lock] = defaultdict(threading.Lock)  # one request at a time to each service
_last_asked: dict[str, float] = {}


class Service(NamedTuple):
    """A kind of server, and its rules.

    Messages call its data `what`, and `flag` chooses another server. It may be silent for `patience` seconds. It wants
    `pause` seconds after it was busy, and `gap` seconds between requests. A cached reply is old after `fresh_days`,
    which is None for data that never change.
    """

    name: str
    what: str
    flag: str
    patience: float = 60.0
    pause: float = 5.0
    gap: float = 0.0
    fresh_days: int | None = None


class Reply(NamedTuple):
    status: int
    headers: Mapping[str, str]
    content: bytes


class ServerError(RiskTerrainError):
    """`said` is the start of what the server answered, if it did."""

    def __init__(self, message: str, said: str = "") -> None:
        super().__init__(message)
        self.said = said


class AbsentError(ServerError):
    """The server has no such file."""


class AgainError(Exception):
    """Another attempt may succeed, in no less than `wait` seconds."""

    def __init__(self, problem: str, wait: float = 0.0) -> None:
        super().__init__(problem)
        self.wait = wait


def cut_short() -> AgainError:
    return AgainError("sent a reply that is cut short")


def json_of(service: Service, content: bytes) -> Any:
    """Parse a reply as JSON. One that is cut short raises `AgainError`, so this serves as a request's `check`."""
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        if content.lstrip()[:1] in (b"{", b"[", b""):
            raise cut_short() from None
        raise ServerError(
            f"The {service.name} server's reply is not JSON. Check {service.flag}, or try later.", _start(content)
        ) from None


def _start(content: bytes) -> str:
    return content[:4000].decode(errors="replace")


def _retry_after(text: str) -> float:
    """The seconds that a Retry-After header asks for, as a number or as a moment."""
    with suppress(ValueError, TypeError, OverflowError):
        if text.strip().isdecimal():
            return float(text)
        moment = parsedate_to_datetime(text)
        return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    return 0.0


def _require_success(service: Service, reply: Reply) -> None:
    answered, said = f"The {service.name} server answered HTTP {reply.status}", _start(reply.content)
    if reply.status in _BUSY:
        wait = max(service.pause, _retry_after(reply.headers.get("Retry-After", "")))
        raise AgainError(f"is busy (HTTP {reply.status})", wait)
    if reply.status in (401, 403, 406):
        raise ServerError(
            f"{answered}: it refuses this client, perhaps for too many requests from your address. "
            f"Wait some hours, or pass another {service.flag}."
        )
    if reply.status in (404, 410):
        raise AbsentError(f"{answered}: it has nothing at that address. Check {service.flag}.")
    if reply.status not in (200, 206, 416):
        raise ServerError(f"{answered}. Try later, or pass another {service.flag}.", said)


class Network:
    """The downloads of one run. `days` has, for each service, the day of the oldest reply that was used."""

    def __init__(self, offline: bool, refresh: bool, progress: Progress = quiet) -> None:
        self.offline, self.refresh, self.progress = offline, refresh, progress
        self.days: dict[Service, date] = {}
        self._renewed: set[tuple[Any, str]] = set()
        self._received: Counter[Service] = Counter()

    def used(self, service: Service, entry: Entry) -> bytes:
        self.days[service] = min(entry.day, self.days.get(service, entry.day))
        return entry.content

    def kept(self, service: Service, shelf: Shelf, label: str) -> bytes | None:
        """What the cache has, unless that is to be renewed."""
        entry = None if self.refresh and (shelf.folder, label) not in self._renewed else shelf.get(label)
        return None if entry is None else self.used(service, entry)

    def keep(self, service: Service, shelf: Shelf, label: str, content: bytes) -> bytes:
        shelf.put(label, entry := Entry(content, date.today()))
        self._renewed.add((shelf.folder, label))
        return self.used(service, entry)

    def cached(self, service: Service, shelf: Shelf, label: str, fetch: Callable[[], bytes]) -> bytes:
        found = self.kept(service, shelf, label)
        return self.keep(service, shelf, label, fetch()) if found is None else found

    def stale(self) -> list[str]:
        """A warning for each service of which an old reply was used."""
        return [
            f"The {service.what} came from the cache, where it has been for {age:,} days. Pass --refresh to renew it."
            for service, day in self.days.items()
            if service.fresh_days and (age := (date.today() - day).days) > service.fresh_days
        ]

    def ask(self, service: Service, url: str, check: Callable[[Reply], object] | None = None, **request: Any) -> Reply:
        """A request with `params`, `data` or `headers`. `check` raises `AgainError` for a reply that is not whole."""
        if self.offline:
            raise ServerError(
                f"The {service.what} is not in the cache at {cache_folder()}. Run once without --offline."
            )
        with _turns[service.name]:
            for attempt, least in enumerate((*RETRY_SECONDS, None), 1):
                try:
                    _require_success(service, reply := self._attempt(service, url, request))
                    if check:
                        check(reply)
                    return reply
                except AgainError as error:
                    if error.wait > LONGEST_WAIT:
                        problem = f"{error}, and asks for a pause of {min(error.wait, 1e9) / 60:,.0f} minutes"
                        break
                    problem = f"{error} after {attempt} attempts"
                    if least is not None:
                        self._wait(service, max(least, error.wait))
        raise ServerError(f"The {service.name} server {problem}. Try later, or pass another {service.flag}.")

    def _wait(self, service: Service, seconds: float) -> None:
        stage = f"Waiting {seconds:.0f} s to ask the {service.name} server again"
        self.progress(stage, 0, 1)
        time.sleep(seconds)
        self.progress(stage, 1, 1)

    def _attempt(self, service: Service, url: str, request: dict[str, Any]) -> Reply:
        import requests
        from urllib3.exceptions import LocationValueError, ReadTimeoutError

        if (early := _last_asked.get(service.name, -service.gap) + service.gap - time.monotonic()) > 0:
            time.sleep(early)
        options = request | {"headers": {"User-Agent": USER_AGENT} | request.get("headers", {})}
        method, timeout = "POST" if "data" in request else "GET", (_CONNECT_SECONDS, service.patience)
        try:
            with requests.request(method, url, stream=True, timeout=timeout, **options) as response:
                return Reply(response.status_code, response.headers, self._body(service, response))
        except (ValueError, LocationValueError):
            raise ServerError(f"{service.flag} is no address like https://host/path.") from None
        except (requests.exceptions.ChunkedEncodingError, requests.exceptions.ContentDecodingError):
            raise cut_short() from None
        except OSError as error:
            # The server may still be at work on it, so it is not sent again.
            if isinstance(error, requests.ReadTimeout) or any(isinstance(why, ReadTimeoutError) for why in error.args):
                raise ServerError(
                    f"The {service.name} server took the request and was silent for {service.patience:g} s. "
                    f"Try later, with a smaller area, or with another {service.flag}."
                ) from None
            raise AgainError(f"cannot be reached ({type(error).__name__})") from None
        finally:
            _last_asked[service.name] = time.monotonic()

    def _body(self, service: Service, response: Any) -> bytes:
        stage, before, body = f"Downloading the {service.what}, in kB", self._received[service], io.BytesIO()
        stated = int(length) if (length := response.headers.get("Content-Length", "")).isdecimal() else 0
        for chunk in response.iter_content(1 << 16):
            body.write(chunk)
            if body.tell() > MAX_REPLY_BYTES:
                raise ServerError(f"The {service.name} server sent over {MAX_REPLY_BYTES >> 20:,} MiB in one reply.")
            self._received[service] = before + body.tell()
            self.progress(stage, -(-self._received[service] // 1000), -(-(before + max(stated, body.tell())) // 1000))
        return body.getvalue()
