"""The `reference` and `quadratic` formulations: Kim's note, rule for rule.

Section numbers are the note's. i is a satellite, j a station and w_j its weight. In a triple
(j, k, ℓ), k and ℓ are positions in x_G[j] and t_G[j], which begin and end with the horizon.
The note has instants only: `gap` and `between` say what changes with windows.
"""

from typing import Any

import pyomo.environ as pyo

from constellation_opt.formulations.core import (
    POSITIONS,
    MeasureRules,
    Model,
    between,
    cadence_pairs,
    chosen_triples,
    count,
    declare_positions,
)


def cadence(m: Model) -> Any:
    """§4.1    x_k + x_ℓ ≤ ⌊1 + (t_ℓ − t_k) / τ_i⌋    for contacts k < ℓ of satellite i

    Pairs at least τ apart cannot bind and are left out. The floor changes nothing for binary
    x, and keeps a pair just under τ from slipping through a solver's tolerance.
    """

    def rule(m: Model, i: str, k: int, l: int) -> Any:
        return m.x[k] + m.x[l] <= 1 + (m.tick[l] - m.tick[k]) // m.tau_ticks[i]

    m.CADENCE_PAIRS = pyo.Set(initialize=cadence_pairs(m), dimen=3)
    return pyo.Constraint(m.CADENCE_PAIRS, rule=rule)


def gap(m: Model, j: str, k: int, l: int) -> float:
    """g_jkℓ = w_j · (t_ℓ − t_k), or with windows w_j · max(0, open_ℓ − close_k)"""
    return m.weight[j] * max(0.0, m.open_G[j][l] - m.close_G[j][k])


def ends_less_between(m: Model, j: str, k: int, l: int) -> Any:
    """e_jkℓ = x_k + x_ℓ − Σ_{k<m<ℓ} x_m, which is 2 exactly when (k, ℓ) is a gap"""
    x = m.x_G[j]
    return x[k] + x[l] - pyo.quicksum(between(m, j, k, l))


def contact_count(m: Model) -> Any:
    """§4.2    max Σ x    without the downlinks"""
    return count(m, (~m.problem.is_downlink).nonzero()[0].tolist())


def largest_gap_bound(m: Model) -> Any:
    """§4.3    min R"""
    declare_positions(m)
    m.R = pyo.Var(domain=pyo.NonNegativeReals)
    return m.R


def largest_gap(m: Model) -> Any:
    """§4.3    R ≥ g_jkℓ · (e_jkℓ − 1)    for each triple"""

    def rule(m: Model, j: str, k: int, l: int) -> Any:
        return gap(m, j, k, l) * (ends_less_between(m, j, k, l) - 1) <= m.R

    return pyo.Constraint(m.GAP_TRIPLES, rule=rule)


def assign_largest_gap(m: Model) -> None:
    m.R.set_value(max((gap(m, *triple) for triple in chosen_triples(m)), default=0))


def squared_gaps(m: Model) -> Any:
    """§4.6    min Σ g_jkℓ² · z_jkℓ,    z ≥ 0"""
    declare_positions(m)
    m.z = pyo.Var(m.GAP_TRIPLES, domain=pyo.NonNegativeReals)
    return pyo.quicksum(gap(m, *triple) ** 2 * m.z[triple] for triple in m.GAP_TRIPLES)


def gap_epigraph(m: Model) -> Any:
    """§4.6    z_jkℓ ≥ e_jkℓ − 1    for each triple"""

    def rule(m: Model, j: str, k: int, l: int) -> Any:
        return m.z[j, k, l] >= ends_less_between(m, j, k, l) - 1

    return pyo.Constraint(m.GAP_TRIPLES, rule=rule)


def assign_epigraph(m: Model) -> None:
    m.z.set_values(dict.fromkeys(m.z, 0) | dict.fromkeys(chosen_triples(m), 1))


def squared_gaps_quadratic(m: Model) -> Any:
    """§4.5    min Σ g_jkℓ² · (y_jkℓ − 1)²,    1 ≤ y ≤ 2"""
    declare_positions(m)
    m.y = pyo.Var(m.GAP_TRIPLES, bounds=(1, 2))
    return pyo.quicksum(gap(m, *triple) ** 2 * (m.y[triple] - 1) ** 2 for triple in m.GAP_TRIPLES)


def gap_indicator(m: Model) -> Any:
    """§4.5    y_jkℓ ≥ e_jkℓ    for each triple"""

    def rule(m: Model, j: str, k: int, l: int) -> Any:
        return m.y[j, k, l] >= ends_less_between(m, j, k, l)

    return pyo.Constraint(m.GAP_TRIPLES, rule=rule)


def assign_indicators(m: Model) -> None:
    m.y.set_values(dict.fromkeys(m.y, 1) | dict.fromkeys(chosen_triples(m), 2))


CONTACT_COUNT = MeasureRules(contact_count)
LARGEST_GAP = MeasureRules(largest_gap_bound, (largest_gap,), (*POSITIONS, "R"), assign_largest_gap)
EPIGRAPH = MeasureRules(squared_gaps, (gap_epigraph,), (*POSITIONS, "z"), assign_epigraph)
MIQP = MeasureRules(squared_gaps_quadratic, (gap_indicator,), (*POSITIONS, "y"), assign_indicators)
