"""The cache of downloads: one JSON file for each query and server."""

import datetime as dt
import hashlib
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict

from pvar.common import atomic
from pvar.common.errors import InputError

CACHE_FORMAT = 1
_PLAIN_NAME = re.compile(r"[A-Za-z0-9_.@+-]{1,120}")


class Series(TypedDict):
    """One downloaded series. A value is None where it is missing, and `area` "" if not stated."""

    code: str
    area: str
    period: list[str]
    value: list[float | None]


def series_of(doc: dict[str, Any]) -> Series:
    """A series from a reply or the cache. A malformed one raises the usual built-in errors."""
    pairs = list(zip(doc.get("period", []), doc.get("value", []), strict=True))
    return {
        "code": str(doc["code"]),
        "area": str(doc.get("area", "")),
        "period": [str(period) for period, _ in pairs],
        "value": [None if value in ("NA", None) else float(value) for _, value in pairs],
    }


@dataclass(frozen=True)
class Answer:
    """The series that match a query, and the day of their download.

    Attributes:
        checked: the service reported no error. Release 0.1 stored refusals as empty answers, and
            its files lack this mark.
    """

    series: list[Series]
    day: str = field(default_factory=lambda: dt.date.today().isoformat())
    checked: bool = True


@dataclass(frozen=True)
class Cache:
    """The stored answers of the server at `url`."""

    folder: Path
    url: str

    def read(self, query: str) -> Answer | None:
        """The stored answer, or None if there is none to trust."""
        path = self._path(query)
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] <= CACHE_FORMAT:
                series = [series_of(doc) for doc in stored["series"]]
                return Answer(series, stored["day"], stored.get("checked", False))
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None
        raise InputError(
            f"{path} was written by a newer pvar (cache format {stored['format']}). Upgrade "
            "pvar, or set data.cache to another folder."
        )

    def write(self, query: str, answer: Answer) -> None:
        """Store a whole answer."""
        content = {"format": CACHE_FORMAT, "query": query, **vars(answer)}
        try:
            atomic.write(self._path(query), json.dumps(content))
        except OSError as error:
            raise InputError(
                f"Cannot write the cache in {self.folder}: {error.strerror}. Set data.cache to "
                "another folder."
            ) from None

    def _path(self, query: str) -> Path:
        name = query.replace("/", "_")
        name = name if _PLAIN_NAME.fullmatch(name) else _hash(query)[:32]
        return self.folder / f"{name}-{_hash(self.url.rstrip('/'))[:8]}.json"


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
