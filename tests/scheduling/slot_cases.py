"""Random requests on whole seconds, and their best schedules by enumeration.

It shares no code with the package: slots, clashes and objectives are worked out anew here.
"""

import math
import random
from collections import Counter, namedtuple
from itertools import combinations, pairwise, product

import pandas as pd

import constellation_opt as co

STEP, END = 2, 24
Slot = namedtuple("Slot", "satellite station start end request")
SENSORS = {"A": "radar", "B": "optical", "C": "radar"}


class SlotCase:
    """The station `pq` is an array of p and q, and q may have two antennas."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.antennas = {"p": 1, "q": rng.choice([1, 1, 2])}
        self.tau = rng.choice([0, 0, 0, 5])
        self.windows = []
        for satellite, station in rng.sample(list(product("ABC", ["p", "q", "pq"])), 5):
            start = rng.randint(0, 12)
            self.windows.append((satellite, station, start, start + rng.randint(2, 8)))
        self.windows.append(("A", "p", 18, END))
        self.outages = [(rng.choice("pq"), 7, rng.randint(8, 10))] * (rng.random() < 0.5)
        self.requests = [self._request(f"r{n}", rng) for n in range(3)]
        self.requests.append(self.requests[0] | {"request": "last", "earliest": 19})
        self.requests[-1] |= {"satellites": "A", "stations": None, "sensor": None, "latest": None}
        self.requests[-1] |= {"duration": 2, "min_duration": None, "min_piece": None}

    @staticmethod
    def _request(name, rng):
        split = rng.random() < 0.35
        duration = rng.choice([4, 6]) if split else rng.choice([2, 3, 4, 6])
        return {
            "request": name,
            "satellites": rng.choice([None, "A", "B;C"]),
            "stations": rng.choice([None, "p", "q;pq"]),
            "sensor": rng.choice([None, None, "radar"]),
            "earliest": rng.choice([None, 3]),
            "latest": rng.choice([12, 17]),
            "duration": duration,
            "min_duration": rng.choice([None, duration - 2 or None]),
            "min_piece": 2 if split else None,
            "pieces": 2 if split else None,
            "setup": rng.choice([0, 0, 1, 3]),
            "teardown": rng.choice([0, 0, 1]),
            "value": rng.choice([1, 2, 3.5]),
            "group": rng.choice("gh"),
            "required": rng.random() < 0.15,
        }

    def problem(self, **options):
        members = {"pq": "p;q"}
        outages = pd.DataFrame(self.outages, columns=["station", "start", "end"])
        return co.Problem(
            pd.DataFrame(self.windows, columns=["satellite", "station", "start", "end"]),
            self.tau,
            start=0,
            end=END,
            step=STEP,
            weights=["p", "q", "pq"],
            requests=pd.DataFrame(self.requests),
            outages=outages,
            satellite_columns={"sensor": SENSORS},
            station_columns={"antennas": self.antennas, "members": members},
            **options,
        )

    def slots(self, request):
        full = request["duration"]
        shortest = request["min_piece"] or request["min_duration"] or full
        lengths = {n for n in range(shortest, full + 1) if n % STEP == 0 or n in (shortest, full)}
        for satellite, station, opens, closes in self.windows:
            if satellite not in (request["satellites"] or "A;B;C").split(";"):
                continue
            if station not in (request["stations"] or "p;q;pq").split(";"):
                continue
            if request["sensor"] not in (None, SENSORS[satellite]):
                continue
            low, high = max(opens, request["earliest"] or 0), min(closes, request["latest"] or END)
            for start, length in product(range(0, END, STEP), sorted(lengths)):
                if low <= start and start + length <= high:
                    yield Slot(satellite, station, start, start + length, request["request"])

    def obeys(self, schedule):
        """The rules between slots, second by second."""
        by_name, use = {r["request"]: r for r in self.requests}, Counter()
        for slot in schedule:
            use.update((slot.satellite, t) for t in range(slot.start, slot.end))
            own = by_name[slot.request]
            busy = range(slot.start - own["setup"], slot.end + own["teardown"])
            use.update(product(slot.station, busy))
        if any(use[j, t] for j, start, end in self.outages for t in range(start, end)):
            return False
        close = (
            a.satellite == b.satellite and abs(a.start + a.end - b.start - b.end) < 2 * self.tau
            for a, b in combinations(schedule, 2)
        )
        return not any(close) and all(n <= self.antennas.get(k, 1) for (k, _), n in use.items())

    def ways_to_serve(self, request):
        slots, least = list(self.slots(request)), request["min_duration"] or request["duration"]
        ways = [
            way for n in range(1, (request["pieces"] or 1) + 1) for way in combinations(slots, n)
        ]
        ways = [w for w in ways if least <= sum(s.end - s.start for s in w) <= request["duration"]]
        return ways + [()] * (not request["required"])

    def schedules(self):
        found = [()]
        for request in self.requests:
            joined = (old + new for old, new in product(found, self.ways_to_serve(request)))
            found = [schedule for schedule in joined if self.obeys(schedule)]
        return found

    def cost(self, schedule, objective):
        """To be minimised."""
        got = Counter()
        for slot in schedule:
            got[slot.request] += slot.end - slot.start
        if objective in ("l1", "time"):
            return -(len(schedule) if objective == "l1" else got.total())
        if objective == "value":
            return -sum(r["value"] for r in self.requests if got[r["request"]])
        if objective == "fair":
            groups = [[r for r in self.requests if r["group"] == g] for g in "gh"]
            shares = [
                1 - sum(got[r["request"]] for r in own) / sum(r["duration"] for r in own)
                for own in groups
                if own
            ]
            return math.sqrt(sum(share**2 for share in shares) / len(shares))
        gaps = []
        for station in ("p", "q", "pq"):
            times = sorted((s.start + s.end) / 2 for s in schedule if s.station == station)
            gaps += [b - a for a, b in pairwise([0, *times, END])]
        return max(gaps) if objective == "linf" else sum(gap**2 for gap in gaps)


def slots_of(table):
    columns = (table[name].tolist() for name in Slot._fields)
    return tuple(Slot(i, j, int(a), int(b), r) for i, j, a, b, r in zip(*columns, strict=True))
