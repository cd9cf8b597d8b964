"""The GVAR database of Mohaddes and Raissi, in its 2019 vintage."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from pvar.dgp.datasets.copies import PublicCopy
from pvar.dgp.datasets.source import Dataset
from pvar.dgp.names.countries import iso_code
from pvar.dgp.read.small_tables import open_table

_in_bgvars = partial(PublicCopy, "franzmohr/bgvars", "40f25c7e27fa836a9ce888bc3c348e569474ee61")
COUNTRY_DATA = _in_bgvars(
    "data-raw/gvar2019/Country Data (1979Q2-2019Q4).xls",
    1_567_744,
    "5ce1309f31fde0c0cf6f9d18e68ed24e3b956b9f6d1d44adfee53f1e65bc5c84",
)
TRADE_FLOWS = _in_bgvars(
    "data-raw/gvar2019/Trade Flows (1980-2016).xls",
    707_584,
    "84ff3f55470ae7a139e8456f5182ffacab84f69e5a25867e06d2d992a6b613c1",
)
COMMODITIES, COMMODITY_SHEET = ("poil", "pmat", "pmetal"), "DOMINANT UNIT"


@dataclass(frozen=True, kw_only=True)
class Gvar2019(Dataset):
    """174 quarterly series of 33 countries, from 1979Q2 to 2019Q4, as they are published.

    The usual variables are y (log real GDP), Dp (inflation), eq (log real share prices), ep (the
    log real exchange rate), and r and lr (short and long rates). The log prices of oil, raw
    materials and metals are global.poil, global.pmat and global.pmetal.
    """

    name = "gvar2019"
    credit = (
        "Data: the GVAR database of Mohaddes and Raissi, 2019 vintage, from the copy in "
        "franzmohr/bgvars on GitHub. Please cite its authors."
    )
    usual_variables = ("y", "Dp", "eq", "ep", "r", "lr")

    def published(self) -> pd.DataFrame:
        sheets = pd.read_excel(COUNTRY_DATA.fetch(), None, index_col="date", engine="calamine")
        world = sheets.pop(COMMODITY_SHEET).filter(COMMODITIES)
        # The other columns are foreign averages, which the estimators make for themselves.
        own = {iso_code(name): sheet.filter(self.usual_variables) for name, sheet in sheets.items()}
        frame = pd.concat(own | {"global": world}, axis=1, names=["country", "variable"])
        return frame.set_axis(pd.PeriodIndex(frame.index, freq="Q", name="date")).astype(float)


def trade_flows() -> pd.DataFrame:
    """Rows of year, country, partner and value: the trade of each year from 1980 to 2016."""
    table = open_table(TRADE_FLOWS.fetch())
    flows = pd.DataFrame({name: table.texts(column) for column, name in enumerate(table.header)})
    flows["value"] = pd.to_numeric(flows["value"], errors="coerce")
    return flows.dropna(ignore_index=True)
