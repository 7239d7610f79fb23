"""Currencies, and the columns that may be prices under another name."""

import re
import unicodedata
from collections.abc import Iterable

_DOLLARS = ("USD", "CAD", "AUD", "NZD", "SGD", "HKD")
# What each sign may stand for.
_SIGNS = {
    "$": _DOLLARS,
    "€": ("EUR",),
    "£": ("GBP",),
    "¥": ("JPY", "CNY"),
    "₩": ("KRW",),
    "₹": ("INR",),
}
_CODES = [*(code for codes in _SIGNS.values() for code in codes), "CHF", "SEK", "NOK", "DKK", "BRL"]
# With k or M for thousands and millions, which are other units than the currency itself.
CURRENCY = re.compile(
    rf"(?i)(?<![a-z])(?P<scale>[km]?)(?:us(?=\$))?(?P<name>{'|'.join(_CODES)}|[{''.join(_SIGNS)}])"
    r"(?P<after>[km]?)(?![a-z])"
)
_PRICE_WORD = re.compile(
    r".*(costs?|prices?)|(cost|price).*|pricing|fees?|tariffs?|rent|rental|lease|capex|opex"
    r"|expenses?|expenditure|dollars?|euros?"
)
# What a contact may cost besides money.
_RESOURCES = {"energy", "power", "battery", "fuel", "slew"}
# Words and units that show a column of numbers to be a measure, a count or a label.
_OTHER_WORD = re.compile(
    r"lat|latitude|lon|long|lng|longitude|height|alt|altitude|elev|elevation|mask|azimuth|angle"
    r"|inclination|raan|plane|slot|id|no|number|index|norad|launch|rank|tier|group|region|zone"
    r"|capacity|count|antennas?|channels?|dish|diameter|gain|frequency|band|bandwidth|mass|power"
    r"|energy|battery|memory|storage|buffer|data|demand|cloud|availability|probability|quota"
    r"|contacts|passes|gap|revisit|slew|turnaround|duration|time"
    r"|setup|up|teardown|down|members|dishes|settling|settle"
    r"|km|deg|kg|wh|[kmgt]b|[kmg]bps|[kmg]hz|db|dbi"
)


def currency_in(text: str) -> str | None:
    """Such as `USD`, `$` or `k€`."""
    match = CURRENCY.search(_spaced(text))
    return match and (match["scale"] or match["after"]).lower() + match["name"].upper()


def without_currency(header: str) -> str:
    return CURRENCY.sub(" ", _spaced(header))


def different_currencies(currencies: Iterable[str]) -> list[str]:
    """Nothing if they may all be one, as `$` and `USD` may."""
    meanings = {}
    for currency in currencies:
        name = currency.lstrip("km")
        meanings[currency] = {currency.replace(name, code) for code in _SIGNS.get(name, [name])}
    return sorted(meanings) if meanings and not set.intersection(*meanings.values()) else []


def sounds_like_price(header: str) -> bool:
    words = _words(header)
    priced = any(map(_PRICE_WORD.fullmatch, words)) and _RESOURCES.isdisjoint(words)
    return priced or bool(currency_in(header))


def may_be_price(header: str, cells: Iterable[object]) -> bool:
    """Amounts of money, and any numbers whose header does not show them to be something else."""
    filled = [cell for cell in cells if cell is not None and not isinstance(cell, bool)]
    texts = [str(cell) for cell in filled if any(map(str.isdigit, str(cell)))]
    if texts and (sounds_like_price(header) or any(map(currency_in, texts))):
        return True
    numbers = [text for text in texts if re.fullmatch(r"(?!0\d)[\d.,'’\s]+(e[-+]\d+|[kKM])?", text)]
    return 2 * len(numbers) > len(filled) and not any(map(_OTHER_WORD.fullmatch, _words(header)))


def _spaced(text: str) -> str:
    """`cost USD` from `costUSD`, but `kUSD` stays whole."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z$€£])", " ", unicodedata.normalize("NFKC", text))


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", _spaced(header).casefold())
