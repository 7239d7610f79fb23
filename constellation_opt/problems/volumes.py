"""How much an image records, a downlink sends and a recorder holds, from the tables."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from constellation_opt.problems.chart import Chart
from constellation_opt.problems.roster import ROLES, Roster, plain_cell
from constellation_opt.support.arrays import Floats, Mask
from constellation_opt.support.errors import InputError
from constellation_opt.support.units import some

_HEADER = re.compile(
    r"(?:(?P<image_size>image[ _-]?size)|(?P<downlink_rate>(?:downlink|data)[ _-]?rate)"
    r"|(?P<downlink_volume>downlink[ _-]?volume)|(?P<recorder>recorder(?:[ _-]?size)?))"
    r"(?:[ _]*[(\[](?P<unit>.*)[)\]]"
    r"|(?:[ _]in[ _]|, *| */ *|[ _])(?P<suffix>[kmgt]?i?(?:b|bits?|bytes?)(?:ps|[/_]s)?))?",
    re.IGNORECASE,
)
_QUANTITIES = ("image_size", "downlink_rate", "downlink_volume", "recorder")
_UNIT = re.compile(r"([kKmMgGtT]?)(i?)(B|[bB]ytes?|b|[bB]its?)(ps|[/_]s)?")
_MEGABYTE = 1e6


@dataclass(frozen=True, eq=False)
class Volumes:
    """`amount[c]` is an image's size, or the most that a downlink sends, which may be infinite.

    `recorder` has the satellites with a limit. `unit` is MB, or empty if the tables name none.
    """

    amount: Floats
    recorder: dict[str, float]
    unit: str


def quantity_in(header: str) -> str | None:
    found = _parsed(header)
    return next(name for name in _QUANTITIES if found[name]) if found else None


def notes_on_bits(chart: Chart, rosters: Mapping[str, Roster]) -> Iterator[str]:
    """Gb is a gigabit, but it is often typed for a gigabyte."""
    for header in (*chart.table, *(name for role in ROLES for name in rosters[role].columns)):
        if (unit := _UNIT.fullmatch(_unit_text(header))) and unit[3] == "b" and not unit[4]:
            in_bytes = f"{unit[1]}{unit[2]}B"
            yield f"the column {header!r} is read in bits; for bytes, write {in_bytes}"


def _parsed(header: str) -> re.Match[str] | None:
    # East Asian keyboards type brackets of full width.
    return _HEADER.fullmatch(" ".join(unicodedata.normalize("NFKC", header).split()))


def _unit_text(header: str) -> str:
    found = _parsed(header)
    return (found["unit"] or found["suffix"] or "").strip() if found else ""


def volumes_of(chart: Chart, rosters: Mapping[str, Roster], is_downlink: Mask) -> Volumes | None:
    """None if no table has a volume. A contact's own comes first, then its station's."""
    reader = _Reader(chart, rosters)
    sizes, rates, volumes = (reader.by_source(name) for name in _QUANTITIES[:3])
    recorders = reader.by_source("recorder")
    if not (sizes or rates or volumes or recorders):
        return None
    if recorders.keys() - {"satellite"}:
        reader.faults.append("the column recorder belongs in --satellites")
    if rates and not chart.has_windows:
        raise InputError(
            "a downlink_rate needs downlinks with a start and an end; give a downlink_volume"
        )
    size = _first(sizes, len(chart)) if sizes else np.ones(len(chart))
    sends = _first(volumes, len(chart)) if rates or volumes else np.full(len(chart), math.inf)
    if rates:
        # A link is as fast as its slower end.
        ends = [rates[role] for role in ROLES if role in rates] or [rates["contact"]]
        rate = _first({"contact": rates.get("contact"), "station": np.fmin.reduce(ends)}, len(size))
        seconds = (chart.table["end"] - chart.table["start"]).to_numpy().round(6)
        sends = np.where(np.isnan(sends), rate * seconds, sends)
    amount = np.where(is_downlink, sends, size)
    for lacking, what in (
        (~is_downlink & ~(amount > 0), "image_size above 0 for the images of"),
        (is_downlink & np.isnan(amount), "downlink_rate or downlink_volume for the downlinks at"),
    ):
        if lacking.any() and not reader.faults:
            at, of = (some(list(chart.table[role][lacking].unique())) for role in ROLES[::-1])
            reader.faults.append(f"no {what} {at}, with satellite {of}")
    unit = reader.common_unit(has_sizes=bool(sizes))
    if reader.faults:
        raise InputError(dict.fromkeys(reader.faults))
    limits = zip(chart.table["satellite"], recorders.get("satellite", ()), strict=False)
    return Volumes(amount, {i: float(most) for i, most in limits if not math.isnan(most)}, unit)


def _first(sources: Mapping[str, Floats | None], count: int) -> Floats:
    found = np.full(count, math.nan)
    for source in ("satellite", "station", "contact"):
        if (own := sources.get(source)) is not None:
            found = np.where(np.isnan(own), found, own)
    return found


class _Reader:
    def __init__(self, chart: Chart, rosters: Mapping[str, Roster]) -> None:
        self._table, self._rosters = chart.table, rosters
        self.faults: list[str] = []
        self._has_unit: dict[str, bool] = {}

    def by_source(self, quantity: str) -> dict[str, Floats]:
        """For each table that has the quantity: its number for each contact, or NaN."""
        found = {}
        for source in ("contact", *ROLES):
            columns: Any = self._table if source == "contact" else self._rosters[source].columns
            headers = [header for header in columns if quantity_in(header) == quantity]
            if len(headers) > 1:
                self.faults.append(f"the {source}s have the {quantity} twice: {some(headers)}")
            if headers:
                numbers = self._numbers(source, headers[0], columns[headers[0]])
                found[source] = numbers * self._scale(headers[0], quantity)
        return found

    def common_unit(self, *, has_sizes: bool) -> str:
        bare = [repr(header) for header, has in self._has_unit.items() if not has]
        if not any(self._has_unit.values()):
            return ""
        if bare:
            self.faults.append(
                f"some volumes have a unit, but not {some(bare)}; give each header one, "
                "as in 'image_size (GB)', or none"
            )
        elif not has_sizes:
            self.faults.append("the volumes have units, so the images need a column image_size")
        return "MB"

    def _numbers(self, source: str, header: str, cells: Any) -> Floats:
        if source == "contact":
            codes, distinct = pd.factorize(cells, use_na_sentinel=False)
            firsts = self._table.iloc[np.unique(codes, return_index=True)[1]]
            pairs = "a contact of " + firsts["satellite"] + " with " + firsts["station"]
            numbers = [self._number(c, header, at) for c, at in zip(distinct, pairs, strict=True)]
            return np.array(numbers)[codes]
        places = self._rosters[source].places
        own = {n: self._number(c, header, places.get(n, f"{source} {n}")) for n, c in cells.items()}
        return self._table[source].map(own).to_numpy(float, na_value=math.nan)

    def _number(self, given: Any, header: str, place: str) -> float:
        if (cell := plain_cell(given)) in (None, ""):
            return math.nan
        if not isinstance(cell, float) or cell < 0:
            # One cell that is no number makes a table's whole column text.
            cell = float(pd.to_numeric(str(cell), errors="coerce"))
        if not 0 <= cell < math.inf:
            has_unit = _UNIT.fullmatch(str(given).lstrip("0123456789., "))
            advice = "; a unit belongs in the header" if has_unit else ""
            self.faults.append(f"{place}: {header} {given!r} is not a number of 0 or more{advice}")
        return cell

    def _scale(self, header: str, quantity: str) -> float:
        """To megabytes, or megabytes a second."""
        text = _unit_text(header)
        self._has_unit[header] = bool(text)
        if not text:
            return 1.0
        unit, is_rate = _UNIT.fullmatch(text), quantity == "downlink_rate"
        # In lower case, gb is written for bytes as often as for bits, though mbps is for bits.
        unsure = unit and text.islower() and unit[3] == "b" and unit[4] != "ps"
        if not unit or unsure or bool(unit[4]) != is_rate:
            known = "Mbps, Gbit/s or MB/s" if is_rate else "MB, GB, GiB or Gbit"
            self.faults.append(f"the column {header!r}: write its unit as in {known}")
            return 1.0
        prefix, binary, word, _ = unit.groups()
        size = (1024.0 if binary else 1000.0) ** " kmgt".index(prefix.lower() or " ")
        return size / (1 if word == "B" or "y" in word else 8) / _MEGABYTE
