"""Disjunctions, logic, piecewise functions, SOS, products and domains as linear rows.

The work is done on a copy, so the user's model stays as it was written. The copy's provenance
says what each new row stands for, and where the values of a solution go.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.errors import MouseTrap
from pyomo.core.base.piecewise import PiecewiseData
from pyomo.core.expr import LinearExpression, identify_variables, polynomial_degree
from pyomo.core.expr import logical_expr as logic
from pyomo.core.expr.numvalue import is_potentially_variable
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.gdp import Disjunct, Disjunction, GDP_Error
from pyomo.gdp.disjunct import AutoLinkedBooleanVar
from pyomo.repn import generate_standard_repn

from constellation_opt.compiler import domains, piecewise
from constellation_opt.compiler.products import Products, bounds_of, extremes, is_binary, is_bounded
from constellation_opt.compiler.reading import BLOCKS, UNREADABLE, contacts_unfixed, variables_of
from constellation_opt.formulations.core import Model
from constellation_opt.rules.provenance import INTERNAL, Provenance
from constellation_opt.solvers.adapters.mps import NO_LIMIT
from constellation_opt.support.errors import InputError
from constellation_opt.support.pyomo_log import listening

# An objective with more products than this is better left to a solver for MIQPs.
MOST_PRODUCTS = 5000
_IDIOMS = (Disjunction, pyo.LogicalConstraint, pyo.SOSConstraint, pyo.BooleanVar)
_COUNTING = logic.ExactlyExpression, logic.AtLeastExpression, logic.AtMostExpression
_CONNECTIVES = (
    logic.NotExpression,
    logic.AndExpression,
    logic.OrExpression,
    logic.XorExpression,
    logic.ImplicationExpression,
    logic.EquivalenceExpression,
    *_COUNTING,
)
_USE_A_DISJUNCT = (
    "state the condition and its opposite as m.cases = gdp.Disjunction(expr=[[a <= 3], [a >= 4]]), "
    "and use m.cases.disjuncts[0].indicator_var as the term"
)


def linear_form(m: Model) -> Model:
    """The model itself if it uses none of these idioms, or else a copy with linear rows."""
    _note_suffixes(m)
    with contacts_unfixed(m):
        uses_idioms = _active(m, _IDIOMS) or piecewise.functions(m) or _with_products(m)
    if not (uses_idioms or _with_gaps(m)):
        return m
    with listening(lambda _warning: None):
        restatement = _Restatement(m)
        with contacts_unfixed(restatement.model):
            restatement.apply()
    return restatement.model


class _Restatement:
    def __init__(self, original: Model) -> None:
        shared = (original.problem, original.column, original._notes, Provenance.of(original).plan)
        self.model = m = original.clone({id(part): part for part in shared})
        self._record = Provenance.of(m)
        self._record.original = original
        self._record.twins = list(zip(variables_of(m), variables_of(original), strict=True))
        self._record.copy_of.update(zip(_formulas(original), _formulas(m), strict=True))
        self._blocks_made = 0

    def apply(self) -> None:
        """Each step may make what a later one restates."""
        m = self.model
        for variable in _with_gaps(m):
            with self._blaming(variable):
                domains.restate(variable, self._block_for(variable, always=True))
        for variable in m.component_data_objects(pyo.Var, descend_into=BLOCKS):
            with self._blaming(variable):
                domains.round_bounds(variable)
        self._piecewise_functions()
        for variable in m.component_data_objects(pyo.BooleanVar, descend_into=BLOCKS):
            with self._blaming(variable):
                self._boolean(variable)
        for step, parts in (
            (self._logical, lambda: _active(m, pyo.LogicalConstraint)),
            (self._ordered_set, lambda: _active(m, pyo.SOSConstraint)),
            (self._products, lambda: _with_products(m)),
        ):
            for part in parts():
                with self._blaming(part):
                    step(part)
        # gdp.bigm would restate each row of an active component, even one that is deactivated.
        for component in m.component_objects(pyo.LogicalConstraint, descend_into=BLOCKS):
            component.deactivate()
        self._disjunctions()

    def _block_for(self, source: Any, *, always: bool = False) -> Any:
        """A block for new rows. Inside a disjunct they hold only with it, unless `always`."""
        block, self._blocks_made = pyo.Block(concrete=True), self._blocks_made + 1
        parent = self.model if always else source.parent_block()
        parent.add_component(f"{INTERNAL}{self._blocks_made}", block)
        self._record.stands_for[block] = source
        return block

    @contextmanager
    def _blaming(self, source: Any) -> Iterator[None]:
        try:
            yield
        except (*UNREADABLE, GDP_Error, MouseTrap) as error:
            cause = " ".join(str(error).split())
            raise InputError(f"{self._record.placed(source)}: {cause}") from error

    def _piecewise_functions(self) -> None:
        if not (functions := piecewise.functions(self.model)):
            return
        uses = piecewise.Uses(self.model)
        for function in functions:
            before = set(function.parent_block().component_map())
            with self._blaming(function):
                piecewise.restate(function, uses)
            for name, made in function.parent_block().component_map().items():
                if name not in before:
                    self._record.stands_for[made] = function

    def _boolean(self, variable: Any) -> None:
        if isinstance(variable, AutoLinkedBooleanVar):
            return
        if variable.get_associated_binary() is None:
            block = self._block_for(variable, always=True)
            block.binary = pyo.Var(domain=pyo.Binary)
            variable.associate_binary_var(block.binary)
        if not is_binary(binary := variable.get_associated_binary()):
            raise InputError(f"it is associated with {binary.name}, which is not binary")
        if variable.fixed:
            # As a row, since Pyomo would overwrite what is fixed for the binary, such as an x.
            block = self._block_for(variable, always=True)
            block.row = pyo.Constraint(expr=binary == int(pyo.value(variable)))
            variable.unfix()

    def _logical(self, row: Any) -> None:
        """One at a time: Pyomo would reuse elsewhere a negation that holds in one disjunct."""
        _require_truth_values(row.expr)
        block = self._block_for(row)
        block.logic = pyo.LogicalConstraint(expr=row.expr)
        row.deactivate()
        pyo.TransformationFactory("contrib.logical_to_disjunctive").apply_to(block)

    def _ordered_set(self, sos: Any) -> None:
        """Σ run_r = 1,    L·Σ_{r∋k} run_r ≤ v_k ≤ U·Σ_{r∋k} run_r    for runs r of `level` members

        Pyomo leaves an SOS to the solver, and has no transformation for it.
        """
        members = [variable for variable, _ in sorted(sos.get_items(), key=lambda item: item[1])]
        block, runs = self._block_for(sos), range(max(1, len(members) - sos.level + 1))
        sos.deactivate()
        block.run, block.rows = pyo.Var(runs, domain=pyo.Binary), pyo.ConstraintList()
        block.rows.add(pyo.quicksum(block.run.values()) == 1)
        # A Piecewise has weights that add up to 1, and does not say so in their bounds.
        if isinstance(owner := sos.parent_block(), PiecewiseData) and hasattr(owner, "SOS2_y"):
            owner.SOS2_y.setub(1)
        for k, member in enumerate(members):
            low, high = bounds_of(member, "an SOS")
            allowed = pyo.quicksum(block.run[r] for r in runs[max(0, k - sos.level + 1) : k + 1])
            block.rows.add(member <= high * allowed)
            if low:
                block.rows.add(member >= low * allowed)

    def _products(self, part: Any) -> None:
        products = Products(self._block_for(part, always=True))
        if part.ctype is pyo.Objective:
            part.set_value(products.linear(part.expr))
        else:
            low, body, high = part.to_bounded_expression()
            self._record.written[part] = str(part.expr)
            part.set_value((low, products.linear(body) + LinearExpression([]), high))

    def _disjunctions(self) -> None:
        m, disjunctions = self.model, _active(self.model, Disjunction)
        if not disjunctions:
            return
        held = {id(disjunct) for each in disjunctions for disjunct in each.disjuncts}
        rows = []
        for disjunct in _active(m, Disjunct):
            if id(disjunct) in held:
                rows += disjunct.component_data_objects(pyo.Constraint, active=True)
        big_m = pyo.TransformationFactory("gdp.bigm")
        try:
            big_m.apply_to(m, bigM=_big_ms(rows), assume_fixed_vars_permanent=True)
        except (*UNREADABLE, GDP_Error) as error:
            # Pyomo names the row whose big M it cannot find, but not the variable to blame.
            for row in (row for row in rows if f"'{row.name}'" in str(error)):
                with self._blaming(row):
                    for variable in identify_variables(row.expr, include_fixed=False):
                        bounds_of(variable, "a row of a disjunct")
            with self._blaming(disjunctions[0]):
                raise
        made = [(each.algebraic_constraint, each) for each in disjunctions]
        made += [(new, row) for row in rows for new in big_m.get_transformed_constraints(row)]
        for row, source in made:
            if row is not None:
                self._record.stands_for[row] = source
                self._record.stands_for.setdefault(row.parent_component(), source)


def _big_ms(rows: list[Any]) -> ComponentMap:
    """For each row whose variables are bounded, what switches it off.

    A BigM Suffix may be too small. Pyomo's own M is negative for a row that always holds, and
    in a nested disjunct it counts several times, which cuts off solutions.
    """
    found = ComponentMap()
    for row in rows:
        with suppress(*UNREADABLE):
            low, body, high = row.to_bounded_expression(evaluate_bounds=True)
            least, most = extremes(body)
            below = None if low is None or least <= -NO_LIMIT else min(least - low, 0)
            above = None if high is None or most >= NO_LIMIT else max(most - high, 0)
            if (below, above) != (None, None):
                found[row] = below, above
    return found


def _require_truth_values(term: Any) -> None:
    """Pyomo would take a number for true or false as it stands, which suits only 0 and 1."""
    if isinstance(term, _CONNECTIVES):
        counts = isinstance(term, _COUNTING)
        if counts and (is_potentially_variable(n := term.args[0]) or pyo.value(n) % 1):
            raise InputError(f"the count in {term} must be a constant whole number")
        for part in term.args[counts:]:
            _require_truth_values(part)
    elif isinstance(term, RelationalExpression | logic.BooleanExpression):
        raise InputError(f"{term} cannot be a term of a logical constraint; {_USE_A_DISJUNCT}")
    elif not is_potentially_variable(term):
        if pyo.value(term) not in (0, 1):
            raise InputError(f"{term} is a number, and not true or false")
    elif term.is_numeric_type() and not (term.is_variable_type() and is_binary(term)):
        raise InputError(f"{term} is a number, and not true or false; {_USE_A_DISJUNCT}")


def _active(m: Model, kinds: Any) -> list[Any]:
    return list(m.component_data_objects(kinds, active=True, descend_into=BLOCKS))


def _formulas(m: Model) -> list[Any]:
    calls = [call for function in piecewise.functions(m) for call in piecewise.calls(function)]
    return [*_active(m, (pyo.Constraint, pyo.Objective)), *calls]


def _with_gaps(m: Model) -> list[Any]:
    """The variables whose domains are more than a pair of bounds and integrality."""
    plain: set[int] = set()
    found = []
    for variable in m.component_data_objects(pyo.Var, descend_into=BLOCKS):
        if id(variable.domain) in plain or variable.fixed:
            continue
        if domains.is_plain(variable):
            plain.add(id(variable.domain))
        else:
            found.append(variable)
    return found


def _with_products(m: Model) -> list[Any]:
    """The user's rows that are polynomials, and the objective if it is to be made linear."""
    record, found = Provenance.of(m), []
    for component in m.component_objects(pyo.Constraint, active=True, descend_into=BLOCKS):
        if not record.is_built_in(component.name):
            found += [row for row in component.values() if row.active and _degree(row) > 1]
    if record.plan.formulation != "quadratic" and not record.is_built_in("objective"):
        found += filter(_is_worth_restating, m.component_data_objects(pyo.Objective, active=True))
    return found


def _degree(row: Any) -> int:
    """0 for what is no polynomial or cannot be read, which the compiler will report."""
    with suppress(*UNREADABLE):
        sides = (side for side in row.expr.args if type(side) is not LinearExpression)
        return max((polynomial_degree(side) or 0 for side in sides), default=0)
    return 0


def _is_worth_restating(objective: Any) -> bool:
    with suppress(*UNREADABLE):
        if (degree := objective.expr.polynomial_degree()) != 2:
            return degree is not None and degree > 2
        pairs = generate_standard_repn(objective.expr, quadratic=True).quadratic_vars
        return 0 < len(pairs) <= MOST_PRODUCTS and all(
            (is_binary(u) and is_bounded(v)) or (is_binary(v) and is_bounded(u)) for u, v in pairs
        )
    return False


def _note_suffixes(m: Model) -> None:
    for suffix in m.component_objects(pyo.Suffix, active=True):
        note = (
            f"the Suffix {suffix.name} stays empty: a model with binary variables has no duals. "
            "For those of its relaxation, apply core.relax_integer_vars to a clone of the built "
            "model, and solve that with pyo.SolverFactory"
        )
        if suffix.import_enabled() and note not in m._notes:
            m._notes.append(note)
