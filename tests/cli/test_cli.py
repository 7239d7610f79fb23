import json
import subprocess
import sys

import pytest

from constellation_opt.cli.main import COMMANDS


def test_json_has_the_contract_and_nothing_else(example_csv, tmp_path):
    chatty = tmp_path / "chatty.py"
    chatty.write_text("import constellation_opt as co\nprint('hello')\nrules = co.Rules()\n")
    words = ["solve", example_csv, "--tau=10min", "--json", "--out", tmp_path, "--model", chatty]
    words += ["--option", "output_flag=true"]
    run = subprocess.run(
        [sys.executable, "-m", "constellation_opt", *words], capture_output=True, text=True
    )
    result = json.loads(run.stdout)
    assert run.returncode == 0 and "hello" in run.stderr and "HiGHS" in run.stderr
    assert result == json.loads((tmp_path / "result.json").read_text())
    assert (result["format_version"], result["status"], result["objective"]) == (1, "optimal", "l2")
    assert result["gap"] == abs(result["value"] - result["bound"]) / result["value"] <= 1e-4
    assert result["epoch"] == "2030-01-01T00:00:00+00:00"
    assert {"satellite", "station", "time", "date"} <= result["schedule"][0].keys()
    assert len((tmp_path / "schedule.csv").read_text().splitlines()) == len(result["schedule"]) + 1


def test_the_summary_is_readable(cli, example_csv):
    run = cli("solve", example_csv, "--tau=10min", "--objective=linf")
    assert run.code == 0
    assert all(text in run.out for text in ("optimal", "of 184 contacts", "The largest gap is"))


def test_no_schedule_exits_1_and_leaves_no_stale_schedule(cli, example_csv, tmp_path):
    assert cli("solve", example_csv, "--tau=10min", "--out", tmp_path).code == 0
    run = cli("solve", example_csv, "--tau=10min", "--max-gap=1h", "--out", tmp_path, "--json")
    result = json.loads(run.out)
    assert (run.code, result["status"], result["schedule"]) == (1, "infeasible", [])
    assert (result["value"], result["bound"], result["gap"]) == (None, None, None)
    assert len((tmp_path / "schedule.csv").read_text().splitlines()) == 1


def test_faults_in_the_file_and_in_the_options_come_together(cli, tmp_path):
    path = tmp_path / "c.csv"
    path.write_text("satellite,station,time\nA,p,1\nA,q,\nA,r,inf\n")
    run = cli("solve", path, "--tau=-5", "--gap=7", "--time-limit=soon")
    assert (run.code, run.out) == (2, "")
    assert all(text in run.err for text in ("line 3", "line 4", "tau", "gap: 7", "soon"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--time-limit=0"], "time limit"),
        (["--threads=0"], "threads"),
        (["--work-limit=1", "--formulation=strong"], "needs the formulation auto"),
        (["--warm-start=nowhere"], "nowhere: cannot read"),
        (["--option", "=1"], "NAME=VALUE"),
        (["--out", __file__], "cannot make this folder"),
    ],
)
def test_bad_usage(cli, example_csv, words, cause):
    run = cli("solve", example_csv, "--tau=10min", *words)
    assert (run.code, run.out) == (2, "") and cause in run.err


def test_help_imports_nothing_heavy():
    code = f"""
import sys
from constellation_opt.cli.main import main
for words in [[], *([name] for name in {list(COMMANDS)})]:
    try:
        main([*words, "--help"])
    except SystemExit as stop:
        assert stop.code == 0
sys.exit(" ".join({{"numpy", "pandas", "pyomo"}} & set(sys.modules)) or None)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.count("usage:") == len(COMMANDS) + 1
