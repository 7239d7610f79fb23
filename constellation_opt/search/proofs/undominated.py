"""A packing without its dominated contacts, on the solver. Its least cost is that of the whole."""

from constellation_opt.presolve.dominance import without_dominated
from constellation_opt.problems.measure import CUSTOM
from constellation_opt.search.core import greedy, work
from constellation_opt.search.core.incumbent import Proof
from constellation_opt.search.core.method import method
from constellation_opt.search.core.task import Task
from constellation_opt.solvers.job import Outcome


@method("undominated packing")
def solve_undominated(task: Task) -> None:
    """The stocks are left out, which is a relaxation. A schedule that overflows one is mended."""
    best, contacts = task.best, len(task.problem)
    if best.measure is not CUSTOM or (program := without_dominated(best.program, contacts)) is None:
        return
    task.clock.charge(work.LOOPING * best.program.nonzeros)

    def take(outcome: Outcome) -> None:
        if outcome.values is not None:
            best.offer(outcome.values)
        best.prove(Proof(outcome.bound, closed=outcome.closed))

    take(outcome := task.solve(program, watch=take))
    if outcome.values is not None and best.presolved.overflows(outcome.values):
        task.with_grace().offer(greedy.repaired(task, outcome.values[:contacts] > 0.5))
