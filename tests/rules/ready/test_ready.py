"""Each ready rule admits exactly the schedules that its plain-words meaning does."""

import random
from collections import Counter
from itertools import combinations, permutations

import pandas as pd
import pyomo.environ as pyo
import pytest

import constellation_opt as co
from constellation_opt.rules import ready
from tests.oracle import MICRO, case_of, picked, random_case
from tests.rules.support import OBJECTIVES, SMALL, adding, admitted, assert_best, solve

ROLE = {"satellite": 0, "station": 1}


def windowed(seed):
    case, rng = random_case(seed, size=7), random.Random(seed)
    times = [float(time) for _, _, time in case.contacts]
    case.columns = {
        "start": [time - rng.choice([0, 0, 10, 30]) for time in times],
        "end": [time + rng.choice([0, 0, 10, 20]) for time in times],
        "data": [rng.choice([0, 1, 2.5, 4, -1]) for _ in times],
    }
    return case, rng


def names(case, role):
    return sorted({contact[ROLE[role]] for contact in case.contacts})


def of(case, chosen, role, name):
    return [c for c in chosen if case.contacts[c][ROLE[role]] == name]


def station_cadence(case, rng):
    taus = {j: rng.choice([0, 20, 50, 90]) for j in names(case, "station")[rng.randint(0, 1) :]}
    antennas = {names(case, "station")[-1]: rng.choice([1, 2])}

    def allowed(chosen):
        for j, tau in taus.items():
            times, most = [case.contacts[c][2] for c in of(case, chosen, "station", j)], 1
            most = antennas.get(j, most)
            if any(max(some) - min(some) < tau for some in combinations(times, most + 1)):
                return False
        return True

    return ready.station_cadence(taus, antennas=antennas), allowed


def no_overlap(case, rng):
    setup, per, most = rng.choice([0, 0, 10]), rng.choice(list(ROLE)), rng.choice([1, 1, 2])
    start, end = case.columns["start"], case.columns["end"]

    def clash(a, b):
        return start[a] < end[b] + setup and start[b] < end[a] + setup

    def allowed(chosen):
        return not any(
            all(clash(a, b) for a, b in combinations(some, 2))
            for name in names(case, per)
            for some in combinations(of(case, chosen, per, name), most + 1)
        )

    return ready.no_overlap(setup, per=per, antennas=most), allowed


def budget(case, rng):
    column, limit = rng.choice([(None, 1), (None, 2), ("data", 3.5), ("duration", 30)])
    period, per = rng.choice([None, 30, 70]), rng.choice(list(ROLE))
    lengths = [b - a for a, b in zip(case.columns["start"], case.columns["end"], strict=True)]
    amount = {None: [1] * len(lengths), "data": case.columns["data"], "duration": lengths}[column]

    def allowed(chosen):
        used = Counter()
        for c in chosen:
            contact = case.contacts[c]
            used[contact[ROLE[per]], period and contact[2] // period] += amount[c]
        return all(total <= limit for total in used.values())

    return ready.budget(limit, column=column, period=period, per=per), allowed


def min_contacts(case, rng):
    period, per = rng.choice([None, None, 40, 100]), rng.choice(list(ROLE))
    least = {name: rng.choice([0, 1, 1, 2]) for name in names(case, per)[:2]}
    periods = {period and t // period for t in range(int(case.start), int(case.end))}

    def allowed(chosen):
        got = Counter(
            (case.contacts[c][ROLE[per]], period and case.contacts[c][2] // period) for c in chosen
        )
        return all(got[name, d] >= number for name, number in least.items() for d in periods)

    return ready.min_contacts(least, period=period, per=per), allowed


def rolling_budget(case, rng):
    column, limit = rng.choice([(None, 1), (None, 2), ("duration", 30)])
    period, per = rng.choice([10, 30, 70]), rng.choice(list(ROLE))
    lengths = [b - a for a, b in zip(case.columns["start"], case.columns["end"], strict=True)]

    def used(chosen, name, since):
        own = of(case, chosen, per, name)
        within = [c for c in own if since <= case.contacts[c][2] < since + period]
        return sum(lengths[c] for c in within) if column else len(within)

    def allowed(chosen):
        moments = range(int(case.start), int(case.end) + 1, 10)
        return all(used(chosen, name, t) <= limit for name in names(case, per) for t in moments)

    return ready.rolling_budget(limit, period, column=column, per=per), allowed


def min_amount(case, rng):
    period, per = rng.choice([None, None, 100]), rng.choice(list(ROLE))
    least = {name: rng.choice([0, 1, 3]) for name in names(case, per)[: rng.randint(1, 2)]}
    periods = {period and t // period for t in range(int(case.start), int(case.end))}

    def allowed(chosen):
        got = Counter()
        for c in chosen:
            contact = case.contacts[c]
            got[contact[ROLE[per]], period and contact[2] // period] += case.columns["data"][c]
        return all(got[name, d] >= amount for name, amount in least.items() for d in periods)

    return ready.min_amount(least, "data", period=period, per=per), allowed


def max_gap(case, rng):
    limits = {j: rng.choice([60, 80, 100]) for j in names(case, "station")[:2]}

    def allowed(chosen):
        return all(max(case.gaps(chosen, j)) <= limit for j, limit in limits.items())

    return ready.max_gap(limits), allowed


def force(case, rng):
    listed = rng.sample(case.contacts, 2)
    rule = ready.force((i, j, float(time)) for i, j, time in listed)
    return rule, lambda chosen: set(listed) <= {case.contacts[c] for c in chosen}


def forbid(case, rng):
    listed = rng.sample(case.contacts, 2)
    table = pd.DataFrame(listed, columns=["satellite", "station", "time"]).astype({"time": float})
    return ready.forbid(table), lambda chosen: not any(case.contacts[c] in listed for c in chosen)


def outage(case, rng):
    first = int(case.start) + rng.choice([0, 30, 50])
    last = first + rng.choice([10, 50])
    station = rng.choice([None, names(case, "station")[:2]])
    satellite = rng.choice([None, names(case, "satellite")[0]])

    def hit(c):
        i, j, time = case.contacts[c]
        overlaps = case.columns["start"][c] < last and case.columns["end"][c] > first
        theirs = satellite in (None, i) and (station is None or j in station)
        return theirs and (overlaps or first <= time < last)

    rule = ready.outage(first, last, station=station, satellite=satellite)
    return rule, lambda chosen: not any(map(hit, chosen))


def transition(case, rng):
    stations, windows = names(case, "station"), rng.random() < 0.5
    times = {(a, b): rng.choice([0, 10, 30, 60]) for a in stations for b in stations}
    start = end = [time for _, _, time in case.contacts]
    if windows:
        start, end = case.columns["start"], case.columns["end"]

    def allowed(chosen):
        return not any(
            start[k] <= start[l] < end[k] + times[case.contacts[k][1], case.contacts[l][1]]
            for i in names(case, "satellite")
            for k, l in permutations(of(case, chosen, "satellite", i), 2)
        )

    given = rng.choice([times, lambda a, b: times[a, b]])
    return ready.transition(given, windows=windows), allowed


MAKERS = [station_cadence, no_overlap, budget, min_contacts, force, forbid, outage, transition]
MAKERS += [rolling_budget, min_amount]


@pytest.mark.parametrize("make", [*MAKERS, max_gap])
def test_rows_admit_exactly_the_allowed_schedules(make):
    partly = 0
    for seed in range(30):
        case, rng = windowed(seed)
        rule, allowed = make(case, rng)
        expected = set(case.schedules(allowed, cadence=False))
        assert admitted(case, rule) == expected, seed
        partly += 0 < len(expected) < 2 ** len(case.contacts)
    assert partly >= 10


@pytest.mark.parametrize("make", [*MAKERS, max_gap])
@pytest.mark.parametrize("formulation", ["auto", "strong"])
def test_optimum_under_the_rule(make, formulation):
    for seed in range(6):
        case, rng = windowed(seed)
        rule, allowed = make(case, rng)
        objective = OBJECTIVES[seed % 3]
        result = solve(case.problem(), objective, rules=adding(rule), formulation=formulation)
        assert_best(case, result, objective, allowed)


@pytest.mark.parametrize("make", MAKERS)
def test_swapped_roles_do_not_change_the_meaning(make):
    for seed in range(5):
        case, rng = windowed(seed)
        rule, allowed = make(case, rng)
        horizon = {"start": float(case.start), "end": float(case.end)}
        swapped = co.Problem(case.problem().contacts, 0, swap_roles=True, **horizon)
        assert admitted(case, rule, swapped) == set(case.schedules(allowed, cadence=False))


@pytest.mark.parametrize("by_column", [True, False])
def test_total_value(by_column):
    for seed in range(4):
        case, _ = windowed(seed)
        worth, rules = case.columns["data"], co.Rules()
        rules.set_objective(ready.total_value("data" if by_column else _data_of))
        result = co.solve(case.problem(), rules=rules)
        best = max(sum(worth[c] for c in schedule) for schedule in case.schedules())
        assert (result.status, result.objective) == ("optimal", "custom")
        assert result.value == sum(worth[c] for c in picked(result)) == best
        assert case.keeps_cadence(picked(result))


def _data_of(m, c):
    return m.column["data"][c]


@pytest.mark.parametrize(
    "make",
    [
        ready.station_cadence,
        ready.no_overlap,
        lambda span: ready.transition({("p", "p"): span}),
    ],
)
@pytest.mark.parametrize("origin", [0, 1_700_000_000])
def test_a_microsecond_decides(make, origin):
    for less, both_fit in ((0, True), (MICRO, False)):
        times = [origin + 100_000 * MICRO, origin + 300_000 * MICRO - less]
        case = case_of([("A", "p", time) for time in times], 0, origin, origin + 1)
        case.columns = {edge: [float(time) for time in times] for edge in ("start", "end")}
        assert ((0, 1) in admitted(case, make(0.2))) == both_fit


def test_a_period_includes_its_start_and_not_its_end():
    times = [-MICRO, 0, 86_400 - MICRO, 86_400]
    case = case_of([("A", "p", time) for time in times], 0, -1, 86_400)
    found = admitted(case, ready.budget(1, period="1d"))
    assert {(0, 1, 3), (0, 2, 3)} <= found
    assert (1, 2) not in found


def test_a_transition_holds_both_ways_unless_the_reverse_is_given():
    case = case_of([("A", "p", 0), ("A", "q", 10), ("A", "p", 20)], 0, 0, 20)
    both = admitted(case, ready.transition({("p", "q"): 15}))
    one_way = admitted(case, ready.transition({("p", "q"): 15, ("q", "p"): 5}))
    assert both == {(), (0,), (1,), (2,), (0, 2)}
    assert one_way == both | {(1, 2)}


@pytest.mark.parametrize(
    "rule", [ready.station_cadence(100), ready.no_overlap(100), ready.transition(lambda a, b: 100)]
)
def test_a_crowd_of_contacts_makes_one_row(rule):
    case = case_of([("A", "p", time) for time in range(40)], 0, 0, 40)
    case.columns = {"start": range(40), "end": range(40)}
    model = co.build_model(case.problem(), "l1", rules=adding(rule))
    assert len(list(model.component_data_objects(pyo.Constraint))) == 1


def test_dates_name_contacts_and_outages():
    rules = adding(
        ready.force([("P2-S2", "London", "2030-01-01T03:52")]),
        ready.forbid([("P1-S1", "Nairobi", pd.Timestamp("2030-01-01T11:25+09:00"))]),
        ready.outage("2030-01-02", station="Seoul"),
    )
    chosen = solve(co.example(), "l1", rules=rules).schedule
    early = chosen[chosen["date"] < "2030-01-01T04:00Z"]
    links = set(zip(early["satellite"], early["station"], strict=True))
    assert ("P2-S2", "London") in links
    assert ("P1-S1", "Nairobi") not in links
    assert chosen.query("station == 'Seoul'")["end"].max() <= 86_400


def test_numbers_serve_as_names():
    case = case_of([("1", "7", 0), ("1", "8", 10)], 0, 0, 10)
    assert admitted(case, ready.outage(station=7)) == {(), (1,)}
    assert admitted(case, ready.min_contacts({8: 1})) == {(1,), (0, 1)}


def test_rules_that_touch_nothing_say_so():
    rules = adding(ready.outage(91, 95), ready.forbid([("A", "p", 500)]))
    notes = " ".join(solve(SMALL.problem(), "l1", rules=rules).notes)
    assert "touches no contact" in notes
    assert "1 contact outside the horizon" in notes


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ready.max_gap({"x": 5, "y": 5}), "(?s)no station 'x'.*no station 'y'"),
        (lambda: ready.max_gap({"p": "soon", "q": -1}), "(?s)not a duration.*negative"),
        (lambda: ready.station_cadence(5, antennas={"x": 2}), "no station 'x'; there are p, q"),
        (lambda: ready.station_cadence(5, antennas=1.5), "not a whole number"),
        (lambda: ready.no_overlap(), "needs windows"),
        (lambda: ready.no_overlap(per="stations"), "neither 'satellite' nor 'station'"),
        (lambda: ready.budget({"p": 1}), "no satellite 'p'"),
        (lambda: ready.budget("30min"), "not a finite number"),
        (lambda: ready.budget(float("nan")), "not a finite number"),
        (lambda: ready.budget(1, column="power"), "no column 'power'; they have satellite"),
        (lambda: ready.budget(1, column="station"), "A to p at 10 s: 'p' is not a finite"),
        (lambda: ready.budget(1, period=0), "longer than 0"),
        (lambda: ready.min_contacts(1, period="1us"), "100,000,000 parts"),
        (lambda: ready.force([("A", "p", 12)]), "no contact of A to p at 12; the nearest is at 10"),
        (lambda: ready.force([("A", "p", 500)]), "outside the horizon"),
        (lambda: ready.force(("A", "p", 10)), "give a list"),
        (lambda: ready.forbid([("p", "A", 10)]), "no satellite 'p'"),
        (lambda: ready.forbid(pd.DataFrame({"station": []})), "no column 'satellite'"),
        (lambda: ready.outage(50, 20), "not after its start"),
        (lambda: ready.outage("2030-01-01"), "times are numbers"),
        (lambda: ready.outage(station=["p", "x"]), "no station 'x'"),
        (lambda: ready.transition({("p", "x"): 5}), "no station 'x'"),
        (lambda: ready.transition({"p": 5}), "not a pair"),
        (lambda: ready.transition(lambda a, b: None), "from p to p: None is not a duration"),
    ],
)
def test_bad_arguments(make, words):
    with pytest.raises(co.InputError, match=words):
        solve(SMALL.problem(), "l1", rules=adding(make()))
