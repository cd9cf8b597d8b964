"""Bringing what an older posterior file holds up to today's format."""

from typing import Any

import numpy as np

from pvar.estimators.system.layout import innovation_basis


def upgrade(found: dict[str, Any], version: int) -> None:
    """Change, in place, a file's fields, whose parts and blocks are still dicts of arrays."""
    if version < 2:
        _from_format_1(found)


def _from_format_1(found: dict[str, Any]) -> None:
    """Each block had its own copy of the basis, and a last block held the tied series."""
    found["terms"] = {"left_out": ()}
    filters = [block.pop("filters") for block in found["blocks"]][0]  # noqa: RUF015
    if len(filters):
        found["basis"] = innovation_basis(filters)
    if any(found["diagnostics"].get("tied_to", [])):
        tied = found["blocks"].pop()
        zeros = np.zeros(len(tied["equations"]))
        found["identities"] = {
            "equations": tied["equations"],
            "columns": tied["columns"],
            "weights": tied["coefficients"][:, 1:, 0],
            "constant": zeros,
            "variance": zeros,
        }
    if "shock_law" in found:
        found["shock_law"]["mean"] = np.zeros(len(found["scale"]))
