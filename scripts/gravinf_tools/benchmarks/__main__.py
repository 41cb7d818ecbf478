"""Runs one benchmark and prints its tables as Markdown."""

import argparse
import importlib
import pkgutil
import sys
import tempfile
from pathlib import Path

from ..report import machine
from ..run import GravinfError


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    commands = parser.add_subparsers(metavar="NAME", required=True)
    for found in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if not found.name.startswith("_"):
            module = importlib.import_module(f".{found.name}", __package__)
            summary = (module.__doc__ or "").partition("\n")[0]
            command = commands.add_parser(found.name.replace("_", "-"), help=summary, description=module.__doc__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args()
    print(machine(), end="\n\n", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        try:
            arguments.run(arguments, Path(scratch))
        except GravinfError as error:
            sys.exit(str(error))


if __name__ == "__main__":
    main()
