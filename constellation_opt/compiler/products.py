"""Products with a binary factor as linear rows. Pyomo has no transformation for this."""

import math
import textwrap
from functools import reduce
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import (
    DivisionExpression,
    NegationExpression,
    PowExpression,
    ProductExpression,
    SumExpression,
    is_fixed,
    polynomial_degree,
)
from pyomo.repn import generate_standard_repn

from constellation_opt.solvers.adapters.mps import NO_LIMIT
from constellation_opt.support.errors import InputError

_LONGEST_TERM = 60
Term = tuple[float, Any]


class Products:
    """Gives each distinct product a variable on `block`, with rows that make it exact."""

    def __init__(self, block: Any) -> None:
        block.product, block.rows = pyo.VarList(), pyo.ConstraintList()
        self._block = block
        self._made: dict[frozenset[int], Any] = {}

    def linear(self, expression: Any) -> Any:
        """The same polynomial, in the variables of its products."""
        if polynomial_degree(expression) in (0, 1) or is_fixed(expression):
            return expression
        if expression.is_named_expression_type():
            return self.linear(expression.expr)
        if isinstance(expression, ProductExpression):
            return self._multiplied(*map(self.linear, expression.args))
        if isinstance(expression, SumExpression | NegationExpression):
            return expression.create_node_with_local_data([*map(self.linear, expression.args)])
        if isinstance(expression, PowExpression | DivisionExpression):
            left, right = expression.args
            number = pyo.value(right) if is_fixed(right) else None
            if number is not None and isinstance(expression, DivisionExpression):
                return self.linear(left) / number
            if number is not None and number >= 1 and number % 1 == 0:
                return reduce(self._multiplied, [self.linear(left)] * int(number))
        raise _not_linear(expression)

    def _multiplied(self, left: Any, right: Any) -> Any:
        rights = _terms(right)
        return pyo.quicksum(a * b * self._product(u, v) for a, u in _terms(left) for b, v in rights)

    def _product(self, u: Any, v: Any) -> Any:
        """None stands for the factor 1."""
        if u is None or v is None:
            return next((factor for factor in (u, v) if factor is not None), 1)
        if u is v and is_binary(u):
            return u
        if (key := frozenset((id(u), id(v)))) not in self._made:
            self._made[key] = self._switched(u, v) if is_binary(u) else self._switched(v, u)
        return self._made[key]

    def _switched(self, y: Any, v: Any) -> Any:
        """p = y·v:    L·y ≤ p ≤ U·y,    L·(1 − y) ≤ v − p ≤ U·(1 − y)    for L ≤ v ≤ U"""
        if not is_binary(y):
            raise InputError(
                f"it is not linear: neither {v.name} nor {y.name} is binary, and only a product "
                "with a binary factor can be made linear"
            )
        low, high = bounds_of(v, f"the product of {y.name} and {v.name}")
        p = self._block.product.add()
        p.domain = pyo.Binary if is_binary(v) else pyo.Reals
        p.bounds = min(low, 0), max(high, 0)
        for row in (p <= high * y, v - p >= low * (1 - y), v - p <= high * (1 - y)):
            self._block.rows.add(row)
        if low:
            self._block.rows.add(p >= low * y)
        return p


def is_binary(variable: Any) -> bool:
    low, high = variable.bounds
    return variable.is_integer() and None not in (low, high) and low >= 0 and high <= 1


def is_bounded(variable: Any) -> bool:
    return all(bound is not None and abs(bound) < NO_LIMIT for bound in variable.bounds)


def bounds_of(variable: Any, purpose: str) -> tuple[float, float]:
    if variable.fixed:
        return (pyo.value(variable),) * 2
    if not is_bounded(variable):
        name = variable.parent_component().name
        raise InputError(
            f"{purpose} needs both bounds of {variable.name}: "
            f"add m.{name}.setlb(LOW); m.{name}.setub(HIGH)"
        )
    return variable.bounds


def extremes(expression: Any) -> tuple[float, float]:
    """The least and the most that it can be within its variables' bounds, or infinities."""
    read = generate_standard_repn(expression, quadratic=False)
    if read.nonlinear_expr is not None:
        return -math.inf, math.inf
    least = most = read.constant
    for factor, variable in zip(read.linear_coefs, read.linear_vars, strict=True):
        low, high = variable.bounds
        ends = -math.inf if low is None else low, math.inf if high is None else high
        low, high = sorted(factor * end for end in ends) if factor else (0, 0)
        least, most = least + low, most + high
    return least, most


def _not_linear(expression: Any) -> InputError:
    shown = textwrap.shorten(str(expression), _LONGEST_TERM, placeholder=" …")
    return InputError(f"it is not linear, because of {shown}; rules must be")


def _terms(linear: Any) -> list[Term]:
    read = generate_standard_repn(linear, quadratic=False)
    if read.nonlinear_expr is not None:
        raise _not_linear(linear)
    terms = list(zip(read.linear_coefs, read.linear_vars, strict=True))
    return [*terms, (read.constant, None)] if read.constant else terms
