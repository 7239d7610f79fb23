import pytest

import constellation_opt as co
from constellation_opt.support.units import format_optimality_gap, parse_duration


@pytest.mark.parametrize(
    ("text", "seconds"), [("90s", 90), ("5min", 300), ("24h", 86400), ("7 d", 604800), ("1e2", 100)]
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["", "nan", "1e999", "5m", "-1", "1,5"])
def test_bad_durations(text):
    with pytest.raises(co.InputError, match="tau"):
        parse_duration(text, "tau")


def test_rounding_is_no_optimality_gap():
    shown = [format_optimality_gap(gap) for gap in (2e-16, 1e-9, None)]
    assert shown == ["0 %", "1e-07 %", "unknown"]
