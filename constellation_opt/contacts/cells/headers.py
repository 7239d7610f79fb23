"""Column names as people write them: any case and spacing, usual synonyms, a unit."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from constellation_opt.support.units import SECONDS_PER_UNIT

CONTACT_COLUMNS = {
    "satellite": ("satellite", "sat", "satellite name", "sat name", "satellite id", "sat id",
                  "spacecraft", "spacecraft name", "spacecraft id", "sc", "norad id", "satellites"),
    "station": ("station", "gs", "ground station", "station name", "station id", "gs name", "gs id",
                "ground station name", "ground station id", "site", "site name", "site id",
                "facility", "ground point", "point id", "point", "ground", "place", "location",
                "stations"),
    "time": ("time", "t", "tm", "contact time", "timestamp", "datetime", "epoch", "tca", "utc"),
    "start": ("start", "start time", "begin", "begin time", "aos", "aos time", "rise", "rise time",
              "t start", "time start", "window start", "access start", "contact start"),
    "end": ("end", "end time", "stop", "stop time", "finish", "los", "los time", "set", "set time",
            "t end", "t stop", "time end", "window end", "access end", "contact end"),
    "duration": ("duration", "dur", "contact duration", "access duration"),
    "date": ("date",),
    "start_date": ("start date",),
    "end_date": ("end date", "stop date"),
    # The two ends of a link, either of which may be the satellite.
    "side": ("source", "target", "observer", "from object", "to object", "from", "to",
             "target name", "target id"),
}  # fmt: skip
TIME_COLUMNS = ("time", "start", "end", "duration", "date", "start_date", "end_date")
# Longer text is no date, number, event or name with a unit, and would make their patterns slow.
LONGEST_VALUE = 80

_PASS_NUMBER = re.compile(
    r"(pass|access|interval|contact|window|track|overpass)(number|num|no|nr|id|index|idx)?"
)
_UNITS = {*SECONDS_PER_UNIT, "utc", "utcg", "gmt", "local", "mjd", "jd", "unix", "iso"}
_UNITS |= {"m", "km", "ft", "deg", "degrees", "°", "rad"}
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_UNIT_SUFFIX = re.compile(r"(.+?)(?:[\s_/,-]+(?:in[\s_])?|(?<=[a-z])(?=[A-Z]))([^\W_]+)")


def key(text: str) -> str:
    """What is left of a name without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def words(text: str) -> list[str]:
    """`start`, `time`, `utc` from `startTime (UTC)`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W_]+", spaced.casefold())


def split_unit(header: str) -> tuple[str, str | None]:
    """`time` and `min` from `Time (min)`, `time [min]`, `time_min` or `time in min`."""
    header = unicodedata.normalize("NFKC", header).replace("μ", "µ").strip()
    if (match := _BRACKETED.search(header)) and match.start():
        return key(_BRACKETED.sub("", header)), match[1].strip() or None
    if (
        len(header) < LONGEST_VALUE
        and (match := _UNIT_SUFFIX.fullmatch(header))
        and is_unit(match[2])
    ):
        return key(match[1]), match[2]
    return key(header), None


def is_unit(text: str) -> bool:
    return text.lower() in _UNITS


def numbers_passes(header: str) -> bool:
    """As `pass_id`, STK's `Access` and MATLAB's `IntervalNumber` do."""
    return bool(_PASS_NUMBER.fullmatch(key(header)))


class Vocabulary:
    """Finds the columns that a reader knows among a table's headers.

    `chosen` has the header that the user gave for a column. `hints` has words for a column that
    no header names: the only header with one of them stands for it, as `CenterLatitude` may.
    """

    def __init__(
        self,
        synonyms: Mapping[str, Iterable[str]],
        chosen: Mapping[str, str] | None = None,
        hints: Mapping[str, set[str]] | None = None,
    ) -> None:
        self._known: dict[str, tuple[int, str]] = {}
        for column, names in synonyms.items():
            for rank, name in enumerate(names, 1):
                self._known.setdefault(key(name), (rank, column))
        self._known |= {key(column): (0, column) for column in synonyms}
        self._known |= {key(name): (-1, column) for column, name in (chosen or {}).items()}
        self._hints = hints or {}

    def knows(self, header: str) -> bool:
        """By its name, and not just by a hint."""
        return key(header) in self._known or split_unit(header)[0] in self._known

    def match(self, headers: Iterable[str]) -> dict[str, list[str]]:
        """For each known column, the headers that may mean it, the likeliest first."""
        ranked, unknown = [], []
        for place, header in enumerate(headers):
            whole = self._known.get(key(header))
            if found := whole or self._known.get(split_unit(header)[0]):
                ranked.append((found[0], not whole, place, found[1], header))
            else:
                unknown.append(header)
        matches: dict[str, list[str]] = {}
        for *_, column, header in sorted(ranked):
            matches.setdefault(column, []).append(header)
        for column, hints in self._hints.items():
            if column not in matches:
                hinted = [header for header in unknown if hints.intersection(words(header))]
                if len(hinted) == 1:
                    matches[column] = hinted
                    unknown.remove(hinted[0])
        return matches

    def count(self, cells: Iterable[str]) -> int:
        """How many different known names there are among these cells."""
        return len({key(header) for found in self.match(cells).values() for header in found})


CONTACT_VOCABULARY = Vocabulary(CONTACT_COLUMNS)
