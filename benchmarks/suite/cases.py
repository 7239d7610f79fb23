"""A suite's folder: its cases, and the charts that they need."""

import csv
import hashlib
import shlex
import shutil
import subprocess
import sysconfig
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks import runs
from constellation_opt import InputError

OWN = Path(__file__).parent
_NEEDED = ("case", "group", "arguments", "rules", "objective", "seconds")
_OPTIONAL = ("best", "bound", "target_gap", "target_value")


@dataclass(frozen=True)
class Case:
    name: str
    group: str
    arguments: Sequence[str]
    objective: str
    seconds: float
    best: float | None = None
    bound: float | None = None
    target_gap: float | None = None
    target_value: float | None = None

    @property
    def label(self) -> str:
        return f"{self.name}:{self.objective}"


def read(folder: Path) -> list[Case]:
    path, cases = folder / "suite.csv", {}
    if not path.is_file():
        raise InputError(f"{folder}: not a suite's folder, which has suite.csv and make-charts")
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = csv.DictReader(file, restval="")
        if lacking := [name for name in _NEEDED if name not in (rows.fieldnames or ())]:
            raise InputError(f"{path}: no column {', '.join(lacking)}")
        for row in rows:
            try:
                case = _case(row, folder)
                if cases.setdefault(case.label, case) is not case:
                    raise ValueError(f"an earlier row is {case.label} too")
            except ValueError as error:
                raise InputError(f"{path}, line {rows.line_num}: {error}") from error
    return list(cases.values())


def _case(row: dict[str, str], folder: Path) -> Case:
    words = shlex.split(row["arguments"])
    if row["rules"]:
        words.append(f"--model={folder.resolve() / 'rules' / row['rules']}")
    known = {name: float(row[name]) for name in _OPTIONAL if row.get(name)}
    return Case(row["case"], row["group"], words, row["objective"], float(row["seconds"]), **known)


def select(cases: Sequence[Case], only: Sequence[str]) -> list[Case]:
    """By name, by group, or as NAME:OBJECTIVE."""
    labels = runs.chosen({case.label: {case.name, case.group} for case in cases}, only)
    return [case for case in cases if case.label in labels]


def make_charts(folder: Path, records: Path) -> Path:
    """Each suite gets a folder of its own, since their charts may have the same names."""
    script = folder.resolve() / "make-charts"
    charts = records.resolve() / f"charts-{hashlib.sha256(bytes(script)).hexdigest()[:8]}"
    program = shutil.which("constellation-opt", path=sysconfig.get_path("scripts"))
    command = ["bash", script, charts, program or "constellation-opt"]
    if subprocess.run(command, stdout=subprocess.DEVNULL).returncode:
        raise InputError(f"{script} did not make the charts")
    return charts
