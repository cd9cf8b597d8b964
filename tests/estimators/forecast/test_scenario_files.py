import numpy as np
import pandas as pd
import pytest

from pvar.common.errors import InputError
from pvar.dgp.panel import Panel
from pvar.estimators.forecast.conditions import read_conditions

# A.r is 1.5 in the first two months, and B.x is -2 in the third.
EXPECTED = {(1, 1, 1.5), (1, 2, 1.5), (2, 3, -2.0)}
FILES = {
    "spans.csv": "series,from,to,level\nA.r,2020-01,2020-02,1.5\nB.x,3,3,-2\n",
    "long.csv": "date,country,variable,value\n2020M1,A,r,1.5\nFeb 2020,A,r,1.5\n2020-03,B,x,-2\n",
    "steps.tsv": "Step\tSeries\tLevel\tNote\n1\ta.R\t1.5\tup\n2\tA.r\t1.5\t\n3\tB.x\t-2\t\n",
    "wide.csv": "date,A.r,B.x\n2020-01,1.5,\n2020-02,1.5,NA\n2020-03,,-2\n",
    "underscores.csv": "step,A_r,B_x\n1,1.5,\n2,1.5,\n3,,-2\n",
    "excel.csv": "\ufeffseries;from;to;level\nA.r;01/01/2020;01/02/2020;1,5\n"
    "B.x;01/03/2020;01/03/2020;-2\n",
    "dotted.csv": "series;from;to;level;Remarks\nA.r;01.01.2020;01.02.2020;1,5;up\n"
    "B.x;01.03.2020;01.03.2020;-2;\n",
    "corner.csv": ",A.r,B.x\n2020-01,1.5,\n2020-02,1.5,\n2020-03,,-2\n",
    "american.csv": "series,from,to,level\nA.r,1/1/2020,2/1/2020,1.5\nB.x,3/1/2020,3/1/2020,-2\n",
    "entries.yaml": "name: Test\nconditions:\n- {series: A.r, from: 2020-01, to: 2, level: 1.5}\n"
    "- series: B.x\n  step: 3\n  level: -2\n",
    "paths.yml": "A.r: [1.5, 1.5]\nB.x:\n  2020-03: -2\n",
    "list.json": '[{"series": "A.r", "from": 1, "level": [1.5, 1.5]},\n'
    ' {"series": "B.x", "from": 1, "level": [null, null, -2]}]',
}


def cells(source, panel, horizon=12):
    return {(c.column, c.step, c.value) for c in read_conditions(source, panel, horizon)}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_every_shape_of_file_gives_the_same_conditions(fit, tmp_path, name, encoding):
    (tmp_path / name).write_text(FILES[name], encoding, newline="\r\n")
    assert cells(tmp_path / name, fit.panel) == EXPECTED


def test_frames_and_workbooks(fit, tmp_path):
    wide = pd.DataFrame(
        {("A", "r"): [1.5, 1.5, np.nan], ("B", "x"): [np.nan, np.nan, -2]},
        fit.panel.future_dates(3),
    )
    assert cells(wide, fit.panel) == EXPECTED
    assert cells({"A.r": wide["A", "r"], ("B", "x"): {3: -2}}, fit.panel) == EXPECTED
    wide.to_timestamp().to_excel(tmp_path / "two_headers.xlsx")
    assert cells(tmp_path / "two_headers.xlsx", fit.panel) == EXPECTED


def test_a_scenarios_own_conditions_can_be_given_back(fit):
    scenario = fit.scenario({"A.r": {"from": 1, "to": 2, "offset": 0.1}}, 3, paths=50)
    again = fit.forecast(3, conditions=scenario.conditions, paths=50)
    assert again.paths.equals(scenario.forecast.paths)


def test_yaml_keeps_norway(frame, tmp_path):
    (tmp_path / "s.yaml").write_text("- {country: NO, variable: r, step: 1, offset: 1}")
    (condition,) = read_conditions(tmp_path / "s.yaml", Panel(frame.rename(columns={"B": "NO"})), 3)
    assert (condition.column, condition.offset) == (3, True)


@pytest.mark.parametrize(
    ("frequency", "date", "step"),
    [("Y", "2021", 2), ("Q", "2020Q3", 3), ("B", "2020-01-06", 4), ("W-TUE", "2020-01-16", 2)],
)
def test_dates_at_other_frequencies(frame, frequency, date, step):
    calendar = pd.period_range if frequency in "YQ" else pd.date_range
    panel = Panel(frame.set_axis(calendar(end="2019-12-31", periods=240, freq=frequency)))
    assert cells({"A.x": {date: 1}}, panel) == {(0, step, 1)}


def test_a_weekend_in_daily_data(frame):
    panel = Panel(frame.set_axis(pd.bdate_range(end="2019-12-31", periods=240)))
    with pytest.raises(InputError, match=r"no data\. Give another day, or a step"):
        cells({"A.x": {"2020-01-04": 1}}, panel)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "series,step,level\nA.rr,1,1",
            "row 2 of s.csv: Unknown series 'A.rr'. Did you mean 'A.r'",
        ),
        ("series,date,level\nA.r,2021-01,1", r"outside the horizon.*2020-12 \(step 12\). Raise"),
        ("series,date,level\nA.r,2019-12,1", "outside the horizon.*Only later"),
        ("series,step,level\nA.r,0,1", "Steps count from 1"),
        ("series,date,level\nA.r,2021Q1,1", "Raise the horizon to 15"),
        ("series,step,lower,upper\nA.r,1,2,1", "Swap them"),
        ("series,step,level,upper\nA.r,1,2,3", "has level and upper"),
        ("series,step,level,sd\nA.r,1,2,-1", "zero or more"),
        ("series,step,lower,sd\nA.r,1,2,1", "a range has an sd"),
        ("series,step,level,units\nA.r,1,2,dollars", "row 2 of s.csv: Unknown units"),
        ("series,date,level\nA.r,02/03/2020,1", "day or its month first"),
        ("series,date,level\nA.r,soon,1", "'soon' is not a date"),
        ("series,from,to,level\nA.r,3,2,1", "before it starts"),
        ("series,from,to,level\nA.r,3,,1", "`from` has no `to`"),
        ("series,step,level,offset\nA.r,1,1,1", "has level and offset"),
        ("series,step,level\nA.r,1,high", r"'high' .*row 2.* is not a number"),
        ("series,step,level\nA.r,1,NaN\nA.x,1,1", "row 2 of s.csv has none"),
        ("series,step,levl\nA.r,1,1", "Did you mean 'level'"),
        ("series,level\nA.r,1", "one of date, step, from"),
        (
            "series,from,to,level\nA.r,1,3,1\nA.r,3,4,2",
            "2020-03: row 3 of s.csv sets A.r to 2, but",
        ),
    ],
)
def test_mistakes_in_a_table(fit, tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        fit.scenario(tmp_path / "s.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "No entries"),
        ("- {series: A.r, step: 1, level: nan}", "level has no value"),
        ("conditions: []", "fixes no value"),
        ("A.r: [1]\nA.r: [2]", "line 2: 'A.r' is given twice"),
        ("A.r: [1", "not valid YAML"),
        ("A.r: [1,5]\nB.x: {from: 1, to: 3, level: [1, 2]}", "2 values for the 3 periods"),
        ("horizon: 3\nconditions: {A.r: [1]}", "Unknown key"),
        ("- {series: A.r, step: [1, 2], level: 1}", "step must be a single"),
    ],
)
def test_mistakes_in_yaml(fit, tmp_path, text, message):
    (tmp_path / "s.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        fit.scenario(tmp_path / "s.yaml")


@pytest.mark.parametrize("name", ["absent.csv", "absent.yaml"])
def test_a_missing_file(fit, tmp_path, name):
    with pytest.raises(InputError, match=name):
        fit.scenario(tmp_path / name)
