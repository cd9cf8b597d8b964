"""How panels and results show themselves in a notebook."""

from collections.abc import Sequence
from html import escape

import pandas as pd

ROWS, COLUMNS, NOTICES = 5, 6, 3


def card(
    thing: object, uses: str, table: pd.DataFrame | None = None, notices: Sequence[str] = ()
) -> str:
    """HTML: the `repr` of `thing`, a corner of `table`, the first notices, and what to call."""
    parts = [f"<b>{escape(repr(thing)[1:-1])}</b>"]
    if table is not None:
        corner = table.iloc[:ROWS, :COLUMNS]
        parts.append(corner.to_html(border=0, float_format="{:.5g}".format, na_rep=""))
    lines = [f"Notice: {text}" for text in notices[:NOTICES]]
    if len(notices) > NOTICES:
        lines.append(f"{len(notices) - NOTICES} more are in .notices.")
    parts += [f"<div><small>{escape(line)}</small></div>" for line in (*lines, f"Try {uses}.")]
    return f"<div>{''.join(parts)}</div>"
