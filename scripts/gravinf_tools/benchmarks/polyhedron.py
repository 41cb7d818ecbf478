"""Gravity at a million points around a shape model of Eros's size, beside ESA's polyhedral-gravity.

Both codes get the same 8,112 triangles and every core. gravinf is timed from its text files to the finished table.
polyhedral-gravity is timed on a subset of the points, set up and without its input checks, and scaled to all of them.
"""

import argparse
import importlib
from pathlib import Path

import numpy as np

from ..bodies import cube_surface, write_shape
from ..field import Array, lengths, scattered
from ._direct_sums import add_mesh_arguments, compare, time_peer

DENSITY = 2670.0
SEMI_AXES = np.array([17e3, 6e3, 5.5e3])
# The points lie between these multiples of the surface: from about 300 m above it.
NEAREST, FARTHEST = 1.05, 3.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--points", type=int, default=1_000_000)
    parser.add_argument("--stations", type=int, default=3000, help="the size of the subset")
    add_mesh_arguments(parser, [24, 40, 64])


def asteroid(points: Array) -> Array:
    """Maps the unit ball onto a bent, lumpy ellipsoid, and the space around the one onto that around the other."""
    random = np.random.default_rng(1)
    waves, phases = 3 * random.normal(size=(3, 12)), random.uniform(0, 2 * np.pi, 12)
    lumps = 1 + 0.02 * np.sin(points / lengths(points)[:, None] @ waves + phases).sum(axis=1)
    x, y, z = (points * lumps[:, None] * SEMI_AXES).T
    return np.column_stack([x, y + 4e3 * np.tanh(x / SEMI_AXES[0]) ** 2, z])


def run(arguments: argparse.Namespace, scratch: Path) -> None:
    # Only the benchmarks install it.
    esa = importlib.import_module("polyhedral_gravity")
    on_cube, triangles = cube_surface(26)
    vertices = asteroid(on_cube / lengths(on_cube)[:, None])
    points = asteroid(scattered(NEAREST, FARTHEST, arguments.points))
    unchecked = esa.PolyhedronIntegrity.DISABLE
    evaluate = esa.GravityEvaluable(esa.Polyhedron((vertices, triangles), DENSITY, integrity_check=unchecked))
    # The points are in order of height, so these span all heights and begin with the lowest.
    chosen = np.linspace(0, len(points) - 1, min(arguments.stations, len(points)), dtype=int).tolist()

    def gravity(subset: Array) -> Array:
        return np.array([acceleration for _, acceleration, _ in evaluate(subset, parallel=True)])

    peer = time_peer(f"polyhedral-gravity {esa.__version__}", gravity, points, chosen)
    case = write_shape(scratch, vertices, triangles, DENSITY)
    compare(f"{len(triangles):,} triangles, {len(points):,} points", case, points, peer, arguments)
