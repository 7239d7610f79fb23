"""The probabilities that belief propagation passes on, against enumeration and closed forms."""

from itertools import combinations, product

import numpy as np
import pytest

from constellation_opt.search.kernels.beliefs import probabilities
from constellation_opt.search.kernels.diagrams import Diagram
from constellation_opt.search.relaxation.beliefs import all_diagrams, factor_of
from constellation_opt.support.clock import Clock
from tests.search.relaxation.test_bounds import network_of


@pytest.mark.parametrize("scale", [3, 40])
@pytest.mark.parametrize("seed", range(10))
def test_a_contact_is_as_likely_as_the_choices_that_have_it(seed, scale):
    rng, size = np.random.default_rng(seed), 10
    satellites = rng.choice(["A", "B"], size)
    rivals = [(a, b) for a, b in combinations(range(size), 2) if satellites[a] == satellites[b]]
    conflicts = [pair for pair in rivals if rng.random() < 0.4]
    network = network_of(satellites, conflicts)
    diagram, _ = all_diagrams(network, Clock())
    nodes = len(network.column_of)
    field, earned = rng.normal(scale=[[scale], [3]], size=(2, nodes + 1))
    field[-1] = earned[-1] = 0
    chosen = probabilities(factor_of(diagram, earned[diagram.node], nodes), np.exp(field))

    choices = np.array(list(product((0, 1), repeat=size)))
    choices = choices[[not any(x[a] and x[b] for a, b in conflicts) for x in choices]]
    log_weight = choices @ (field + earned)[:-1][network.is_contact]
    weight = np.exp(log_weight - log_weight.max())
    expected = weight @ choices / weight.sum()
    assert chosen[:-1][network.is_contact] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("offset", [-5000.0, 0.0, 5000.0])
def test_sums_over_paths_may_be_beyond_any_float(offset):
    """Each node is taken or passed by alone, so its log odds are its field."""
    nodes = 2000
    field = np.random.default_rng(0).uniform(-20, 20, nodes)
    tail = np.repeat(np.arange(nodes), 2)
    graph = Diagram(tail, tail + 1, np.where(np.arange(2 * nodes) % 2, tail, -1))
    factor = factor_of(graph, np.full(2 * nodes, offset), nodes)
    chosen = probabilities(factor, np.exp(np.append(field, 0)))
    assert chosen[:-1] == pytest.approx(1 / (1 + np.exp(-field)))
