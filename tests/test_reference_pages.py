"""The reference pages name every command, every flag of `solve` and every stored key."""

import json
import re
from pathlib import Path

import constellation_opt as co
from constellation_opt.cli.main import COMMANDS
from tests import released_api

DOCS = Path(__file__).resolve().parents[1] / "docs"


def tables(*pages):
    lines = [line for page in pages for line in (DOCS / page).read_text("utf-8").splitlines()]
    return "\n".join(line for line in lines if line.startswith("|"))


def test_every_command_is_listed():
    assert set(COMMANDS) <= set(re.findall(r"^\| \[?`(\w+)", tables("cli.md"), re.MULTILINE))


def test_the_flags_of_solve_are_those_listed():
    flags = {key.split()[1] for key in released_api.flags() if key.startswith("solve --")}
    assert set(re.findall(r"--\w[\w-]*", tables("cli.md", "inputs.md"))) == flags - {"--help"}


def test_every_stored_key_is_listed():
    problem = co.example(end="6h", ground_stations=["Paris"])
    result = co.solve(problem, "l1", formulation="strong", choose_satellites=2)
    stored = json.loads(result.to_json()).keys() - {"format_version"}
    assert {"latency", "selected"} <= stored <= set(re.findall(r"`(\w+)`", tables("results.md")))
