"""The Penn World Table, version 10.01."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvar.common.checks import require_integer
from pvar.common.errors import InputError
from pvar.dgp.calendar.periods import rows_between
from pvar.dgp.datasets.copies import PublicCopy
from pvar.dgp.datasets.source import Dataset
from pvar.dgp.names.selection import SeriesNames
from pvar.dgp.panel import series_pairs

TABLE = PublicCopy(
    "cran/pwt10",
    "957b298fd706a567af96ccb1663ad68d5e5d07ba",
    "data/pwt10.01.rda",
    1_357_636,
    "6d9e028a69669e1550d6dea48ae8383bf0b629af9467fc826d2ed9ab222ead1a",
)
# Shares, rates, ratios and price levels relative to the USA's. All else is a quantity that grows.
IN_LEVELS = ("csh_", "pl_", "labsh", "irr", "delta", "ctfp", "cwtfp", "cor_exp", "statcap")
# Economies are ranked in the middle of the sample, before the years that forecasts are tried on.
RANKED_BY, RANKED_IN = "rgdpna", "1990"


@dataclass(frozen=True, kw_only=True)
class Pwt10(Dataset):
    """Annual national accounts of 183 countries, from 1950 to 2019.

    The usual variables are rgdpna (real GDP), rconna (real consumption), emp (employment) and csh_i
    (investment's share). Quantities become growth rates by log_diff; shares and ratios stay.

    Attributes:
        largest: where `countries` is empty, take this many of the largest economies of 1990 that
            have all chosen variables throughout the sample. None takes every country.
    """

    name = "pwt10"
    credit = (
        "Data: the Penn World Table 10.01 of Feenstra, Inklaar and Timmer (CC BY), from the R "
        "package pwt10. Please cite its authors."
    )
    usual_variables = ("rgdpna", "rconna", "emp", "csh_i")
    start: str | None = "1961"
    largest: int | None = 30

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.largest is not None:
            require_integer("largest", self.largest, least=1)

    def published(self) -> pd.DataFrame:
        import rdata

        table = rdata.read_rda(TABLE.fetch())["pwt10.01"].rename(columns=str)
        keys = [table["isocode"].astype(str), pd.PeriodIndex(table["year"].astype(str), freq="Y")]
        numbers = table.select_dtypes("float").set_index(keys).rename_axis(["country", "date"])
        countries = {str(name): rows.droplevel(0) for name, rows in numbers.groupby("country")}
        frame = pd.concat(countries, axis=1, names=["country", "variable"])
        return frame.dropna(axis=1, how="all")

    def usual_transform(self, variable: str) -> str:
        return "level" if variable.startswith(IN_LEVELS) else "log_diff"

    def chosen(self, frame: pd.DataFrame) -> np.ndarray:
        kept = super().chosen(frame)
        if self.countries or self.largest is None or (self.series and not self.variables):
            return kept
        named = kept & SeriesNames(series_pairs(frame)).mask(self.series, "series")
        rows = rows_between(frame.index, self.start, self.end)
        # Growth in the first year needs the year before it.
        sample = frame.iloc[max(rows.start - 1, 0) : rows.stop].loc[:, kept & ~named]
        whole = sample.notna().all().unstack(fill_value=False).all(axis=1)
        if not whole.any():
            raise InputError(
                f"No country of pwt10 has all these variables from start={self.start} to "
                f"end={self.end}. Start later, choose other variables, or set largest=null."
            )
        sizes = frame.T[RANKED_IN].unstack()[RANKED_BY]
        largest = sizes.reindex(whole.index[whole]).fillna(0).nlargest(self.largest).index
        return named | (kept & frame.columns.isin(largest, level="country"))
