"""Exported files, solved by glpsol and cbc themselves."""

import re
import shutil
import subprocess
from dataclasses import replace

import pyomo.environ as pyo
import pytest

import constellation_opt as co
from constellation_opt.compiler.export import write_model
from tests.conftest import need
from tests.oracle import EDGE_CASES, case_of, random_case
from tests.rules.support import MODELS, OBJECTIVES, SMALL, write_case
from tests.scheduling.test_slots import SEEDS, enumerated


@pytest.fixture(params=["glpsol lp", "glpsol mps", "cbc lp", "cbc mps"])
def reader(request, tmp_path):
    return Reader(*request.param.split(), tmp_path)


class Reader:
    def __init__(self, program, kind, folder):
        need(shutil.which(program), f"{program} is not installed")
        self.program, self.kind = program, kind
        self.path, self.report = folder / f"model.{kind}", folder / "report.txt"

    def optimum(self, *, maximum=False):
        """None if the solver finds the file infeasible."""
        self.report.unlink(missing_ok=True)
        words = [self.path, "solve", "solution", self.report]
        if self.program == "glpsol":
            words = ["--lp" if self.kind == "lp" else "--freemps", self.path, "-w", self.report]
        run = subprocess.run([self.program, *words], capture_output=True, text=True, timeout=60)
        assert not re.search(r"(?i)###|invalid|illegal|[1-9]\d* errors", run.stdout), run.stdout
        report = self.report.read_text()
        if re.search("(?i)infeasible|INTEGER EMPTY", report):
            return None
        value = re.search(r"(?m)^(?:Optimal - objective value|s mip \d+ \d+ o) (\S+)", report)
        return float(value[1]) * (-1 if maximum and self.kind == "mps" else 1)


@pytest.mark.parametrize("formulation", ["strong", "reference"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_file_has_the_same_optimum(reader, objective, formulation):
    edges = [EDGE_CASES[name] for name in ("weights", "no horizon")]
    for case in (random_case(2, size=7), *edges):
        write_model(co.build_model(case.problem(), objective, formulation=formulation), reader.path)
        best = float(case.optimum(objective))
        assert reader.optimum(maximum=objective == "l1") == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_example_in_true_units(reader, cli, example_csv, objective):
    model = MODELS / "daily_budget.py"
    flags = ["--tau", "10min", "--end", "20h", "--objective", objective, "--model", model]
    run = cli("export", example_csv, *flags, "--out", reader.path)
    assert (run.code, run.out) == (0, "")
    assert ("negated" in run.err) == (objective == "l1" and reader.kind == "mps")
    best = co.solve(co.example(end="20h"), objective, rules=model, formulation="strong", gap=0)
    assert reader.optimum(maximum=objective == "l1") == pytest.approx(best.value, rel=1e-7)
    text = reader.path.read_text()
    assert "x_3_P2_S1_Zurich" in text
    assert "daily_budget_P1_S1_0" in text


@pytest.mark.parametrize("objective", ["value", "time", "fair"])
def test_slots_and_requests(reader, objective):
    for case, schedules in map(enumerated, SEEDS[:8]):
        _, notes = write_model(co.build_model(case.problem(), objective), reader.path)
        assert ("mean square" in " ".join(notes)) == (objective == "fair")
        assert "the optimum holds for slots that start every 2 s" in notes
        best = min((case.cost(schedule, objective) for schedule in schedules), default=None)
        if best is not None:
            best = pytest.approx(best**2 if objective == "fair" else -best, abs=1e-7)
        assert reader.optimum(maximum=objective != "fair") == best


@pytest.mark.parametrize("limit", [29, 35, 40])
def test_max_gap(reader, cli, tmp_path, limit):
    problem = write_case(SMALL, tmp_path / "contacts.csv")
    assert cli("export", *problem, "--max-gap", limit, "--out", reader.path).code == 0
    best = SMALL.optimum("l2", lambda chosen: SMALL.value(chosen, "linf") <= limit)
    assert reader.optimum() == (best and pytest.approx(float(best)))


def test_odd_names_stay_apart_and_safe(reader):
    stations = [
        "a b",
        "a-b",
        "a_b",
        "a_b_n2",
        "東京",
        "서울",
        "e1",
        "x: <= 1\nend",
        "\\*$",
        "'",
        "é",
    ]
    stations += ["long" * 80 + tail for tail in "12"]
    rows = [("S/" * 90, j, 10 + n) for n, j in enumerate(stations)]
    case = case_of(rows, 2, 0, 30)
    write_model(co.build_model(case.problem(), "l2"), reader.path)
    words = reader.path.read_text(encoding="ascii").split()
    assert max(map(len, words)) <= 100
    assert reader.optimum() == pytest.approx(float(case.optimum("l2")))


def test_fixed_contacts_own_variables_and_a_constant(reader):
    m = co.build_model(SMALL.problem(), "l1")
    m.x[4].fix(0)
    m.x[5].setub(0)
    m.x[6].fix(1)
    m.free = pyo.Var(domain=pyo.Integers, bounds=(-5, None))
    m.e1 = pyo.Var(bounds=(None, -2))
    m.st = pyo.Constraint(expr=pyo.inequality(-3.5, m.free, 4))
    m.objective.expr = m.measure - m.free + m.e1 + 0.5
    write_model(m, reader.path)
    most = SMALL.optimum("l1", lambda s: 6 in s and not {4, 5} & set(s))
    assert reader.optimum(maximum=True) == most + 3 - 2 + 0.5
    assert "x_6_B_q" in reader.path.read_text()
    assert co.solve(m).value == most + 3 - 2 + 0.5, "writing has changed the model"


@pytest.mark.parametrize("kind", ["lp", "mps"])
@pytest.mark.parametrize("solver", ["gurobi"], indirect=True)
def test_the_quadratic_formulation(solver, kind, cli, tmp_path):
    import gurobipy

    case, path = replace(SMALL, contacts=SMALL.contacts[:6]), tmp_path / f"model.{kind}"
    problem = write_case(case, tmp_path / "contacts.csv")
    assert "quadratic" in cli("export", *problem, "--formulation", "quadratic", "--out", path).err
    with gurobipy.read(str(path)) as model:
        model.optimize()
        assert model.ObjVal == pytest.approx(float(case.optimum("l2")), rel=1e-4)


def test_refusals_leave_no_file(cli, tmp_path):
    problem, model = write_case(SMALL, tmp_path / "contacts.csv"), tmp_path / "model.py"
    model.write_text(
        "import constellation_opt as co\nrules = co.Rules()\n"
        "rules.add(lambda m: m.x[0] / m.x[1] <= 0, 'product')\n"
    )
    for flags, words in (
        (["--out", tmp_path / "model.txt"], ".lp or .mps"),
        (["--out", tmp_path / "contacts.csv" / "model.lp"], "cannot write"),
        (["--out", tmp_path / "model.lp", "--model", model], "line 3: product is not linear"),
    ):
        run = cli("export", *problem, *flags)
        assert (run.code, words in run.err) == (2, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["contacts.csv", "model.py"]
