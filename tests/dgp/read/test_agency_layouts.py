"""Seeded random panels in mixes of statistical offices' layouts: read rightly, or refused."""

import csv
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pvar.common.errors import InputError
from pvar.dgp.read import File


@dataclass
class Wording:
    year: str
    month: str
    total: str
    months: str
    quarter: str
    countries: str
    goods: str
    measures: str
    units: str
    facts: str
    note: str


WORDINGS = [
    Wording(
        "Year", "Month", "Annual", "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec", "Q{}",
        "Canada|Japan|Norway|Peru", "Crude oil|Coal|Wheat|Rice, milled", "Nominal|Real",
        "($/bbl)|($/mt)|Percent|2015=100", "Units|Compiled by|Latest revision",
        "Figures for the last year are provisional.",
    ),
    Wording(
        "Jahr", "Monat", "Jahresmittel",
        "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
        "{}. Quartal", "Deutschland|Frankreich|Italien|Österreich", "Möbel|Bier|Strom|Mieten",
        "Original|Bereinigt", "Mrd. EUR|in %|Mio. EUR|Tsd. Personen", "Dimension|Herkunft|Stand "
        "vom",
        "Ab 2015 nach der neuen Systematik.",
    ),
    Wording(
        "Année", "Mois", "Moyenne", "janv. févr. mars avr. mai juin juil. août sept. oct. nov. "
        "déc.",
        "T{}", "Allemagne|Espagne|Suède|Belgique", "Meubles|Tabac|Loyers|Énergie", "Brut|CVS",
        "millions d'euros|en %|indice|milliers", "Mesuré en|Producteur|Mise à jour",
        "Les données sont arrondies au dixième.",
    ),
    Wording(
        "Rok", "Miesiąc", "Ogółem", "I II III IV V VI VII VIII IX X XI XII", "{} kw.",
        "Polska|Niemcy|Węgry|Czechy", "Chleb|Masło|Węgiel|Cukier", "Tabela A|Tabela B",
        "złote|sztuki|złote|litry", "Jednostka|Źródło|Aktualizacja", "Dane za ostatni rok są "
        "wstępne.",
    ),
    Wording(
        "年", "月", "年計", " ".join(f"{month}月" for month in range(1, 13)), "第{}四半期",
        "日本|ドイツ|フランス|カナダ", "食料|住居|被服|教育", "名目|実質", "億円|%|千人|2020年=100",
        "表示|出所|更新日", "速報値を含む。",
    ),
]  # fmt: skip


class Writer:
    """Writes (date, name) values as rows, and records the settings that describe its layout."""

    def __init__(self, rng):
        self.rng, self.words = rng, WORDINGS[rng.integers(len(WORDINGS))]
        per_year = int(rng.choice([4, 12]))
        self.seasons = self.words.months.split()
        if per_year == 4:
            self.seasons = [self.words.quarter.format(quarter) for quarter in range(1, 5)]
        length = per_year * rng.integers(3, 7) - rng.integers(per_year)
        self.index = pd.period_range("2011", periods=length, freq="M" if per_year == 12 else "Q")
        self.names = self.pick(self.words.countries, self.words.goods).split("|")
        self.names = self.names[: rng.integers(2, 5)]
        self.choices = rng.random(8) < 0.5

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def values(self):
        steps = self.rng.normal(size=(len(self.index), len(self.names)))
        return pd.DataFrame((100 + steps.cumsum(0)).round(2) + 0.005, self.index, self.names).round(
            3
        )

    def season(self, date):
        return self.seasons[(date.month - 1) * len(self.seasons) // 12]

    def stacked(self, corner):
        """A row of names, and perhaps rows of units, sources, dates and codes."""
        count, (labelled, *wanted) = len(self.names), self.choices[:5]
        facts = [
            self.words.units.split("|")[:count],
            ["Office"] * count,
            ["05/02/2021 08:45"] * count,
            [f"S{number}_X" for number in range(count)],
        ]
        labels = [*self.words.facts.split("|"), "Id"] if labelled else [""] * 4
        wanted[1:3] = [want and labelled for want in wanted[1:3]]
        pad = [""] * (len(corner) - 1)
        rows = [[a, *pad, *b] for a, b, want in zip(labels, facts, wanted, strict=True) if want]
        return [[*corner, *self.names], *rows]

    def down(self, frame):
        head = self.stacked([self.pick("", "Date", self.words.month)])
        rows = [
            [str(date), *values] for date, values in zip(frame.index, frame.values, strict=True)
        ]
        return head, rows[:: -1 if self.choices[5] else 1]

    def two_columns(self, frame):
        rows = []
        for date, values in zip(frame.index, frame.values, strict=True):
            first = self.season(date) == self.seasons[0]
            rows.append([date.year if first or self.choices[5] else "", self.season(date), *values])
            if self.choices[6] and self.season(date) == self.seasons[-1]:
                rows.append([date.year if self.choices[5] else "", self.words.total, *values + 1])
        return self.stacked([self.words.year, self.words.month]), rows

    def year_by_months(self, frame):
        total = [self.words.total] * int(self.choices[5])
        rows = []
        for name in frame:
            for year, values in frame[name].groupby(frame.index.year):
                blanks = [""] * (len(self.seasons) - len(values))
                rows.append([name, year, *values, *blanks, *[1.5] * len(total)])
        return [["", self.words.year, *self.seasons, *total]], rows

    def months_by_year(self, frame):
        years = list(frame.index.year.unique())
        cells = {(self.season(date), date.year): row for date, row in frame.iterrows()}
        return [["", self.words.month, *years]], [
            [name, season, *(cells[season, y][name] if (season, y) in cells else "" for y in years)]
            for name in frame
            for season in self.seasons
        ]

    def across(self, frame):
        head = [["", *map(str, frame.index)]]
        if self.choices[5]:
            years = [d.year if self.season(d) == self.seasons[0] else "" for d in frame.index]
            head = [["", *years], ["", *map(self.season, frame.index)]]
        return head, [[name, *frame[name]] for name in frame]

    def vintages(self, frame):
        head, columns = ["Date"], []
        for number, name in enumerate(frame):
            for age in (2, 1, 0):
                head.append(f"S{chr(65 + number)}X_{frame.index[-1] + 1 - age}")
                columns.append([*frame[name].iloc[: len(frame) - age] + age, *[""] * age])
        return [head], [[str(date), *row] for date, *row in zip(frame.index, *columns, strict=True)]

    def around(self, head, rows):
        """The table between its titles and footnotes, and the rows of its header and data."""
        titles = [["An invented table"], [self.words.note], []][: self.rng.integers(4)]
        notes = self.pick(
            [],
            [[], [self.words.note]],
            [[], [1, self.words.note], [2, self.words.note]],
            [[], [self.words.facts.split("|")[2], "2021-02-05"]],
        )
        first = len(titles) + len(head) + 1
        return [*titles, *head, *rows, *notes], len(titles) + 1, (first, first + len(rows) - 1)


def save(sheets, folder, as_workbook):
    if as_workbook:
        book = openpyxl.Workbook(write_only=True)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append([None if cell == "" else cell for cell in row])
        book.save(folder / "book.xlsx")
    else:
        for name, rows in sheets.items():
            with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(rows)
    return folder


def countries_of(frames):
    """The countries as sets of series, each its dates and values: all that names leave open."""
    frame = pd.concat(frames, axis=1) if isinstance(frames, list) else frames.droplevel(1, axis=1)
    series = [(name, tuple(values.dropna().round(6).items())) for name, values in frame.items()]
    return {frozenset(own for home, own in series if home == name) for name, _ in series}


def write_random(seed, folder):
    writer = Writer(rng := np.random.default_rng(seed))
    layout = writer.pick(
        "down", "two_columns", "year_by_months", "months_by_year", "across", "vintages"
    )
    measures = writer.words.measures.split("|")[: rng.integers(1, 3)]
    frames = [writer.values() for _ in measures]
    tables = [writer.around(*getattr(writer, layout)(frame)) for frame in frames]
    sheets = {name: rows for name, (rows, _, _) in zip(measures, tables, strict=True)}
    if writer.choices[7]:
        entries = [[n, "2011-01-01", f"202{i}-06-01", 24 + i] for i, n in enumerate(writer.names)]
        sheets = {"Overview": [["What", "From", "Until", "Count"], *entries]} | sheets
    return save(sheets, folder, seed % 4 == 0), frames, layout, tables


@pytest.mark.slow
def test_each_mix_is_read_rightly_or_refused(tmp_path):
    refused = []
    for seed in range(90):
        (folder := tmp_path / str(seed)).mkdir()
        path, frames, _, _ = write_random(seed, folder)
        try:
            assert countries_of(File(path=path).read().frame) == countries_of(frames), seed
        except InputError:
            refused.append(seed)
    assert len(refused) < 6  # To refuse all would pass the rest.


@pytest.mark.slow
def test_stated_rows_read_a_table_whatever_stands_around_it(tmp_path):
    for seed in range(30):
        writer = Writer(rng := np.random.default_rng(seed))
        layout = writer.pick("down", "two_columns", "year_by_months", "across")
        head, rows = getattr(writer, layout)(frame := writer.values())
        junk = [["2001", *rng.integers(1990, 2020, len(rows[0]) - 1)], ["Date", "US", "DE"]]
        path = save({"table": [*junk, *head, *junk, *rows, *junk]}, tmp_path, False)
        first = len(head) + 5
        read = File(
            path=path,
            header_rows=[3, 4][: len(head) if layout == "across" else 1],
            data_rows=[first, first + len(rows) - 1],
        ).read()
        assert countries_of(read.frame) == countries_of([frame]), seed
