"""Writing a built model as an LP or MPS file that any solver reads."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from constellation_opt.compiler.compiled import Compiled
from constellation_opt.compiler.reading import index_of
from constellation_opt.formulations.core import Model
from constellation_opt.programs.program import Program
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike, atomic_path
from constellation_opt.support.pyomo_log import listening
from constellation_opt.support.units import format_number

# CBC reads 100 characters, and Pyomo puts five around the name of a row.
_LONGEST_NAME = 90
_LONGEST_PART = 32
_RESERVED = re.compile(
    r"\d.*|e\d*|bin|binary|binaries|bounds?|end|free|gen|generals?|inf|infinity|int|integers?"
    r"|(max|min)(imi[sz]e|imum)?|nan|semis?|sos|st|subject|such|one_var_constant",
    re.IGNORECASE,
)


def format_of(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: the name must end in .lp or .mps, which chooses the format")
    return suffix[1:]


def write_model(m: Model, path: PathLike) -> tuple[Program, list[str]]:
    """Write a model from `build_model` in true units. Gives it as arrays, and some notes."""
    kind = format_of(path)
    # Compiling refuses what `solve` would refuse, such as a row that is not linear.
    compiled = Compiled(m)
    assert compiled.whole
    m = compiled.model
    notes = list(m._notes)
    if compiled.whole.quadratic:
        notes.append("the objective is quadratic: Gurobi and SCIP read it, glpsol and cbc do not")
    if (stated := compiled.plan.stated) and stated.in_the_model:
        notes.append(stated.in_the_model)
    if (slots := m.problem.slots) and slots.step:
        notes.append(f"the optimum holds for slots that start every {format_number(slots.step)} s")
    options: dict[str, Any] = {"labeler": _Labeler(m)}
    with ExitStack() as stack:
        stack.enter_context(listening(lambda _warning: None))
        stack.enter_context(_fixed_as_bounds(compiled))
        if kind == "mps":
            options["skip_objective_sense"] = True
            if compiled.sign < 0:
                stack.enter_context(_negated(m))
                notes.append("MPS files minimise, so the objective and its optimum are negated")
        scratch = stack.enter_context(atomic_path(path))
        m.write(str(scratch), format=kind, io_options=options)
    return compiled.whole, notes


@contextmanager
def _negated(m: Model) -> Iterator[None]:
    """MPS has no way to say "maximise" that every solver reads."""
    objective = next(m.component_data_objects(pyo.Objective, active=True))
    objective.deactivate()
    m._negated_objective = pyo.Objective(expr=-objective.expr)
    try:
        yield
    finally:
        m.del_component(m._negated_objective)
        objective.activate()


@contextmanager
def _fixed_as_bounds(compiled: Compiled) -> Iterator[None]:
    """The writers would drop a fixed x, and some readers reset the bounds of a binary.

    GLPK takes only whole numbers as the bounds of an integer variable.
    """
    assert compiled.whole
    lower, upper, saved = compiled.whole.lower.tolist(), compiled.whole.upper.tolist(), []
    for variable, low, high in zip(compiled.compiler.variables, lower, upper, strict=True):
        fractional = variable.is_integer() and any(bound % 1 for bound in variable.bounds if bound)
        if fractional or (variable.is_binary() and (low, high) != (0, 1)):
            saved.append(
                (variable, variable.domain, (variable.lower, variable.upper), variable.fixed)
            )
            variable.domain, variable.bounds, variable.fixed = pyo.Integers, (low, high), False
    try:
        yield
    finally:
        for variable, *state in saved:
            variable.domain, variable.bounds, variable.fixed = state


class _Labeler:
    """Gives each variable and row a name of its own, in ASCII letters, digits and underscores."""

    def __init__(self, m: Model) -> None:
        self._model = m
        self._given: dict[int, str] = {}
        self._uses: dict[str, int] = {}

    def __call__(self, data: Any) -> str:
        if id(data) not in self._given:
            self._given[id(data)] = self._unique(self._readable(data))
        return self._given[id(data)]

    def _readable(self, data: Any) -> str:
        m, component, parts = self._model, data.parent_component(), index_of(data)
        if component.parent_block() is None:
            return str(component.name)  # Pyomo's own variable for constants.
        if component is m.x:
            parts += m.satellite[data.index()], m.station[data.index()]
        name = "_".join([_ascii(component.name), *(_part(part) for part in parts)])
        return (f"_{name}" if _RESERVED.fullmatch(name) else name)[:_LONGEST_NAME]

    def _unique(self, wanted: str) -> str:
        name = wanted
        while name in self._uses:
            self._uses[wanted] += 1
            suffix = f"_n{self._uses[wanted]}"
            name = wanted[: _LONGEST_NAME - len(suffix)] + suffix
        self._uses[name] = 1
        return name


def _part(part: Any) -> str:
    if isinstance(part, int | float):
        return str(part).removesuffix(".0").translate(str.maketrans("-.", "mp", "+"))
    return _ascii(str(part))[:_LONGEST_PART]


@cache
def _ascii(text: str) -> str:
    """Zürich is Zurich, and a letter with no Latin form is its code point: u6771."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    spelt = "".join(
        f"u{ord(c):04x}" if c.isalnum() and not c.isascii() else c
        for c in unicodedata.normalize("NFC", "".join(letters))
    )
    return re.sub(r"[^A-Za-z0-9]+", "_", spelt).strip("_") or "_"
