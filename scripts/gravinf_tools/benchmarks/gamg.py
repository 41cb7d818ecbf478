"""Tuned GAMG beside PETSc's default GAMG and block Jacobi, under CG on the assembled matrix of PREM."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from ..cases import write_prem
from ..report import print_table
from ..run import Settings, Solution, discretization, solve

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
    settings = {
        "solver.operator": "assembled",
        "solver.tolerance": 1e-10,
        **discretization(degree=2, resolution=resolution),
    }
    # The close rivals run in turns, and the median counts. Short runs are the noisiest.
    turns = 15 if resolution < 10 else 3
    runs: dict[str, list[Solution]] = {name: [] for name in SOLVERS}
    for name in ["default GAMG", *["tuned GAMG", "block Jacobi"] * turns]:
        runs[name].append(solve(case, case.with_suffix(".h5"), settings, ranks=ranks, options=SOLVERS[name]))
    tuned = None
    for name, solutions in runs.items():
        solution = sorted(solutions, key=lambda one: one.seconds("setup", "solve"))[len(solutions) // 2]
        seconds = solution.seconds("setup", "solve")
        tuned = tuned or seconds
        unknowns, iterations = solution.summary["unknowns"], solution.summary["iterations"]
        preparation = solution.seconds("mesh", "partition", "assemble")
        yield [unknowns, name, iterations, f"{seconds:.2f}", f"{seconds / tuned:.1f}", f"{preparation:.2f}"]


def default_mesh(case: Path, ranks: int) -> list[object]:
    settings: Settings = {"solver.operator": "assembled"}
    solution = solve(case, case.with_suffix(".h5"), settings, ranks=ranks)
    seconds = [f"{solution.seconds(phase):.1f}" for phase in ("assemble", "setup", "solve", "total")]
    memory = ranks * solution.summary["peak_memory_bytes"] / 2**30
    return [solution.summary["unknowns"], solution.summary["iterations"], *seconds, f"{memory:.2f}"]


def run(arguments: argparse.Namespace, scratch: Path) -> None:
    case = write_prem(scratch)
    table = (row for resolution in arguments.resolutions for row in rows(case, resolution, arguments.ranks))
    print_table(f"PREM at degree 2, to a residual of 1e-10, ranks: {arguments.ranks}", HEADER, table)
    header = ["Unknowns", "Iterations", "Assemble (s)", "Set-up (s)", "Solve (s)", "Total (s)", "Memory (GiB)"]
    print_table("PREM on its default mesh, with tuned GAMG", header, [default_mesh(case, arguments.ranks)])
