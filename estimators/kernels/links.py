"""The hierarchical model's work on single foreign regressors: sparse links, and leaders.

Throughout, `candidates` is (regressor, T), padded, and −1 stands for none of them.
"""

from typing import NamedTuple

import numpy as np

from pvar.estimators.kernels.algebra import accumulate, add_multiple, add_product, dot, pick
from pvar.estimators.kernels.compile import inlined, kernel, lean
from pvar.estimators.kernels.factors import Errors, Move, make_move, move_law
from pvar.estimators.kernels.vectors import WIDTH, load, scratch, spread, store, total


class Slots(NamedTuple):
    """(slot, equation): the regressor in each, its coefficient, and its slope on the own level."""

    links: np.ndarray
    strengths: np.ndarray
    slopes: np.ndarray


class Shortlist(NamedTuple):
    """(equation, place): the regressors to choose from, and their slopes on the own level."""

    links: np.ndarray
    slopes: np.ndarray


@lean
def draw_links(
    errors: Errors,
    rows: tuple[int, int],
    candidates: np.ndarray,
    own: np.ndarray,
    variance: np.ndarray,
    odds: np.ndarray,
    shortlist: Shortlist,
    slots: Slots,
    uniform: np.ndarray,
    noise: np.ndarray,
    room: np.ndarray,
) -> None:
    """Redraw the slots of `rows`: empty, or one regressor with its strength integrated out.

    Args:
        own: (equation,), the regressor that an equation's candidates are made orthogonal to.
        variance: (regressor,), of the prior on each one's coefficient.
        odds: (equation,), of any one regressor against an empty slot.
        uniform, noise: (slot, equation), and room: (4, place).
    """
    doubts, means, chances, exponents = room[0], room[1], room[2], room[3]
    for i in range(*rows):
        shock, weight, level = errors.shocks[i], errors.weights[i], candidates[own[i]]
        none, changed = 0.0, True
        for slot in range(len(slots.links)):
            link = slots.links[slot, i]
            if link >= 0:
                strength, slope = slots.strengths[slot, i], slots.slopes[slot, i]
                _add_net(shock, strength, candidates[link], slope, level)
            # Most slots stay empty, and then the next one's odds are the same.
            if changed or link >= 0:
                for place in range(len(doubts)):
                    link, slope = shortlist.links[i, place], shortlist.slopes[i, place]
                    square, score = _net_products(candidates[link], slope, level, weight, shock)
                    doubts[place] = 1 / (square + 1 / variance[link])
                    means[place] = (link >= 0) * doubts[place] * score
                    chances[place] = (link >= 0) * odds[i] * np.sqrt(doubts[place] / variance[link])
                    exponents[place] = means[place] * score / 2
                none = accumulate(chances, exponents)
            link, strength, slope = -1, 0.0, 0.0
            place = pick(chances, none, uniform[slot, i])
            changed = place >= 0
            if changed:
                link, slope = shortlist.links[i, place], shortlist.slopes[i, place]
                strength = means[place] + np.sqrt(doubts[place]) * noise[slot, i]
                _add_net(shock, -strength, candidates[link], slope, level)
            slots.links[slot, i], slots.strengths[slot, i] = link, strength
            slots.slopes[slot, i] = slope


@inlined
def _net_products(
    values: np.ndarray, slope: float, level: np.ndarray, weight: np.ndarray, shock: np.ndarray
) -> tuple[float, float]:
    """Σ w x² and Σ w x u, for x = values − slope × level."""
    square = product = spread(0.0)
    for t in range(0, len(shock), WIDTH):
        net = load(values, t) - slope * load(level, t)
        weighted = load(weight, t) * net
        square, product = square + weighted * net, product + weighted * load(shock, t)
    return total(square), total(product)


@inlined
def _add_net(
    out: np.ndarray, weight: float, values: np.ndarray, slope: float, level: np.ndarray
) -> None:
    for t in range(0, len(out), WIDTH):
        store(out, t, load(out, t) + weight * (load(values, t) - slope * load(level, t)))


class Leader(NamedTuple):
    """One group's leader, whose effect on an equation that receives it is b × reach.

    Attributes:
        first: the row of the errors at which the group's equations start.
        sender: (regressor,). The regressors of one sender are foreign to the same equations.
        receives: (sender, equation), and odds: (sender,), of one of its regressors against none.
        variance, unlike: the prior's, of b and of a reach around one.
        links, strengths, reach: (equation,), and size: (1,), b.
    """

    first: int
    sender: np.ndarray
    receives: np.ndarray
    odds: np.ndarray
    variance: float
    unlike: float
    links: np.ndarray
    strengths: np.ndarray
    reach: np.ndarray
    size: np.ndarray


@kernel
def draw_leader(
    leader: Leader,
    errors: Errors,
    candidates: np.ndarray,
    move: Move,
    uniform: float,
    noise: np.ndarray,
) -> None:
    """Redraw the regressor with b and the factors' `move` integrated out, and then all three.

    Args:
        noise: (T + equation + 1,), standard normal.
    """
    (senders, count), periods = leader.receives.shape, candidates.shape[1]
    pulls, mean = scratch(count, periods, np.float32), scratch(1, periods, np.float32)[0]
    sums, room = scratch(3 * senders, periods, np.float32), np.empty((4, len(candidates)))
    _draw_leader(leader, errors, candidates, move, uniform, noise, pulls, mean, sums, room)


@lean
def _draw_leader(
    leader: Leader,
    errors: Errors,
    candidates: np.ndarray,
    move: Move,
    uniform: float,
    noise: np.ndarray,
    pulls: np.ndarray,
    mean: np.ndarray,
    sums: np.ndarray,
    room: np.ndarray,
) -> None:
    shocks, weights = errors.shocks[leader.first :], errors.weights[leader.first :]
    doubts, means, chances, exponents = room[0], room[1], room[2], room[3]
    count, periods = pulls.shape
    for i in range(count):
        add_multiple(shocks[i], leader.strengths[i], candidates[leader.links[i]])
    move_law(errors, move, leader.first, pulls, mean)
    _sum_by_sender(leader, shocks, weights, pulls, mean, sums)
    for link in range(len(candidates)):
        sender, squares = leader.sender[link], spread(0.0)
        for t in range(0, periods, WIDTH):
            value = load(candidates[link], t)
            squares += value * value * load(sums[3 * sender], t)
        score = dot(candidates[link], sums[3 * sender + 1])
        doubts[link] = 1 / (max(total(squares), 0) + 1 / leader.variance)
        means[link] = (leader.odds[sender] > 0) * doubts[link] * score
        chances[link] = leader.odds[sender] * np.sqrt(doubts[link] / leader.variance)
        exponents[link] = means[link] * score / 2
    link = pick(chances, accumulate(chances, exponents), uniform)
    sender, chosen = leader.sender[link], candidates[link]
    size = (link >= 0) * (means[link] + np.sqrt(doubts[link]) * noise[periods + count])
    add_product(mean, -size, chosen, sums[3 * sender + 2])
    make_move(errors, move, mean, noise[:periods])
    leader.size[0] = size
    for i in range(count):
        effect, square = size * leader.receives[sender, i], spread(0.0)
        product = square
        for t in range(0, periods, WIDTH):
            weighted = load(weights[i], t) * load(chosen, t)
            square += weighted * load(chosen, t)
            product += weighted * load(shocks[i], t)
        doubt = 1 / (effect**2 * total(square) + 1 / leader.unlike)
        reach = doubt * (effect * total(product) + 1 / leader.unlike)
        leader.reach[i] = reach + np.sqrt(doubt) * noise[periods + i]
        leader.links[i], leader.strengths[i] = link, effect * leader.reach[i]
        add_multiple(shocks[i], -leader.strengths[i], chosen)


@lean
def _sum_by_sender(
    leader: Leader,
    shocks: np.ndarray,
    weights: np.ndarray,
    pulls: np.ndarray,
    mean: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Three rows a sender: each period's information on b, its score, and b's pull on the move."""
    for sender in range(len(leader.receives)):
        for t in range(0, len(mean), WIDTH):
            information = score = pull = spread(0.0)
            for i in range(len(pulls)):
                reach = spread(leader.reach[i] * leader.receives[sender, i])
                weighted = reach * load(weights[i], t)
                information += weighted * reach
                score += weighted * load(shocks[i], t)
                pull += reach * load(pulls[i], t)
            store(sums[3 * sender], t, information - pull * pull)
            store(sums[3 * sender + 1], t, score - pull * load(mean, t))
            store(sums[3 * sender + 2], t, pull)
