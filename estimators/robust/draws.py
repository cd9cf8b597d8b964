"""Keeping a chain's draws, and turning them into the parts of a posterior."""

from dataclasses import fields
from typing import Any

import numpy as np

from pvar.estimators.posterior.abroad import AbroadDraws
from pvar.estimators.posterior.blocks import Block
from pvar.estimators.posterior.factors import FactorDraws
from pvar.estimators.posterior.memory import MemoryDraws
from pvar.estimators.robust.model import Model
from pvar.estimators.robust.regressors import ABSENT
from pvar.estimators.system.identities import Identities
from pvar.estimators.system.volatility import Volatility


class Draws:
    """Every array has the draws along its first axis, and stands in the model's units."""

    def __init__(self, model: Model, count: int) -> None:
        self.model, self.count, self.taken = model, count, 0
        self.arrays: dict[Any, np.ndarray] = {}

    def keep(self, usual: np.ndarray, law: Volatility) -> None:
        """Take the chain's present state, with the summary of its shocks' sizes."""
        chain = self.model.chain
        state = dict[Any, np.ndarray](enumerate(chain.coefficients.values())) | vars(law)
        state |= {"usual": usual, "loadings": chain.factors.loadings}
        links, strengths = chain.links.entries()
        state["links"] = np.vstack([links, chain.leaders.links]).T
        state["strengths"] = np.vstack([strengths, chain.leaders.strengths]).T
        for name, value in state.items():
            if not self.taken:
                kind = np.int32 if name == "links" else np.float32
                self.arrays[name] = np.empty((self.count, *value.shape), kind)
            self.arrays[name][self.taken] = value
        self.taken += 1

    def watched(self) -> np.ndarray:
        """(equation, figure, draw): each equation's own level's coefficient, and its last fit."""
        parts = []
        for number, group in enumerate(self.model.groups):
            drawn, seen = self.arrays[number], self.model.sample.seen[group.equations]
            last = group.x[
                np.arange(len(seen)), :, seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
            ]
            parts.append(
                np.stack(
                    [drawn[..., group.first_source].T, np.einsum("dej,ej->ed", drawn, last)], 1
                )
            )
        return np.concatenate(parts)

    def posterior_parts(self) -> dict[str, Any]:
        """The fields of a `FittedModel`, in the design's units."""
        model, design = self.model, self.model.design
        variance, factors = self._covariance()
        blocks, slots = self._empty_blocks(variance)
        averages = {variable: place for place, variable in enumerate(model.averages.levels)}
        abroad = np.zeros((self.count, design.count, design.lags, len(averages)), np.float32)
        terms = model.structure.memory
        memory = np.zeros((self.count, len(terms.period), design.count), np.float32)
        columns, values, shifts = self._links()
        unit = model.sample.unit
        for number, group in enumerate(model.groups):
            known, remembered, on_lags = group.unpacked(self.arrays.pop(number))
            memory[..., group.equations] = remembered.swapaxes(1, 2)
            for row, equation in enumerate(group.equations):
                drawn, place = slots[equation]
                drawn[0] = known[:, row, 0] * unit[equation] + shifts[:, equation]
                drawn[place[design.layout.term_columns]] = known[:, row, 1:].T * unit[equation]
                for source, slopes in zip(group.sources, on_lags, strict=True):
                    if source.series is None:
                        abroad[:, equation, :, averages[source.variable]] = (
                            slopes[:, row, 1:] * unit[equation]
                        )
                    elif (series := source.series[row]) != ABSENT:
                        at = place[
                            design.layout.columns(series, range(source.first, 1 + design.lags))
                        ]
                        drawn[at] += slopes[:, row, source.first :].T * (
                            unit[equation] / unit[series]
                        )
        variable = np.array([averages.get(each, 0) for each in design.variable_of.tolist()])
        foreign = AbroadDraws(design.country_of, variable, self._weights(), abroad, columns, values)
        identities = design.identities()
        return {
            "blocks": blocks,
            "identities": identities,
            "abroad": foreign,
            "medians": self._medians(blocks, foreign, identities),
            "factors": factors,
            "memory": MemoryDraws(*terms, memory) if len(terms.period) else None,
            "volatility": self._volatility(),
        }

    def _empty_blocks(
        self, variance: np.ndarray
    ) -> tuple[list[Block], dict[int, tuple[np.ndarray, np.ndarray]]]:
        """A block for each country; and each equation's draws in it, with each regressor's slot."""
        model, design, layout = self.model, self.model.design, self.model.design.layout
        needed = {equation: [layout.term_columns] for equation in model.equations.tolist()}
        for group in model.groups:
            for source in group.sources:
                for equation, series in zip(
                    group.equations, () if source.series is None else source.series, strict=False
                ):
                    if series != ABSENT:
                        needed[equation].append(
                            layout.columns(series, range(source.first, 1 + design.lags))
                        )
        blocks, slots = [], dict[int, tuple[np.ndarray, np.ndarray]]()
        home = np.where(model.endogenous, design.country_of[model.equations], -1)
        for country in np.unique(home):
            equations = np.sort(model.equations[home == country])
            columns = np.unique(
                np.concatenate([part for each in equations for part in needed[each]])
            )
            drawn = np.zeros((len(equations), 1 + len(columns), self.count), np.float32)
            none = np.empty((0, layout.size), np.float32)
            blocks.append(Block(equations, columns, none, drawn, variance[equations]))
            place = 1 + columns.searchsorted(np.arange(layout.size))
            slots |= {
                equation: (each, place)
                for equation, each in zip(equations.tolist(), drawn, strict=True)
            }
        return blocks, slots

    def _covariance(self) -> tuple[np.ndarray, FactorDraws | None]:
        """(series, draw): the errors' usual variances; and how they are shared."""
        model, count = self.model, self.model.design.count
        index, rows = model.chain.factors.index, model.equations
        own, shared = np.hsplit(self.arrays["usual"], [len(rows)])
        loadings = self.arrays["loadings"] * np.sqrt(np.pad(shared, ((0, 0), (0, 1)))[:, index])
        total = own + (loadings**2).sum(axis=2)

        def by_series(values: np.ndarray) -> np.ndarray:
            whole = np.zeros((len(values), count, *values.shape[2:]), values.dtype)
            whole[:, rows] = values
            return whole

        variance = (by_series(total) * model.sample.unit**2).T.astype(np.float32)
        if not shared.size:
            return variance, None
        places = by_series(np.maximum(index, 0)[None])[0]
        shares = by_series(loadings / np.sqrt(total)[..., None]), by_series(own / total)
        return variance, FactorDraws(places, *shares, np.empty((count, 0)), 0.0)

    def _volatility(self) -> Volatility | None:
        model, count = self.model, self.model.design.count
        if not (model.parts.heavy_tails or model.parts.volatility):
            return None
        factors = len(model.chain.factors.values)
        shocks, whole = np.append(model.equations, count + np.arange(factors)), {}
        for name in (field.name for field in fields(Volatility)):
            drawn, neutral = self.arrays[name], {"degrees": np.inf, "edge": 1}.get(name, 0)
            whole[name] = np.full((*drawn.shape[:-1], count + factors), neutral, np.float32)
            whole[name][..., shocks] = drawn
        return Volatility(**whole)

    def _links(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The `columns` and `values` of `AbroadDraws`, and what the links add to the constants."""
        model, design, unit = self.model, self.model.design, self.model.sample.unit
        links, rows = np.maximum(self.arrays["links"], 0), model.equations
        sizes = self.arrays["strengths"] / model.link_spread[links] * unit[rows, None]
        single, lag = np.divmod(links, design.lags)
        series = model.singles[single]
        columns = np.zeros((self.count, design.count, 2 * links.shape[2]), np.int32)
        values, shifts = np.zeros(columns.shape, np.float32), np.zeros(columns.shape[:2])
        # A source's first regressor is its last level, and each other one is the gap of two lags.
        columns[:, rows] = np.dstack([np.maximum(lag - 1, 0), lag]) * design.count + np.tile(
            series, 2
        )
        values[:, rows] = np.dstack([sizes, -sizes * (lag > 0)]) / np.tile(unit[series], 2)
        shifts[:, rows] = -(sizes * model.link_origin[links]).sum(axis=2)
        return columns, values, shifts

    def _weights(self) -> np.ndarray:
        """(country, series): the averages' weights, with a copy's on the series it is tied to."""
        design = self.model.design
        weights = self.model.averages.weights / self.model.sample.unit
        for copy in np.flatnonzero(design.ties != np.arange(design.count)):
            if design.variable_of[copy] == design.variable_of[design.ties[copy]]:
                weights[:, design.ties[copy]] += weights[:, copy]
                weights[:, copy] = 0
        return weights.astype(np.float32)

    def _medians(
        self, blocks: list[Block], abroad: AbroadDraws, identities: Identities
    ) -> np.ndarray:
        design = self.model.design
        medians = np.zeros((design.count, design.layout.size), np.float32)
        for block in blocks:
            medians[np.ix_(block.equations, block.columns)] = np.median(
                block.coefficients[:, 1:], axis=2
            )
        medians[np.ix_(identities.equations, identities.columns)] = identities.weights
        medians = np.ascontiguousarray(design.layout.by_lag(medians))
        abroad.add_medians(medians[:, 1:])
        return medians
