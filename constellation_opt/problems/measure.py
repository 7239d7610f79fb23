"""A way to judge a schedule: all that the search, a result and a report know of an objective."""

from constellation_opt.problems.problem import Problem
from constellation_opt.problems.schedule import Chosen, every_contact


class Measure:
    """As it stands, this is the measure of a model with its own objective: it adds nothing."""

    name = "custom"
    meaning = "the model's own objective"
    axis_label = "objective value"
    # A value times `sign` is a cost, which is minimised.
    sign = 1.0
    unit = ""
    # Values are in seconds to this power.
    seconds_power = 0
    is_count = False
    default_optimality_gap = 0.0
    # One gap sets the value. So the result explains that gap, and the schedule is filled up.
    has_bottleneck = False
    is_sum_of_squares = False
    # What `revisit` gives, if the gaps are what is measured.
    revisit_label = ""

    def value(self, problem: Problem, chosen: Chosen) -> float:
        return 0.0

    def revisit(self, problem: Problem, value: float) -> float:
        """The value as a gap in seconds, which compares across charts."""
        return value

    def floor(self, problem: Problem) -> float:
        """The least cost under any rules, which can only take contacts away."""
        return self.sign * self.value(problem, every_contact(problem))

    def is_integral(self, problem: Problem) -> bool:
        """Whether every schedule's value is a whole number."""
        return self.is_count

    def next_cost(self, problem: Problem, bound: float, slack: float) -> float:
        """A solver's bound, which is right to within `slack`, raised to a cost that can occur."""
        return bound


CUSTOM = Measure()
