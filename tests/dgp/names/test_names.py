"""One resolver for the names in every setting, and the example panel."""

import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.estimators.forecast.conditions import read_conditions
from pvar.experiments.common.charted import charted_series

PANEL = pvar.example()


@pytest.mark.parametrize(
    "name", ["US.cpi", "us.CPI", "United States.cpi", "US_cpi", "USA_cpi", ("US", "cpi")]
)
def test_a_series_is_found_under_any_spelling_of_its_country(name):
    assert PANEL.labels[PANEL.locate(name)] == "USA.cpi"
    (condition,) = read_conditions({name: [1.0]}, PANEL, 3)
    assert PANEL.labels[condition.column] == "USA.cpi"


def test_countries_and_patterns_take_other_spellings():
    assert PANEL.names.country("uk") == "GBR"
    assert PANEL.names.find("DE", "country", "series") == [5, 6, 7, 8, 9]
    assert charted_series(PANEL, ["US.*ir", "JP.eq", "OIL"]) == [
        ("USA", "stir"),
        ("USA", "ltir"),
        ("JPN", "eq"),
        ("global", "oil"),
    ]


def test_exact_spellings_come_before_codes():
    columns = pd.MultiIndex.from_tuples([("US", "r"), ("US", "R"), ("USA", "r"), ("CAN", "ca")])
    panel = pvar.Panel(pd.DataFrame(np.eye(4), range(2000, 2004), columns))
    assert [panel.locate(name) for name in ("US.r", "US.R", "USA.r", "CA")] == [0, 1, 2, 3]
    with pytest.raises(pvar.InputError, match="Unknown series"):
        panel.locate("United States.r")


@pytest.mark.parametrize("name", ["GER", "GER.cpi", "Germny"])
def test_a_country_is_suggested_by_its_name_and_never_by_a_similar_code(name):
    with pytest.raises(pvar.InputError, match=r"in important.*Did you mean 'DEU"):
        PANEL.names.find(name, "country", "series", setting="important")
    with pytest.raises(pvar.InputError) as error:
        PANEL.select(range(15, 20)).names.find(name)
    assert "mean 'GBR" not in str(error.value)


def test_a_slip_in_the_variable_is_suggested_for_the_same_country():
    with pytest.raises(pvar.InputError, match=r"Did you mean 'GBR\.stir'"):
        PANEL.locate("UK.stirr")


def test_the_example_says_that_it_is_simulated():
    assert "simulated" in repr(PANEL)
    assert "simulated" in PANEL.window("2010-12").notices[0]
    assert PANEL.digest() == pvar.example().digest()
    assert PANEL.frequency == "monthly"
