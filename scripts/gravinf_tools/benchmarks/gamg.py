"""Tuned GAMG beside PETSc's default GAMG and block Jacobi, under CG on the assembled matrix of PREM at degree 2."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from ..cases import write_prem
from ..report import print_table
from ..run import discretization, solve

SOLVERS = {
    "tuned GAMG": [],
    "default GAMG": ["-gamg_tuning", "0"],
    "block Jacobi": ["-pc_type", "bjacobi"],
}
HEADER = ["Unknowns", "Solver", "Iterations", "Set-up + solve (s)", "× tuned", "Mesh + partition + assemble (s)"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--resolutions", type=int, nargs="+", default=[8, 13, 17, 22], metavar="N")


def rows(case: Path, resolution: int, ranks: int) -> Iterator[list[object]]:
    settings = {"solver.operator": "assembled", **discretization(degree=2, resolution=resolution)}
    tuned = None
    for name, options in SOLVERS.items():
        solution = solve(case, case.with_suffix(".h5"), settings, ranks=ranks, options=options)
        seconds = solution.seconds("setup", "solve")
        tuned = tuned or seconds
        unknowns, iterations = solution.summary["unknowns"], solution.summary["iterations"]
        preparation = solution.seconds("mesh", "partition", "assemble")
        yield [unknowns, name, iterations, f"{seconds:.2f}", f"{seconds / tuned:.1f}", f"{preparation:.2f}"]


def run(arguments: argparse.Namespace, scratch: Path) -> None:
    case = write_prem(scratch)
    table = (row for resolution in arguments.resolutions for row in rows(case, resolution, arguments.ranks))
    print_table(f"PREM at degree 2, to a residual of 1e-10, ranks: {arguments.ranks}", HEADER, table)
