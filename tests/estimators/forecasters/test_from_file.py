import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pvar

DATES = pd.period_range(end="2019Q4", periods=8, freq="Q")
PANEL = pvar.Panel(pd.DataFrame(np.arange(16.0).reshape(8, 2), DATES, ["USA.gdp", "DEU.gdp"]))
LOW, HIGH = stats.norm(2, 0.5).ppf([0.05, 0.95])
HEAD = "origin,series,horizon,mean,sd"


def read(tmp_path, *lines):
    (path := tmp_path / "theirs.csv").write_text("\n".join(lines))
    return pvar.estimator("from_file", path=path).predict(PANEL, 2, 100, 0)


@pytest.mark.parametrize(
    "lines",
    [
        [HEAD, "2019Q4,DEU.gdp,2,2,0.5", "2019Q3,DEU.gdp,2,9,9", "2019Q4,FRA.gdp,2,9,9"],
        ["Origin;Country;Variable;Date;Mean;SD", "2019-12-31;Germany;GDP;2020-06-30;2,0;0,5"],
        ["origin,series,horizon,date,q95,q05", f"2019Q4,DE.gdp,2,2020Q2,{HIGH},{LOW}"],
        ["origin,series,horizon,0.05,median,0.95", f"2019Q4,DEU.gdp,2,{LOW},2,{HIGH}"],
        ["cutoff,unique_id,ds,5%,95%", f"2019Q4,DEU.gdp,2020Q2,{LOW},{HIGH}"],
        [
            "origin,series,horizon,quantile,value",
            f"2019Q4,DEU.gdp,2,0.95,{HIGH}",
            f"2019Q4,DEU.gdp,2,0.05,{LOW}",
        ],
    ],
)
def test_each_layout_gives_the_same_normal_in_the_same_cell(tmp_path, lines):
    found = read(tmp_path, *lines).at([0.2, 0.99])
    np.testing.assert_allclose(found[:, 1, 1], stats.norm(2, 0.5).ppf([0.2, 0.99]))
    assert np.isnan(found).sum() == 6


def test_a_column_that_is_not_understood_is_named(tmp_path):
    with pytest.warns(pvar.PvarWarning, match="not used: lower"):
        found = read(tmp_path, "origin,series,h,lower,5e-1,0.9", "2019Q4,USA.gdp,1,1,2,3")
    assert list(found.levels) == [0.5, 0.9]


def test_draws_stay_joint_in_any_order_of_rows(tmp_path):
    rows = [
        "2019Q4,USA.gdp,1,2,5",
        "2019Q4,DEU.gdp,1,1,30",
        "2019Q4,USA.gdp,1,1,3",
        "2019Q4,DEU.gdp,1,2,50",
    ]
    long = read(tmp_path, "origin,series,horizon,draw,value", *rows)
    assert long[:, 0].tolist() == [[3, 30], [5, 50]]
    wide = ["origin,series,horizon,draw1,draw2", "2019Q4,DEU.gdp,1,30,50", "2019Q4,USA.gdp,1,3,5"]
    np.testing.assert_array_equal(read(tmp_path, *wide), long)


@pytest.mark.parametrize(
    ("lines", "code", "message"),
    [
        ([HEAD, "2019Q3,USA.gdp,1,2,1"], "missing", "no forecast from the origin 2019Q4"),
        ([HEAD, "2019Q4,FRA.gdp,1,2,1"], "missing", "none of the series USA.gdp"),
        ([HEAD, "2019Q4,USA.gdp,1,2,1", "2019Q4,DEU.gdp,1,,1"], "missing", "row 3, column 'mean'"),
        ([HEAD, "2019Q4,USA.gdp,1,2,1", "2019-Q4,USA.gdp,1,3,1"], "repeated", "rows 2, 3"),
        ([HEAD, "2019Q4,USA.gdp,1,2,1", "2019Q4,US.gdp,1,3,1"], "repeated", "US.gdp, USA.gdp"),
        ([HEAD, "2019-12,USA.gdp,1,2,1"], "misdated", "monthly but the panel is quarterly"),
        ([HEAD, "2019Q4,USA.gdp,0,2,1"], "misdated", "row 2.*horizon is 0"),
        ([HEAD, "2019Q4,USA.gdp,1.5,2,1"], "misdated", "horizon is 1.5"),
        ([f"{HEAD},date", "2019Q4,USA.gdp,1,2,1,2020Q2"], "misdated", "2020Q2 is not at horizon 1"),
        ([HEAD, "2019Q4,USA.gdp,1,2,-1"], "bad", "negative"),
        (["origin,series,horizon,mean", "2019Q4,USA.gdp,1,2"], "bad", "no forecast distribution"),
        (["date,series,mean,sd", "2019Q4,USA.gdp,1,2"], "bad", "needs the columns origin"),
        (["origin,series,h,q10,q90", "2019Q4,USA.gdp,1,3,2"], "bad", "fall as the level rises"),
        (["origin,series,h,q025,q975", "2019Q4,USA.gdp,1,2,3"], "bad", "such as q0.025"),
        (
            [
                "origin,series,h,draw,value",
                *(f"2019Q4,USA.gdp,{r},7" for r in ("1,1", "1,2", "2,1")),
            ],
            "missing",
            "USA.gdp at horizon 2 lacks some draws",
        ),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(tmp_path, lines, code, message):
    with pytest.raises(pvar.InputError, match=message) as refusal:
        read(tmp_path, *lines)
    assert refusal.value.code == f"{code}_forecast"
