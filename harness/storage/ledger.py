"""Which files of an output folder pvar wrote. It replaces and removes no others."""

import hashlib
import itertools
import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from pvar.common import atomic
from pvar.common.errors import Notice
from pvar.harness.storage import files

NAME = ".ledger.json"
FORMAT = 1
REPORT = "report.html"
EARLIER = "earlier"
STORES = ("jobs", "tasks", "fits")
# Stands for the hash of a file that pvar wrote before it kept a ledger.
UNKNOWN = "unknown"
# Marks such a file if only its date speaks for it. It gives way to no other than its successor.
GUESSED = "guessed"
# A copy of a folder gives its files slightly different times.
SLACK_SECONDS = 10

Content = str | bytes | Path


class Ledger:
    """The record in <out>/.ledger.json. Hold the folder's "report" lock while you change it.

    Attributes:
        hashes: by path within the folder, the contents that pvar may have left there.
        inputs: paths that a job has read. Such a file stays, whoever wrote it.
        notices: what the user should know about the last `publish`.
    """

    def __init__(self, out: Path) -> None:
        self.out = out
        self.notices: list[str] = []
        self._passed_over: set[str] = set()
        try:
            record = json.loads((out / NAME).read_bytes())
            version, hashes, inputs = record["format"], record["hashes"], record["inputs"]
        except (OSError, ValueError, KeyError, TypeError):
            version, hashes, inputs = FORMAT, _before_the_ledger(out), []
        files.check_format(version, FORMAT, out / NAME)
        self.hashes: dict[str, list[str]] = hashes
        self.inputs: set[str] = {name for name in inputs if (out / name).exists()}

    def protect(self, paths: Iterable[Path]) -> None:
        """Keep those of a job's input files that lie where pvar has written."""
        places = {(self.out / name).resolve(): name for name in self.hashes}
        if read := {places[path.resolve()] for path in paths if path.resolve() in places}:
            self.inputs |= read
            self._save()

    def place(self, name: str, content: Content) -> str:
        """`name`, or if a file that is not pvar's to replace stands there, a name beside it."""
        free = next(other for other in _variants(name, "new") if self._may_write(other, content))
        if free != name:
            text = (
                f"{name} is an input, or not as pvar wrote it, so it is left alone. The latest "
                f"results are in {free}."
            )
            self.notices.append(Notice("written_beside", text))
            self._passed_over.add(name)
        return free

    def publish(self, contents: Mapping[str, Content]) -> None:
        """Write files under the names that `place` gave, and clear away the last report's rest."""
        hashes = {name: _hash(content) for name, content in contents.items()}
        for name in list(self.hashes):
            if (self.out / name).is_file():
                self._retire(name, hashes.get(name), contents.get(name))
        # Recorded first, so that after an interruption both versions still count as pvar's.
        for name, new in hashes.items():
            self.hashes[name] = [*self.hashes.get(name, ()), new]
        self._save()
        for name, content in contents.items():
            if isinstance(content, Path):
                files.link(content, self.out / name)
            else:
                atomic.write(self.out / name, content)
        kept = {name: old for name, old in self.hashes.items() if name in self.inputs}
        self.hashes = kept | {name: [new] for name, new in hashes.items()}
        self._save()

    def _may_write(self, name: str, content: Content) -> bool:
        path, known = self.out / name, self.hashes.get(name, [])
        if not os.path.lexists(path):
            return True
        if path.is_symlink() or not path.is_file():
            return False
        # `posterior=<out>` relies on the plain name, and `_retire` keeps what stood there.
        if known and isinstance(content, Path):
            return True
        if name in self.inputs:
            return False
        return UNKNOWN in known or _hash(path) in (*known, _hash(content))

    def _retire(self, name: str, new: str | None, content: Content | None) -> None:
        """Make way for `content`, or for nothing. What could not be made again is set aside."""
        path, known = self.out / name, self.hashes[name]
        if path.is_symlink() or (content is None and (name in self.inputs or GUESSED in known)):
            return
        if (found := _hash(path)) == new:
            return
        if content is None and found not in known and UNKNOWN not in known:
            if name not in self._passed_over:
                text = f"{name} is outdated. It is left alone, since it was changed."
                self.notices.append(Notice("outdated_file", text))
        elif found not in known or (path.suffix == ".nc" and not self._is_stored(found)):
            names = _variants(f"{EARLIER}/{name}", "older")
            aside = next(self.out / other for other in names if not (self.out / other).exists())
            aside.parent.mkdir(parents=True, exist_ok=True)
            path.rename(aside)
            text = f"Files that may have no other copy were moved to {EARLIER}/."
            self.notices.append(Notice("set_aside", text))
        elif content is None:
            path.unlink()

    def _is_stored(self, wanted: str) -> bool:
        return any(_hash(fit) == wanted for fit in (self.out / "fits").glob("*.nc"))

    def _save(self) -> None:
        record = {"format": FORMAT, "hashes": self.hashes, "inputs": sorted(self.inputs)}
        atomic.write(self.out / NAME, json.dumps(record, indent=1))


def own_names(folder: Path) -> set[str]:
    """The entries of `folder` that are pvar's output. Empty if it is no output folder."""
    if not (folder / ".locks").is_dir():
        return set()
    ledger = Ledger(folder)
    sure = {name for name, known in ledger.hashes.items() if GUESSED not in known} - ledger.inputs
    return {*STORES, EARLIER, *(name.partition("/")[0] for name in sure)}


def _variants(name: str, word: str) -> Iterable[str]:
    stem, suffix = os.path.splitext(name)
    numbered = (f"{stem}_{word}{number}{suffix}" for number in itertools.count(2))
    return itertools.chain([name, f"{stem}_{word}{suffix}"], numbered)


def _hash(content: Content) -> str:
    if isinstance(content, Path):
        return files.file_hash(content)
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


def _before_the_ledger(out: Path) -> dict[str, list[str]]:
    """In a folder without a ledger, the files dated between its first job and its last report."""
    # Every report ended with this table.
    last, report = out / "tables" / "jobs.tex", out / REPORT
    if not last.is_file():
        return {}
    ended = last.stat().st_mtime
    began = min((path.stat().st_mtime for path in out.glob("jobs/*/job.json")), default=ended)
    text = report.read_text("utf-8", "replace") if report.is_file() else ""
    linked = {REPORT, *re.findall(r'<a href="([^"]+)"', text)} if "<title>pvar: " in text else ()
    patterns = (REPORT, "*.csv", "posterior*.nc", "tables/*", "figures/*")
    return {
        (name := path.relative_to(out).as_posix()): [UNKNOWN] + [GUESSED] * (name not in linked)
        for pattern in patterns
        for path in out.glob(pattern)
        if path.is_file() and began - SLACK_SECONDS <= path.stat().st_mtime <= ended + SLACK_SECONDS
    }
