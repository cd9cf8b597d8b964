"""What the sources that download share: their settings, and the choice of cache or service."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.oecd.cache import Answer, Cache, Series
from pvar.dgp.oecd.dbnomics import Client, DownloadError, Refusal
from pvar.dgp.prepare.recipe import Recipe

_MOST_FAILURES_IN_A_ROW = 3


@dataclass(frozen=True, kw_only=True)
class Download(Recipe):
    """A source on DBnomics. See Recipe for the other settings.

    Attributes:
        url: the root of the DBnomics API.
        cache: the folder of downloads; pvar/dbnomics in the user's cache folder if None.
        refresh: download again what is in the cache.
        timeout: seconds for one reply.
        tries: attempts at one request.
        pause: seconds before the second attempt. It doubles after each.
    """

    url: str = "https://api.db.nomics.world/v22"
    cache: str | None = None
    refresh: bool = False
    timeout: float = 60.0
    tries: int = 3
    pause: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.url.startswith(("http://", "https://")):
            raise InputError(f"url must begin with https:// or http://, unlike '{self.url}'.")
        if self.timeout <= 0 or self.tries < 1 or self.pause < 0:
            raise InputError("timeout and tries must be positive, and pause not negative.")


class Round:
    """One round of queries, with a record of what failed and from when the rest is."""

    def __init__(self, source: Download) -> None:
        home = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache") / "pvar" / "dbnomics"
        self.source = source
        self.cache = Cache(Path(source.cache or home).expanduser(), source.url)
        self.client = Client(source.url, source.timeout, source.tries, source.pause)
        self.failures: dict[str, str] = {}
        self.days: set[str] = set()
        self._in_a_row = 0

    def fetch(self, query: str) -> list[Series] | None:
        """The matching series, or None if the service is out of reach and the cache has none.

        A stored answer gives way only to a whole one, and never to an empty one.
        """
        answer = self.cache.read(query)
        if answer is None or (self.source.refresh and not self._gave_up):
            answer = self._download(query, answer)
        elif self.source.refresh:
            self.failures[query] = "not asked again; the older copy was used"
        if answer is None:
            return None
        self.days.add(answer.day)
        return answer.series

    def confirm_empty(self, query: str) -> bool:
        """Ask once more where an empty answer may be a stored refusal. True if series came."""
        stored = self.cache.read(query)
        if stored is None or stored.series or stored.checked or self._gave_up:
            return False
        try:
            answer = Answer(replace(self.client, tries=1).download(query))
        except DownloadError as error:
            self._in_a_row += not isinstance(error, Refusal)
            return False
        self.cache.write(query, answer)
        return bool(answer.series)

    @property
    def _gave_up(self) -> bool:
        return self._in_a_row >= _MOST_FAILURES_IN_A_ROW

    def _download(self, query: str, stored: Answer | None) -> Answer | None:
        older = stored if stored and stored.series else None
        try:
            answer = Answer(self.client.download(query))
            if older and not answer.series:
                raise Refusal("the service now has no such series", [])
        except DownloadError as error:
            self.failures[query] = f"{error}{'; the older copy was used' if older else ''}"
            if isinstance(error, Refusal):
                self._in_a_row = 0
                return older or Answer(error.series)
            self._in_a_row += 1
            if self._gave_up and stored is None:
                raise self.error() from None
            return stored
        self._in_a_row = 0
        self.cache.write(query, answer)
        return answer

    def error(self) -> InputError:
        """The error for a run that cannot go on without what failed."""
        return InputError(
            f"Could not download from {self.source.url}: {self._reasons()}. Check the connection "
            "and the codes, and run again; what arrived is cached. Or download a file yourself "
            "and use data=file.",
            code="failed_downloads",
        )

    def notices(self, lost: list[str], any_found: bool) -> list[str]:
        """A notice of the failures and what was `lost` by them. An error if strict or all is."""
        if not self.failures:
            return []
        if self.source.strict or not any_found:
            raise self.error()
        left_out = f" Left out: {'; '.join(lost)}." if lost else ""
        return [
            Notice(
                "failed_downloads",
                f"Some downloads failed: {self._reasons()}.{left_out} Run again to retry.",
            )
        ]

    def layout(self, count: int) -> list[str]:
        """Where and when `count` series came from."""
        return [f"{self.source.url}: {count} series, downloaded on {listing(sorted(self.days))}."]

    def _reasons(self) -> str:
        return "; ".join(f"{query} ({reason})" for query, reason in self.failures.items())
