"""Errors against closed forms: the paper's jobs, and convergence in element size and in degree."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..cases import PAPER, job, write_ball, write_prem
from ..closed_forms import LOPSIDED, PREM, Body
from ..field import MGAL, Errors, scattered
from ..report import print_table
from ..run import Solution, discretization, solve

POINTS = 20_000
"""Inside the body, and as many again outside."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--ranks", type=int, default=2)


def errors(solution: Solution, body: Body, reach: float = 4.0) -> Errors:
    """From the centre out to `reach` radii."""
    points = np.vstack([scattered(0.0, body.radius, POINTS), scattered(body.radius, reach * body.radius, POINTS)])
    points = points if reach > 1 else points[:POINTS]
    return solution.field(points).errors(body.field(points))


def cells(solution: Solution, found: Errors) -> list[object]:
    return [solution.summary["unknowns"], f"{found.potential:.1e}", f"{found.gravity:.1e}"]


def paper(scratch: Path, ranks: int) -> Iterator[list[object]]:
    for name, body in PAPER.items():
        solution = solve(job(name), scratch / "job.h5", ranks=ranks)
        reach = 4.0 if solution.summary["infinite_elements"] else 1.0
        yield [f"`{name}`", *cells(solution, errors(solution, body, reach))]


def prem(scratch: Path, ranks: int) -> Iterator[list[object]]:
    largest = PREM.field(scattered(0.0, PREM.radius, POINTS)).largest().gravity
    meshes = {f"{p}, {n}": discretization(degree=p, resolution=n) for p, n in [(2, 8), (4, 4), (4, 8), (6, 4)]}
    for name, settings in {**meshes, "defaults": {}}.items():
        solution = solve(write_prem(scratch), scratch / "prem.h5", settings, ranks=ranks)
        found = errors(solution, PREM)
        mass_error = abs(solution.summary["mass_from_flux"] / PREM.mass - 1)
        yield [name, *cells(solution, found), f"{found.gravity * largest / MGAL:,.2f}", f"{mass_error:.1e}"]


def convergence(scratch: Path, ranks: int, meshes: list[tuple[int, int, int]]) -> Iterator[list[object]]:
    for degree, resolution, outward_degree in meshes:
        settings = discretization(degree=degree, resolution=resolution, outward_degree=outward_degree)
        solution = solve(write_ball(scratch, LOPSIDED), scratch / "ball.h5", settings, ranks=ranks)
        yield [degree, resolution, outward_degree, *cells(solution, errors(solution, LOPSIDED))]


def run(arguments: argparse.Namespace, scratch: Path) -> None:
    ranks, measured = arguments.ranks, ["Unknowns", "Error of Φ", "Error of g"]
    print_table("The paper's jobs", ["Job", *measured], paper(scratch, ranks))
    print_table("PREM", ["Degree, resolution", *measured, "in mGal", "Error of mass from flux"], prem(scratch, ranks))
    series = {
        "Element size": [(p, n, 5) for p, sizes in [(2, (4, 8, 16)), (4, (2, 4, 8))] for n in sizes],
        "Degree": [(degree, 4, 5) for degree in range(1, 9)],
        "Outward degree": [(6, 4, outward_degree) for outward_degree in range(1, 7)],
    }
    for title, meshes in series.items():
        print_table(title, ["Degree", "Resolution", "Outward degree", *measured], convergence(scratch, ranks, meshes))
