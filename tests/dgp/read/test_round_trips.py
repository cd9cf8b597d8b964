"""Seeded random panels, written in each shape and manner, must come back the same."""

import numpy as np
import pandas as pd
import pytest

from pvar.dgp.panel import Panel

COUNTRIES = ["US", "NA", "DE", "None", "Côte d'Ivoire", "Korea, Rep", "NO", "nan"]
VARIABLES = ["cpi", "real_gdp", "r", "R", "10y rate", "$x$"]
CALENDARS = {
    "Y": ["%Y", "%Y-%m-%d"],
    "Q": ["%YQ%q", "Q%q %Y", "%Y-%m-%d", "%d.%m.%Y"],
    "M": ["%Y-%m", "%YM%m", "%b %Y", "%d/%m/%Y", "%m/%d/%Y"],
    "W-FRI": ["%Y-%m-%d", "%d %b %Y"],
    "D": ["%Y%m%d", "%m/%d/%Y", "%d/%m/%Y"],
}


def random_frame(rng):
    """A frame with a ragged end, and the same with its dates spelt out."""
    calendar = str(rng.choice(list(CALENDARS)))
    index = pd.period_range("1999-11-05", periods=rng.integers(14, 30), freq=calendar, name="date")
    pairs = [
        (str(country), str(variable))
        for country in rng.choice(COUNTRIES, rng.integers(2, 5), replace=False)
        for variable in rng.choice(VARIABLES, rng.integers(1, 4), replace=False)
    ]
    values = rng.normal(size=(len(index), len(pairs))) * 10.0 ** rng.integers(-3, 7, len(pairs))
    values[-1, 1:][rng.random(len(pairs) - 1) < 0.3] = np.nan
    columns = pd.MultiIndex.from_tuples(pairs, names=["country", "variable"])
    frame = pd.DataFrame(values, index, columns)
    return frame, frame.set_axis(
        index.strftime(str(rng.choice(CALENDARS[calendar]))).rename("date")
    )


def long(frame):
    return frame.melt(ignore_index=False).reset_index()


def by_country_and_date(frame):
    return frame.stack("country").reset_index()


def wide(frame):
    return frame.set_axis([".".join(pair) for pair in frame.columns], axis=1).reset_index()


def dates_across(frame):
    return frame.T.reset_index()


def write_text(table, path, rng):
    separator, decimal = [(",", "."), (";", ","), ("\t", "."), ("\t", ","), ("|", ".")][
        rng.integers(5)
    ]
    text = table.to_csv(
        sep=separator,
        decimal=decimal,
        index=bool(rng.integers(2)),
        na_rep=rng.choice(["", "NA", "..", "#N/A"]),
        quoting=int(rng.integers(2)),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
    )
    title = rng.choice(["", "# exported today\n", "Main indicators\n\nSource: invented, 2020\n"])
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    path.write_bytes((title + text + rng.choice(["", "\n\nEnd of table\n"])).encode(encoding))


def write_excel(table, path, rng):
    offset = {"startrow": int(rng.integers(3)), "startcol": int(rng.integers(3))}
    table.to_excel(path, index=bool(rng.integers(2)), **offset)


def write_parquet(table, path, rng):
    table.to_parquet(path)


def assert_same(panel, frame):
    expected = Panel(frame)
    assert sorted(panel.labels) == sorted(expected.labels)
    for got, wanted in ((panel.frame, expected.frame), (panel.edge, expected.edge)):
        # Excel keeps 16 digits.
        pd.testing.assert_frame_equal(
            got[frame.columns], wanted, rtol=1e-15, atol=0, check_freq=False
        )


@pytest.mark.parametrize("shape", [long, by_country_and_date, wide, dates_across])
@pytest.mark.parametrize(
    ("write", "suffix", "repeats"),
    [(write_text, "csv", 15), (write_excel, "xlsx", 4), (write_parquet, "parquet", 3)],
)
def test_each_shape_in_each_format(read, tmp_path, shape, write, suffix, repeats):
    for seed in range(repeats):
        rng = np.random.default_rng(seed)
        frame, spelt = random_frame(rng)
        write(shape(spelt).sample(frac=1, random_state=seed), tmp_path / f"p.{suffix}", rng)
        assert_same(read(tmp_path / f"p.{suffix}"), frame)


@pytest.mark.parametrize("seed", range(6))
def test_two_header_rows(read, tmp_path, seed):
    frame, spelt = random_frame(np.random.default_rng(seed))
    for table in (spelt, spelt.swaplevel(axis=1), spelt.rename_axis(None, columns=None)):
        table.to_csv(tmp_path / "p.csv")
        table.to_excel(tmp_path / "p.xlsx")
        for source in (tmp_path / "p.csv", tmp_path / "p.xlsx", table):
            assert_same(read(source), frame)
    frame.to_parquet(tmp_path / "p.parquet")
    assert_same(read(tmp_path / "p.parquet"), frame)


@pytest.mark.parametrize("seed", range(6))
def test_one_sheet_or_file_per_country(read, tmp_path, seed):
    frame, spelt = random_frame(np.random.default_rng(seed))
    (tmp_path / "countries").mkdir()
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["Invented numbers"]}).to_excel(book, sheet_name="Notes")
        for country in spelt.columns.unique("country"):
            spelt[country].to_excel(book, sheet_name=country)
            spelt[country].to_csv(tmp_path / "countries" / f"{country}.csv")
    for source in ("book.xlsx", "countries", "countries/*.csv"):
        assert_same(read(tmp_path / source), frame)


def test_one_sheet_per_variable(read, tmp_path, frame):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for variable in ("cpi", "ip"):
            frame.xs(variable, axis=1, level=1).to_timestamp().to_excel(book, sheet_name=variable)
    assert_same(read(tmp_path / "book.xlsx"), frame)


def test_columns_keep_their_order_of_first_appearance(read, frame):
    mixed = frame.iloc[:, [4, 1, 2, 0, 3]]
    assert list(read(long(mixed)).frame.columns) == list(mixed.columns)
