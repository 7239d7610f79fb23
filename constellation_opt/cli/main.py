"""The entry point: picks the command, and turns errors into messages and exit codes."""

import argparse
import gc
import os
import sys
import time
from collections.abc import Sequence
from importlib import import_module

from constellation_opt._version import __version__
from constellation_opt.support.errors import ConstellationError, InputError
from constellation_opt.support.signals import sigterm_as_ctrl_c

# Each is a module here with add_arguments(parser) and run(args) -> exit code.
COMMANDS = {
    "solve": "choose the contacts",
    "inspect": "show how the input was understood",
    "simulate": "make a contact chart from orbits and sites",
    "export": "write the model as an LP or MPS file",
    "crosscheck": "check the rules against the matrix form",
    "reproduce": "rebuild the published runs",
    "compare": "run a grid of inputs, formulations and solvers",
    "report": "make an HTML page from a saved result or study",
    "plan": "write each station's or satellite's own plan, and show what changed",
    "solvers": "list the solvers, and how to get the missing ones",
    "examples": "copy the example chart, sites, notebook and model files to a folder",
}
_OBJECTS_BETWEEN_COLLECTIONS = 300_000


def console() -> int:
    """`main` as a whole process."""
    # Collecting while the libraries load takes a tenth of a short run, and finds nothing.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    code = main()
    # Else Python walks a large model object by object on its way out, well past the time limit.
    gc.freeze()
    return code


def main(argv: Sequence[str] | None = None) -> int:
    started = time.monotonic()
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="constellation-opt", description="Choose satellite contacts under a cadence."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # No abbreviations: a later flag could make one ambiguous and break a user's script.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if words[:1] == [name]:
            module = import_module(f"constellation_opt.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run, started=started)
    args = parser.parse_args(words)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with sigterm_as_ctrl_c():
            code = int(args.run(args))
        sys.stdout.flush()
        return code
    except ConstellationError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
