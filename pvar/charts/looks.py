"""How a model is drawn. That depends on its label alone, so it is the same in every figure."""

import hashlib
from typing import Any

from pvar.charts.canvas import entry

# The first seven are distinct also to readers with a colour vision deficiency.
_COLORS = (
    *("#1f5fa8", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555"),
    *("#6b3fa0", "#8c564b", "#b2182b", "#7f8f1f", "#00757f", "#e7298a", "#9aa3ad"),
)
_DASHES = ((5, 2), (1.2, 1.4), (6, 1.6, 1.2, 1.6), (2.6, 1.6), (9, 2.4))
_MARKERS = "osD^vPX<>ph"
# In the order of _COLORS.
_RESERVED = (
    *("irga_robust", "irga_vamp", "gvar", "chronos", "bvar", "favar", "ar"),
    *("pool", "ols", "mcmc", "ets", "irga_vb", "from_file", "random_walk"),
)


def look(label: str) -> dict[str, Any]:
    """The keywords that draw a model's curve, as in `axes.plot(x, y, **look("bvar"))`.

    Curves that coincide stay apart by their dashes and their hollow, staggered markers. So do
    two models that happen to share a colour.
    """
    if label in _RESERVED:
        color = dash = marker = _RESERVED.index(label)
    else:
        color, dash, marker = hashlib.sha256(label.encode(errors="replace")).digest()[:3]
    return {
        "label": entry(label),
        "color": _COLORS[color % len(_COLORS)],
        "linestyle": "-" if label == _RESERVED[0] else (0, _DASHES[dash % len(_DASHES)]),
        "marker": _MARKERS[marker % len(_MARKERS)],
        "markersize": 4.5,
        "markerfacecolor": "none",
        # In shares of the diagonal of the axes.
        "markevery": (0.03 * (marker % 7), 0.21),
    }


def color_of(label: str) -> str:
    """A model's colour, for bars and bands."""
    return look(label)["color"]


def points(label: str) -> dict[str, Any]:
    """As `look`, for `plot` or `errorbar` with a marker at each point and no line."""
    return look(label) | {"linestyle": "none", "markevery": None, "markersize": 6}
