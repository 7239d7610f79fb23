"""The revisit adapter on a shortened case, judged by that benchmark's own verifier."""

import json

import pytest

from benchmarks.field import verifiers
from benchmarks.field.__main__ import main


@pytest.mark.parametrize("most", [18, 1])
def test_the_verifier_accepts_the_fleet(shared_root, tmp_path, capsys, most):
    """The range limits the altitude, and the targets differ. One satellite is too few."""
    root, out = shared_root / "field" / "astro-reason", tmp_path / "solution.json"
    source = root / "benchmarks/revisit_constellation/dataset/cases/test/case_0001"
    assets, mission = (
        json.loads((source / f"{n}.json").read_text()) for n in ("assets", "mission")
    )
    assets["max_num_satellites"] = most
    assets["satellite_model"]["sensor"] |= {"max_range_m": 900e3, "max_off_nadir_angle_deg": 35}
    mission |= {"horizon_start": "2025-07-17T13:07:11Z", "horizon_end": "2025-07-18T01:00:00Z"}
    del mission["targets"][8:]
    mission["targets"][0] |= {"expected_revisit_period_hours": 4, "min_duration_sec": 45}
    mission["targets"][1] |= {"min_elevation_deg": 60, "altitude_m": 3000}
    for name, content in {"assets": assets, "mission": mission}.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(content))

    assert main(["revisit", str(tmp_path), "--out", str(out), "--time-limit", "8"]) == 0
    figures = json.loads(capsys.readouterr().out.splitlines()[-1])
    verdict = verifiers.revisit(root, tmp_path, out)
    assert figures["value"] == verdict.scores["cost"] <= most
    assert all(fault.endswith("a gap above its limit") for fault in verdict.faults)
    assert (not verdict.faults) == figures["gaps_within_limits"] == (most > 1)


def test_a_folder_that_is_no_case(tmp_path, capsys):
    for name in ("assets", "mission"):
        (tmp_path / f"{name}.json").write_text("{}")
    assert main(["revisit", str(tmp_path), "--out", str(tmp_path / "solution.json")]) == 2
    assert "satellite_model" in capsys.readouterr().err
