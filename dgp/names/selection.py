"""Finding and choosing series by country, variable or label. Every setting's names come here."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase

import numpy as np

from pvar.common.errors import InputError, nearest, unknown
from pvar.dgp.names.countries import english_names, fold, match_country
from pvar.dgp.names.labels import Pair, labels_of

KINDS = ("series", "variable", "country")


class SeriesNames:
    """Finds the series that a name from the user stands for.

    Exact spellings come first. Failing those, case and accents are ignored, a country may be
    given by either ISO code or its English name, and "US_cpi" stands for "USA.cpi".
    """

    def __init__(self, pairs: Sequence[Pair]) -> None:
        self.count = len(pairs)
        self._pairs = {pair: column for column, pair in enumerate(pairs)}
        self._columns: dict[str, dict[str, list[int]]] = {kind: {} for kind in KINDS}
        for column, (label, (country, variable)) in enumerate(
            zip(labels_of(pairs), pairs, strict=True)
        ):
            for kind, name in zip(KINDS, (label, variable, country), strict=True):
                self._columns[kind].setdefault(name, []).append(column)

    def find(self, name: str | Pair, *kinds: str, setting: str = "") -> list[int]:
        """The columns of a "series", "variable" or "country"; of any, if no kind is given.

        An unknown name is an InputError, which mentions the `setting` that it came from.
        """
        kinds = kinds or KINDS
        if isinstance(name, tuple | list):
            if len(name) == 2 and "series" in kinds and (found := self._of_pair(*map(str, name))):
                return found
            name = ".".join(map(str, name))
        if found := self.lookup(str(name), *kinds):
            return found
        raise self._unknown(str(name), kinds, setting)

    def lookup(self, name: str, *kinds: str) -> list[int]:
        """As `find`, but empty for an unknown name."""
        for kind in kinds:
            if name in self._columns[kind]:
                return list(self._columns[kind][name])
        for kind in kinds:
            if spelling := self._spelling(name, kind):
                return list(self._columns[kind][spelling])
        if "series" not in kinds:
            return []
        found = {column for pair in _cuts(name) for column in self._of_pair(*pair)}
        return list(found) if len(found) == 1 else []

    def country(self, name: str, setting: str = "") -> str:
        """The panel's spelling of a country."""
        if found := self._spelling(str(name), "country"):
            return found
        raise self._unknown(str(name), ("country",), setting)

    def matching(self, pattern: str, setting: str = "") -> list[int]:
        """As `find` for any kind, where `*` matches anything, as in "US.*" or "*ir"."""
        head, dot, rest = pattern.partition(".")
        for spelt in (pattern, (self._spelling(head, "country") or head) + dot + rest):
            found = {
                column
                for names in self._columns.values()
                for name, columns in names.items()
                if name == spelt or fnmatchcase(name, spelt)
                for column in columns
            }
            if found:
                return sorted(found)
        return self.find(pattern, setting=setting)

    def _spelling(self, name: str, kind: str) -> str | None:
        names = self._columns[kind]
        if kind == "country":
            return match_country(name, names)
        alike = [name] if name in names else [other for other in names if fold(other) == fold(name)]
        return alike[0] if len(alike) == 1 else None

    def _of_pair(self, country: str, variable: str) -> list[int]:
        country = self._spelling(country, "country") or country
        own = {name: column for (home, name), column in self._pairs.items() if home == country}
        alike = [column for name, column in own.items() if fold(name) == fold(variable)]
        return [own[variable]] if variable in own else alike if len(alike) == 1 else []

    def _country_like(self, name: str) -> str | None:
        """The country whose English name begins like `name`, as GER does, or is close to it."""
        english = {
            fold(spelling): country
            for country in self._columns["country"]
            for spelling in english_names(country)
        }
        found = {country for text, country in english.items() if text.startswith(fold(name))}
        found = found or {english[text] for text in get_close_matches(fold(name), english, 1, 0.8)}
        return found.pop() if len(name) > 2 and len(found) == 1 else None

    def _unknown(self, name: str, kinds: Sequence[str], setting: str) -> InputError:
        choices = [
            other for kind in reversed(KINDS) if kind in kinds for other in self._columns[kind]
        ]
        head, dot, rest = name.partition(".")
        country = self._spelling(head, "country") or self._country_like(head)
        meant = nearest(country + dot + rest, choices) if country else None
        what = " or ".join(filter(None, (", ".join(kinds[:-1]), kinds[-1])))
        return unknown(f"{what} in {setting}" if setting else what, name, choices, meant)

    def mask(self, names: Iterable[str], *kinds: str) -> np.ndarray:
        """True for each series that one of `names` stands for."""
        chosen = np.zeros(self.count, bool)
        for name in names:
            chosen[self.find(name, *kinds)] = True
        return chosen


def _cuts(label: str) -> Iterator[Pair]:
    """Each way to read a label or a header as (country, variable)."""
    return ((label[:i], label[i + 1 :]) for i, letter in enumerate(label) if letter in "._")


def assign(
    pairs: Sequence[Pair], wishes: Mapping[str, str], default: str, setting: str
) -> list[str]:
    """One wish per series. A label overrides a variable, which overrides "default"."""
    names = SeriesNames(pairs)
    chosen = np.full(len(pairs), wishes.get("default", default), dtype=object)

    def precedence(name: str) -> int:
        return 0 if names.lookup(name, "variable") else 2 if names.lookup(name, "series") else 1

    for name in sorted(sorted(set(wishes) - {"default"}), key=precedence):
        chosen[names.find(name, setting=setting)] = wishes[name]
    return chosen.tolist()


def select(
    pairs: Sequence[Pair],
    countries: Sequence[str] = (),
    variables: Sequence[str] = (),
    series: Sequence[str] = (),
    exclude: Sequence[str] = (),
) -> np.ndarray:
    """A mask: the chosen countries' chosen variables, plus `series`, less `exclude`."""
    names = SeriesNames(pairs)
    keep = np.full(len(pairs), bool(countries or variables or not series))
    if countries:
        keep &= names.mask(countries, "country")
    if variables:
        keep &= names.mask(variables, "variable")
    keep |= names.mask(series, "series")
    keep &= ~names.mask(exclude, "series", "variable", "country")
    if not keep.any():
        raise InputError(
            "No series is left by the settings countries, variables, series and exclude. "
            "Loosen them."
        )
    return keep
