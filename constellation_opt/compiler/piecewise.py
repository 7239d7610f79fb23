"""Pyomo's PiecewiseLinearFunction. A *call* is one use of it on variables, such as m.f(m.n)."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from constellation_opt.compiler.products import extremes
from constellation_opt.compiler.reading import BLOCKS
from constellation_opt.formulations.core import Model
from constellation_opt.programs.rows import TOLERANCE
from constellation_opt.support.errors import InputError

# Known by its name, since its module is slow to import.
_KIND = "PiecewiseLinearFunction"
# How far off an argument or a value may be: it passes through a few rows.
_SLACK = 4 * TOLERANCE


def functions(m: Model) -> list[Any]:
    components = m.component_objects(active=True, descend_into=BLOCKS)
    found = (component for component in components if component.ctype.__name__ == _KIND)
    return [function for each in found for function in each.values() if function.active]


def calls(function: Any) -> list[Any]:
    return list(function.component_data_objects(pyo.Expression, descend_into=False))


class Uses:
    """The named expressions in the active rows and objective, and in those outside disjuncts."""

    def __init__(self, m: Model) -> None:
        self.anywhere, self.always = (
            {
                id(named)
                for row in m.component_data_objects(
                    (pyo.Constraint, pyo.Objective), active=True, descend_into=blocks
                )
                for named in _named(row.expr)
            }
            for blocks in (BLOCKS, pyo.Block)
        )


def restate(function: Any, uses: Uses) -> None:
    """As disjunctions. They keep each call's arguments in the function's domain, come what may."""
    for call in calls(function):
        if id(call) not in uses.anywhere:
            del call.parent_component()[call.index()]
        elif id(call) not in uses.always:
            corners = list(product(*map(extremes, call.expr.args)))
            if len(_heights(function, corners)) < len(corners):
                raise InputError(
                    f"{call.expr} is only used in a disjunct, so the bounds of its arguments "
                    "must lie within the function's domain"
                )
    if len(function._simplices) == 1:  # Pyomo would extend a lone piece beyond its ends.
        function._simplices = function._simplices * 2
        function._linear_functions = function._linear_functions * 2
    to_disjuncts = pyo.TransformationFactory("contrib.piecewise.inner_repn_gdp")
    to_disjuncts.apply_to(function.model(), targets=[function])


def takes(function: Any, arguments: list[float], value: float) -> bool:
    """Whether the function has this value at these arguments, or just beside them."""
    heights = _heights(function, list(product(*((a - _SLACK, a, a + _SLACK) for a in arguments))))
    slack = _SLACK * max(1.0, abs(value))
    return bool(heights) and min(heights) - slack <= value <= max(heights) + slack


def _heights(function: Any, points: list[tuple[float, ...]]) -> list[float]:
    """At those of the points that are in its domain."""
    heights = []
    for point in points:
        with suppress(ValueError):
            heights.append(pyo.value(function(*point)))
    return heights


def _named(expression: Any) -> Iterator[Any]:
    if hasattr(expression, "args") and type(expression) is not LinearExpression:
        if expression.is_named_expression_type():
            yield expression
        for part in expression.args:
            yield from _named(part)
