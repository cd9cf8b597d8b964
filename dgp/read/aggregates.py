"""Series that are no country's own: totals, groups of countries, and copies of global series."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pvar.common.errors import Notice, listing
from pvar.dgp.names.countries import is_world
from pvar.dgp.names.labels import LONE_VARIABLE, Pair

_WORLD_BANK_GROUPS = """
    AFE AFW ARB CEB CSS EAP EAR EAS ECA ECS EUU FCS HIC HPC IBD IBT IDA IDB IDX LAC LCN LDC LIC
    LMC LMY LTE MEA MIC MNA NAC OED OSS PRE PSS PST SAS SSA SSF SST TEA TEC TLA TMN TSA TSS UMC"""


def world_totals(pairs: Sequence[Pair]) -> np.ndarray:
    """True for the world's series that sum those of countries. Its oil price is no total."""
    world = {country for country, _ in set(pairs) if is_world(country)}
    shared = {variable for country, variable in pairs if country not in world}
    # A row of totals may lack the variable's name.
    totals = shared | {LONE_VARIABLE} if shared else shared
    return np.array([country in world and variable in totals for country, variable in pairs], bool)


def note_aggregates(frame: pd.DataFrame, notices: list[str]) -> None:
    """Point out series that would count twice in a model of all countries."""
    countries, variables = (frame.columns.get_level_values(level) for level in range(2))
    groups = sorted(set(_WORLD_BANK_GROUPS.split()).intersection(countries))
    if len(groups) > 2:
        notices.append(
            Notice(
                "country_groups",
                f"{listing(groups)} are the World Bank's groups of countries. To leave them out, "
                "list the countries that you want in the setting countries.",
            )
        )
    names = Counter(variables)
    foreign = [name for name in names if name.endswith("s") and name[:-1] in names]
    if {"ys", "Dps"} <= set(foreign):
        notices.append(
            Notice(
                "foreign_variables",
                f"{listing(foreign)} look like the GVAR database's foreign variables, which are "
                "weighted averages of other countries' series. The setting variables or exclude "
                "leaves them out.",
            )
        )
    common = [
        name
        for name, count in names.items()
        if count > 1
        and name != LONE_VARIABLE
        and _are_copies(frame.to_numpy()[:, variables == name])
    ]
    if common:
        notices.append(
            Notice(
                "common_series",
                f"Every country has the same values for {listing(common)}. To keep one copy, name "
                "it in the setting series, and the other variables in the setting variables.",
            )
        )


def _are_copies(values: np.ndarray) -> bool:
    first = np.broadcast_to(values[:, :1], values.shape)
    return len(np.unique(values[:, 0])) > 3 and np.array_equal(values, first, equal_nan=True)
