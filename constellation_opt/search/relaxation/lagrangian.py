"""Lagrangian relaxation: the rows become prices, and each chain is then a shortest path.

A network has the rows A·z ≤ b on its nodes. Multipliers 0 ≤ λ_r ≤ price_r give node n the price
π_n = cost_n + Σ_r λ_r·a_rn. For any such λ, no schedule costs less than

    L(λ) = constant − λ·b + Σ_chains min_path (Σ_steps gap² + Σ_nodes π_n) + Σ_own min(0, π_n)

where the last sum is over the nodes of the rules' own variables. With windows, a contact may be
chosen without being on the path. A path then pays max(0, π_n), and the last sum is over all nodes.

L is concave, and A·z − b at the minimiser z is a subgradient. `kernels.paths.ascend` follows it.
Its step sizes fall geometrically, and are in each row's unit, so that they suit any scale of costs.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from constellation_opt.search.core import work
from constellation_opt.search.kernels.arrays import Ascent, OnPath
from constellation_opt.search.kernels.paths import ascend
from constellation_opt.search.relaxation.network import Network
from constellation_opt.support.arrays import Floats, Ints
from constellation_opt.support.clock import Clock


class Effort(NamedTuple):
    """The length of an ascent, and its step sizes in units of a typical gap's cost."""

    iterations: int
    first_step: float
    last_step: float


class AscentParams(NamedTuple):
    # A few long steps find the scale of the multipliers.
    coarse: Effort = Effort(100, 0.4, 0.05)
    # They get at most this share of the time, since the shorter steps give the bound.
    coarse_share: float = 0.25
    # This gives multipliers that are good enough to steer the other methods.
    medium: Effort = Effort(400, 0.1, 1e-3)
    # The first and last step without costs, where each multiplier is kept within its row's unit.
    refuting_steps: tuple[float, float] = (0.05, 0.002)
    # A row's momentum averages its excess over this share of an ascent's iterations. That evens
    # out the paths' jumps, and shows the slow drift of prices from one day to the next.
    memory_share: float = 0.02
    # It does so over at least and at most this many. Own variables swing with more than the least.
    memory: tuple[float, float] = (10.0, 100.0)
    # An ascent gives its bound at least this often, since it may already be enough.
    reports: int = 4
    # A chain's typical gap is drawn towards that of all chains, as if by this many more gaps.
    unit_prior: float = 3.0
    # A row's unit is at least this many times its multiplier, which shows what the row is worth.
    unit_per_multiplier: float = 2.0
    # It is less where one step would otherwise change the multiplier by more than this share.
    most_relative_step: float = 0.2


PARAMS = AscentParams()


@dataclass(frozen=True)
class Dual:
    """`bound` is L(`multiplier`) for the network. The other arrays have an entry for each node."""

    network: Network
    bound: float
    multiplier: Floats
    # The latest relaxed solution, which may overfill rows, and an average of about the last fifty.
    value: Floats
    average: Floats
    # The cost of a typical gap near each node: the unit of prices and temperatures.
    unit: Floats

    @property
    def path(self) -> OnPath:
        return np.rint(self.value).astype(np.int8)

    def row_units(self, unit: Floats, step: float = 0.0) -> Floats:
        """u_r = max(`row_units`, k·λ_r / max(1, |b_r|)), for these units and steps up to this size.

        A row can be worth many contacts, as where downlinks that many images need exclude each
        other. Its multiplier shows that, whatever the rows look like. A row with a large limit b_r
        is missed by many contacts at once, so each of them must count for less.
        """
        factor = PARAMS.unit_per_multiplier
        factor /= max(1.0, factor * step / PARAMS.most_relative_step)
        worth = self.multiplier / np.maximum(1.0, np.abs(self.network.coupling.limit))
        return np.maximum(row_units(self.network, unit), factor * worth)

    def moved_to(self, network: Network) -> "Dual":
        """The same multipliers as a start for another network, with no bound."""
        old, new = self.network.node_rows, network.node_rows
        multiplier = np.zeros(len(new.keys))
        there, here = old.shared_with(new)
        multiplier[here] = self.multiplier[there] / old.scale[there] * new.scale[here]

        def by_column(numbers: Floats, default: float) -> Floats:
            table = np.full(network.program.width + 1, default)
            table[self.network.column_of] = numbers
            return table[network.column_of]

        average = self.network.values(self.average)
        program, own = network.program, network.own_columns
        value = by_column(self.average, 0.0)
        value[len(value) - len(own) :] = np.clip(
            (average - program.lower)[own] / (program.upper - program.lower)[own], 0, 1
        )
        unit = by_column(self.unit, float(np.median(self.unit)) if len(self.unit) else 1.0)
        multiplier = np.minimum(multiplier, new.price)
        return Dual(network, -math.inf, multiplier, value, value.copy(), unit)


def solve_dual(network: Network, clock: Clock, start: Dual | None = None) -> Dual:
    """Ascend from the multipliers of `start`, or else from zero with a coarse ascent first."""
    if start is not None:
        return improve(start.moved_to(network), PARAMS.medium, clock)
    first, time = network.chains.first, network.chains.time
    share = spread_evenly(network)[network.is_contact].mean() if network.is_contact.any() else 1.0
    gaps = time[first[1:] - 1] / (share * (np.diff(first) - 2) + 1)
    half = np.full(len(network.column_of), 0.5)
    unit = _units(network, np.arange(len(gaps)), gaps**2)
    dual = Dual(network, -math.inf, np.zeros(len(network.coupling.limit)), half, half, unit)
    dual = improve(dual, PARAMS.coarse, clock.share(PARAMS.coarse_share))
    return improve(dual, PARAMS.medium, clock)


def improve(dual: Dual, effort: Effort, clock: Clock, enough: float = math.inf) -> Dual:
    """Go on with the ascent from these multipliers. It stops early once the bound is `enough`."""
    network, state, bound = dual.network, ascent_from(dual, effort), dual.bound
    for found in _ascending(network, state, effort, clock, bound - network.constant):
        if (bound := max(bound, found + network.constant)) >= enough:
            break
    chosen = np.flatnonzero(state.value[: network.chains.first[-1]])
    inner = network.is_contact[chosen][1:-1]
    gaps = np.maximum(0, network.chains.opens[chosen[1:]] - network.chains.time[chosen[:-1]])
    unit = _units(network, network.chain_of[chosen[1:-1]][inner], (gaps[:-1] * gaps[1:])[inner])
    unit = unit if inner.any() else dual.unit
    return Dual(network, bound, state.best, state.value, state.average, unit)


def refutes(network: Network, iterations: int, clock: Clock) -> bool:
    """Whether some multipliers prove that a network without costs has no schedule.

    Any schedule z has L(λ) ≤ λ·(A·z − b) ≤ λ·tolerance, so a greater L(λ) shows that none exists.
    """
    unit = row_units(network, np.ones(len(network.column_of)))
    state = _state(network, np.full(len(unit), 0.5), unit, ceiling=unit)
    effort = Effort(iterations, *PARAMS.refuting_steps)
    for bound in _ascending(network, state, effort, clock, -math.inf):
        if bound > state.best @ network.coupling.tolerance + 1e-9:
            return True
    return False


def spread_evenly(network: Network) -> Floats:
    """For each node, the value that it can take if each row's room is shared out evenly.

    share_n = min(1, min over rows with a_rn > 0 of (b_r − Σ_m min(0, a_rm)) / Σ_m max(0, a_rm))
    """
    rows, share = network.node_rows.rows, np.ones(len(network.column_of))
    room = rows.upper - rows.total(np.minimum(rows.value, 0))
    with np.errstate(over="ignore"):  # A row that nothing fills has no share to give.
        fraction = room / np.maximum(rows.total(np.maximum(rows.value, 0)), 1e-300)
    fills = rows.value > 0
    np.minimum.at(share, rows.column[fills], fraction[rows.row[fills]])
    return share


def row_units(network: Network, unit: Floats) -> Floats:
    """The likely size u_r of each row's multiplier, which scales its steps and its penalty.

    A row is in units of one contact, so its multiplier is about what one of its contacts is worth:

        u_r = geometric mean, over the row's contacts n, of unit_n · (relief_n if a_rn > 0, else 1)

    relief_n ≥ 1 is the most room, −a_sn, that n makes in any row s that contacts fill. A row with
    no contact must outweigh what its variables have at stake in their cost and in the other rows.
    It gets the least-squares solution of |a_rn|·u_r = stake_n:

        u_r = Σ_n |a_rn|·stake_n / Σ_n a_rn²,    stake_n = |cost_n| + Σ_{s with contacts} |a_sn|·u_s
    """
    rows, contact = network.node_rows.rows, network.is_contact[network.node_rows.rows.column]
    count, relief = rows.total(contact), np.ones(len(unit))
    # A contact that makes room for several others is worth as much as they are.
    np.maximum.at(
        relief, rows.column, -rows.value * (rows.most(rows.value * contact) > 0)[rows.row]
    )
    weight = unit[rows.column] * np.where(rows.value > 0, relief[rows.column], 1)
    units = np.exp(rows.total(np.log(weight) * contact) / np.maximum(count, 1))
    if (count == 0).any():
        size = np.abs(rows.value)
        stake = np.bincount(rows.column, size * (units * (count > 0))[rows.row], len(unit))
        # A variable with nothing at stake gets a small share of the greatest stake.
        stake = np.maximum(
            stake + np.abs(network.chains.cost), stake.max(initial=0) / max(1, len(unit))
        )
        mean = rows.total(stake[rows.column] * size) / np.maximum(rows.total(size**2), 1e-300)
        units = np.where((count > 0) | (mean == 0), units, mean)
    return units


def node_prices(network: Network, multiplier: Floats) -> Floats:
    """π = cost + Aᵀ·λ"""
    rows = network.node_rows.rows
    priced = np.bincount(rows.column, multiplier[rows.row] * rows.value, len(network.column_of))
    return priced + network.chains.cost


def phases(steps: int, chunk: int, clock: Clock) -> Iterator[tuple[float, float]]:
    """Successive parts of [0, 1], of `chunk` steps each. It skips ahead to end with the clock."""
    began, budget, done = clock.spent, clock.remaining, 0.0
    while done < 1:
        end = min(1.0, done + chunk / steps)
        yield done, end
        if clock.cancelled or (end >= 1):
            return
        used = (clock.spent - began) / budget if budget > 0 and not clock.stopped else 1.0
        done = max(end, min(used, 1 - chunk / steps))


def step_chunks(
    network: Network, effort: Effort, size: int, clock: Clock
) -> Iterator[tuple[Floats, float]]:
    """The step sizes of an ascent, a few at a time, and the memory of its momentum.

    Each step is charged as a pass of this size.
    """
    (iterations, first, last), price = effort, work.PASS * size
    chunk = int(np.clip(work.CHUNK / price, 1, max(1, iterations // PARAMS.reports)))
    share = 0.0 if len(network.own_columns) else PARAMS.memory_share
    memory = float(np.clip(share * min(iterations, clock.remaining / price), *PARAMS.memory))
    for low, high in phases(iterations, chunk, clock):
        clock.charge(price * chunk)
        yield first * (last / first) ** np.linspace(low, high, chunk), memory


def ascent_from(dual: Dual, effort: Effort) -> Ascent:
    network, unit = dual.network, dual.row_units(dual.unit, effort.first_step)
    state = _state(network, dual.multiplier, unit, network.coupling.price)
    state.value[:], state.average[:] = dual.value, dual.average
    return state


def _state(network: Network, start: Floats, unit: Floats, ceiling: Floats) -> Ascent:
    rows, nodes = len(start), len(network.column_of)
    return Ascent(
        multiplier=start.copy(),
        best=start.copy(),
        ceiling=ceiling,
        unit=unit,
        momentum=np.zeros(rows),
        spread=np.ones(rows),
        value=np.full(nodes, 0.5),
        average=np.full(nodes, 0.5),
    )


def _ascending(
    network: Network, state: Ascent, effort: Effort, clock: Clock, bound: float
) -> Iterator[float]:
    """Run the ascent in chunks, and yield the best bound after each."""
    for steps, memory in step_chunks(network, effort, network.size, clock):
        bound = ascend(network.chains, network.coupling, state, steps, memory, bound)
        yield bound


def _units(network: Network, chain: Ints, costs: Floats) -> Floats:
    """Each chain's geometric mean of these gap costs, drawn towards the mean of all.

    If the mean reward of a contact in the linear cost is greater, that is the unit instead.
    """
    chain, logs = chain[costs > 0], np.log(costs[costs > 0])
    count, prior, cost = len(network.chains.first) - 1, PARAMS.unit_prior, network.chains.cost
    units = np.zeros(len(cost))
    if len(logs):
        total = np.bincount(chain, logs, count) + prior * logs.mean()
        mean = np.exp(total / (np.bincount(chain, minlength=count) + prior))
        units[:] = np.exp(logs.mean())
        units[: len(network.chain_of)] = mean[network.chain_of]
    linear = -cost[network.is_contact] if len(logs) else np.abs(cost)
    earned = linear.clip(0).sum() / max(1, network.is_contact.sum())
    return np.maximum(units, earned) if earned or len(logs) else np.ones(len(cost))
