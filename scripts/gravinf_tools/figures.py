"""Solves the paper's cases and draws their radial profiles against the closed forms."""

import argparse
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .cases import job
from .closed_forms import PREM, SPHERE, RadialBody
from .field import Array, Field, lengths
from .run import ROOT, Solution, solve

DIRECTION = np.array([2.0, 3.0, 6.0]) / 7.0
"""A unit vector along no symmetry of the mesh, where errors would cancel."""
POINTS = 801
MARKERS = "osD^"


def curve(axes: Axes, kilometres: Array, values: Array, label: str, index: int, count: int) -> None:
    """Draws markers that take turns with those of the other `count` curves, so that equal curves all show."""
    step = POINTS // 32
    axes.plot(
        kilometres,
        values,
        MARKERS[index],
        color=f"C{index}",
        fillstyle="none",
        markersize=5,
        markevery=(index * step // count, step),
        label=label,
    )


def profiles(title: str, body: RadialBody, extent: float, runs: Mapping[str, tuple[Solution, float]]) -> Figure:
    """Potential and gravity out to `extent`, above their errors. A run is drawn as far as the radius given with it."""
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    figure.suptitle(title)
    panels = figure.subplots(2, 2, sharex=True, height_ratios=[2, 1])
    radii = np.linspace(0.0, extent, POINTS)
    points = radii[:, None] * DIRECTION
    exact = body.field(points)
    quantities: dict[str, Callable[[Field], Array]] = {
        "Potential Φ (J/kg)": lambda field: field.potential,
        "Gravity |g| (m/s²)": lambda field: lengths(field.gravity),
    }
    fields = {label: solution.field(points[radii <= reach]) for label, (solution, reach) in runs.items()}
    for (upper, lower), (name, quantity) in zip(panels.T, quantities.items(), strict=True):
        upper.plot(radii / 1e3, quantity(exact), color="black", linewidth=1, label="closed form")
        for index, (label, field) in enumerate(fields.items()):
            reached = len(field.potential)
            kilometres = radii[:reached] / 1e3
            error = np.abs(quantity(field - body.field(points[:reached]))) / np.abs(quantity(exact)).max()
            curve(upper, kilometres, quantity(field), label, index, len(fields))
            lower.semilogy(kilometres, error, color=f"C{index}", linewidth=0.8)
        upper.set_ylabel(name)
        upper.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)
        # Six decades: where the error happens to vanish, as at the centre, it must not set the scale.
        top = 3 * lower.dataLim.ymax
        lower.set(xlabel="Radius (km)", ylabel="Error / largest value", ylim=(1e-6 * top, top))
        for axes in (upper, lower):
            axes.axvspan(0, body.radius / 1e3, color="0.93", zorder=0)
            axes.set_xlim(0, extent / 1e3)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/figures", description=__doc__)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--output", type=Path, default=ROOT / "figures", help="the folder to write to")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)

    with tempfile.TemporaryDirectory() as scratch:

        def solved(name: str) -> Solution:
            return solve(job(name), Path(scratch) / f"{name}.h5", ranks=arguments.ranks)

        def draw(name: str, figure: Figure) -> None:
            path = arguments.output / f"{name}.png"
            figure.savefig(path, dpi=130)
            print(path, flush=True)

        zero = {f"Φ = 0 at {r} m": (solved(f"sphere-zero-{r}"), float(r)) for r in (1000, 2000, 4000)}
        draw("sphere-zero", profiles("Uniform sphere, zero boundary", SPHERE, 4000.0, zero))
        exact = {"true Φ at 1000 m": (solved("sphere-exact"), 1000.0)}
        draw("sphere-exact", profiles("Uniform sphere, exact boundary", SPHERE, 1000.0, exact))
        infinite = {f"infinite layer at {r} m": (solved(f"sphere-infinite-{r}"), np.inf) for r in (1000, 4000)}
        draw("sphere-infinite", profiles("Uniform sphere, infinite elements", SPHERE, 6000.0, infinite))
        prem = {"transition layer to two radii, then infinite elements": (solved("prem"), np.inf)}
        draw("prem", profiles("PREM", PREM, 3 * PREM.radius, prem))


if __name__ == "__main__":
    main()
