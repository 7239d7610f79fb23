"""Loading numba and the kernels. That takes seconds, so a small problem does without."""

from contextlib import suppress
from importlib import import_module

from constellation_opt.support.clock import Clock, Stopped


def load_kernels(clock: Clock, *, for_packing: bool = False) -> bool:
    """Says whether there is time left. Compiling is done once, so it is outside the limit."""
    if clock.stopped:
        return False
    _import_scipy_unseen()
    from constellation_opt.search.kernels import jit, warmup

    began, before = clock.elapsed, jit.compilations()
    with suppress(Stopped), clock.enforced(only_signals=True):
        warmup.on_packings() if for_packing else warmup.on_chains()
    if jit.compilations() > before:
        clock.exclude(clock.elapsed - began)
    return not clock.stopped


def _import_scipy_unseen() -> None:
    """numba needs a little of SciPy. Pyomo watches for that import, and then loads scipy.stats,
    which takes longer than all the rest. Unseen, it does so when it first uses SciPy itself.
    """
    from pyomo.common import dependencies

    with suppress(AttributeError, KeyError):  # A Pyomo that watches in another way only costs time.
        dependencies.DeferredImportCallbackFinder._callbacks["scipy"].clear()
    import_module("scipy")
