"""Inputs large enough for scratch files, blocks, tiles and clusters give several ranks what they give one."""

import h5py
import meshio
import numpy as np
import pytest
import pyvista
import xarray

from gravinf_tools.bodies import Voxels, write_hill

# An array goes to a file from 131,072 numbers on.
CELLS = np.random.default_rng(1).integers(1000, 3000, (50, 54, 58)).astype(float)
HEIGHTS = np.random.default_rng(2).integers(10, 90, (380, 400)).astype(float)
COUNT = 28


def write_case(folder, text):
    (folder / "case.toml").write_text(text)
    return folder / "case.toml"


def ubc(folder):
    return Voxels([np.arange(count + 1.0) for count in CELLS.shape], CELLS).write(folder), CELLS.sum()


def chunked_cube(folder):
    axes = {
        name: (name, np.arange(count) + 0.5, {"units": "m"}) for name, count in zip("xyz", CELLS.shape, strict=True)
    }
    cube = xarray.DataArray(CELLS, axes, ("x", "y", "z"), "density")
    cube.to_netcdf(folder / "cube.nc", encoding={"density": {"zlib": True, "chunksizes": (45, 50, 40)}})
    return write_case(folder, '[voxels]\nfile = "cube.nc"\n'), CELLS.sum()


def image(folder):
    cube = pyvista.ImageData(dimensions=np.add(CELLS.shape, 1))
    cube.cell_data["density"] = CELLS.ravel("F")
    cube.save(folder / "cube.vti")
    return write_case(folder, '[voxels]\nfile = "cube.vti"\n'), CELLS.sum()


def shuffled_table(folder):
    y, x = 500.0 + np.indices(HEIGHTS.shape).reshape(2, -1)
    rows = np.random.default_rng(3).permutation(np.column_stack([x, y, HEIGHTS.ravel()]))
    np.savetxt(folder / "ground.xyz", rows, "%d")
    return write_case(
        folder, '[terrain]\nfile = "ground.xyz"\ndensity = 2000\nsurface = "steps"\n'
    ), 2000 * HEIGHTS.sum()


def raster_in_degrees(folder):
    (rows, columns), step, radius = HEIGHTS.shape, 0.1, 6e4
    header = f"ncols {columns}\nnrows {rows}\nxllcorner 160\nyllcorner 30\ncellsize {step}"
    np.savetxt(folder / "ground.asc", HEIGHTS[::-1], "%d", header=header, comments="")
    areas = np.radians(step) * np.diff(np.sin(np.radians(30 + step * np.arange(rows + 1))))
    keys = f'file = "ground.asc"\ndensity = 2000\nsurface = "steps"\nradius = {radius}\n'
    return write_case(folder, f"[terrain]\n{keys}"), 2000 * np.sum(areas @ ((radius + HEIGHTS) ** 3 - radius**3)) / 3


def hill(folder):
    return write_hill(folder, COUNT), None


def halves_with_their_own_nodes(folder):
    """With a density in each cell."""
    nodes = np.indices([COUNT + 1] * 3).reshape(3, -1).T.astype(float)
    corners = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
    cells = (np.indices([COUNT] * 3).reshape(3, -1).T[:, None] + corners) @ [(COUNT + 1) ** 2, COUNT + 1, 1]
    cells[len(cells) // 2 :] += len(nodes)
    densities = CELLS.ravel()[: len(cells)]
    mesh = meshio.Mesh(np.vstack([nodes, nodes]), [("hexahedron", cells)], cell_data={"density": [densities]})
    mesh.write(folder / "mesh.vtu")
    return write_case(folder, '[mesh]\nfile = "mesh.vtu"\nelements = "own"\n'), densities.sum()


GRIDS = [ubc, chunked_cube, image, shuffled_table, raster_in_degrees]


@pytest.mark.parametrize("write", [*GRIDS, hill, halves_with_their_own_nodes])
def test_three_ranks_get_the_body_and_the_field_of_one(solve, tmp_path, write):
    case, mass = write(tmp_path)
    sizes = {"degree": 2, "resolution": 5} if write in GRIDS else {"degree": 1, "resolution": 1, "outward_degree": 2}
    serial, parallel = (solve(case, {"solver.tolerance": 1e-10}, ranks=ranks, **sizes) for ranks in (1, 3))
    assert serial.summary["mass"] == pytest.approx(mass or parallel.summary["mass"], rel=1e-9)
    assert parallel.summary["mass"] == pytest.approx(serial.summary["mass"], rel=1e-11)
    assert parallel.summary["unknowns"] == serial.summary["unknowns"]
    assert body_of(parallel) == body_of(serial)
    points = np.random.default_rng(4).normal(size=(20, 3)) * 1e6
    assert max(parallel.field(points).errors(serial.field(points))) < 1e-8


def body_of(solution):
    with h5py.File(solution.path) as file:
        return {name: array[...].tobytes() for name, array in file["body"].items()}


def test_without_a_folder_for_scratch_files_the_input_stays_in_memory(solve, tmp_path):
    case, mass = ubc(tmp_path)
    solution = solve(case, ranks=2, environment={"TMPDIR": str(tmp_path / "absent")}, degree=1, resolution=2)
    assert solution.summary["mass"] == pytest.approx(mass, rel=1e-9)
