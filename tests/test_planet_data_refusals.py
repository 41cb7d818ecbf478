"""A bad key or value among a planet's 3D data is refused once, with status 2, the place and the cause."""

import numpy as np
import pytest

from gravinf_tools.crust import Crust
from planet_data import CORE, RADIUS, table, write_case, write_grid

CRUST = '[planet.crust]\nbounds = "crust.bnds"\ndensity = "crust.rho"\n'


def anomaly(**keys):
    keys = {"file": "volume.nc", "kind": "added"} | keys
    return table("anomaly", **{key: value for key, value in keys.items() if value is not None})


def relief(**keys):
    keys = {"radius": CORE, "file": "surface.nc", "kind": "height"} | keys
    return table("relief", **{key: value for key, value in keys.items() if value is not None})


# What follows the case's first two lines, and what the message must name.
BAD = {
    "anomaly key": (anomaly(scal=2), ["line 6", "scal", "`scale`"]),
    "anomaly kind": (anomaly(kind="percent"), ["line 5", "percent", "relative"]),
    "anomaly without kind": (anomaly(kind=None), ["line 3", "kind"]),
    "anomaly without values": (anomaly(file=None), ["line 3", "`file` or `formula`"]),
    "file and formula": (anomaly(formula="1"), ["line 4", "both"]),
    "variable of a formula": (anomaly(file=None, formula="1", variable="v"), ["line 6", "variable"]),
    "missing grid": (anomaly(file="absent.nc"), ["line 4", "absent.nc"]),
    "missing variable": (anomaly(variable="dvs"), ["volume.nc", "dvs", "value"]),
    "anomaly without depths": (anomaly(file="surface.nc"), ["surface.nc", "depth"]),
    "percent without scale": (anomaly(file="percent.nc", kind="relative"), ["line 3", "percent.nc", "scale"]),
    "scale nan": (anomaly() + "scale = nan\n", ["line 6", "scale"]),
    "formula with a pole": (anomaly(file=None, formula="1 / z"), ["line 5", "formula"]),
    "depths past the centre": (anomaly(file="deep.nc"), ["line 4", "outside the planet"]),
    "relief key": (relief(fiel="a"), ["line 7", "fiel", "`file`"]),
    "relief kind": (relief(kind="added"), ["line 6", "added", "height"]),
    "relief without radius": (relief(radius=None), ["line 3", "radius"]),
    "no such interface": (relief(radius=510e3), ["line 4", "510000", "500000"]),
    "heights given as radii": (relief(kind="radius"), ["line 3", "kind"]),
    "relief past the centre": (relief(scale=-1e3), ["line 3", "scale"]),
    "relief in no length": (relief(file="gravity.nc"), ["gravity.nc", "mGal", "scale"]),
    "relief with depths": (relief(file="volume.nc"), ["volume.nc"]),
    "relief within the crust": (relief(radius=RADIUS) + CRUST, ["line 3", "crust"]),
    "crust key": (CRUST + "bottom = 1.0\n", ["line 6", "bottom"]),
    "crust without density": (CRUST.partition("density")[0], ["line 3", "density"]),
    "crust files swapped": (
        CRUST.replace("bnds", "x").replace("rho", "bnds").replace(".x", ".rho"),
        ["crust.rho", "line 1"],
    ),
    "negative base": (CRUST + "base = -1.0\n", ["line 6", "base"]),
    "base past the centre": (CRUST + "base = 2e6\n", ["line 6", "centre"]),
    "Moho below the base": (CRUST + "base = 50e3\n", ["crust.bnds", "longitude -159.5, latitude 79.5", "60000"]),
    "negative flattening": ("flattening = -0.1\n", ["line 3", "flattening"]),
    "inverse flattening": ("flattening = 298.257\n", ["line 3", "flattening", "0.8"]),
    "exact boundary": (anomaly() + '[exterior]\nboundary = "exact"\n', ["line 7", "exact"]),
    "exterior within relief": (relief(radius=RADIUS) + "[exterior]\nradius = 1001e3\n", ["line 8", "inside"]),
}
# One rank reads a file for the others, so its faults must reach them.
SHARED = ["missing variable", "relief with depths", "Moho below the base", "percent without scale"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, box = tmp_path_factory.mktemp("data"), ([0.0, 40], [0.0, 30])
    write_grid(folder / "surface.nc", *box, 2000.0)
    write_grid(folder / "gravity.nc", *box, 2000.0, units="mGal")
    write_grid(folder / "volume.nc", *box, 1.0, [0, 100e3])
    write_grid(folder / "percent.nc", *box, 1.0, [0, 100e3], units="%")
    write_grid(folder / "deep.nc", *box, 1.0, [2000e3, 3000e3])
    tops = np.tile(-4e3 * np.arange(9), (180, 360, 1))
    tops[10, 20, 8] = -60e3
    Crust(tops, np.tile(2500.0 + 100 * np.arange(9), (180, 360, 1))).write(folder)
    return folder


@pytest.mark.parametrize(("name", "ranks"), [(name, 1) for name in BAD] + [(name, 3) for name in SHARED])
def test_bad_data_are_refused_once(fail, folder, tmp_path, name, ranks):
    text, named = BAD[name]
    case = write_case(folder, text, "[discretization]\ndegree = 2\nresolution = 2\n")
    message = fail(2, "solve", case, "-o", tmp_path / "out.h5", ranks=ranks).replace(str(folder), "")
    assert all(word in message for word in named), message
    assert not list(tmp_path.iterdir())
