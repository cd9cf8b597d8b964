"""A table as LaTeX that fits the text of an `article` page at 10, 11 or 12 points.

A small table is one tabular. A larger one is set in 8 points, with its long texts on several lines.
If that is not enough, it is cut into tabulars that each repeat the headers and the row labels.
Widths are in ems of Computer Modern, which is wider than most text fonts.
"""

import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pvar.harness.report.tables import PrintedTable
from pvar.harness.text import escape


class Room(NamedTuple):
    """The width of the text, the space that each column adds, and the lines beside a caption."""

    width: float
    gap: float
    lines: int


NORMAL, SMALL = Room(32.5, 1.2, 30), Room(40.3, 0.7, 48)
# The widths at which a column of text is broken into lines. The first that fits is taken.
_BREAKS = (36, 30, 25, 21, 17, 14, 11)
_LABELS_WIDTH = 18
_LETTERS = {
    "iljI.,:;'![]|": 0.3,
    " ftrs()-": 0.39,
    "acegoz0123456789*_": 0.5,
    "w": 0.73,
    "m%+=<>&#@−≤≥≈±×": 0.84,
    "MW—": 1.03,
}


def latex(table: PrintedTable, caption: str = "") -> str:
    """Booktabs tabulars, with the caption as a comment."""
    lines = [f"% {' '.join(caption.split())}".rstrip(), r"% Needs \usepackage{booktabs}."]
    columns = list(range(len(table.numeric)))
    natural = [max(map(_width, [*_texts(table, n), table.header[-1][n][0]])) for n in columns]
    blocks = list(_tabulars(table, columns, natural, NORMAL))
    if len(blocks) == 1 and _span(natural, NORMAL) <= NORMAL.width:
        return "\n".join([*lines, *blocks[0], ""])

    widths = _narrowed(table)
    blocks = [
        block for part in _parts(table, widths) for block in _tabulars(table, part, widths, SMALL)
    ]
    if len(blocks) > 1:
        lines.append(f"% In {len(blocks)} parts. Outside a float, pages can break between them.")
    lines.append(r"\begingroup\fontsize{8}{9.5}\selectfont\tabcolsep=0.35em\parindent=0pt")
    for number, block in enumerate(blocks):
        lines += [*[r"\par\bigskip"] * (number > 0), *block]
    return "\n".join([*lines, r"\endgroup", ""])


def _width(text: str) -> float:
    return sum(map(_letter_width, text))


@functools.cache
def _letter_width(letter: str) -> float:
    known = (width for letters, width in _LETTERS.items() if letter in letters)
    return next(known, 0.78 if letter.isupper() else 0.56)


def _span(widths: Sequence[float], room: Room) -> float:
    return sum(widths) + room.gap * len(widths)


def _texts(table: PrintedTable, column: int) -> set[str]:
    return {_signed(row[column]) for row in table.rows}


def _signed(text: str) -> str:
    """With a minus sign in place of a number's hyphen."""
    return re.sub(r"^-(?=\d)", "−", text)


def _words(text: str) -> list[str]:
    """The pieces between the places where a line may end."""
    return re.findall(r".+?(?:[ _/,]+|$)", text, re.DOTALL)


def _narrowed(table: PrintedTable) -> list[float]:
    """The width of each column once its header, and if need be its text, is broken into lines."""
    columns = range(len(table.numeric))
    cells = [max(map(_width, _texts(table, n)), default=0) for n in columns]
    words = [[word.strip() for word in _words(text)] for text, _ in table.header[-1]]
    needed = [max(cells[n], *map(_width, words[n]), 2) for n in columns]
    for most in _BREAKS:
        widths = [min(width, most) for width in needed]
        if _span(widths, SMALL) <= SMALL.width:
            break
    else:
        labels = max(1, table.labels)
        label = min(_BREAKS[-2], _LABELS_WIDTH / labels)
        return [min(needed[n], label if n < labels else _BREAKS[-3]) for n in columns]
    # What is left over spares the headers some lines.
    spare = (SMALL.width - _span(widths, SMALL)) / len(widths)
    return [width + spare for width in widths]


def _parts(table: PrintedTable, widths: list[float]) -> list[list[int]]:
    """The columns of each tabular: as few tabulars as fit, and those about equally wide."""
    labels = list(range(max(1, table.labels)))
    tops = _owners(table.header[0])

    def span(columns: list[int]) -> float:
        return _span([widths[n] for n in columns], SMALL) - 1e-9

    pieces: list[list[int]] = []
    for _, members in itertools.groupby(range(len(labels), len(widths)), tops.__getitem__):
        # The columns under one top header stay together if they can.
        group = list(members)
        pieces += [group] if span(labels + group) <= SMALL.width else [[n] for n in group]

    def within(width: float) -> list[list[int]]:
        parts = [labels]
        for piece in pieces:
            if parts[-1] != labels and span(parts[-1] + piece) > width:
                parts.append(labels)
            parts[-1] = parts[-1] + piece
        return parts

    return min((within(SMALL.width - less) for less in range(20, -1, -1)), key=len)


def _owners(header: list[tuple[str, int]]) -> list[int]:
    """For each column, the place of the header cell above it."""
    return [place for place, (_, span) in enumerate(header) for _ in range(span)]


def _tabulars(
    table: PrintedTable, columns: list[int], widths: list[float], room: Room
) -> Iterator[list[str]]:
    """The lines of a tabular for each page's worth of rows."""
    sides = ["r" if numeric else "l" for numeric in table.numeric]
    head, head_height = [], 0
    for header in table.header:
        cells, heights = [], [1]
        for place, members in itertools.groupby(columns, _owners(header).__getitem__):
            under = list(members)
            lines = _broken(header[place][0], _span([widths[n] for n in under], room) - room.gap)
            text = _stacked(lines, "b", sides[under[0]] if len(under) == 1 else "c")
            cells.append(
                text if len(under) == 1 else rf"\multicolumn{{{len(under)}}}{{c}}{{{text}}}"
            )
            heights.append(len(lines))
        head.append(" & ".join(cells) + r" \\")
        head_height += max(heights)

    def row(texts: list[str]) -> tuple[str, int]:
        broken = {n: _broken(_signed(texts[n]), widths[n]) for n in columns}
        cells = (_stacked(lines, "t", sides[n]) for n, lines in broken.items())
        return " & ".join(cells) + r" \\", max(map(len, broken.values()), default=1)

    pages: list[list[str]] = [[]]
    height = head_height
    for texts, labels in zip(table.rows, table.keys, strict=True):
        line, needed = row(texts)
        if pages[-1] and height + needed > room.lines:
            pages.append([])
            (line, needed), height = row([*labels, *texts[len(labels) :]]), head_height
        pages[-1].append(line)
        height += needed
    opening = [rf"\begin{{tabular}}{{{''.join(sides[n] for n in columns)}}}", r"\toprule"]
    for body in pages:
        yield [*opening, *head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]


def _broken(text: str, width: float) -> list[str]:
    """Lines no wider than `width`. Only a word that is wider by itself is cut."""
    width += 1e-6
    if _width(text) <= width:
        return [text]
    lines = [""]
    for word in _words(text):
        for piece in [word] if _width(word.rstrip()) <= width else word:
            if lines[-1] and _width((lines[-1] + piece).rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]


def _stacked(lines: list[str], anchor: str, side: str) -> str:
    text = r"\\".join(map(escape.latex, lines))
    if len(lines) == 1:
        return text
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"
