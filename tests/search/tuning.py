"""Changing the search's parameters for one test."""

from constellation_opt.objectives import l2
from constellation_opt.search.core import method
from constellation_opt.search.plans import choice


def tune(patch, module, **fields):
    patch.setattr(module, "PARAMS", module.PARAMS._replace(**fields))


def as_large(patch):
    """Make the search take a small problem as a large one: the solver gets no first try."""
    patch.setattr(l2, "FIRST_TRY_ARCS", 0)
    tune(patch, choice, first_try_contacts=0, first_try_nonzeros=0)
    # On one thread, a proof waits for the local search's turn to end.
    tune(patch, method, first_seconds=0.1)
