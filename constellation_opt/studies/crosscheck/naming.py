"""Rows, variables and schedules in the user's own satellite and station names."""

import math
from collections.abc import Collection

import numpy as np

from constellation_opt.objectives.catalogue import OBJECTIVES
from constellation_opt.problems.problem import Problem
from constellation_opt.problems.schedule import Chosen
from constellation_opt.programs.rows import Rows
from constellation_opt.studies.crosscheck.statements import Index, Key, Statement
from constellation_opt.support.units import MICROSECONDS, counted

NO_ROW = "no such row"
_MOST_TERMS = 8
_MOST_CONTACTS = 4


def number(value: float) -> str:
    return f"{value + 0.0:,.12g}"


def value_text(objective: str, cost: float) -> str:
    """A minimised cost as the user reads it."""
    if math.isinf(cost):
        return "no solution" if cost > 0 else "an unbounded objective"
    return f"{objective} = {number(OBJECTIVES[objective].sign * cost)}"


def key_text(key: Key) -> str:
    name, index = key
    return f"{name}[{', '.join(map(str, index))}]" if index else name


def column_text(problem: Problem, statement: Statement, column: int) -> str:
    if column < len(problem):
        return f"x({problem.describe_contact(column)})"
    return key_text(statement.variables[column - len(problem)])


def row_terms(rows: Rows, r: int) -> dict[int, float]:
    entries = slice(rows.start[r], rows.start[r + 1])
    return dict(zip(rows.column[entries].tolist(), rows.value[entries].tolist(), strict=True))


def row_text(
    problem: Problem, statement: Statement, rows: Rows, r: int, first: Collection[int] = ()
) -> str:
    """A long row is cut short, but keeps the columns in `first` and those after x."""
    terms, low, high = row_terms(rows, r), rows.lower[r], rows.upper[r]
    sign = 1.0
    if high == math.inf:
        sign, low, high = -1.0, -math.inf, -low
    by_interest = sorted(terms, key=lambda c: (c not in first, c < len(problem), c))
    words = []
    for column in sorted(by_interest[:_MOST_TERMS]):
        value = sign * terms[column]
        size = "" if abs(value) == 1 else f"{number(abs(value))} "
        words.append(f"{'+' if value > 0 else '-'} {size}{column_text(problem, statement, column)}")
    if len(terms) > _MOST_TERMS:
        words.append(f"and {counted(len(terms) - _MOST_TERMS, 'more term')}")
    body = " ".join(words).removeprefix("+ ") or "0"
    if low == high:
        return f"{body} = {number(high)}"
    return ("" if low == -math.inf else f"{number(low)} <= ") + f"{body} <= {number(high)}"


def pair_text(problem: Problem, pair: Index) -> str:
    k, l = pair[-2:]
    resource = int(problem.resource_of[k])
    apart = (problem.ticks[l] - problem.ticks[k]) / MICROSECONDS
    return (
        f"{problem.resource_role} {problem.resources[resource]}, contacts {k} and {l}, "
        f"{number(apart)} s apart, tau {number(problem.taus[resource])} s"
    )


def triple_text(problem: Problem, triple: Index) -> str:
    name, k, l = triple
    times = (problem.positions(problem.targets.index(name)) / MICROSECONDS).tolist()
    start = "the horizon's start" if k == 0 else problem.describe_time(times[k])
    end = "the horizon's end" if l == len(times) - 1 else problem.describe_time(times[l])
    return f"{problem.target_role} {name}, from {start} to {end}"


def schedule_text(problem: Problem, chosen: Chosen) -> str:
    picked, left = contacts_of(chosen), contacts_of(~chosen)
    if not picked or not left:
        return "with every contact" if picked else "with no contact"
    if len(picked) <= _MOST_CONTACTS:
        return f"with only {'; '.join(map(problem.describe_contact, picked))}"
    if len(left) <= _MOST_CONTACTS:
        return f"with all but {'; '.join(map(problem.describe_contact, left))}"
    return f"with a schedule of {counted(len(picked), 'contact')}"


def contacts_of(chosen: Chosen) -> tuple[int, ...]:
    return tuple(np.flatnonzero(chosen).tolist())
