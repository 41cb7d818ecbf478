"""The matrix-free solver against its targets for speed and memory, and two headline runs.

The whole takes some minutes, up to 16 GiB of memory and a few GiB in the temporary folder. Keep the machine idle.
"""

import argparse
from pathlib import Path

from ...report import print_table
from . import headline, operator, solver
from .runs import Runs, Target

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
    print_targets(targets, runs.scale)


def print_targets(targets: list[Target], scale: float) -> None:
    title = "Targets" if scale == 1 else f"Targets, tried at {scale:g} of the sizes that they are set for"
    rows = ([*target[:3], "holds" if target.holds else "**misses**"] for target in targets)
    print_table(title, ["What", "Target", "Measured", "Verdict"], rows)
