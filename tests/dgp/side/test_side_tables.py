"""Scenario, weight and group files have none of the panel reader's settings."""

import re

import pytest

from pvar.common.errors import InputError, PvarWarning
from pvar.dgp.side.groups import country_groups
from pvar.dgp.side.weights import read_country_values
from pvar.estimators.forecast.entries import read_entries


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("series,step,level\nUS.r,1,high\n", "'high'.*leave the cell empty"),
        ('series,step,level\nUS.r,1,"1,234"\n', "'1,234'.*decimal point"),
        ("US.r,1,2\nUS.r,2,3\nUS.r,3,4\n", "series,date,level"),
    ],
)
def test_a_scenario_is_given_remedies_that_it_can_follow(save, text, remedy):
    with pytest.raises(InputError, match=remedy) as error:
        read_entries(save(text, "scenario.csv"))
    assert not re.search("setting|=", str(error.value))


def test_so_are_notices_and_weights(save):
    with pytest.warns(PvarWarning, match="save the file as UTF-8"):
        read_entries(save("series,step,level\nTürkiye.r,1,2\n".encode("cp1252")))
    with pytest.raises(InputError, match="leave the cell empty"):
        read_country_values(save("country,gdp\nUS,much\nDE,2\nJP,3\n"), ["US", "DE"])


def test_no_matching_file_is_passed_over(save, tmp_path):
    save("country,group\nUS,West\n", "g1.csv")
    save("country,group\nJP,East\n", "g2.csv")
    assert country_groups(tmp_path / "g*.csv", ["US", "JP"]) == {"West": ["US"], "East": ["JP"]}
    with pytest.raises(InputError, match="matches 2 files"):
        read_entries(tmp_path / "g*.csv")
