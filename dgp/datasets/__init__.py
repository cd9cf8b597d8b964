"""Public data sets by name. Each is downloaded once from a pinned copy, and checked by its hash."""

import dataclasses
from typing import Any

from pvar.common.errors import unknown
from pvar.dgp.datasets.gvar import Gvar2019
from pvar.dgp.datasets.penn import Pwt10
from pvar.dgp.panel import Panel

__all__ = ["Gvar2019", "Pwt10", "dataset"]

DATASETS = {kind.name: kind for kind in (Gvar2019, Pwt10)}


def dataset(name: str, **settings: Any) -> Panel:
    """A real panel: "gvar2019" (33 countries, quarterly) or "pwt10" (the Penn World Table, annual).

    The first call downloads it. `panel.notices` begins with whom to credit.

    Args:
        **settings: those of `data=<name>`, such as countries, variables, start, end and transform.

    Example:
        panel = pvar.dataset("gvar2019", countries=["USA", "DEU", "JPN"], start="1990Q1")
        pvar.estimator("gvar", weights="gvar2019").fit(panel)
    """
    if not isinstance(name, str) or name not in DATASETS:
        raise unknown("data set", name, DATASETS)
    known = [field.name for field in dataclasses.fields(DATASETS[name])]
    for setting in settings:
        if setting not in known:
            raise unknown(f"setting of {name}", setting, known)
    return DATASETS[name](**settings).load()
