"""What a satellite carries from contact to contact: charge, and recorded data."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from constellation_opt.formulations.core import Model, Rule
from constellation_opt.rules.ready import arguments
from constellation_opt.rules.ready.arguments import Amount, ByName, PerContact, number_of
from constellation_opt.rules.ready.rule import ReadyRule
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import format_number

BySatellite = float | Mapping[Any, float]

_HOUR = 3600


def battery(
    capacity: BySatellite,
    *,
    use: Amount = 1,
    gain: Amount = 0,
    charging: BySatellite = 0,
    reserve: BySatellite = 0,
    initial: BySatellite | None = None,
) -> Rule:
    """q_ℓ = min(C, min(C, q_k + r·(t_ℓ − t_k)) + (g_ℓ − u_ℓ)·x_ℓ) ≥ R    for consecutive k, ℓ

    q is a satellite's charge after each contact, C its `capacity` and R its `reserve`. A chosen
    contact takes u (`use`) and brings g (`gain`), and r (`charging`) comes in each hour. At the
    horizon's start q is `initial`, or else C. The variable `charge` is a lower estimate of q.
    """
    capacities = ByName(capacity, number_of, "capacity")
    uses, gains = PerContact(use, "use"), PerContact(gain, "gain")
    rates, reserves = ByName(charging, number_of, "charging"), ByName(reserve, number_of, "reserve")
    initials = ByName({} if initial is None else initial, number_of, "initial charge")

    @ReadyRule
    def battery(m: Model) -> Any:
        full, rate = capacities.of(m, "satellite"), rates.of(m, "satellite")
        least, first = reserves.of(m, "satellite"), full | initials.of(m, "satellite")
        _require_within(full, least, "reserve")
        _require_within(full, first, "initial charge")
        taken = (uses.of(m) - gains.of(m)).tolist()
        bounds = {c: (least.get(i, 0), full[i]) for i in full for c in m.contacts_of_satellite[i]}
        block = pyo.Block(concrete=True)
        block.charge = pyo.Var(sorted(bounds), bounds=lambda _, c: bounds[c])
        balance, from_full, time = {}, {}, _times(m)
        for i in full:
            before, then = first[i], m.start
            for c in m.contacts_of_satellite[i]:
                charged = rate.get(i, 0) * (time[c] - then) / _HOUR
                balance[c] = block.charge[c] <= before + charged - taken[c] * m.x[c]
                if taken[c] > 0 and charged > 0:
                    from_full[c] = block.charge[c] <= full[i] - taken[c] * m.x[c]
                before, then = block.charge[c], time[c]
        block.balance = arguments.constraint(balance, 1)
        block.from_full = arguments.constraint(from_full, 1)
        return block

    return battery


def recorder(
    capacity: BySatellite,
    *,
    fill: Amount = 1,
    downlink: Amount = 0,
    relay: BySatellite = 0,
    initial: BySatellite = 0,
) -> Rule:
    """s_ℓ = max(0, max(0, s_k − r·(t_ℓ − t_k)) + (f_ℓ − d_ℓ)·x_ℓ) ≤ C    for consecutive k, ℓ

    s is what a satellite holds after each contact, and C its `capacity`. A chosen contact records
    f (`fill`) and sends up to d (`downlink`), and r (`relay`) leaves in each hour. At the
    horizon's start s is `initial`. The variable `held` is an upper estimate of s.
    """
    capacities = ByName(capacity, number_of, "capacity")
    fills, downlinks = PerContact(fill, "fill"), PerContact(downlink, "downlink")
    rates, initials = ByName(relay, number_of, "relay"), ByName(initial, number_of, "initial load")

    @ReadyRule
    def recorder(m: Model) -> Any:
        full, rate = capacities.of(m, "satellite"), rates.of(m, "satellite")
        first = initials.of(m, "satellite")
        _require_within(full, first, "initial load")
        added = (fills.of(m) - downlinks.of(m)).tolist()
        bounds = {c: (0, full[i]) for i in full for c in m.contacts_of_satellite[i]}
        block = pyo.Block(concrete=True)
        block.held = pyo.Var(sorted(bounds), bounds=lambda _, c: bounds[c])
        balance, from_empty, time = {}, {}, _times(m)
        for i in full:
            before, then = first.get(i, 0), m.start
            for c in m.contacts_of_satellite[i]:
                relayed = rate.get(i, 0) * (time[c] - then) / _HOUR
                balance[c] = block.held[c] >= before - relayed + added[c] * m.x[c]
                if added[c] > 0 and relayed > 0:
                    from_empty[c] = block.held[c] >= added[c] * m.x[c]
                before, then = block.held[c], time[c]
        block.balance = arguments.constraint(balance, 1)
        block.from_empty = arguments.constraint(from_empty, 1)
        return block

    return recorder


def _times(m: Model) -> list[float]:
    """Nothing flows outside the horizon, where the time of a long window may lie."""
    return [min(max(time, m.start), m.end) for time in m.time]


def _require_within(capacity: dict[str, float], given: dict[str, float], what: str) -> None:
    if faults := [
        f"{what} of {i}: {format_number(given[i])} is above the capacity, {format_number(most)}"
        for i, most in capacity.items()
        if given.get(i, 0) > most
    ]:
        raise InputError(faults)
