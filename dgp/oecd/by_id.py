"""The `dbnomics` data source: any series, by its id."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, listing
from pvar.dgp.names.countries import iso_code
from pvar.dgp.names.labels import Pair
from pvar.dgp.oecd.cache import Series
from pvar.dgp.oecd.download import Download, Round
from pvar.dgp.prepare.recipe import Reading
from pvar.dgp.read.source import Frame

_ID = re.compile(r"\w[\w-]*/(?P<dataset>\w[^/\s]*)/(?P<code>[^/\s]*[^/\s.][^/\s]*)")
_EXAMPLE = "'data.ids={ltir:OECD/DSD_KEI@DF_KEI/USA+DEU.M.IRLT.PA._Z._Z._Z}'"
_READER_SETTINGS = ("countries", "variables", "series", "exclude", "transform", "frequency")


@dataclass(frozen=True, kw_only=True)
class Dbnomics(Download):
    """Series from DBnomics. See Download and Recipe for the other settings.

    Attributes:
        ids: ids of the form provider/dataset/code, or a mapping to them from names. A code may
            be a mask, with + between alternatives and nothing for all. A name is a variable,
            whose countries come from the series, or the "country.variable" of a single series.
        transform, frequency, aggregate: as for a file.
    """

    ids: dict[str, str] | tuple[str, ...] = ()
    transform: dict[str, str] | str | None = None
    frequency: str | None = None
    aggregate: dict[str, str] | str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.ids, Mapping):
            self._as_tuples("ids")
        for _, query in self._queries():
            if not _ID.fullmatch(query):
                raise InputError(
                    f"'{query}' is no DBnomics id. Write provider/dataset/code, as in {_EXAMPLE}."
                )

    def _queries(self) -> list[tuple[str, str]]:
        """Each id with its name, or with "" for none."""
        if isinstance(self.ids, Mapping):
            return [(str(name), str(query)) for name, query in self.ids.items()]
        return [("", query) for query in dict.fromkeys(self.ids)]

    def read(self, lenient: bool = False) -> Reading:
        """Take each series from the cache, or else from the service."""
        if not self.ids:
            raise InputError(f"data=dbnomics needs the ids of series. Add, say, {_EXAMPLE}.")
        downloads, lost = Round(self), []
        found: dict[Pair, Series] = {}
        for name, query in self._queries():
            offered = downloads.fetch(query) or []
            if not (matches := [one for one in offered if set(one["value"]) - {None}]):
                downloads.failures.setdefault(query, "no series with values matches")
                lost.append(name or query)
            for one in matches:
                pair = _named(name, one)
                if found.setdefault(pair, one) is not one:
                    raise InputError(
                        f"{found[pair]['code']} and {one['code']} would both be {'.'.join(pair)}. "
                        f"Narrow {query}, or give each series a name of its own."
                    )
        notices = downloads.notices(lost, bool(found))
        settings = {name: getattr(self, name) for name in (*_READER_SETTINGS, "aggregate")}
        reading = Frame(_long_table(found), **settings).read(lenient)
        layout = downloads.layout(len(found))
        return replace(reading, notices=notices + reading.notices, layout=layout)


def _named(name: str, series: Series) -> Pair:
    """The (country, variable) of a series. One that has no country is "global"."""
    country, dot, variable = name.partition(".")
    if dot:
        return country, variable
    parts, area = series["code"].split("."), series["area"]
    if not area:
        known = [part for part in parts if iso_code(part)]
        # Two letters, such as GR for growth, are a country less often than three.
        known = [part for part in known if len(part) == 3] or known
        if len(known) > 1:
            raise InputError(
                f"The country of {series['code']} may be any of {listing(known)}. Give the series "
                "a name such as US.cpi in the setting ids."
            )
        area = known[0] if known else "global"
    # AMECO's ids have the country in capitals, and the World Bank's join it on with a hyphen.
    own = re.compile(rf"(^|[._-]){re.escape(area)}(?=$|[._-])", re.IGNORECASE)
    rest = [part for part in parts if part.casefold() != area.casefold()]
    if rest == parts:
        rest = own.sub("", series["code"], count=1).strip("._-").split(".")
    return area, name or "_".join(rest) or "value"


def _long_table(found: dict[Pair, Series]) -> pd.DataFrame:
    tables = (
        pd.DataFrame(
            {"date": one["period"], "country": country, "variable": variable}
            | {"value": np.array(one["value"], dtype=float)}
        )
        for (country, variable), one in found.items()
    )
    return pd.concat(tables, ignore_index=True)
