"""The flags that say which model to build and how to solve it, shared by the commands."""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

from constellation_opt.formulations import FORMULATIONS
from constellation_opt.objectives import NAMES
from constellation_opt.support.errors import InputError


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("model")
    group.add_argument(
        "--objective",
        choices=NAMES,
        help="most contacts, smallest largest gap, smallest sum of squared gaps, "
        "cheapest satellites and stations, most value of served requests, most time in contact, "
        "fairest shares among groups of requests, or least latency of images (default: l2)",
    )
    group.add_argument("--formulation", choices=FORMULATIONS, help="default: auto")
    add_rule_arguments(group)
    group.add_argument("--max-gap", metavar="T", help="allow no gap longer than this")
    for side in ("satellites", "stations"):
        group.add_argument(f"--choose-{side}", type=int, metavar="N", help=f"use at most N {side}")
    group.add_argument(
        "--budget", type=float, metavar="C", help="let the costs add up to at most C"
    )
    group.add_argument("--force", action="store_true", help="build a model above the size limit")


def add_rule_arguments(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--model",
        action="append",
        metavar="FILE.py",
        help="a file that adds, replaces or removes rules; it is run as code; may be repeated",
    )
    group.add_argument(
        "--param",
        action="append",
        metavar="NAME=VALUE",
        help="set an argument of a rule's function, as in def daily(m, most=10); may be repeated",
    )


def params_from(pairs: Iterable[str] | None) -> dict[str, str]:
    params, faults = {}, []
    for pair in pairs or ():
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals):
            faults.append(f"--param: {pair!r} is not NAME=VALUE")
        elif name in params:
            faults.append(f"--param: {name} is given twice")
        params[name] = value
    if faults:
        raise InputError(faults)
    return params


def model_options(args: argparse.Namespace) -> dict[str, Any]:
    """As `solve` and `build_model` take them."""
    names = (
        "objective",
        "formulation",
        "max_gap",
        "force",
        "choose_satellites",
        "choose_stations",
        "budget",
    )
    rules = {"rules": args.model, "params": params_from(args.param)}
    return {name: getattr(args, name) for name in names} | rules


def raw_options(pairs: Iterable[str] | None) -> dict[str, str]:
    options = {}
    for pair in pairs or ():
        name, _, value = pair.partition("=")
        if not name.strip():
            raise InputError(f"--option: {pair!r} is not NAME=VALUE")
        options[name.strip()] = value.strip()
    return options


@contextmanager
def stdout_kept_clean() -> Iterator[None]:
    """Send what solver libraries and model files print to standard error."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
