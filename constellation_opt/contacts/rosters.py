"""The columns of a table of satellites or stations besides the name, the tau and the weight."""

import math
import re
from collections.abc import Container, Iterable

from constellation_opt.contacts.cells import numerals
from constellation_opt.contacts.cells.headers import Vocabulary, key
from constellation_opt.contacts.columns.simulated import simulated_headers
from constellation_opt.contacts.columns.zones import ZONE_COLUMN
from constellation_opt.contacts.tables.grid import Table
from constellation_opt.contacts.terminals import terminal_columns
from constellation_opt.problems.prices.costs import PRICE_COLUMNS
from constellation_opt.problems.prices.money import CURRENCY, currency_in, without_currency
from constellation_opt.problems.roster import Cell, Roster
from constellation_opt.problems.volumes import quantity_in
from constellation_opt.support.units import some

ROSTER_COLUMNS = {
    "cost": ("fixed cost", "price"),
    "provider": (),
    "provider_cost": (),
    "contact_cost": ("cost per contact", "cost per pass", "pass cost"),
    "minute_cost": ("cost per minute", "cost per min"),
    "required": (),
}
# Among the idle columns, this stands for those of data volumes.
VOLUMES = "volumes"
# As in `Cost (USD/min)`, which is no cost that is paid once.
_RATE = re.compile(r"\b(mins?|minutes?|contact|pass|h|hr|hour|sec|second|[mgt]b)\b|/ ?s\b")
_PRICES = Vocabulary({column: ROSTER_COLUMNS[column] for column in PRICE_COLUMNS})
# Where these signs come first, the decimal mark is a point.
_POINT_SIGNS = ("$", "£", "¥")
# As in 007, which is a name.
_LEADING_ZERO = re.compile(r"0\d")
_COORDINATES = ({"lat", "latitude"}, {"lon", "long", "lng", "longitude"})
# The words of a header, as in `CenterLat` or `LAT_DEG`.
_WORD = re.compile("[A-Z]+(?![a-z])|[A-Z]?[a-z]+")


def coordinate_headers(headers: Iterable[str]) -> list[str]:
    """Those that may be a latitude or a longitude, if there are both. A report's map reads them."""
    words = {header: {word.lower() for word in _WORD.findall(header)} for header in headers}
    found = [[header for header in words if words[header] & hints] for hints in _COORDINATES]
    return list(dict.fromkeys(found[0] + found[1])) if all(found) else []


def read_roster(table: Table, role: str, columns: list[str], idle: Container[str]) -> Roster:
    """A name's first row counts. The columns in `idle` have no effect, and stay as typed."""
    names, lines = table.cells(role).tolist(), table.frame.index
    faults: list[str] = []
    prices = _price_columns(table, columns, faults)
    cells = {column: typed_cells(table, column) for column in columns}
    read, unread = {*ROSTER_COLUMNS, *prices.values(), *simulated_headers(columns, role)}, []
    if role == "station":
        read.update(coordinate_headers(columns))
        read.update(Vocabulary(ZONE_COLUMN).match(columns).get("timezone", [])[:1])
    for name, header, own in terminal_columns(table, role):
        read.add(header)
        if name in idle:
            unread.append(repr(header))
        else:
            cells[name] = own
    if unread:
        table.note(
            f"without --length or --requests, nothing but a rule of yours reads {some(unread)}"
        )
    for price, column in prices.items():
        # Users' rules may know the column by either name.
        cells[price] = cells[column] = _amounts(table, column)
        if price in ("contact_cost", "minute_cost") and None in cells[price]:
            empty = lines[table.cells(column) == ""]
            table.note(f"no {price} on {table.rows_text(empty)}, so it is 0")
    first: dict[str, int] = {}
    for row, name in enumerate(names):
        earlier = first.setdefault(name, row)
        for column in (c for c in cells if cells[c][row] != cells[c][earlier]):
            clash = (
                f"{table.place(lines[row])}: {name} has another {column} "
                f"on {table.row_word} {lines[earlier]}"
            )
            table.notes.append(f"{clash}, which is the one that counts")
            faults += [clash] if column in ROSTER_COLUMNS else []
    spellings: dict[str, str] = {}
    for line, provider in zip(lines, cells.get("provider", ()), strict=False):
        name = str(provider)
        if provider and (usual := spellings.setdefault(key(name) or name, name)) != name:
            table.note(f"the providers {name!r} and {usual!r} look alike, but count as two", line)
            if "provider_cost" in prices:
                faults.append(
                    f"{table.place(line)}: the providers {name!r} and {usual!r} may be paid once "
                    "or twice; spell them the same, or give them different names"
                )
    for column in columns:
        if column not in read and (VOLUMES in idle or not quantity_in(column)):
            table.note(f"the column {column!r} is not used, unless a rule of yours reads it")
    return Roster(
        {column: {name: own[row] for name, row in first.items()} for column, own in cells.items()},
        places={name: table.place(lines[row]) for name, row in first.items()},
        cost_faults=tuple(faults),
        currencies=_currencies(table, list(prices.values())),
    )


def _price_columns(table: Table, columns: list[str], faults: list[str]) -> dict[str, str]:
    """The column of each price. Its header may name a currency, as `cost_usd` does."""
    found: dict[str, list[str]] = {}
    for column in columns:
        for price in _PRICES.match([without_currency(column)]):
            found.setdefault(price, []).append(column)
    prices = {price: price if price in own else own[0] for price, own in found.items()}
    for price, column in prices.items():
        header = table.headers.get(column, column)
        if found[price][1:] and key(header) != key(price):
            rivals = " or ".join(repr(table.headers.get(c, c)) for c in found[price])
            faults.append(
                f"{table.name}: the {price} may be in {rivals}; call the right one {price}"
            )
        elif price == "cost" and _RATE.search(header.lower().replace("_", " ")):
            faults.append(
                f"{table.name}: the column {header!r} looks like a rate; "
                "call it minute_cost or contact_cost, or cost if it is paid once"
            )
        elif column != price:
            table.note(f"the column {column!r} is read as {price}")
    return prices


def _currencies(table: Table, prices: list[str]) -> tuple[str, ...]:
    texts = [table.headers.get(column, column) for column in prices]
    texts += [cell for column in prices for cell in table.cells(column)]
    found = [currency_in(text) for text in texts]
    for column in table.frame:
        if prices and key(column) == "currency":
            found += [currency_in(cell) or cell.upper() for cell in table.cells(column)]
    return tuple(dict.fromkeys(filter(None, found)))


def _amounts(table: Table, column: str) -> list[Cell]:
    """A price is judged cell by cell. What is no sure number stays text, for `Costs` to refuse."""
    texts = table.cells(column).tolist()
    bare = [_without_sign(text) for text in texts]
    mark = table.decimal or numerals.evident_mark(bare)
    amounts: list[Cell] = []
    for text, digits, number in zip(texts, bare, table.read_numbers(column).tolist(), strict=True):
        if digits != text:
            usual = "." if text.startswith(_POINT_SIGNS) and table.separator != ";" else None
            number = numerals.value(digits, mark or usual)
        amounts.append(number if math.isfinite(number) else text or None)
    return amounts


def _without_sign(text: str) -> str:
    """`1,200` from `$1,200` or `1,200 EUR`."""
    sign = CURRENCY.search(text)
    return (
        text.replace(sign[0], "", 1)
        if sign and (not sign.start() or sign.end() == len(text))
        else text
    )


def typed_cells(table: Table, column: str) -> list[Cell]:
    """Numbers if every cell is one, and else text."""
    texts = table.cells(column).tolist()
    numbers = table.read_numbers(column).tolist()
    is_text = column == "provider" or any(
        text and (not math.isfinite(number) or _LEADING_ZERO.match(text))
        for text, number in zip(texts, numbers, strict=True)
    )
    return [
        (text if is_text else number) if text else None
        for text, number in zip(texts, numbers, strict=True)
    ]
