"""Having every kernel compiled or loaded before the search starts to count its time."""

import numpy as np

from constellation_opt.search.kernels import (
    beliefs,
    blocks,
    cliques,
    crossover,
    diagrams,
    eviction,
    flips,
    moves,
    paths,
    rerouting,
    runs,
)
from constellation_opt.search.kernels.arrays import (
    Annealing,
    Ascent,
    Blocks,
    Chains,
    Coupling,
    Kin,
    Packed,
    Packing,
)


def on_chains() -> None:
    """Call the kernels on empty arrays of the real types."""
    ints, floats, path = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int8)
    start = np.zeros(1, np.int64)
    chains = Chains(start, floats, floats, ints, ints, floats, nested=False)
    coupling = Coupling(floats, floats, floats, start, ints, floats, start, ints, floats)
    ascent = Ascent._make([floats] * len(Ascent._fields))
    paths.ascend(chains, coupling, ascent, floats, 1.0, 0.0)
    diagram, copies = diagrams.Diagram(ints, ints, ints), diagrams.Copies(floats, floats, floats)
    diagrams.ascend_with_copies(chains, coupling, ascent, diagram, copies, floats, 1.0)
    indices, weights = np.zeros(0, np.uint32), beliefs.relative_weights(diagram, floats)
    factor = beliefs.Factor(indices, indices, indices, weights, floats)
    beliefs.exchange_messages(factor, factor, floats, floats)
    paths.negotiate(chains, coupling, path, floats, floats, 1.0, 0, 1)
    flips.flip_until_fit(coupling, path, floats, floats, 0, 1)
    cliques.make_up(start, ints, floats, start, ints, ints)
    crossover.recombine(chains, coupling, path, path)
    paths.cheap_arcs(chains, floats, 0.0, ints, ints)
    state = Annealing(path, floats, floats, floats, floats, ints, floats, path > 0, False)
    terms = np.zeros((0, 5))
    rerouting.cool(chains, coupling, state, floats, 1.0, 1.0, 1.0, 1)
    rerouting.set_terms(coupling, state, 1.0, terms)
    moves.sweep(chains, coupling, state, terms, 0.0, 0, 1)


def on_packings() -> None:
    ints, floats, start = np.zeros(0, np.int64), np.zeros(0), np.zeros(1, np.int64)
    by_total = start, floats, floats, floats > 0, floats, start, floats, floats, floats
    by_contact = *runs.runs_by_contact(start, ints, ints, 0), start, ints, floats
    packing = Packing._make([floats, ints, 0, *by_contact, *by_total])
    owner, links = np.zeros(0, np.int32), np.zeros((0, 0), np.int32)
    state = Packed(ints, ints, owner, floats, start, ints, ints, ints, floats > 0, floats)
    eviction.evict(packing, Kin(start, links), state, floats, 0.0, 0, 1)
    kept = Blocks(start, ints, ints, ints, ints, floats > 0)
    blocks.price_blocks(packing, kept, np.zeros((3, 0)), np.zeros((2, 0)), floats)
