"""The user's edits to the built-in rules, made in Python or in a model file."""

import hashlib
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

from constellation_opt.formulations import FORMULATIONS
from constellation_opt.formulations.core import Rule
from constellation_opt.objectives.catalogue import OBJECTIVES, STATED
from constellation_opt.rules.blame import blaming, caller
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import PathLike
from constellation_opt.support.pickling import PickledWithCode

# Loading a model file borrows sys.path and sys.modules.
_LOADING = threading.RLock()


@dataclass(frozen=True)
class Edit:
    action: Literal["add", "replace", "remove", "objective"]
    name: str
    rule: Rule | None
    place: str


@dataclass(frozen=True)
class Edits:
    """All that some Rules and model files say, and what they are written for."""

    listed: tuple[Edit, ...] = ()
    objective: str | None = None
    formulation: str | None = None
    files: tuple[dict[str, str], ...] = ()
    # The value of each parameter, for the result.
    params: dict[str, Any] = field(default_factory=dict)

    @property
    def own_objective(self) -> Edit | None:
        objectives = [edit for edit in self.listed if edit.action == "objective"]
        if len(objectives) > 1:
            first, second = objectives[:2]
            raise InputError(
                f"{second.place}: a second objective; {first.place} has set one already"
            )
        return objectives[0] if objectives else None


class Rules(PickledWithCode):
    """Edits to the built-in rules, by name.

    A rule is a function of the Pyomo model. What it returns (a Constraint, a Block, an inequality
    or a list of them) joins the model under the rule's name; it may also attach components itself.
    Its further arguments, which need defaults, are parameters for `params=`. The edits are applied
    when a model is built, so a name that clashes or is unknown is an error then.

    Args:
        objective: The objective that the edits are written for, if that matters. It becomes the
            default, and any other is refused.
        formulation: The same for the formulation.

    Raises:
        InputError: There is no such objective or formulation.
    """

    def __init__(self, *, objective: str | None = None, formulation: str | None = None) -> None:
        objectives = (*OBJECTIVES, *STATED)
        for value, allowed in ((objective, objectives), (formulation, FORMULATIONS)):
            if value not in (None, *allowed):
                raise InputError(f"{value!r} is not one of {', '.join(allowed)}")
        self._objective, self._formulation = objective, formulation
        self._edits: list[Edit] = []

    def __repr__(self) -> str:
        return f"<Rules: {', '.join(f'{e.action} {e.name}' for e in self._edits) or 'built-in'}>"

    def add(self, rule: Rule, name: str | None = None) -> Rule:
        """Add a rule. This is also a decorator.

        Args:
            rule: A function of the model.
            name: The rule's name. The default is the function's.

        Returns:
            The same function.

        Raises:
            InputError: `rule` is no such function, or the name is no Python identifier.
        """
        return self._record("add", rule, name)

    def replace(self, rule: Rule, name: str | None = None) -> Rule:
        """Put a rule in the place of another. This is also a decorator.

        Args:
            rule: A function of the model.
            name: The name of the rule to replace. The default is the function's.

        Returns:
            The same function.

        Raises:
            InputError: `rule` is no such function, or the name is no Python identifier.
        """
        return self._record("replace", rule, name)

    def remove(self, name: str) -> None:
        """Take out a rule.

        Args:
            name: Its name, such as `cadence`.

        Raises:
            InputError: `name` is not text.
        """
        if not isinstance(name, str):
            raise InputError(f"remove takes the name of a rule, such as 'cadence', not {name!r}")
        self._edits.append(Edit("remove", name, None, caller()))

    def set_objective(self, rule: Rule, name: str | None = None) -> Rule:
        """Optimise an objective of your own. This is also a decorator.

        Args:
            rule: A function of the model that returns a Pyomo `Objective`.
            name: A name for it. The default is the function's.

        Returns:
            The same function.

        Raises:
            InputError: `rule` is no such function, or the name is no Python identifier.
        """
        return self._record("objective", rule, name)

    def _record(self, action: Any, rule: Rule, name: str | None) -> Rule:
        if not callable(rule) or hasattr(rule, "parent_block"):
            raise InputError("a rule is a function of the model, such as `def my_rule(m): ...`")
        if ".rules.ready." in str(getattr(rule, "__module__", "")) and "." not in rule.__qualname__:
            raise InputError(
                f"ready.{rule.__name__} makes a rule: write ready.{rule.__name__}(...)"
            )
        name = name or getattr(rule, "__name__", "")
        if not isinstance(name, str) or not name.isidentifier():
            raise InputError(f"{name!r} cannot name a rule: pass name='letters_and_digits'")
        self._edits.append(Edit(action, name, rule, caller()))
        return rule


RuleSource = Rules | Edits | PathLike | Sequence[Rules | PathLike] | None


def gather(source: RuleSource) -> Edits:
    """The edits of each Rules or model file, in order."""
    if isinstance(source, Edits):
        return source
    if isinstance(source, str | os.PathLike):
        return _load(Path(source))
    if isinstance(source, Rules):
        return Edits(tuple(source._edits), source._objective, source._formulation)
    if not isinstance(source, list | tuple | None):
        raise InputError(f"rules: {source!r} is neither a Rules nor the path of a model file")
    parts = [gather(part) for part in source or ()]

    def written_for(what: str) -> str | None:
        names = [*dict.fromkeys(filter(None, (getattr(part, what) for part in parts)))]
        if len(names) > 1:
            raise InputError(
                f"some rules are written for the {what} {names[0]}, and others for {names[1]}"
            )
        return names[0] if names else None

    return Edits(
        listed=tuple(edit for part in parts for edit in part.listed),
        objective=written_for("objective"),
        formulation=written_for("formulation"),
        files=tuple(file for part in parts for file in part.files),
    )


def _load(path: Path) -> Edits:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the model file: {error.strerror}") from error
    utf16 = source.startswith((b"\xff\xfe", b"\xfe\xff"))
    with blaming(str(path)), _as_module(path) as namespace:
        code = source.decode("utf-16") if utf16 else source
        exec(compile(code, str(path), "exec", dont_inherit=True), namespace)
    rules = namespace.get("rules")
    if not isinstance(rules, Rules):
        raise InputError(f"{path}: a model file must define `rules = constellation_opt.Rules()`")
    file = {"file": str(path), "sha256": hashlib.sha256(source).hexdigest()}
    return replace(gather(rules), files=(file,))


@contextmanager
def _as_module(path: Path) -> Iterator[dict[str, Any]]:
    """As under `python FILE`: dataclasses find their module, and imports find files beside it."""
    module, folder = ModuleType("constellation_model"), str(path.resolve().parent)
    module.__file__ = str(path)
    with _LOADING:
        before, on_path = set(sys.modules), folder in sys.path
        sys.modules[module.__name__] = module
        sys.path.append(folder)
        try:
            yield vars(module)
        finally:
            sys.modules.pop(module.__name__, None)
            if sys.path[-1:] == [folder]:
                sys.path.pop()
            # Another model file may have a neighbour of the same name, and this one may change.
            for name in () if on_path else set(sys.modules) - before:
                place = Path(getattr(sys.modules.get(name), "__file__", None) or "")
                top = Path(folder, name.partition(".")[0])
                if place == top.with_suffix(".py") or place.is_relative_to(top):
                    del sys.modules[name]
