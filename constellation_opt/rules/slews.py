"""The built-in rule of slews. It holds wherever the satellites' table has a slew rate."""

from typing import Any

from constellation_opt.formulations.core import Model, Sums, indexed
from constellation_opt.problems.agility.slews import slews_of
from constellation_opt.problems.cliques import covering_cliques
from constellation_opt.support.units import some


def slews(m: Model) -> Any:
    """x_k + x_ℓ ≤ 1    for a satellite's contacts with start_k ≤ start_ℓ < end_k + T(θ_kℓ)

    θ_kℓ is the angle from the line of sight at k's end to that at ℓ's start. At the rate ω and
    the acceleration α, and with the settling time σ,

        T(θ) = σ + 2·√(θ/α)  up to θ = ω²/α,    and σ + θ/ω + ω/α above it.

    The pairs are merged into cliques. Only neighbours need the time, so where contacts between
    k and ℓ could lead from one to the other, the row is x_k + x_ℓ ≤ 1 + Σ_{c between} x_c.
    """
    total, rows, agile = Sums(m), dict[Any, Any](), slews_of(m.problem)
    for i, own in agile.items():
        first, second = own.clashes()
        detour = own.have_detour(first, second)
        cliques = covering_cliques(first[~detour], second[~detour])
        limits = [total(own.contacts[clique]) <= 1 for clique in cliques]
        for k, l in zip(first[detour], second[detour], strict=True):
            between = own.contacts[(own.start >= own.end[k]) & (own.end <= own.start[l])]
            limits.append(total(own.contacts[[k, l]]) <= 1 + total(between))
        rows |= {(i, n): limit for n, limit in enumerate(limits)}
    if free := [
        i for i, contacts in m.contacts_of_satellite.items() if contacts and i not in agile
    ]:
        m._notes.append(f"no slew_rate for satellite {some(free)}, so its slews take no time")
    return indexed(rows, 2)
