"""The releases whose programs, commands and files must keep working. Each has a folder here."""

import json
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path


@dataclass(frozen=True)
class Release:
    """`code` is the version of its source, which its stored jobs name."""

    name: str
    code: str

    def __str__(self):
        return self.name

    @property
    def folder(self):
        return Path(__file__).resolve().parent / self.name

    @property
    def program(self):
        return import_module(f".{self.name}.program", __package__)

    @property
    def recipes(self):
        return import_module(f".{self.name}.recipes", __package__)

    @property
    def commands(self):
        return import_module(f".{self.name}.commands", __package__)

    @cached_property
    def surface(self):
        """Its public names, arguments and config keys, with their defaults."""
        return json.loads((self.folder / "surface.json").read_text(encoding="utf-8"))

    def with_every_key(self, group, name, changes):
        """The words `changes`, and each other key of a config with its default in the release."""
        words = [f"{group}={name}", *changes.split(), "workers=1", "track=false"]
        given = {word.partition("=")[0] for word in words}
        prefix = "" if group == "experiment" else f"{group}."
        return words + [
            f"{prefix}{key}={json.dumps(default, separators=(',', ':'))}"
            for key, default in self.surface["configs"][group][name].items()
            if prefix + key not in given
        ]

    def study_words(self, study):
        changes = f"{self.commands.STUDIES[study]} out={study}"
        return self.with_every_key("experiment", study, changes)

    def download_words(self, source, url):
        choice = f"data.url={url} data.cache=cache {self.commands.DOWNLOADS[source]}"
        fit = "experiment=fit estimator=ols estimator.draws=20 horizon=1 charts=[] out=out"
        return self.with_every_key("data", source, f"{choice} {fit}")


FIRST = Release("v0_1", "8d4cfa6a83")
SECOND = Release("v0_2", "941926336d")
RELEASES = (FIRST, SECOND)


def each(names):
    """(release, name) for each name that `names(release)` gives."""
    return [(release, name) for release in RELEASES for name in names(release)]
