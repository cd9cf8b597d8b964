"""Pinned public copies of files: from the cache, a mirror, or their repository."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from pvar.common.errors import InputError

HOST = "https://raw.githubusercontent.com"
MIRROR = "PVAR_MIRROR"
TIMEOUT_SECONDS = 60


@dataclass(frozen=True)
class PublicCopy:
    """One file of a GitHub repository at one commit, with its size in bytes and its SHA-256."""

    repository: str
    commit: str
    path: str
    size: int
    sha256: str

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def url(self) -> str:
        return f"{HOST}/{self.repository}/{self.commit}/{quote(self.path)}"

    def fetch(self) -> Path:
        """The file in the cache. One that is missing there, or has changed, is got anew."""
        import pooch

        mirror = os.environ.get(MIRROR, "").strip()
        cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
        cache = cache / "pvar" / "datasets"
        source, getter = self.url, self._download
        if mirror.startswith(("http://", "https://")):
            source = f"{mirror.rstrip('/')}/{quote(self.name)}"
        elif mirror:
            source, getter = mirror.removeprefix("file://"), self._copy
        try:
            cache.mkdir(parents=True, exist_ok=True)
            return Path(pooch.retrieve(source, self.sha256, self.name, cache, downloader=getter))
        except InputError:
            raise
        except ValueError:
            problem = f"{source} is not the published file: its hash differs, so it was not kept"
            raise self._refusal(problem, "wrong_hash") from None
        except OSError as error:
            raise InputError(
                f"Cannot keep {self.name} in {cache}: {error.strerror or error}. Set the "
                "environment variable XDG_CACHE_HOME to a folder that you can write to.",
                code="cache_not_writable",
            ) from None

    def _download(self, source: str, target: str, _: Any) -> None:
        import pooch

        try:
            pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)(source, target, None)
        except OSError as error:  # the base of all that requests raises
            reply = getattr(error, "response", None)
            why = type(error).__name__ if reply is None else f"HTTP {reply.status_code}"
            raise self._refusal(f"Cannot download {source} ({why})", "download_failed") from None

    def _copy(self, source: str, target: str, _: Any) -> None:
        """Browsers rename what they save, so the file is known by its content."""
        import pooch

        for path in Path(source).expanduser().rglob("*"):
            alike = os.access(path, os.R_OK) and path.is_file() and path.stat().st_size == self.size
            if alike and pooch.file_hash(str(path)) == self.sha256:
                shutil.copyfile(path, target)
                return
        problem = f"{MIRROR} is {source}, which is no folder with an exact copy of {self.name}"
        raise self._refusal(problem, "download_failed")

    def _refusal(self, problem: str, code: str) -> InputError:
        return InputError(
            f"{problem}. Try again, or save {self.url} in a folder, and set the environment "
            f"variable {MIRROR} to that folder.",
            code=code,
        )
