"""Where the variance of each series comes from, in few enough parts to draw."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pvar.dgp.names.labels import labels_of

SENDERS_NAMED = 5


def variance_sources(table: pd.DataFrame, places: Sequence[int]) -> pd.DataFrame:
    """(series, source): its own shock, its own country, the main senders, and all others."""
    pairs, rows = list(table.index.to_numpy()), table.to_numpy()[list(places)]
    country = np.array([name for name, _ in pairs], dtype=object)
    own, home = rows[range(len(rows)), places], country[list(places), None] == country
    abroad = pd.DataFrame(rows * ~home).T.groupby(country, sort=False).sum().T
    sent = abroad.sum()
    main = sent[sent > 0].nlargest(SENDERS_NAMED).index
    labels = labels_of(pairs)
    parts = [
        pd.DataFrame({"own shock": own, "own country": (rows * home).sum(axis=1) - own}),
        abroad[main].add_prefix("from "),
        abroad.drop(columns=main).sum(axis="columns").rename("other countries"),
    ]
    return pd.concat(parts, axis="columns").set_axis([labels[place] for place in places])
