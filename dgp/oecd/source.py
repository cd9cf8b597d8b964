"""The `oecd` data source."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, unknown
from pvar.dgp.calendar.periods import full_calendar, parse_dates
from pvar.dgp.names.countries import iso_code
from pvar.dgp.names.labels import Pair
from pvar.dgp.oecd.cache import Series
from pvar.dgp.oecd.codes import CURRENT, OLDER, SUBJECTS, queries
from pvar.dgp.oecd.download import Download, Round
from pvar.dgp.prepare.recipe import Reading
from pvar.dgp.simulate.world_layout import COUNTRIES

_DATASETS = {OLDER: OLDER, CURRENT: CURRENT, "older": OLDER, "current": CURRENT}


@dataclass(frozen=True, kw_only=True)
class Oecd(Download):
    """The paper's 18 variables for its 38 countries. See Download and Recipe for other settings.

    Attributes:
        dataset: "KEI" (or "older") for the paper's datasets, KEI and MEI, or "DSD_KEI@DF_KEI"
            (or "current") for the one that the OECD still updates.
    """

    start: str | None = "2001-02"
    end: str | None = "2019-12"
    dataset: str = OLDER

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dataset not in _DATASETS:
            raise unknown("dataset", self.dataset, _DATASETS)

    def read(self, lenient: bool = False) -> Reading:
        """Take each series from the cache, or else from the service."""
        asked = [code for name in self.countries if (code := iso_code(name))]
        pairs = [(c, variable) for c in sorted({*COUNTRIES, *asked}) for variable in SUBJECTS]
        pairs = [pair for pair, kept in zip(pairs, self.selected(pairs), strict=True) if kept]
        downloads = Round(self)
        found: dict[Pair, tuple[Series, str]] = {}
        absent: dict[str, list[str]] = {}
        failed: list[str] = []
        for variable in dict.fromkeys(variable for _, variable in pairs):
            countries = [country for country, name in pairs if name == variable]
            got, answered = self._variable(variable, countries, downloads)
            found |= {(country, variable): one for country, one in got.items()}
            if lacking := [country for country in countries if country not in got]:
                if answered:
                    absent[variable] = lacking
                else:
                    failed.append(f"{variable} ({', '.join(lacking)})")
        notices = downloads.notices(failed, bool(found)) + self._absences(absent, bool(found))
        pairs = [pair for pair in pairs if pair in found]
        frame = pd.concat([_values(found[pair][0]) for pair in pairs], axis=1, sort=True)
        frame.columns = pd.MultiIndex.from_tuples(pairs, names=["country", "variable"])
        return Reading(
            frame.reindex(full_calendar(frame.index, "monthly")),
            [found[pair][1] for pair in pairs],
            notices,
            downloads.layout(len(pairs)),
        )

    def _variable(
        self, variable: str, countries: list[str], downloads: Round
    ) -> tuple[dict[str, tuple[Series, str]], bool]:
        """Each country's series with the transformation it needs, and whether all answered."""
        asked = queries(_DATASETS[self.dataset], variable)
        got: dict[str, tuple[Series, str]] = {}
        for query in asked:
            if (answer := downloads.fetch(query.text)) is None:
                return got, False
            offered = {one["code"]: one for one in answer if set(one["value"]) - {None}}
            for country in countries:
                for code, remaining in query.codes.items():
                    if one := offered.get(code.format(country)):
                        got.setdefault(country, (one, remaining))
            if len(got) == len(countries):
                break
        if not got and any(downloads.confirm_empty(query.text) for query in asked):
            return self._variable(variable, countries, downloads)
        return got, not any(query.text in downloads.failures for query in asked)

    def _absences(self, absent: dict[str, list[str]], any_found: bool) -> list[str]:
        if not any_found:
            raise InputError(
                f"{self.url} has none of the series asked for. Choose other countries or "
                "variables, or set data.refresh=true to ask again."
            )
        lists = [f"{name} ({', '.join(countries)})" for name, countries in absent.items()]
        count = sum(map(len, absent.values()))
        text = f"DBnomics has no monthly data for {count} series: {'; '.join(lists)}."
        return [Notice("absent_series", text)] if count else []


def _values(series: Series) -> pd.Series:
    values = np.array(series["value"], dtype=float)
    dated = pd.Series(values, parse_dates(series["period"], "monthly"))
    if dated.index.has_duplicates:
        raise InputError(f"{series['code']} repeats dates. Exclude it, or set data.refresh=true.")
    return dated
