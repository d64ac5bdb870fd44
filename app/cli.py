"""The `brink` command."""

import argparse
import importlib
import sys
from collections.abc import Sequence

from app import __version__
from app.errors import BrinkError

# Modules of app.commands. Each has a docstring, `add_arguments(parser)` and `run(arguments) -> exit status`,
# and imports what is slow inside `run`, so that `brink --help` answers at once.
COMMANDS = [
    "serve",
    "rate",
    "study",
    "worker",
    "keys",
    "verify",
    "migrate",
]


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="brink", description="How close borrowers and sectors are to default.")
    parser.add_argument("--version", action="version", version=f"brink {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in COMMANDS:
        module = importlib.import_module(f"app.commands.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        command.set_defaults(run=module.run)
        module.add_arguments(command)
    arguments = parser.parse_args(argv)
    try:
        status: int = arguments.run(arguments)
    except BrinkError as error:
        print(f"brink: {error.message}", file=sys.stderr)
        for fault in error.faults:
            if fault.message not in error.message:
                print(f"  {fault.location}: {fault.message}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return status
