"""Who affects whom, as arrows between points on a circle."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from pvar.charts import canvas

# With more points than this, each gets an arrow from its largest source alone.
CROWDED = 60


def main_sources(links: np.ndarray, count: int) -> list[tuple[int, int]]:
    """(receiver, sender) for each receiver's `count` largest sources, the weakest link first."""
    ranked = np.argsort(-links, axis=1, kind="stable")[:, :count]
    pairs = [(receiver, int(sender)) for receiver, row in enumerate(ranked) for sender in row]
    return sorted((pair for pair in pairs if links[pair] > 1e-9), key=links.__getitem__)


def network(axes: Axes, names: Sequence[str], flows: np.ndarray) -> Axes:
    """Arrows from each point's main sources. Its area is what it gives, its colour its net.

    Args:
        flows: (receiver, sender), in percent. The diagonal does not count.
    """
    count = len(names)
    links = np.where(np.eye(count, dtype=bool), 0, np.nan_to_num(flows))
    given, gives_more = links.sum(axis=0), links.sum(axis=0) >= links.sum(axis=1)
    angles = np.pi / 2 - 2 * np.pi * np.arange(count) / count
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    largest = min(900, (900 / count) ** 2)
    areas = largest * (0.06 + 0.94 * given / (given.max() or 1))
    for number, label in enumerate(("gives more than it receives", "receives more than it gives")):
        shown = gives_more != bool(number)
        axes.scatter(
            places[shown, 0], places[shown, 1], areas[shown], color=canvas.color(number), zorder=3
        )
        axes.scatter([], [], 40, color=canvas.color(number), label=label)
    arrows = main_sources(links, 1 if count > CROWDED else 2)
    for receiver, sender in arrows:
        # Bent towards the centre, so that an arrow between neighbours clears the points between.
        turn = np.sin(angles[receiver] - angles[sender])
        nearness = (1 + np.cos(angles[receiver] - angles[sender])) / 2
        bend = 0.1 - np.sign(turn) * 0.7 * nearness**2 * (count > 8)
        weight = links[receiver, sender] / links.max()
        arrow = FancyArrowPatch(
            places[sender],
            places[receiver],
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={bend}",
            mutation_scale=8 + 8 * weight,
            shrinkA=np.sqrt(areas[sender]) / 2,
            shrinkB=np.sqrt(areas[receiver]) / 2 + 2,
            linewidth=0.3 + 3 * weight**1.5,
            color=canvas.color(int(not gives_more[sender])),
            alpha=0.3 + 0.55 * weight,
        )
        axes.add_patch(arrow)
    for name, angle in zip(names, angles, strict=True):
        _name(axes, name, angle, count)
    note = "There are no links"
    if arrows:
        sources = "largest source" if count > CROWDED or count == 2 else "two largest sources"
        low, high = links[arrows[0]], links[arrows[-1]]
        note = f"Arrows lead to each from its {sources}: {low:.1f}% to {high:.1f}% of its variance"
    axes.set_xlabel(note, fontsize="small", **canvas.PLAIN)
    axes.set(xlim=(-1.4, 1.4), ylim=(-1.35, 1.35), aspect="equal", xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
    return axes


def _name(axes: Axes, name: str, angle: float, count: int) -> None:
    """Outside the circle: level if there is room, and otherwise along the radius."""
    x, y = np.cos(angle), np.sin(angle)
    side = "left" if x > -1e-9 else "right"
    look: dict[str, Any]
    if count <= 16:
        look = {"ha": side if abs(x) > 0.2 else "center"}
    else:
        turn = np.degrees(angle) + (0 if side == "left" else 180)
        look = {"ha": side, "rotation": turn, "rotation_mode": "anchor"}
    size, reach = ("medium", 1.2) if count <= 16 else ("small" if count <= CROWDED else 5, 1.09)
    axes.text(reach * x, reach * y, name, va="center", size=size, **look, **canvas.PLAIN)
