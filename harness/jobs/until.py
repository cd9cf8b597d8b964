"""A data source that ends early, so that tuning cannot see what is scored afterwards."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel


@dataclass(frozen=True, kw_only=True)
class Until:
    """The panel of `source` up to and including the date `end`."""

    source: Any
    end: str

    name = "until"

    def load(self, seed: int = 0) -> Panel:
        return self.source.load(seed).window(self.end)
