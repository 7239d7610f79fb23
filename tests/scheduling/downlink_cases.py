"""Small problems with downlinks, and their queue unit by unit. Shares no code with the package."""

import random
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations, pairwise

import pandas as pd

import constellation_opt as co

END = 20
TARGETS, GROUND = ("p", "q"), ("G", "H")


@dataclass
class Case:
    """`contacts` are (time, satellite, station, amount) in order of time, in whole numbers."""

    contacts: list
    tau: int
    downlink_tau: int
    antennas: int
    deadline: int | None
    recorder: int | None
    has_volumes: bool

    def problem(self):
        table = pd.DataFrame(self.contacts, columns=["time", "satellite", "station", "amount"])
        if self.has_volumes:
            # In tenths, which floats do not add up exactly.
            table["image_size"] = table["downlink_volume"] = table["amount"] / 10
        scale = 10 if self.has_volumes else 1
        return co.Problem(
            table,
            self.tau,
            start=0,
            end=END,
            ground_stations=GROUND,
            downlink_tau=self.downlink_tau,
            antennas=self.antennas if self.downlink_tau else None,
            deadline=self.deadline,
            satellite_columns=self.recorder and {"recorder": {"A": self.recorder / scale}},
        )

    def images(self, picked):
        return [c for c in picked if self.contacts[c][2] in TARGETS]

    def queue(self, picked):
        """The downlink of each image that arrives, the downlinks that send, and A's peak."""
        carrier, used, peak = {}, set(), 0
        for satellite in "AB":
            units = []
            for now in range(END + 1):
                here = [c for c in picked if self.contacts[c][:2] == (now, satellite)]
                for d in sorted(set(here) - set(self.images(here))):
                    count = self.contacts[d][3] if self.has_volumes else len(units)
                    gone, units = units[:count], units[count:]
                    carrier |= {c: d for c in gone if c not in units}
                    used |= {d} if gone else set()
                for c in self.images(here):
                    units += [c] * (self.contacts[c][3] if self.has_volumes else 1)
                peak = max(peak, len(units) * (satellite == "A"))
        return carrier, used, peak

    def latencies(self, picked):
        carrier = self.queue(picked)[0]
        arrival = {c: self.contacts[d][0] for c, d in carrier.items()}
        return {c: arrival.get(c, END) - self.contacts[c][0] for c in self.images(picked)}

    def allows(self, picked):
        rows = [self.contacts[c] for c in picked]
        if any(a[1] == b[1] and b[0] - a[0] < self.tau for a, b in combinations(rows, 2)):
            return False
        for station in GROUND:
            times = [row[0] for row in rows if row[2] == station]
            if any(b - a < self.downlink_tau for a, b in zip(times, times[self.antennas :])):  # noqa: B905
                return False
        carrier, _, peak = self.queue(picked)
        late = [
            c
            for c, latency in self.latencies(picked).items()
            if self.deadline and self.contacts[c][0] + self.deadline < END
            if c not in carrier or latency > self.deadline
        ]
        return not late and peak <= (self.recorder or peak)

    @cached_property
    def schedules(self):
        every = range(len(self.contacts))
        subsets = (own for n in range(len(every) + 1) for own in combinations(every, n))
        return [picked for picked in subsets if self.allows(picked)]

    def cost(self, picked, objective):
        if objective == "l1":
            return -len(self.images(picked))
        if objective.endswith("latency"):
            waits = list(self.latencies(picked).values()) or [0]
            return max(waits) if objective == "max_latency" else Fraction(sum(waits), len(waits))
        gaps = []
        for target in {row[2] for row in self.contacts} & {*TARGETS}:
            times = [self.contacts[c][0] for c in picked if self.contacts[c][2] == target]
            gaps += [b - a for a, b in pairwise([0, *times, END])]
        return max(gaps) if objective == "linf" else sum(gap * gap for gap in gaps)


def random_case(seed):
    rng = random.Random(seed)
    stations = [*TARGETS, *GROUND, *rng.choices(TARGETS, k=4), *rng.choices(GROUND, k=2)]
    rows = {
        (rng.randint(0, END), rng.choice("AAAB"), station): rng.randint(1, 3)
        if station in TARGETS
        else rng.randint(0, 5)
        for station in stations
    }
    return Case(
        [(*key, amount) for key, amount in sorted(rows.items())],
        tau=rng.choice([0, 0, 2]),
        downlink_tau=rng.choice([0, 4, 9]),
        antennas=rng.choice([1, 1, 2]),
        deadline=rng.choice([None, 3, 6, 9]),
        recorder=rng.choice([None, 2, 4]),
        has_volumes=seed % 3 > 0,
    )
