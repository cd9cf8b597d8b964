"""What the named data sets share: a credit, a usual selection and usual transformations."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice
from pvar.dgp.names.selection import assign, select
from pvar.dgp.panel import series_pairs
from pvar.dgp.prepare.recipe import Reading, Recipe
from pvar.dgp.prepare.transform import transform_named


@dataclass(frozen=True, kw_only=True)
class Dataset(Recipe):
    """A published data set. See Recipe for the other settings.

    Where `variables` is empty, the data set's usual ones are taken, unless only `series` is given.

    Attributes:
        transform: one transformation for all series, or a mapping from variables or labels to
            transformations. What it does not name keeps the data set's usual one.
    """

    name: ClassVar[str]
    credit: ClassVar[str]
    usual_variables: ClassVar[tuple[str, ...]]
    transform: dict[str, str] | str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.transform, Mapping | str | None):
            raise InputError(
                f"transform={self.transform!r} is not allowed. Give one name, as in diff, or a "
                f"name by variable, as in {{{self.usual_variables[0]}: diff}}."
            )
        for wish in self._wishes.values():
            transform_named(wish)

    @abstractmethod
    def published(self) -> pd.DataFrame:
        """(period, series): the whole data set, with ISO codes for its countries."""

    def usual_transform(self, variable: str) -> str:
        return "level"

    def chosen(self, frame: pd.DataFrame) -> np.ndarray:
        """Which of the published series the settings keep."""
        only_series = self.series and not self.countries
        variables = self.variables or (() if only_series else self.usual_variables)
        return select(series_pairs(frame), self.countries, variables, self.series, self.exclude)

    def read(self, lenient: bool = False) -> Reading:
        """The selected series, from the cache or else downloaded."""
        frame = self.published()
        pairs, kept = series_pairs(frame), self.chosen(frame)
        wishes = assign(pairs, self._wishes, "", "transform")
        transforms = [wishes[i] or self.usual_transform(pairs[i][1]) for i in np.flatnonzero(kept)]
        layout = f"{self.name}: {kept.sum():,} of its {len(kept):,} series."
        return Reading(frame.loc[:, kept], transforms, [Notice("credit", self.credit)], [layout])

    @property
    def _wishes(self) -> dict[str, str]:
        if isinstance(self.transform, str):
            return {"default": self.transform}
        return {str(name): wish for name, wish in (self.transform or {}).items()}
