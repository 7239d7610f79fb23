"""The satellites' diagrams against enumeration, and bounds that must come near the optimum."""

import math
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse

import constellation_opt as co
from constellation_opt.programs.program import Program
from constellation_opt.programs.rows import Rows
from constellation_opt.rules import count
from constellation_opt.search.additive import bounding
from constellation_opt.search.kernels.diagrams import longest_path
from constellation_opt.search.plans import additive
from constellation_opt.search.relaxation import diagrams, lagrangian
from constellation_opt.search.relaxation.network import build_network
from constellation_opt.search.relaxation.path_milp import path_program
from constellation_opt.support.clock import Clock
from tests.search.cases import crowded
from tests.search.tuning import as_large, tune


def network_of(satellites, conflicts, cost=0.0):
    """One contact for each of these satellites, and a row "at most one" for each conflict."""
    size = len(satellites)
    table = {"satellite": list(satellites), "station": "p", "time": np.arange(size)}
    rows = Rows.counting([len(each) for each in conflicts], np.concatenate(conflicts), upper=1)
    program = Program(rows, np.zeros(size), np.ones(size), np.ones(size, bool), np.full(size, cost))
    return build_network(co.Problem(pd.DataFrame(table), 0), program, squares=0.0)


def dual_of(problem):
    """The multipliers for at most one contact of each satellite."""
    size, order = len(problem), np.argsort(problem.resource_of, kind="stable")
    rows = Rows.counting(np.bincount(problem.resource_of), order, upper=1)
    program = Program(rows, np.zeros(size), np.ones(size), np.ones(size, bool), np.zeros(size))
    return lagrangian.solve_dual(build_network(problem, program), Clock())


def ring(members):
    return [sorted(pair) for pair in zip(members, np.roll(members, 1), strict=True)]


@pytest.mark.parametrize("seed", range(20))
def test_a_diagram_admits_exactly_the_choices_that_its_rows_do(seed):
    rng, size = np.random.default_rng(seed), 11
    conflicts = [pair for pair in combinations(range(size), 2) if rng.random() < 0.3]
    network = network_of(rng.choice(["A", "B"], size), [*conflicts, (0, 4, 9)])
    diagram, replaced = diagrams.build_diagram(network, Clock())
    rows, nodes = network.node_rows.rows.take(replaced), np.unique(diagram.node[diagram.node >= 0])
    price, taken = rng.random((2, len(network.column_of)))

    def earned(bits):
        chosen = np.bincount(nodes, bits, len(price))
        return -1 if rows.broken(chosen).any() else price @ chosen

    assert replaced.any()
    best = max(map(earned, product((0, 1), repeat=len(nodes))))
    assert longest_path(diagram, price, taken) == pytest.approx(best) == earned(taken[nodes])


def test_a_ring_of_five_conflicts_admits_two_contacts():
    dual = lagrangian.solve_dual(network_of("AAAAA", ring(range(5)), cost=-1.0), Clock())
    assert dual.bound == pytest.approx(-2.5, abs=0.01)
    assert -2.01 < max(diagrams.bounds(dual, Clock())) <= -2


@pytest.mark.parametrize(
    ("satellites", "conflicts"),
    [("AAAA", [(0, 1, 2), (2, 3)]), ("ABCDE", ring(range(5))), ("A" * 70, [(0, 69)])],
    ids=["intervals", "between satellites", "far apart"],
)
def test_other_conflicts_stay_rows(satellites, conflicts):
    assert not diagrams.build_diagram(network_of(satellites, conflicts), Clock())[1].any()


def test_a_satellite_with_too_many_states_keeps_its_rows(monkeypatch):
    tune(monkeypatch, diagrams, arcs_per_contact=10)
    wide = [(n, n + 10) for n in range(10)]
    network = network_of("A" * 20 + "B" * 5, wide + ring(range(20, 25)))
    assert diagrams.build_diagram(network, Clock())[1].tolist() == [False] * 10 + [True] * 5


def test_a_long_ascent_comes_nearer_to_the_lp_bound_with_its_long_memory(monkeypatch):
    dual = dual_of(crowded(0))
    program = path_program(dual, math.inf, 10**6)
    rows = program.rows
    matrix = sparse.csr_array((rows.value, rows.column, rows.start), (len(rows), program.width))
    limits = optimize.LinearConstraint(matrix, rows.lower, rows.upper)
    lp = optimize.milp(program.cost, constraints=limits, bounds=(0, 1)).fun + program.offset
    long = lagrangian.improve(dual, bounding.PARAMS.fine, Clock()).bound
    tune(monkeypatch, lagrangian, memory_share=0.0)
    short = lagrangian.improve(dual, bounding.PARAMS.fine, Clock()).bound
    assert 0 <= lp - long < (lp - short) / 2


def test_a_row_that_is_worth_many_contacts_gets_its_multiplier(monkeypatch):
    """Two relays exclude each other, and each is needed by a contact at every station."""
    as_large(monkeypatch)
    monkeypatch.setattr(additive, "closing", lambda *_: None)
    monkeypatch.setattr(additive, "search_neighbourhoods", lambda *_: None)
    rows = [(name, f"g{n}", 400 + n + 100 * k) for k, name in enumerate("AB") for n in range(60)]
    rows += [("A", "relay", 900), ("B", "relay", 901)]
    table = pd.DataFrame(rows, columns=["satellite", "station", "time"])
    rules = co.Rules()

    @rules.add
    def relayed(m):
        yield count(m, m.contacts_of_station["relay"]) <= 1
        for *images, relay in m.contacts_of_satellite.values():
            yield from (m.x[c] <= m.x[relay] for c in images)

    problem = co.Problem(table, 0, start=0, end=1000)
    exact = co.solve(problem, "l2", rules=rules, formulation="strong", gap=0)
    result = co.solve(problem, "l2", rules=rules, work_limit=2)
    assert 0.995 * exact.value < result.bound <= exact.value
