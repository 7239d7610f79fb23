"""Slots on a finer grid around an earlier plan's, against enumeration."""

from itertools import product

import pandas as pd
import pytest

import constellation_opt as co
from tests.scheduling.slot_cases import END, STEP, Slot, SlotCase, slots_of
from tests.scheduling.test_slots import SEEDS


class RefinedCase(SlotCase):
    """With the slots on whole seconds whose ends are within a step of a planned slot's."""

    def __init__(self, seed, planned):
        super().__init__(seed)
        self.planned = planned

    def slots(self, request):
        found, full = set(super().slots(request)), request["duration"]
        shortest = request["min_piece"] or request["min_duration"] or full
        moves = range(-STEP, STEP + 1)
        for old, window, early, late in product(self.planned, self.windows, moves, moves):
            low, high = window[2:]
            if (old.request, *old[:2]) != (request["request"], *window[:2]):
                continue
            if not low <= old.start < old.end <= high:
                continue
            low, high = max(low, request["earliest"] or 0), min(high, request["latest"] or END)
            start, end = old.start + early, old.end + late
            if low <= start and end <= high and shortest <= end - start <= full:
                found.add(Slot(*old[:2], start, end, old.request))
        return found


def test_the_best_of_the_grid_and_the_finer_slots_is_found():
    gains = 0
    for seed in SEEDS[:16]:
        problem = SlotCase(seed).problem()
        if (coarse := co.solve(problem, "time")).value is None:
            continue
        case = RefinedCase(seed, slots_of(coarse.schedule))
        fine = co.solve(problem, "time", warm_start=coarse, refine=1)
        expected = {slot for request in case.requests for slot in case.slots(request)}
        assert set(slots_of(fine.problem.contacts)) == expected
        assert fine.status == "optimal"
        assert fine.value == -min(case.cost(each, "time") for each in case.schedules())
        gains += fine.value > coarse.value
    assert gains >= 3


def test_it_works_without_requests_and_the_result_keeps_its_slots(tmp_path):
    windows = pd.DataFrame({"satellite": ["A"], "station": ["p"], "start": [7], "end": [33]})
    problem = co.Problem(windows, length=(10, 30), step=10, start=0, end=40)
    coarse = co.solve(problem, "time")
    co.solve(problem, "time", warm_start=coarse, refine=1).save(tmp_path)
    fine = co.Result.load(tmp_path)
    assert (coarse.value, fine.value, fine.options["refine"]) == (20, 26, 1)
    assert any(note.startswith("refine: added") for note in fine.notes)


@pytest.mark.parametrize(
    ("slots", "options", "message"),
    [
        ({"length": 10, "step": 10}, {"refine": 10}, "below the step"),
        ({"length": 10, "step": 10}, {"refine": 0}, "above 0"),
        ({"length": 10, "step": 10}, {"refine": 0.001}, "take a longer one"),
        ({"length": 10, "step": 10}, {"refine": 1, "warm_start": None}, "needs the earlier result"),
        ({"tau": 5}, {"refine": 1}, "needs --length"),
    ],
)
def test_what_cannot_be_refined_is_refused(slots, options, message):
    windows = pd.DataFrame({"satellite": ["A"], "station": ["p"], "start": [7], "end": [33]})
    problem = co.Problem(windows, start=0, end=40, **slots)
    with pytest.raises(co.InputError, match=message):
        co.solve(problem, "l1", **{"warm_start": co.solve(problem, "l1"), **options})
