"""The matrix-free solver against its targets for speed and memory, and two headline runs.

The whole takes some minutes, up to 16 GiB of memory and a few GiB in the temporary folder. Keep the machine idle.
"""

import argparse
from pathlib import Path

from ...report import print_table
from . import headline, operator, solver
from .runs import Runs

PARTS = {
    "operator": operator.targets,
    "iterations": solver.iterations,
    "assembled": solver.assembled,
    "growth": solver.growth,
    "headline": headline.targets,
}


def positive(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise ValueError(text)
    return float(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--scale", type=positive, default=1.0, help="multiplies the unknowns, for a quick trial")


def run(arguments: argparse.Namespace, scratch: Path) -> None:
    runs = Runs(scratch, arguments.ranks, arguments.scale)
    targets = [target for name, part in PARTS.items() if name in arguments.only for target in part(runs)]
    title = "Targets" if runs.scale == 1 else f"Targets, tried at {runs.scale:g} of the sizes that they are set for"
    rows = ([*target[:3], "holds" if target.holds else "**misses**"] for target in targets)
    print_table(title, ["What", "Target", "Measured", "Verdict"], rows)
