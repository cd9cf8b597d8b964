"""A report under construction: a self-contained HTML page and the files beside it."""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pvar.common.errors import code_of, listing
from pvar.common.forked import Forked, can_fork
from pvar.harness.storage.ledger import REPORT, Ledger
from pvar.harness.text import escape
from pvar.harness.text.notices import attributed

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from pvar.harness.records.results import Result

LIMITS_SHOWN = 8
_FORMATS = ("PNG", "PDF")


class Page:
    """Blocks in reading order. All text is escaped here, so callers pass names as they are.

    Attributes:
        appendices: by a job's folder, the title of the closed box that its report goes in.
        failed: the jobs of the folder that failed, and have not succeeded since.
        stated: the (job's key, notice) pairs that are already on the page.
        files: contents by path relative to the output folder. A Path is a file to link to.
        warnings: the notes that the terminal shows too.
    """

    def __init__(self, title: str = "pvar") -> None:
        self.title = title
        self.appendices: dict[str, str] = {}
        self.failed: list[Result] = []
        self.stated: set[tuple[str, str]] = set()
        self.blocks: list[dict[str, Any]] = []
        self.files: dict[str, str | bytes | Path] = {}
        self.warnings: list[str] = []
        self._at_once = 0
        self._unwritten: dict[str, Callable[[], bytes]] = {}
        self._printing: list[tuple[dict[str, str], Forked[tuple[bytes, bytes, list[str]]]]] = []

    def section(self, title: str, text: str = "") -> None:
        self.blocks.append({"kind": "section", "title": title})
        if text:
            self.text(text)

    def text(self, text: str) -> None:
        self.blocks.append({"kind": "text", "text": text})

    def finding(self, text: str) -> None:
        """What was found, in a sentence or a few. Every report starts with it."""
        self.blocks.append({"kind": "finding", "text": text})

    def limits(self, texts: Iterable[str] = (), results: Sequence[Result] = ()) -> None:
        """A box of what limits the figures nearby: `texts`, then the notices of `results`."""
        raised: dict[str, list[str]] = {}
        for result in results:
            for text in result.notices:
                if (result.key, text) not in self.stated:
                    self.stated.add((result.key, text))
                    raised.setdefault(text, []).append(result.label)
        notices = [
            text if len(labels) == len(results) else attributed(text, listing(labels, 3))
            for text, labels in raised.items()
        ]
        if items := list(dict.fromkeys([*texts, *notices])):
            shown = {"shown": items[:LIMITS_SHOWN], "more": items[LIMITS_SHOWN:]}
            self.blocks.append({"kind": "limits", **shown})

    def widget(self, template: Path, **values: Any) -> None:
        """A study's own HTML, from a Jinja template. `first` is true at its first use on a page."""
        first = all(block.get("template") != template for block in self.blocks)
        html = _render(template, first=first, **values)
        self.blocks.append({"kind": "widget", "template": template, "html": html})

    @contextmanager
    def placed(self, results: Sequence[Result]) -> Iterator[None]:
        """Put what is added meanwhile in a closed box, if all `results` are `appendices`."""
        titles = [self.appendices.get(result.folder.name) for result in results]
        start = len(self.blocks)
        yield
        if all(titles):
            self.limits(results=results)
            inside = [block | {"folded": True} for block in self.blocks[start:]]
            self.blocks[start:] = [{"kind": "open", "title": titles[0]}, *inside, {"kind": "close"}]

    def note(self, text: str) -> None:
        """A highlighted paragraph."""
        self.blocks.append({"kind": "note", "text": text})

    def warn(self, text: str) -> None:
        """A note that the terminal shows too, such as a setting that could not be followed."""
        self.note(text)
        self.warnings.append(text)

    def facts(self, facts: Mapping[str, object]) -> None:
        """A row of headline figures."""
        shown = {name: f"{v:.4g}" if isinstance(v, float) else v for name, v in facts.items()}
        self.blocks.append({"kind": "facts", "facts": shown})

    def table(
        self,
        name: str,
        frame: pd.DataFrame,
        caption: str = "",
        digits: int = 3,
        *,
        fold: str | None = None,
    ) -> None:
        """Show a table, and write it as tables/<name>.csv, unrounded, and tables/<name>.tex."""
        from pvar.harness.report.latex import latex
        from pvar.harness.report.tables import PrintedTable, csv_text

        table = PrintedTable(frame, digits)
        links = {
            "CSV": self._add("tables/", name, ".csv", csv_text(frame)),
            "LaTeX": self._add("tables/", name, ".tex", latex(table, caption)),
        }
        block = {"kind": "table", "table": table, "caption": caption, "links": links}
        self.blocks.append(block | {"fold": fold})

    def csv(self, name: str, frame: pd.DataFrame) -> None:
        """Write <name>.csv beside the page, and link to it."""
        from pvar.harness.report.tables import csv_text

        self._offer(self._add("", name, ".csv", csv_text(frame)))

    def file(self, name: str, source: Path) -> None:
        """Put a stored file beside the page as <name> with its suffix, and link to it."""
        self._offer(self._add("", name, source.suffix, source))

    def attach(self, name: str, suffix: str, content: bytes | Callable[[], bytes]) -> None:
        """Write <name><suffix> beside the page, and link to it. A function may be run later."""
        path = self._add("", name, suffix, b"" if callable(content) else content)
        self._offer(path)
        if callable(content):
            self._unwritten[path] = content
            if not self._at_once:
                self._write_attachments()

    def figure(self, name: str, figure: Figure, caption: str = "", fold: str | None = None) -> None:
        """Embed a figure, and write figures/<name>.png and .pdf. `fold` titles a box around it."""
        from pvar.harness.report.figures import printed, rehearse

        links = {kind: self._add("figures/", name, f".{kind.lower()}", b"") for kind in _FORMATS}
        block = {"kind": "figure", "links": links, "caption": caption, "fold": fold}
        self.blocks.append(block | {"width": round(figure.get_figwidth() * 96)})
        if aside := self._at_once > 0:
            rehearse()
        printing = Forked(partial(printed, figure), copy=aside).start()
        self._printing.append((links, printing))
        self._collect(leave=self._at_once if printing.pid else 0)

    @contextmanager
    def printing_aside(self, cores: int) -> Iterator[None]:
        """Within this block, figures become files on other cores while the page goes on."""
        self._at_once = cores if cores > 1 and can_fork() else 0
        try:
            yield
            self._write_attachments()
            self._collect(leave=0)
        finally:
            self._at_once = 0
            while self._printing:
                self._printing.pop()[1].close()

    def html(self) -> str:
        return _render(Path(__file__).with_name("page.html"), title=self.title, blocks=self.blocks)

    def write(self, folder: Path) -> Path:
        """Put the page and its files in place of the last report's, and return the page's path."""
        ledger = Ledger(folder)
        names = {path: ledger.place(path, content) for path, content in self.files.items()}
        self.files = {names[path]: content for path, content in self.files.items()}
        for block in self.blocks:
            if "links" in block:
                block["links"] = {kind: names[path] for kind, path in block["links"].items()}
            if "paths" in block:
                block["paths"] = [names[path] for path in block["paths"]]
        self.blocks[:0] = [{"kind": "note", "text": text} for text in ledger.notices]
        html = self.html()
        ledger.publish(self.files | {(own := ledger.place(REPORT, html)): html})
        self.warnings += ledger.notices
        return folder / own

    def _write_attachments(self) -> None:
        while self._unwritten:
            path, write = self._unwritten.popitem()
            self.files[path] = write()

    def _collect(self, leave: int) -> None:
        """Wait for the oldest figures. A new kind of notice goes above the one that raised it."""
        while len(self._printing) > leave:
            links, printing = self._printing.pop(0)
            image, self.files[links["PDF"]], notices = printing.result()
            self.files[links["PNG"]] = image
            block = next(block for block in self.blocks if block.get("links") is links)
            block["image"] = base64.b64encode(image).decode()
            for text in notices:
                if code_of(text) not in map(code_of, self.warnings):
                    note = {"kind": "note", "text": text}
                    self.blocks.insert(self.blocks.index(block), note)
                    self.warnings.append(text)

    def _offer(self, path: str) -> None:
        if not self.blocks or self.blocks[-1]["kind"] != "files":
            self.blocks.append({"kind": "files", "paths": []})
        self.blocks[-1]["paths"].append(path)

    def _add(self, folder: str, name: str, suffix: str, content: str | bytes | Path) -> str:
        """Keep a file under a name that is free, also where letter case does not count."""
        taken = {path.casefold() for path in self.files}
        stem = folder + escape.slug(name)
        path, number = stem + suffix, 1
        while path.casefold() in taken:
            number += 1
            path = f"{stem}_{number}{suffix}"
        self.files[path] = content
        return path


def _render(template: Path, **values: Any) -> str:
    return _templates(template.parent).get_template(template.name).render(**values)


@cache
def _templates(folder: Path) -> Any:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(folder),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["code"] = code_of
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
