"""Ready rules. Each function gives a rule for `Rules.add`, with its formula in its docstring."""

from constellation_opt.rules.ready.gaps import max_gap

__all__ = ["max_gap"]
