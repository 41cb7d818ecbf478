"""A global 1° map at 250 km of a crust of 8 layers, beside Harmonica's tesseroids at equal error.

Both codes get the same masses and every core. gravinf is timed from its text files to the finished map. Harmonica is
timed on a subset of the stations, compiled and without its input checks, and scaled to the whole map.
"""

import argparse
import importlib
import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np
from numpy.polynomial import chebyshev

from ..crust import LATITUDES, LONGITUDES, Crust, seeded_crust
from ..field import MGAL, Array
from ..newton import Cloud, cartesian, gauss, solid_angles
from ..report import print_table
from ..run import discretization, gravinf, solve

RADIUS = 6371e3
ORBIT = RADIUS + 250e3
STATIONS = 181 * 361
TARGET = 200
# The radial model is empty where the crust lies, so the anomaly is the field of the eight layers alone.
PLANET = (
    f"[planet]\nlayers = [{{ radius = {RADIUS - 80e3}, density = 5500.0 }}, {{ radius = {RADIUS}, density = 0.0 }}]\n"
)


@dataclass(frozen=True)
class Result:
    name: str
    seconds: float
    """For the whole map."""
    errors: Array
    """On the subset, in mGal."""

    @property
    def error(self) -> float:
        return float(np.abs(self.errors).max())

    def cells(self) -> list[object]:
        return [self.name, f"{self.error:.4f}", f"{np.sqrt(np.mean(self.errors**2)):.4f}", f"{self.seconds:,.1f}"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--stations", type=int, default=100, help="the size of the subset")
    parser.add_argument("--degree", type=int, default=8)
    parser.add_argument(
        "--resolutions", type=int, nargs="+", default=[19, 22], help="tried until the error is Harmonica's"
    )


def subset(count: int) -> Array:
    """[2, count] longitudes and latitudes of seeded nodes of the map."""
    row, column = np.divmod(np.random.default_rng(1).choice(STATIONS, count, replace=False), 361)
    return np.array([column - 180.0, row - 90.0])


def reference(crust: Crust, stations: Array, order: int) -> Array:
    """Downward gravity in mGal, from `order`² Gauss points a cell on each of `order` + 2 spheres.

    Along a radius 1/distance is interpolated between the spheres, and the layers are integrated exactly against that.
    """
    low, high, spheres = RADIUS + crust.tops.min(), RADIUS + crust.tops.max(), order + 2
    middle, half, nodes = (high + low) / 2, (high - low) / 2, chebyshev.chebpts1(spheres)
    radius, weights = gauss(RADIUS + crust.tops, order)
    masses = -weights * radius**2 * crust.densities[..., :-1].repeat(order, axis=-1)
    moments = np.einsum("ijk,ijkl->ijl", masses, chebyshev.chebvander((radius - middle) / half, spheres - 1))
    on_spheres = moments @ np.linalg.inv(chebyshev.chebvander(nodes, spheres - 1))
    longitude, latitude, angles = solid_angles(np.arange(-180, 181), np.arange(90, -91, -1), order)
    directions, up = cartesian(longitude, latitude).reshape(-1, 3), cartesian(*stations)
    gravity = np.zeros_like(up)
    for sphere, node in enumerate(nodes):
        on_points = angles * np.kron(on_spheres[..., sphere], np.ones((order, order)))
        gravity += Cloud(directions * (middle + half * node), on_points.ravel()).field(ORBIT * up).gravity
    return np.asarray(-np.sum(gravity * up, axis=1) / MGAL)


def direct_sum(crust: Crust, stations: Array, truth: Array, cores: int) -> Result:
    # Only this benchmark installs them.
    harmonica, numba = map(importlib.import_module, ("harmonica", "numba"))
    numba.set_num_threads(cores)
    east, north, radii = LONGITUDES[:, None], LATITUDES[:, None, None], RADIUS + crust.tops
    sides = np.broadcast_arrays(east - 0.5, east + 0.5, north - 0.5, north + 0.5, radii[..., 1:], radii[..., :-1])
    is_present = sides[5] > sides[4]
    tesseroids, densities = np.stack(sides, axis=-1)[is_present], crust.densities[..., :-1][is_present]

    def gravity(count: int) -> Array:
        coordinates = (*stations, np.full(len(truth), ORBIT))
        found = harmonica.tesseroid_gravity(
            coordinates, tesseroids[:count], densities[:count], "g_z", disable_checks=True
        )
        return np.asarray(found)

    gravity(1)
    start, busy = time.perf_counter(), time.process_time()
    errors = gravity(len(densities)) - truth
    seconds, busy = time.perf_counter() - start, time.process_time() - busy
    print(
        f"Harmonica {harmonica.__version__} summed {len(densities):,} tesseroids at {len(truth)} of the {STATIONS:,} "
        f"stations in {seconds:.1f} s, with {busy / seconds:.1f} of {cores} cores busy. Its time below is scaled up.\n"
    )
    return Result("Harmonica", seconds * STATIONS / len(truth), errors)


def solve_and_map(case: Path, degree: int, resolution: int, stations: Array, truth: Array, cores: int) -> Result:
    grid, start = case.with_suffix(".nc"), time.perf_counter()
    # The tolerance is relative to the crust's own field, so this is far below either code's error.
    settings = {"solver.tolerance": 1e-7, **discretization(degree=degree, resolution=resolution)}
    solution = solve(case, case.with_suffix(".h5"), settings, ranks=cores)
    what = ["--field", "g_up", "--anomaly", "--units", "mgal", "--radius", str(ORBIT), "--step", "1"]
    gravinf("map", solution.path, "-o", grid, *what)
    seconds = time.perf_counter() - start
    solution.path.unlink()
    with netCDF4.Dataset(grid) as file:
        found = -np.asarray(file["g_up"][:])[(stations[1] + 90).astype(int), (stations[0] + 180).astype(int)]
    name = f"gravinf, degree {degree}, resolution {resolution}, {solution.summary['unknowns']:,} unknowns"
    return Result(name, seconds, found - truth)


def run(arguments: argparse.Namespace, scratch: Path) -> None:
    crust, stations, cores = seeded_crust(), subset(arguments.stations), len(os.sched_getaffinity(0))
    case = scratch / "crust.toml"
    case.write_text(PLANET + crust.write(scratch))
    truth = reference(crust, stations, 4)
    doubt = np.abs(reference(crust, stations[:, :8], 5) - truth[:8]).max()
    print(
        f"Downward gravity on the subset is {truth.min():,.0f} to {truth.max():,.0f} mGal. Errors are against Gauss "
        f"quadrature, which one more order changes by {doubt:.0e} mGal at the first {len(truth[:8])} stations.\n"
    )
    peer, ours = direct_sum(crust, stations, truth, cores), list[Result]()

    def rows() -> Iterator[list[object]]:
        yield [*peer.cells(), 1]
        for resolution in arguments.resolutions:
            ours.append(solve_and_map(case, arguments.degree, resolution, stations, truth, cores))
            yield [*ours[-1].cells(), round(peer.seconds / ours[-1].seconds)]
            if ours[-1].error <= peer.error:
                break

    header = ["Code", "Largest error (mGal)", "RMS error (mGal)", "Whole map (s)", "Speed-up"]
    print_table("A 1° map at 250 km", header, rows())
    last, ratio = ours[-1], peer.seconds / ours[-1].seconds
    if last.error <= peer.error:
        verdict = "met" if ratio >= TARGET else "missed"
        print(f"At no larger an error gravinf is {ratio:,.0f} × faster: the target of {TARGET} × is {verdict}.")
    else:
        print(f"No mesh reached equal error: {last.error:.4f} mGal against Harmonica's {peer.error:.4f} mGal.")
    print(f"Against the last mesh, the direct sum wins below {STATIONS / ratio:,.0f} stations.")
