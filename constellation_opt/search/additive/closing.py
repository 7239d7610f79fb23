"""The closing MILP: the solver on the few arcs that reduced-cost fixing leaves."""

from typing import NamedTuple

from constellation_opt.search.additive.shared import SharedState
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task


class ClosingParams(NamedTuple):
    # The MILP is tried only if the solver can hope to finish it in the time left.
    arcs_per_second: int = 2500
    # This limits its memory, however much time there is.
    most_arcs: int = 3_000_000


PARAMS = ClosingParams()


@method("closing MILP")
def closing(task: Task, shared: SharedState) -> None:
    """Solve for every schedule that could beat the best, if that takes few enough arcs."""
    room = int(min(PARAMS.most_arcs, PARAMS.arcs_per_second * task.clock.remaining))
    if shared.chains is not None:
        shared.closing_tried |= shared.chains.close(task, room)
