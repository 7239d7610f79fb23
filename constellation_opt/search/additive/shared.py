"""The state that the methods on one task share: what they minimise, and the best multipliers."""

import math
from dataclasses import dataclass, field

from constellation_opt.programs.program import Program
from constellation_opt.search.core import work
from constellation_opt.search.core.task import Task
from constellation_opt.search.proofs.chains import RelaxedChains
from constellation_opt.search.relaxation.lagrangian import Dual
from constellation_opt.search.relaxation.network import Network, build_network


@dataclass
class SharedState:
    """The methods minimise `squares` times the sum of squared gaps, plus the program's cost.

    They allow no weighted gap above `level`. `weight` is the multiplier of the goal's ceiling.
    This object proves nothing itself; only its `chains` can.
    """

    squares: float
    level: float = math.inf
    weight: float = 0.0
    # The Lagrangian relaxation, with the best multipliers so far.
    chains: RelaxedChains | None = None
    # The multipliers with the rules' own variables held at promising values. Annealing uses these.
    held: Dual | None = None
    # Whether belief propagation did better on the whole chart than the annealing.
    beliefs_lead: bool = False
    closing_tried: bool = False
    choices_tried: set[bytes] = field(default_factory=set)

    @property
    def dual(self) -> Dual | None:
        return self.chains.dual if self.chains else None

    @property
    def has_choices(self) -> bool:
        """Whether some of the rules' own variables are still to be chosen."""
        return self.dual is not None and len(self.dual.network.own_columns) > 0

    def restricted(self, task: Task, program: Program, **options: bool) -> Network | None:
        """The network of a program in which some variables are fixed, which proves nothing."""
        program = task.best.goal.weighing_ceiling(program, self.weight)
        task.clock.charge(work.LAYOUT + work.REARRANGING * (program.width + program.nonzeros))
        squares = self.squares + self.weight
        return build_network(task.problem, program, self.level, squares=squares, **options)

    def adopt(self, chains: RelaxedChains) -> None:
        self.chains = chains
        if not self.has_choices:
            self.held = chains.dual
