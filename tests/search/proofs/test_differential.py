"""A quick share of the differential test. `make differential` runs thousands of problems."""

from collections import Counter
from itertools import count, islice

import pytest

from constellation_opt.search.proofs.relaxed import Relaxed
from tests.presolve.structures import conflicts
from tests.search.proofs import differential
from tests.search.proofs.mixtures import Mixture, battery

MOST_TRIES = 40


def mixtures_where(condition):
    return (mixture for mixture in map(Mixture, count()) if condition(mixture))


@pytest.mark.parametrize("seed", range(len(Mixture.STRUCTURES)))
def test_every_bound_and_status_agrees_with_the_strong_formulation(seed):
    differential.check_seed(seed, tally := Counter())
    assert not tally["reference undecided"]


# The flips and the set cover prove only what a negotiation before them has not.
@pytest.mark.parametrize(
    "name", [n for n in differential.PROVERS if n not in ("flips", "set cover")]
)
def test_each_method_is_seen_to_prove_alone(name):
    def proves(mixture):
        result = differential.check(mixture, differential.reference(mixture), alone=name)
        return any(each["method"] == name and each["bounds"] for each in result.methods)

    suitable = mixtures_where(lambda mixture: name in differential.provers_for(mixture))
    assert any(map(proves, islice(suitable, MOST_TRIES)))


def test_satellite_paths_agree_with_the_strong_formulation_under_conflicts():
    name, proofs = "satellite paths", 0
    suitable = mixtures_where(lambda m: m.goal in differential.ADDITIVE and conflicts in m.makers)
    for mixture in islice(suitable, MOST_TRIES):
        result = differential.check(mixture, differential.reference(mixture), alone=name)
        proofs += any(each["method"] == name and each["bounds"] for each in result.methods)
        if proofs == 3:
            break
    assert proofs == 3


def check_cores_on_batteries():
    for mixture in islice(mixtures_where(lambda m: m.goal == "linf" and battery in m.makers), 14):
        differential.check(mixture, differential.reference(mixture), alone="cores")


def test_cores_leave_a_stocks_own_variables_free():
    check_cores_on_batteries()


def test_a_restriction_that_passes_for_a_relaxation_is_found(monkeypatch):
    core = Relaxed.core

    def restricted(relaxed, keys, contacts):
        found = core(relaxed, keys, contacts)
        found._program = found._program.fixing(list(range(0, len(contacts), 2)), 0)
        return found

    monkeypatch.setattr(Relaxed, "core", restricted)
    with pytest.raises(AssertionError, match="false"):
        check_cores_on_batteries()
