"""A small client of the DBnomics API, version 22."""

import json
import time
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from pvar.common.errors import counted
from pvar.dgp.oecd.cache import Series, series_of

_PAGE = 1000
_MOST_SERIES = 20_000
_MOST_REPLY_BYTES = 200_000_000
_LONGEST_WAIT = 120.0
_TRY_AGAIN = (429, 500, 502, 503, 504)
# What providers call the dimension of the country, the likeliest first.
_AREAS = ("ref_area", "geo", "location", "country", "weo-country", "area")


class DownloadError(Exception):
    """A request that failed. `wait` is None if another try cannot help, else the least pause."""

    def __init__(self, reason: str, wait: float | None = 0.0) -> None:
        super().__init__(reason)
        self.wait = wait


class Refusal(DownloadError):
    """The service was reached and reported errors. `series` are any that came with them."""

    def __init__(self, reason: str, series: list[Series]) -> None:
        super().__init__(reason, None)
        self.series = series


@dataclass(frozen=True)
class Client:
    """Downloads every series that matches a query such as OECD/KEI/IRLTLT01...M."""

    url: str
    timeout: float
    tries: int
    pause: float

    def download(self, query: str) -> list[Series]:
        """Fetch every page. Anything short of a whole answer is a DownloadError."""
        series: list[Series] = []
        while True:
            try:
                page, total = self._page(query, len(series))
            except Refusal as refusal:
                raise Refusal(str(refusal), series + refusal.series) from None
            series += page
            if len(series) >= total:
                break
        if len({one["code"] for one in series}) < len(series):
            raise DownloadError("the pages repeat series", None)
        return series

    def _page(self, query: str, offset: int) -> tuple[list[Series], int]:
        attempt = 0
        while True:
            attempt += 1
            try:
                return _parse(*self._request(query, offset), offset)
            except DownloadError as error:
                if error.wait is None:
                    raise
                if attempt == self.tries:
                    raise DownloadError(f"{error}, in {counted(attempt, 'attempt')}") from None
                time.sleep(min(max(error.wait, self.pause * 2 ** (attempt - 1)), _LONGEST_WAIT))

    def _request(self, query: str, offset: int) -> tuple[int, bytes]:
        import requests
        from urllib3.exceptions import HTTPError, ReadTimeoutError

        address = f"{self.url.rstrip('/')}/series/{quote(query, safe='/@+:,')}"
        options = {"observations": 1, "limit": _PAGE, "offset": offset}
        late = DownloadError(f"no whole reply within {self.timeout:g} s")
        deadline, body = time.monotonic() + self.timeout, bytearray()
        try:
            with requests.get(address, options, timeout=self.timeout, stream=True) as reply:
                if reply.status_code in _TRY_AGAIN:
                    asked = reply.headers.get("Retry-After", "")
                    wait = float(asked) if asked.isdecimal() else 0.0
                    raise DownloadError(f"HTTP {reply.status_code}", wait)
                # The time-out of requests holds for each read, so a slow trickle would pass it.
                while chunk := reply.raw.read1(1 << 20, decode_content=True):
                    body += chunk
                    if time.monotonic() > deadline:
                        raise late
                    if len(body) > _MOST_REPLY_BYTES:
                        raise DownloadError("the reply is implausibly large", None)
                return reply.status_code, bytes(body)
        except (requests.Timeout, ReadTimeoutError):
            raise late from None
        except requests.exceptions.SSLError:
            raise DownloadError("the server's certificate was not accepted", None) from None
        except requests.RequestException:
            raise DownloadError("no connection") from None
        except HTTPError:
            raise DownloadError("the reply was cut off") from None


def _parse(status: int, body: bytes, offset: int) -> tuple[list[Series], int]:
    """A page's series, and how many match in all."""
    try:
        reply = dict(json.loads(body))
    except (ValueError, TypeError):
        if status == 200:
            raise DownloadError("the reply was empty, cut off or not JSON") from None
        raise DownloadError(f"HTTP {status}", None) from None
    complaint = _complaint(reply)
    if status == 404 or (status == 200 and complaint and not reply.get("series")):
        raise Refusal(f"HTTP {status}, {complaint or 'with no message'}", [])
    if status != 200:
        raise DownloadError(f"HTTP {status}, {complaint or 'with no message'}", None)
    try:
        page = [
            series_of(doc | {"code": doc["series_code"], "area": _area(doc)})
            for doc in reply["series"]["docs"]
        ]
        if complaint:
            raise Refusal(f"the service reports {complaint}", page)
        total = int(reply["series"]["num_found"])
    except (KeyError, TypeError, ValueError, AttributeError):
        raise DownloadError(
            complaint or "the reply does not have the expected shape", None
        ) from None
    if total > _MOST_SERIES:
        raise DownloadError(f"{total:,} series match, which is implausible", None)
    if not page and offset < total:
        raise DownloadError(f"the reply stopped at series {offset} of {total}")
    return page, total


def _complaint(reply: dict[str, Any]) -> str:
    """The reply's `message` and the messages in its `errors`, or "" if it has neither."""
    errors = reply.get("errors") or []
    texts = [reply.get("message")] + [
        error.get("message") or error if isinstance(error, dict) else error
        for error in (errors if isinstance(errors, list) else [errors])
    ]
    return "; ".join(dict.fromkeys(str(text) for text in texts if text))[:300]


def _area(doc: dict[str, Any]) -> str:
    dimensions = {name.casefold(): code for name, code in (doc.get("dimensions") or {}).items()}
    return next((str(dimensions[name]) for name in _AREAS if name in dimensions), "")
