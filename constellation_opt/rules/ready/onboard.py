"""What a satellite carries from contact to contact: charge, and recorded data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from constellation_opt.formulations.core import Model, Rule, Sums, indexed
from constellation_opt.results.result import Result
from constellation_opt.results.summary import FOR_AN_ESTIMATE
from constellation_opt.rules.ready import arguments, energy
from constellation_opt.rules.ready.arguments import Amount, ByName, PerContact, number_of
from constellation_opt.rules.ready.energy import HOUR
from constellation_opt.rules.ready.rule import ReadyRule
from constellation_opt.support.arrays import Floats
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike
from constellation_opt.support.units import Duration, format_duration, format_number, parse_duration

BySatellite = float | Mapping[Any, float]


def battery(
    capacity: BySatellite,
    *,
    use: Amount = 1,
    gain: Amount = 0,
    charging: BySatellite = 0,
    reserve: BySatellite = 0,
    initial: BySatellite | None = None,
    sunlight: PathLike | pd.DataFrame | None = None,
    idle: BySatellite = 0,
    power: BySatellite = 0,
    slewing: BySatellite = 0,
    earlier: Result | PathLike | None = None,
    resolution: Duration = 0,
) -> Rule:
    """Keep each satellite's charge from falling below a reserve.

        q_ℓ = min(C, min(C, q_k + r·(t_ℓ − t_k)) + (g_ℓ − u_ℓ)·x_ℓ) ≥ R    for consecutive k, ℓ

    q is the charge after each contact. Any unit will do, if all the numbers share it. `use` and
    `gain` are each a number, the name of a column, or a function of `(m, c)`, and are never
    negative. The other amounts may be mappings by satellite.

    The variable `charge` is a lower estimate of q. Contacts that draw together have one, under the
    number of the last. So do the slots of one time, and those of a stretch in which the charge can
    only fall. `charge_at` has the charge at the edges of such a stretch, by satellite and time.

    With `power`, `slewing` or `resolution` the rule can be stricter than the physics. The result
    then says that its status and its bound hold for that estimate.

    Args:
        capacity: C. A satellite that a mapping omits has no limit.
        use: What a chosen contact takes, as a part of u.
        gain: g, what a chosen contact brings.
        charging: What each hour brings. r is this, less `idle`.
        reserve: R.
        initial: The charge at the horizon's start. The default is C.
        sunlight: A file or DataFrame with `satellite`, `start` and `end`. Charging stops outside
            these spans, and their edges are among the k and ℓ.
        idle: What each hour takes. The reserve then holds between contacts too, and until the
            horizon's end.
        power: What each hour of contact takes, besides `use`.
        slewing: What each hour of the slew to a contact takes. A chosen contact counts the longest
            slew that could lead to it, and one that is not chosen counts nothing.
        earlier: A result, or its path. The slews' time is then exact for its schedule and close for
            similar ones, but some of it counts whatever is chosen. A satellite whose battery
            cannot spare that keeps the longest slews.
        resolution: Contacts within one such span draw together, which makes the model smaller. It
            errs on the safe side, by at most the charging of two spans.

    Returns:
        A rule for `Rules.add`.

    Raises:
        InputError: An argument is faulty.
    """
    capacities = ByName(capacity, number_of, "capacity")
    uses, gains = PerContact(use, "use"), PerContact(gain, "gain")
    rates, reserves = ByName(charging, number_of, "charging"), ByName(reserve, number_of, "reserve")
    initials = ByName({} if initial is None else initial, number_of, "initial charge")
    idles, powers = ByName(idle, number_of, "idle"), ByName(power, number_of, "power")
    slew_powers = ByName(slewing, number_of, "slewing")
    lit = None if sunlight is None else energy.read_sunlight(sunlight)
    guide = earlier if isinstance(earlier, Result | None) else Result.load(earlier)
    span = parse_duration(resolution, "resolution")

    @ReadyRule
    def battery(m: Model) -> Any:
        full, rate = capacities.of(m, "satellite"), rates.of(m, "satellite")
        least, first = reserves.of(m, "satellite"), full | initials.of(m, "satellite")
        _require_within(full, least, "reserve")
        _require_within(full, first, "initial charge")
        drain, own = idles.of(m, "satellite"), m.contacts_of_satellite
        sunlit = (
            {} if lit is None else energy.sunlit_times(m, lit, [i for i in full if rate.get(i)])
        )
        load, turning = powers.of(m, "satellite"), slew_powers.of(m, "satellite")
        agile = [i for i in full if turning.get(i) and own[i]]
        estimates = energy.slew_times(m, agile, guide) if agile else {}
        unturned = _drawn_in_contact(m, load) + uses.of(m) - gains.of(m)
        # What each contact takes if it is chosen, and what it takes in any case.
        taken, always = unturned.copy(), np.zeros(len(m.problem))
        time, steps, ceiling = np.array(_times(m)), {}, {}
        for i in full:
            flow = energy.inflow(m, rate.get(i, 0), drain.get(i, 0), sunlit.get(i))
            contacts = np.array(own[i], dtype=np.int64)
            for seconds in estimates.get(i, [(0, 0, 0)]):
                if_chosen, always[contacts], advance = (
                    turning.get(i, 0) * part / HOUR for part in seconds
                )
                taken[contacts] = unturned[contacts] + if_chosen
                # A full battery loses what is paid for slews in advance.
                ceiling[i] = full[i] - float(advance)
                alone = (taken[contacts] < 0) | (m.problem.slots is None and not span)
                steps[i] = list(energy.steps(contacts, time[contacts], flow, alone, span))
                if energy.least_unused(steps[i], first[i], ceiling[i], always) >= least.get(i, 0):
                    break
        charged = [i for i in full if rate.get(i) and own[i]]
        cautions = {
            "counts an upper estimate of the slews' time": bool(agile),
            "draws each contact's power at once": any(map(load.get, charged)),
            f"draws for the contacts of each {format_duration(span)} together": span and charged,
        }
        if said := [caution for caution, applies in cautions.items() if applies]:
            m._notes.append(f"the battery {' and '.join(said)}; {FOR_AN_ESTIMATE}")

        block, total = pyo.Block(concrete=True), Sums(m)
        lasts = [int(s.contacts[-1]) for i in full for s in steps[i] if len(s.contacts)]
        edges = [(i, s.time) for i in full for s in steps[i] if not len(s.contacts)]
        block.charge = pyo.Var(sorted(lasts))
        block.charge_at = pyo.Var(pyo.Set(initialize=edges, dimen=2))
        balance, from_full, between = (dict[Any, Any]() for _ in range(3))
        for i in full:
            # `most` is the charge if no contact took any.
            before, most, then = first[i], first[i], 0.0
            for moment, contacts, low, high in steps[i]:
                q = block.charge[contacts[-1]] if len(contacts) else block.charge_at[i, moment]
                q.bounds = least.get(i, 0), full[i]
                drawn = total(contacts, taken[contacts]) + float(always[contacts].sum())
                (balance if len(contacts) else between)[q.index()] = (
                    q <= before + (low - then) - drawn
                )
                top = ceiling[i] - (high - low)
                draws = (taken[contacts] > 0).any() or always[contacts].any()
                if most + low - then > top and (top < full[i] or draws):
                    from_full[i, len(from_full)] = q <= top - drawn
                gained = -taken[contacts].clip(max=0).sum()
                before, most, then = q, min(full[i], most + low - then + gained), low
        block.balance = indexed(balance, 1)
        block.balance_at = indexed(between, 2)
        block.from_full = indexed(from_full, 2)
        return block

    return battery


def _drawn_in_contact(m: Model, power: dict[str, float]) -> Floats:
    taken, own = np.zeros(len(m.problem)), m.contacts_of_satellite
    if any(power.values()):
        hours = arguments.column_numbers(m, "duration") / HOUR
        for i in power:
            taken[own[i]] = power[i] * hours[own[i]]
    return taken


def recorder(
    capacity: BySatellite,
    *,
    fill: Amount = 1,
    downlink: Amount = 0,
    relay: BySatellite = 0,
    initial: BySatellite = 0,
) -> Rule:
    """Keep what each satellite has recorded within its capacity.

        s_ℓ = max(0, max(0, s_k − r·(t_ℓ − t_k)) + (f_ℓ − d_ℓ)·x_ℓ) ≤ C    for consecutive k, ℓ

    s is what a satellite holds after each contact, and the variable `held` is an upper estimate of
    it. `fill` and `downlink` are each a number, the name of a column, or a function of `(m, c)`,
    and are never negative. The other amounts may be mappings by satellite.

    Args:
        capacity: C. A satellite that a mapping omits has no limit.
        fill: f, what a chosen contact records.
        downlink: d, the most that a chosen contact sends.
        relay: r, what leaves in each hour.
        initial: What is held at the horizon's start.

    Returns:
        A rule for `Rules.add`.

    Raises:
        InputError: An argument is faulty.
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
                relayed = rate.get(i, 0) * (time[c] - then) / HOUR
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
