import numpy as np
import pandas as pd
import pytest

from pvar.common.errors import InputError, PvarWarning
from pvar.dgp.side.groups import country_groups
from pvar.dgp.side.weights import link_weights, read_country_values

COUNTRIES = ["US", "DE", "NA"]
MATRIX = "exporter,NA,US,JP,DE\nDE,2,2,50,\nUS,3,9,50,1\nJP,1,1,,1\nNA,,4,50,0\n"
EXPECTED = [[0, 0.25, 0.75], [0.5, 0, 0.5], [1, 0, 0]]
FLOWS = "US,DE,1\nUS,NA,3\nDE,US,2\nDE,NA,2\nNA,US,4\nNA,DE,0\n"


@pytest.mark.parametrize(
    "text",
    [
        MATRIX,
        MATRIX.replace("exporter", "").replace(",", ";"),
        MATRIX.replace("US", "usa").replace("DE", "Germany"),
        "country,partner,value\n" + FLOWS,
        "Trade\nExporter,Importer,Exports in USD\n" + FLOWS.replace("US,NA", "us,NA"),
        "a,b,c\n" + FLOWS,
    ],
)
def test_flows_are_matched_by_name_and_normalised(save, text):
    weights = link_weights(save(text), COUNTRIES)
    assert list(weights.index) == list(weights.columns) == COUNTRIES
    np.testing.assert_allclose(weights, EXPECTED)


def test_frames_and_series_are_taken_as_they_are():
    matrix = pd.DataFrame(np.multiply(EXPECTED, 8), COUNTRIES, COUNTRIES)
    for source in (matrix.iloc[::-1], matrix.stack()):
        np.testing.assert_allclose(link_weights(source, COUNTRIES), EXPECTED)
    assert link_weights({"NA": 3, "DE": 1, "US": 5}, COUNTRIES).loc["US"].tolist() == EXPECTED[0]
    assert link_weights("equal", COUNTRIES).loc["DE"].tolist() == [0.5, 0, 0.5]


@pytest.mark.parametrize("whole", [1, 100])
@pytest.mark.parametrize("dominant", [False, True])
def test_a_matrix_whose_columns_hold_the_shares_is_turned(whole, dominant):
    expected = np.array(EXPECTED) * [[1 - dominant], [1], [1]]
    matrix = pd.DataFrame(whole * expected, COUNTRIES, COUNTRIES).T
    with_total = pd.concat([matrix, matrix.sum().to_frame("World").T])
    for source in (matrix, matrix.to_numpy(), with_total):
        with pytest.warns(PvarWarning) as caught:
            np.testing.assert_allclose(link_weights(source, COUNTRIES), expected)
        told = " ".join(str(warning.message) for warning in caught)
        assert "The columns" in told
        assert ("dominant" in told) == dominant


def test_arrays_and_tables_without_names_follow_the_panel(save):
    nested = pd.DataFrame(EXPECTED, COUNTRIES, COUNTRIES).to_dict("index")
    headed = save(pd.DataFrame(EXPECTED, columns=COUNTRIES).to_csv(index=False))
    for source in (EXPECTED, 100 * np.array(EXPECTED), pd.DataFrame(EXPECTED), nested, headed):
        np.testing.assert_allclose(link_weights(source, COUNTRIES), EXPECTED)
    assert link_weights(np.array([5, 1, 3]), COUNTRIES).loc["US"].tolist() == EXPECTED[0]
    with pytest.raises(InputError, match=r"shape \(2, 2\).*US, DE, NA"):
        link_weights(np.ones((2, 2)), COUNTRIES)


def test_a_matrix_that_can_be_read_either_way_is_told():
    both = [[0, 0.2, 0.8], [0.8, 0, 0.2], [0.2, 0.8, 0]]
    with pytest.warns(PvarWarning, match="either the rows or the columns"):
        np.testing.assert_allclose(link_weights(both, COUNTRIES), both)


def test_a_country_is_not_made_larger_by_lacking_the_early_years():
    rows = [(c, year, 2.0 ** (year - 2000)) for c in COUNTRIES for year in range(2000, 2006)]
    gdp = pd.DataFrame(rows, columns=["country", "year", "gdp"])
    with pytest.warns(PvarWarning, match="lack NA.* 2 of 6"):
        weights = link_weights(gdp.query("country != 'NA' or year > 2003"), COUNTRIES)
    assert weights.loc["US"].tolist() == [0, 0.5, 0.5]


def test_zero_flows_may_be_left_out_of_a_dated_table():
    pairs = [(a, b) for a in COUNTRIES for b in COUNTRIES if a != b]
    rows = [
        (*p, t, float(p != ("US", "NA") or t == 2003)) for p in pairs for t in range(2000, 2004)
    ]
    flows = pd.DataFrame(rows, columns=["country", "partner", "year", "value"])
    assert link_weights(flows, COUNTRIES).loc["US", "NA"] == pytest.approx(0.2)
    with pytest.warns(PvarWarning, match="US to NA in some"):
        assert link_weights(flows.query("value > 0"), COUNTRIES).loc["US", "NA"] == pytest.approx(
            0.2
        )
    unknown = flows.assign(value=flows["value"].replace(0, np.nan))
    assert link_weights(unknown, COUNTRIES).loc["US", "NA"] == pytest.approx(0.5)


def test_every_matching_file_and_yearly_sheet_is_read(save, tmp_path):
    first = pd.DataFrame(EXPECTED, COUNTRIES, COUNTRIES)
    second = pd.DataFrame((1 - np.eye(3)) / 2, COUNTRIES, COUNTRIES)
    files = [save(first.to_csv(), "trade_2000.csv"), save(second.to_csv(), "trade_2001.csv")]
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        first.to_excel(book, sheet_name="2000")
        second.to_excel(book, sheet_name="2001")
    for source in (tmp_path / "trade_*.csv", files, tmp_path / "book.xlsx"):
        np.testing.assert_allclose(link_weights(source, COUNTRIES), (first + second) / 2)
        np.testing.assert_allclose(link_weights(source, COUNTRIES, years=2000), first)
    save("country,gdp\nUS,6\nDE,3\n", "gdp_a.csv")
    save("country,gdp\nNA,1\n", "gdp_b.csv")
    assert read_country_values(tmp_path / "gdp_*", COUNTRIES).tolist() == [6, 3, 1]
    save("country,gdp\nNA,2\n", "gdp_c.csv")
    with pytest.raises(InputError, match=r"gdp_c\.csv there is more than one value for NA"):
        read_country_values(tmp_path / "gdp_*", COUNTRIES)


def test_later_years_do_not_leak(save):
    rows = [f"2000,{row}" for row in FLOWS.split()] + [f"2001,{r[:-1]}7" for r in FLOWS.split()]
    path = save("\n".join(["year,country,partner,value", *rows]))
    np.testing.assert_allclose(link_weights(path, COUNTRIES, years=2000), EXPECTED)
    assert link_weights(path, COUNTRIES).loc["US", "DE"] == pytest.approx(8 / 18)
    with pytest.raises(InputError, match="begins in 2000"):
        link_weights(path, COUNTRIES, years=1999)


def test_an_absent_flow_is_zero_with_a_warning(save):
    path = save("country,partner,value\n" + FLOWS.replace("NA,DE,0\n", ""))
    with pytest.warns(PvarWarning, match="NA to DE"):
        np.testing.assert_allclose(link_weights(path, COUNTRIES), EXPECTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MATRIX.replace("DE", "FR"), r"no entry for DE.*data\.exclude=DE"),
        (",US,DE,NA\nUS,1,0,0\nDE,0,1,0\nNA,0,0,1\n", "all is zero"),
        (MATRIX.replace("\nDE,", "\nDEE,"), "no entry for DE"),
        (MATRIX.replace("US,3", "US,-3"), "negative.* US NA"),
        (MATRIX + "US,1,1,1,1\n", "more than one value for US"),
        ("country,gdp,people\nUS,1,3\nDE,2,2\nNA,3,1\n", "gdp, people"),
        ("country,gdp\nUS,much\nDE,2\nNA,3\n", "'much' .*row 2"),
    ],
)
def test_bad_weights_are_named(save, text, message):
    with pytest.raises(InputError, match=message):
        link_weights(save(text), COUNTRIES)


@pytest.mark.parametrize(
    "text",
    [
        "country,gdp\nNA,1\nUS,6\nDE,3\nJP,5\n",
        "iso,gdp,share\nNA,1,0.1\nUS,6,0.6\nDE,3,0.3\n",
        "US,DE,NA\n6,3,1\n",
        ",US,DE,NA\n2000,5,3,1\n2001,7,3,1\n",
        "country,2000,2001\nUS,5,7\nDE,3,3\nNA,1,1\n",
        "year,country,gdp\n2000,US,5\n2001,US,7\n2000,DE,3\n2001,DE,3\n2000,NA,1\n2001,NA,1\n",
    ],
)
def test_sizes_in_each_shape(save, text):
    assert read_country_values(save(text), COUNTRIES).to_dict() == {"US": 6, "DE": 3, "NA": 1}
    np.testing.assert_allclose(link_weights(save(text), COUNTRIES).loc["US"], [0, 0.75, 0.25])


def test_default_groups():
    assert country_groups(None, ["BRA", "US", "Poland", "AUT", "DE", "oil"]) == {
        "Advanced European": ["AUT", "DE"],
        "Emerging European": ["Poland"],
        "Advanced Other": ["US"],
        "Emerging Other": ["BRA"],
        "Other": ["oil"],
    }
    assert list(country_groups(None, list("abcde")).values()) == [["a", "b"], ["c"], ["d"], ["e"]]


@pytest.mark.parametrize(
    "text",
    [
        "country,group\nDE,North\nNA,South\nUSA,north\nJP,East\n",
        "My groups\nGroup;Country;Note\nNorth;US;x\nNorth;DE;\nSouth;NA;\n",
        "country,region\nDE,North\nNA,South\nUS,North\n",
        "DE,North\nNA,South\nUS,North\n",
    ],
)
def test_groups_from_files(save, text):
    assert country_groups(save(text), COUNTRIES) == {"North": ["US", "DE"], "South": ["NA"]}


def test_groups_that_leave_out_or_repeat_a_country():
    with pytest.warns(PvarWarning, match="no group for NA"):
        groups = country_groups({"G7": ["DE", "US"]}, COUNTRIES)
    assert groups == {"G7": ["US", "DE"], "Other": ["NA"]}
    with pytest.raises(InputError, match="US in both"):
        country_groups({"a": ["US"], "b": ["US"]}, COUNTRIES)
    with pytest.raises(InputError, match="none of the panel's countries"):
        country_groups({"JP": "East"}, COUNTRIES)
