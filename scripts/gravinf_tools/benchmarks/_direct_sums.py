"""What the comparisons with an exact direct sum share."""

import argparse
import io
import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..field import Array
from ..report import print_table
from ..run import discretization, gravinf, solve

CORES = len(os.sched_getaffinity(0))
TOLERANCE = 1e-3
"""Of the peak."""


@dataclass(frozen=True)
class Peer:
    name: str
    chosen: list[int]
    """The stations of the subset."""
    gravity: Array
    """[subset, 3] or, for gz alone, [subset, 1]; in m/s²."""
    seconds: float
    """For one station."""


def add_mesh_arguments(parser: argparse.ArgumentParser, resolutions: Sequence[int]) -> None:
    parser.add_argument("--degree", type=int, default=4)
    parser.add_argument(
        "--resolutions", type=int, nargs="+", default=resolutions, help="tried until the error is 0.1%% of the peak"
    )


def time_peer(name: str, gravity: Callable[[Array], Array], stations: Array, chosen: list[int]) -> Peer:
    start, busy = time.perf_counter(), time.process_time()
    found = gravity(stations[chosen])
    seconds, busy = time.perf_counter() - start, time.process_time() - busy
    print(
        f"{name} took {seconds:.1f} s for {len(chosen):,} of the {len(stations):,} stations, with "
        f"{busy / seconds:.1f} of {CORES} cores busy. Its time below is scaled up. Its sum is exact, so errors are "
        "against it on that subset, as shares of the largest value there.\n"
    )
    return Peer(name, chosen, found, seconds / len(chosen))


def compare(title: str, case: Path, stations: Array, peer: Peer, arguments: argparse.Namespace) -> float | None:
    """Prints the table and the break-even. Returns the speed-up on the first mesh that is within the tolerance."""
    table, count = case.with_suffix(".csv"), len(stations)
    np.savetxt(table, stations, fmt="%.17g", delimiter=",", header="x,y,z", comments="")
    whole, runs = peer.seconds * count, list[tuple[float, float, float]]()

    def rows() -> Iterator[list[object]]:
        yield [peer.name, "", "", "", "", f"{whole:,.1f}", 1]
        for resolution in arguments.resolutions:
            sizes, start = discretization(degree=arguments.degree, resolution=resolution), time.perf_counter()
            solution = solve(case, case.with_suffix(".h5"), sizes, ranks=CORES)
            solving = time.perf_counter() - start
            text = gravinf("sample", solution.path, table).stdout
            total = time.perf_counter() - start
            solution.path.unlink()
            lines = text.splitlines()[1:]
            subset = np.loadtxt(io.StringIO("\n".join(lines[index] for index in peer.chosen)), delimiter=",", ndmin=2)
            errors = np.linalg.norm(subset[:, -peer.gravity.shape[1] :] - peer.gravity, axis=1)
            errors /= np.linalg.norm(peer.gravity, axis=1).max()
            runs.append((errors.max(), solving, total))
            name = f"gravinf, degree {arguments.degree}, resolution {resolution}"
            shares = [f"{errors.max():.4%}", f"{np.sqrt(np.mean(errors**2)):.4%}"]
            yield [name, solution.summary["unknowns"], *shares, f"{solving:.1f}", f"{total:.1f}", round(whole / total)]
            if errors.max() <= TOLERANCE:
                break

    print_table(
        title, ["Code", "Unknowns", "Largest error", "RMS error", "Solve (s)", "In all (s)", "Speed-up"], rows()
    )
    error, solving, total = runs[-1]
    gain = peer.seconds - (total - solving) / count
    limit = f"below {solving / gain:,.0f} stations" if gain > 0 else "for any number of stations"
    print(f"Against the last mesh, the direct sum wins {limit}.")
    if error > TOLERANCE:
        print(f"No mesh came within {TOLERANCE:.1%} of the peak.")
        return None
    print(f"Within {TOLERANCE:.1%} of the peak, gravinf is {whole / total:,.0f} × as fast.")
    return whole / total
