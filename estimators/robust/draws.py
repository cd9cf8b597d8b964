"""Keeping a chain's draws, and turning them into the parts of a posterior."""

from dataclasses import fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pvar.estimators.kernels.links import Slots
from pvar.estimators.numerics.quantiles import quantiles_of
from pvar.estimators.numerics.threads import map_threads
from pvar.estimators.posterior.abroad import AbroadDraws
from pvar.estimators.posterior.blocks import Block
from pvar.estimators.posterior.factors import FactorDraws
from pvar.estimators.posterior.memory import MemoryDraws
from pvar.estimators.robust.model import Model
from pvar.estimators.robust.regressors import ABSENT, Source
from pvar.estimators.system.identities import Identities
from pvar.estimators.system.volatility import Volatility


class _Keys(NamedTuple):
    """(series,): each equation's first row and its block; (block, 1 + regressor): later rows."""

    starts: np.ndarray
    home: np.ndarray
    places: np.ndarray

    def rows(self, equations: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Those of some regressors (..., equation); the intercept is −1."""
        return self.starts[equations] + self.places[self.home[equations], 1 + columns]


class Draws:
    """Every array has the draws along its first axis, and stands in the model's units."""

    def __init__(self, model: Model, count: int) -> None:
        self.model, self.count, self.taken = model, count, 0
        self.arrays: dict[str, np.ndarray] = {}

    def keep(self) -> None:
        """Take the chain's present state."""
        chain = self.model.chain
        state = chain.sizes.kept(self.model.sample.edge) | chain.links.slots._asdict()
        state |= {"a": chain.coefficients.a, "loadings": chain.factors.loadings}
        state |= {"leaders": chain.leaders.links, "led": chain.leaders.strengths}
        for name, value in state.items():
            if not self.taken:
                kind = np.int32 if value.dtype.kind == "i" else np.float32
                self.arrays[name] = np.empty((self.count, *value.shape), kind)
            self.arrays[name][self.taken] = value
        self.taken += 1

    @cached_property
    def _by_group(self) -> list[np.ndarray]:
        """(draw, equation, regressor): each group's coefficients."""
        return self.model.chain.coefficients.by_group(self.arrays.pop("a"))

    def watched(self) -> np.ndarray:
        """(equation, figure, draw): each equation's own level's coefficient, and its last fit."""
        parts = []
        for group, drawn in zip(self.model.groups, self._by_group, strict=True):
            seen = self.model.sample.seen[group.equations]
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
        usual, law = model.chain.sizes.summary(self.arrays, model.sample.edge)
        variance, factors = self._covariance(usual)
        blocks, table, keys = self._empty_blocks(variance)
        averages = {variable: place for place, variable in enumerate(model.averages.levels)}
        abroad = np.zeros((len(averages), design.lags, design.count, self.count), np.float32)
        terms, unit = model.structure.memory, model.sample.unit
        memory = np.zeros((len(terms.period), design.count, self.count), np.float32)
        columns, values, shifts = self._links()

        def unpack(number: int) -> None:
            group = model.groups[number]
            equations, scale = group.equations, unit[group.equations, None]
            known, memory[:, equations], on_lags = group.unpacked(self._by_group[number])
            known = known * scale
            known[0] += shifts[:, equations].T
            table[keys.rows(equations, np.append(-1, design.layout.term_columns)[:, None])] = known
            for source, slopes in zip(group.sources, on_lags, strict=True):
                if source.series is None:
                    abroad[averages[source.variable], :, equations] = slopes.swapaxes(0, 1)
                    continue
                has, wanted = self._columns(source)
                slopes = slopes[:, has] * (scale[has] / unit[source.series[has], None])
                table[keys.rows(equations[has], wanted)] += slopes

        list(map_threads(unpack, range(len(model.groups)), model.workers))
        abroad *= unit[:, None].astype(np.float32)
        on_averages, on_memory = abroad.T.copy(), np.moveaxis(memory, -1, 0).copy()
        variable = np.array([averages.get(each, 0) for each in design.variable_of.tolist()])
        foreign = AbroadDraws(
            design.country_of, variable, self._weights(), on_averages, columns, values
        )
        identities = design.identities()
        return {
            "blocks": blocks,
            "identities": identities,
            "abroad": foreign,
            "medians": self._medians(blocks, foreign, identities),
            "factors": factors,
            "memory": MemoryDraws(*terms, on_memory) if len(terms.period) else None,
            "volatility": self._volatility(law),
        }

    def _columns(self, source: Source) -> tuple[np.ndarray, np.ndarray]:
        """Which of a group's equations have this series, and (lag, those) its regressors."""
        assert source.series is not None
        has, layout = source.series != ABSENT, self.model.design.layout
        lags = range(source.first, 1 + layout.lags)
        return has, layout.columns(source.series[has], lags).reshape(len(lags), -1)

    def _empty_blocks(self, variance: np.ndarray) -> tuple[list[Block], np.ndarray, _Keys]:
        """A block for each country, the table (row, draw) that holds them all, and its keys."""
        model, layout = self.model, self.model.design.layout
        home = np.full(layout.series, -2)
        home[model.equations] = np.where(
            model.endogenous, model.design.country_of[model.equations], -1
        )
        needed = np.zeros((home.max() + 2, layout.size), bool)
        needed[:, layout.term_columns] = True
        for group in model.groups:
            for source in group.sources:
                if source.series is not None:
                    has, wanted = self._columns(source)
                    needed[home[group.equations[has]], wanted] = True
        # The intercept is a first column.
        places = np.cumsum(np.insert(needed, 0, True, axis=1), axis=1, dtype=np.int32) - 1
        order = np.sort(model.equations)[np.argsort(home[home >= -1], kind="stable")]
        widths, starts = places[home[order], -1] + 1, np.zeros(layout.series, int)
        starts[order] = np.cumsum(widths) - widths
        table, blocks = np.zeros((widths.sum(), self.count), np.float32), []
        for country in dict.fromkeys(home[order].tolist()):
            equations, columns = np.flatnonzero(home == country), np.flatnonzero(needed[country])
            rows = table[starts[equations[0]] :][: len(equations) * (1 + len(columns))]
            drawn = rows.reshape(len(equations), -1, self.count)
            none = np.empty((0, layout.size), np.float32)
            blocks.append(Block(equations, columns, none, drawn, variance[equations]))
        return blocks, table, _Keys(starts, home, places)

    def _covariance(self, usual: np.ndarray) -> tuple[np.ndarray, FactorDraws | None]:
        """(series, draw): the errors' usual variances; and how they are shared."""
        model, count = self.model, self.model.design.count
        index, rows = model.chain.factors.index, model.equations
        own, shared = np.hsplit(usual, [len(rows)])
        loadings = self.arrays.pop("loadings")
        loadings *= np.sqrt(np.pad(shared, ((0, 0), (0, 1)))).take(index, axis=1)
        total = own + np.einsum("des,des->de", loadings, loadings)
        loadings /= np.sqrt(total)[..., None]

        def by_series(values: np.ndarray) -> np.ndarray:
            whole = np.zeros((len(values), count, *values.shape[2:]), values.dtype)
            whole[:, rows] = values
            return whole

        variance = (by_series(total) * model.sample.unit**2).T.astype(np.float32)
        if not shared.size:
            return variance, None
        places = by_series(np.maximum(index, 0)[None])[0]
        shares = by_series(loadings), by_series(own / total)
        return variance, FactorDraws(places, *shares, np.empty((count, 0)), 0.0)

    def _volatility(self, law: Volatility) -> Volatility | None:
        model, count = self.model, self.model.design.count
        if not (model.parts.heavy_tails or model.parts.volatility):
            return None
        factors = len(model.chain.factors.values)
        shocks, whole = np.append(model.equations, count + np.arange(factors)), {}
        for name in (field.name for field in fields(Volatility)):
            drawn, neutral = getattr(law, name), {"degrees": np.inf, "edge": 1}.get(name, 0)
            whole[name] = np.full((*drawn.shape[:-1], count + factors), neutral, np.float32)
            whole[name][..., shocks] = drawn
        return Volatility(**whole)

    def _links(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The `columns` and `values` of `AbroadDraws`, and what the links add to the constants."""
        model, design, unit = self.model, self.model.design, self.model.sample.unit
        arrays, rows = self.arrays, model.equations
        sparse = model.chain.links.entries(Slots(*(arrays[name] for name in Slots._fields)))
        links = [*sparse[0].swapaxes(0, 1), arrays["leaders"]]
        strengths = [*sparse[1].swapaxes(0, 1), arrays["led"]]
        # A source's first regressor is its last level, and each other one is the gap of two lags.
        single, lag = np.divmod(np.arange(len(model.link_spread)), design.lags)
        series = model.singles[single]
        places = np.array([np.maximum(lag - 1, 0), lag]) * design.count + series
        signs = np.array([np.ones(len(lag)), -1.0 * (lag > 0)]) / unit[series]
        columns = np.zeros((self.count, design.count, 2, len(links)), np.int32)
        values, shifts = np.zeros(columns.shape, np.float32), np.zeros(columns.shape[:2])
        for entry, (link, strength) in enumerate(zip(links, strengths, strict=True)):
            draw, row = np.nonzero(strength)
            used, equation = link[draw, row], rows[row]
            size = strength[draw, row] / model.link_spread[used] * unit[equation]
            columns[draw, equation, :, entry] = places.T[used]
            values[draw, equation, :, entry] = size[:, None] * signs.T[used]
            shifts[draw, equation] -= size * model.link_origin[used]
        return columns.reshape(*shifts.shape, -1), values.reshape(*shifts.shape, -1), shifts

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
            drawn = np.moveaxis(block.coefficients[:, 1:], 2, 0)
            medians[np.ix_(block.equations, block.columns)] = quantiles_of(drawn, [0.5])[0]
        medians[np.ix_(identities.equations, identities.columns)] = identities.weights
        medians = np.ascontiguousarray(design.layout.by_lag(medians))
        abroad.add_medians(medians[:, 1:])
        return medians
