"""Which of Pyomo's solver interfaces the user asked for, as data that can go to another process."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

# The attribute of a solver object or class by which the user vouches for it.
VOUCHER = "gives_proofs"
_SECRET = re.compile("secret|password|token|key|accessid", re.IGNORECASE)


@dataclass(frozen=True)
class Interface:
    """A name in `SolverFactory`, and what was set on the user's solver object, if there is one."""

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    config: Mapping[str, Any] = field(default_factory=dict)
    executable: str | None = None
    # An object of a class that is not Pyomo's own. It cannot be rebuilt in another process.
    foreign: Any = None
    # The name of the interface of Pyomo's that does the work, or "" if we cannot tell.
    base: str = ""
    # Whether the user's own code replaces some of that interface's.
    altered: bool = False
    # The user's word that its bounds and verdicts are proofs.
    vouched_for: bool = False

    @property
    def label(self) -> str:
        given = {**self.config, **self.options}
        given |= {"executable": self.executable} if self.executable else {}
        given |= {VOUCHER: True} if self.vouched_for else {}
        shown = [f"{k}={'…' if _SECRET.search(k) else v}" for k, v in sorted(given.items())]
        return f"{self.name}({' '.join(shown)})" if shown else self.name


@dataclass(frozen=True)
class Installation:
    version: str
    # What the interface takes in a way of its own, apart from the solver's options.
    features: tuple[str, ...]


class ObjectName(str):
    """The name of a solver object. It carries the object's settings wherever a name can go."""

    interface: Interface

    def __deepcopy__(self, _memo: object) -> str:
        """Plain text, so that `asdict` leaves the solver object out of a run's record."""
        return str(self)
