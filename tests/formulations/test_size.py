import pytest

import constellation_opt as co
from constellation_opt.compiler.compiled import Compiled
from constellation_opt.formulations import size
from constellation_opt.objectives.catalogue import OBJECTIVES
from constellation_opt.support.errors import UnsupportedError
from tests.problems.test_problem import TABLE


@pytest.mark.parametrize("formulation", ["reference", "strong"])
@pytest.mark.parametrize("objective", ["l1", "linf", "l2"])
def test_the_size_estimate_is_close_and_can_be_overruled(monkeypatch, objective, formulation):
    problem = co.example()
    monkeypatch.setattr(size, "MOST_NONZEROS", 10)
    with pytest.raises(UnsupportedError, match="--force"):
        co.build_model(problem, objective, formulation=formulation)
    model = co.build_model(problem, objective, formulation=formulation, force=True)
    estimate = size.cadence_nonzeros(problem, formulation)
    estimate += size.measure_nonzeros(problem, OBJECTIVES[objective].rules_in(formulation))
    assert estimate / 2 <= Compiled(model).whole.nonzeros <= estimate


def test_too_many_contacts_are_refused(monkeypatch):
    monkeypatch.setattr(size, "MOST_CONTACTS", 3)
    with pytest.raises(UnsupportedError, match="4 contacts are above the limit of 3"):
        co.solve(co.Problem(TABLE, 5))
