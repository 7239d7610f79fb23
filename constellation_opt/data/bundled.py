"""The bundled example, as a problem."""

from dataclasses import replace
from importlib.resources import as_file, files
from typing import Any

from constellation_opt.contacts import read_contacts
from constellation_opt.problems.problem import Problem
from constellation_opt.support.units import Duration


def example(tau: Duration | None = "10min", **options: Any) -> Problem:
    """Give the bundled problem: four satellites over eight cities for two days.

    Args:
        tau: The least time between a satellite's contacts.
        **options: The keywords of `Problem`.

    Returns:
        A problem of 184 contacts, or fewer on a shorter horizon.

    Raises:
        InputError: An argument is faulty.
    """
    with as_file(files("constellation_opt.data") / "example.csv") as path:
        chart = read_contacts(path)
    return Problem(replace(chart, sources=("the bundled example",)), tau, **options)
