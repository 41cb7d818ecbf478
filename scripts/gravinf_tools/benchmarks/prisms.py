"""128³ cells of varying density under 256² stations at one cell's height, beside Harmonica's prisms.

Both codes get the same cells and every core. gravinf is timed from its UBC-GIF text files to the finished table.
Harmonica is timed on a subset of the stations, compiled and without its input checks, and scaled to all of them.
"""

import argparse
import importlib
from pathlib import Path

import numpy as np

from ..bodies import Voxels
from ..field import MGAL, Array
from ._direct_sums import CORES, add_mesh_arguments, compare, time_peer

CELL = 25.0
TARGET = 300


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--cells", type=int, default=128, help="along an edge; stations are twice as many")
    parser.add_argument("--stations", type=int, default=64, help="the size of the subset")
    add_mesh_arguments(parser, [16, 32, 43])


def seeded_model(cells: int) -> Voxels:
    """Density contrasts: 50 kg/m³ of variation at every scale down to the cell, and a buried block of 500 kg/m³."""
    waves = np.meshgrid(*[np.fft.fftfreq(cells, 1 / cells)] * 3, sparse=True)
    noise = np.fft.fftn(np.random.default_rng(1).normal(size=(cells,) * 3))
    variation = np.fft.ifftn(noise / (4 + waves[0] ** 2 + waves[1] ** 2 + waves[2] ** 2)).real
    densities = np.round(50 * variation / variation.std(), 3)
    middle, shallow = slice(3 * cells // 8 + 1, 5 * cells // 8), slice(5 * cells // 8 + 1, 7 * cells // 8 + 1)
    densities[middle, middle, shallow] += 500
    edges = CELL * np.arange(cells + 1.0)
    return Voxels([edges, edges, edges - edges[-1]], densities)


def run(arguments: argparse.Namespace, scratch: Path) -> None:
    # Only the benchmarks install them.
    harmonica, numba = map(importlib.import_module, ("harmonica", "numba"))
    numba.set_num_threads(CORES)
    model, side = seeded_model(arguments.cells), 2 * arguments.cells
    east, north = np.meshgrid(*[np.linspace(0, CELL * arguments.cells, side)] * 2)
    stations = np.column_stack([east.ravel(), north.ravel(), np.full(side**2, CELL)])
    # The peak is above the block, and the field is roughest at the model's corners and edges.
    chosen = [side * row + column for row in (0, side // 2, side - 1) for column in (0, side // 2, side - 1)]
    chosen += np.random.default_rng(1).choice(side**2, max(arguments.stations - len(chosen), 0), replace=False).tolist()
    lows = np.meshgrid(*(edges[:-1] for edges in model.edges), indexing="ij")
    prisms = np.column_stack([low.ravel() + width for low in lows for width in (0, CELL)])

    def gravity(points: Array, count: int | None = None) -> Array:
        densities = model.densities.ravel()[:count]
        down = harmonica.prism_gravity(tuple(points.T), prisms[:count], densities, "g_z", disable_checks=True)
        return np.asarray(-MGAL * down[:, None])

    gravity(stations[chosen], 1)
    peer = time_peer(f"Harmonica {harmonica.__version__}", gravity, stations, chosen)
    peak, rate = np.abs(peer.gravity).max() / MGAL, len(prisms) / peer.seconds / 1e6
    print(f"The peak is {peak:.2f} mGal. Harmonica summed {rate:.1f} M cell-station pairs a second.\n")
    ratio = compare(f"{arguments.cells}³ cells, {side}² stations", model.write(scratch), stations, peer, arguments)
    print(f"The target of {TARGET} × is {'met' if ratio and ratio >= TARGET else 'missed'}.")
