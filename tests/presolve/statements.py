"""The same two rules, each stated in the ways that different modellers would state it.

`storage`: a contact records one image. A satellite holds 2, and relays one in 2 hours.
`overtime`: L2, plus 1e8 for each contact of a satellite above 8 in a day.

All statements of a rule admit the same schedules at the same cost.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

import constellation_opt as co
from constellation_opt.rules import Model, count, ready

CAPACITY, RELAY_SECONDS = 2, 7200
IMAGE_BYTES = 3_500_000_000
DAILY, PENALTY, DAY_SECONDS = 8, 1e8, 86_400


def _steps(m: Model) -> Iterator[tuple[int | None, int, float]]:
    """Each contact after its satellite's one before, with the images that can leave between."""
    for contacts in m.contacts_of_satellite.values():
        for k, l in pairwise([None, *contacts]):
            yield k, l, 0.0 if k is None else (m.time[l] - m.time[k]) / RELAY_SECONDS


def ready_recorder(m: Model) -> Any:
    return ready.recorder(CAPACITY, relay=3600 / RELAY_SECONDS)(m)


def free_bytes(m: Model) -> Any:
    """The other sign, and another unit."""
    disk = CAPACITY * IMAGE_BYTES
    m.free = pyo.Var(m.CONTACTS, domain=pyo.NonNegativeReals)
    for k, l, relayed in _steps(m):
        yield m.free[l] + IMAGE_BYTES * m.x[l] <= disk
        if k is not None:
            yield m.free[l] + IMAGE_BYTES * m.x[l] <= m.free[k] + IMAGE_BYTES * relayed


def sent_equalities(m: Model) -> Any:
    """A balance, with a variable for what has left."""
    m.aboard = pyo.Var(m.CONTACTS, bounds=(0, CAPACITY))
    m.sent = pyo.Var(m.CONTACTS, domain=pyo.NonNegativeReals)
    for k, l, relayed in _steps(m):
        before = 0 if k is None else m.aboard[k]
        yield m.aboard[l] == before - m.sent[l] + m.x[l]
        yield m.sent[l] <= relayed
        yield m.sent[l] <= before


def blocks(m: Model) -> Any:
    """A Block for each contact, with the levels before and after it."""

    def visit(block: Any, c: int) -> None:
        block.before = pyo.Var(domain=pyo.NonNegativeReals)
        block.after = pyo.Var(bounds=(0, CAPACITY))
        block.record = pyo.Constraint(expr=block.after == block.before + m.x[c])

    m.visit = pyo.Block(m.CONTACTS, rule=visit)
    for k, l, relayed in _steps(m):
        if k is not None:
            yield m.visit[k].after - m.visit[l].before <= relayed


def big_m(m: Model) -> Any:
    """The level on arrival, which has to leave room only if the contact is chosen."""
    m.queue = pyo.Var(m.CONTACTS, domain=pyo.NonNegativeReals)
    for k, l, relayed in _steps(m):
        yield m.queue[l] <= CAPACITY - 1 + 1000 * (1 - m.x[l])
        if k is not None:
            yield m.queue[l] >= m.queue[k] + m.x[k] - relayed


def switched_steps(m: Model) -> Any:
    """One row for a contact that is chosen and one for a contact that is not, each with a big M."""
    m.level = pyo.Var(m.CONTACTS, bounds=(0, CAPACITY))
    for k, l, relayed in _steps(m):
        yield m.level[l] >= 1 - 100 * (1 - m.x[l])
        if k is not None:
            yield m.level[l] >= m.level[k] - relayed + 1 - 100 * (1 - m.x[l])
            yield m.level[l] >= m.level[k] - relayed - 100 * m.x[l]


def finish_times(m: Model) -> Any:
    """No level, but the time by which all that is on board will have been relayed."""
    m.done = pyo.Var(m.CONTACTS)
    for k, l, _ in _steps(m):
        yield m.done[l] >= m.time[l] + RELAY_SECONDS * m.x[l]
        yield m.done[l] <= m.time[l] + RELAY_SECONDS * CAPACITY
        if k is not None:
            yield m.done[l] >= m.done[k] + RELAY_SECONDS * m.x[l]


def flows(m: Model) -> Any:
    """Four variables for each contact, in percent of the disk, with a share of the link's time."""
    image = 100 / CAPACITY
    m.arriving = pyo.Var(m.CONTACTS, bounds=(0, 100))
    m.leaving = pyo.Var(m.CONTACTS, bounds=(0, 100))
    m.inflow = pyo.Var(m.CONTACTS, domain=pyo.NonNegativeReals)
    m.duty = pyo.Var(m.CONTACTS, domain=pyo.UnitInterval)
    for k, l, relayed in _steps(m):
        yield m.inflow[l] == image * m.x[l]
        yield m.leaving[l] == m.arriving[l] + m.inflow[l]
        yield m.arriving[l] == (0 if k is None else m.leaving[k] - image * relayed * m.duty[l])


def _days(m: Model) -> list[list[int]]:
    days = defaultdict(list)
    for c in m.CONTACTS:
        days[m.satellite[c], m.time[c] // DAY_SECONDS].append(c)
    m.DAYS = pyo.RangeSet(0, len(days) - 1)
    return list(days.values())


def over_and_under(m: Model) -> Any:
    """A goal programme's equality, in which only one side has a price."""
    days = _days(m)
    m.over = pyo.Var(m.DAYS, domain=pyo.NonNegativeReals)
    m.under = pyo.Var(m.DAYS, domain=pyo.NonNegativeReals)
    m.penalty = pyo.Expression(expr=PENALTY * sum(m.over.values()))
    return [count(m, days[d]) - m.over[d] + m.under[d] == DAILY for d in m.DAYS]


def integer_slack(m: Model) -> Any:
    days = _days(m)
    m.over = pyo.Var(m.DAYS, domain=pyo.NonNegativeIntegers, bounds=(0, 1000))
    m.penalty = pyo.Expression(expr=PENALTY * sum(m.over.values()))
    return [m.over[d] >= count(m, days[d]) - DAILY for d in m.DAYS]


def defined_count(m: Model) -> Any:
    """Variables for each day's count and fine, and for the sum of the fines."""
    days = _days(m)
    m.made = pyo.Var(m.DAYS, domain=pyo.NonNegativeIntegers)
    m.fine = pyo.Var(m.DAYS, domain=pyo.NonNegativeReals)
    m.penalty = pyo.Var()
    for d in m.DAYS:
        yield m.made[d] == count(m, days[d])
        yield m.fine[d] >= PENALTY * (m.made[d] - DAILY)
    yield m.penalty == sum(m.fine.values())


def billed_contacts(m: Model) -> Any:
    """Each day is billed for its contacts, and at least for the allowance, which is refunded."""
    days = _days(m)
    m.billed = pyo.Var(m.DAYS)
    m.penalty = pyo.Expression(expr=PENALTY * (sum(m.billed.values()) - DAILY * len(days)))
    for d in m.DAYS:
        yield m.billed[d] >= DAILY
        yield m.billed[d] >= count(m, days[d])


def two_tariffs(m: Model) -> Any:
    """A day's contacts are split into those that are free and those that are paid for."""
    days = _days(m)
    m.included = pyo.Var(m.DAYS, bounds=(0, DAILY))
    m.paid = pyo.Var(m.DAYS, domain=pyo.NonNegativeReals)
    m.penalty = pyo.Expression(expr=PENALTY * sum(m.paid.values()))
    return [m.included[d] + m.paid[d] == count(m, days[d]) for d in m.DAYS]


def absolute_value(m: Model) -> Any:
    """max(0, e) as (e + |e|) / 2."""
    days = _days(m)
    m.distance = pyo.Var(m.DAYS)
    excess = [count(m, contacts) - DAILY for contacts in days]
    m.penalty = pyo.Expression(expr=PENALTY / 2 * (sum(excess) + sum(m.distance.values())))
    for d in m.DAYS:
        yield m.distance[d] >= excess[d]
        yield m.distance[d] >= -excess[d]


def rebates(m: Model) -> Any:
    """Every contact is paid for, and those within the allowance are paid back."""
    days = _days(m)
    m.refunded = pyo.Var(m.DAYS, bounds=(0, DAILY))
    m.penalty = pyo.Expression(expr=PENALTY * (sum(m.x.values()) - sum(m.refunded.values())))
    return [m.refunded[d] <= count(m, days[d]) for d in m.DAYS]


def bounded_total(m: Model) -> Any:
    """The objective has one variable, which is at least the sum of the fines."""
    days = _days(m)
    m.over = pyo.Var(m.DAYS, domain=pyo.NonNegativeReals)
    m.penalty = pyo.Var()
    yield from (count(m, days[d]) - m.over[d] <= DAILY for d in m.DAYS)
    yield m.penalty >= PENALTY * sum(m.over.values())


def _alone(rule: Callable[[Model], Any]) -> co.Rules:
    rules = co.Rules()
    rules.add(rule)
    return rules


def _penalised(rule: Callable[[Model], Any]) -> co.Rules:
    rules = co.Rules(objective="l2")
    rules.add(rule)

    @rules.set_objective
    def cost(m: Model) -> Any:
        return pyo.Objective(expr=m.measure + m.penalty, sense=pyo.minimize)

    return rules


_STORAGE = [ready_recorder, free_bytes, sent_equalities, blocks, big_m, switched_steps]
_STORAGE += [finish_times, flows]
_OVERTIME = [over_and_under, integer_slack, defined_count, billed_contacts, two_tariffs]
_OVERTIME += [absolute_value, rebates, bounded_total]

STATEMENTS: dict[str, dict[str, Callable[[], co.Rules]]] = {
    "storage": {rule.__name__: partial(_alone, rule) for rule in _STORAGE},
    "overtime": {rule.__name__: partial(_penalised, rule) for rule in _OVERTIME},
}
