"""The weights between a panel's countries, for foreign averages."""

import warnings
from typing import Any

import numpy as np

from pvar.common.errors import PvarWarning
from pvar.dgp.side.weights import link_weights
from pvar.estimators.design.design import Design


def trading_countries(design: Design) -> np.ndarray:
    """The numbers of the countries that share a variable with another. The rest need no weights."""
    return np.unique(design.country_of[np.bincount(design.variable_of)[design.variable_of] > 1])


def partner_weights(design: Design, source: Any) -> tuple[np.ndarray, list[str]]:
    """(country, partner), and notices. A global unit, as in global.oil, takes the others' mean.

    Args:
        source: what `link_weights` takes.
    """
    panel, trading = design.panel, trading_countries(design)
    links = np.zeros((len(panel.countries),) * 2)
    if not len(trading):
        return links, []
    if isinstance(source, np.ndarray) and set(source.shape) == {len(links)}:
        source = source[np.ix_(*[trading] * source.ndim)]
    names = [panel.countries[number] for number in trading]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PvarWarning)
        links[np.ix_(trading, trading)] = link_weights(source, names, panel.frame.index[-1].year)
    links[np.setdiff1d(design.country_of, trading)] = links.sum(axis=0)
    return links, [each.message.notice for each in caught if isinstance(each.message, PvarWarning)]
