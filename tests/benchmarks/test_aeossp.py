"""The AEOSSP adapter on a shortened case, judged by that benchmark's own verifier."""

import json

import pytest
import yaml

from benchmarks.field import verifiers
from benchmarks.field.__main__ import main


def shortened(source, folder, charge):
    """The first two hours. With a low `charge`, in Wh, the batteries limit the schedule."""
    case = {
        name: yaml.load((source / f"{name}.yaml").read_bytes(), yaml.CSafeLoader)[name]
        for name in ("mission", "satellites", "tasks")
    }
    end = case["mission"]["horizon_end"] = "2026-04-14T06:00:00Z"
    case["tasks"] = [task for task in case["tasks"] if task["due_time"] <= end]
    case["satellites"] = case["satellites"][:8]
    for satellite in case["satellites"] if charge else ():
        satellite["resource_model"]["initial_battery_wh"] = charge
    folder.mkdir()
    for name, content in case.items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump({name: content}), encoding="utf-8")
    return folder


@pytest.mark.parametrize("charge", [None, 25.0])
def test_the_verifier_accepts_the_schedule(shared_root, tmp_path, capsys, charge):
    root, out = shared_root / "field" / "astro-reason", tmp_path / "solution.json"
    source = root / "benchmarks/aeossp_standard/dataset/cases/test/case_0001"
    case = shortened(source, tmp_path / "case", charge)
    flags = ["--formulation", "strong", "--time-limit", "20"]
    assert main(["aeossp", str(case), "--out", str(out), *flags]) == 0
    figures = json.loads(capsys.readouterr().out.splitlines()[-1])
    verdict = verifiers.aeossp(root, case, out)
    assert verdict.faults == []
    assert 0 < figures["value"] == pytest.approx(verdict.scores["value"])
    if charge:
        assert verdict.scores["least_charge"] < charge / 2
        assert figures["value"] < figures["bound"]
    else:
        assert figures["value"] == pytest.approx(figures["bound"], rel=1e-3)


def test_a_missing_case_is_named(tmp_path, capsys):
    assert main(["aeossp", str(tmp_path / "none"), "--out", str(tmp_path / "out.json")]) == 2
    assert "mission.yaml" in capsys.readouterr().err
