"""The solution file as h5py reads it, its XDMF file as VTK reads it, and the summary."""

import errno
import json
import os
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest
import pyvista
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import VTK_HEXAHEDRON
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

from conftest import TIMEOUT
from gravinf_tools.bodies import Voxels, cube_surface, write_shape
from gravinf_tools.cases import job
from gravinf_tools.closed_forms import LOPSIDED, PREM, G
from gravinf_tools.field import Field, lengths, scattered
from gravinf_tools.run import ROOT, Solution, discretization, gravinf, set_arguments
from products import write_planet

DEGREE, RESOLUTION, RANKS = 4, 4, 3
TINY = set_arguments(discretization(degree=1, resolution=2))
EACH_MPI_IO = pytest.mark.parametrize("mpi_io", [{}, {"OMPI_MCA_io": "^ompio"}], ids=["default", "ROMIO"])
UNITS = {"mesh/coordinates": "m", "field/density": "kg m-3", "field/potential": "m2 s-2", "field/gravity": "m s-2"}


@pytest.fixture(scope="module")
def solution(solve, lopsided):
    return solve(lopsided, ranks=RANKS, degree=DEGREE, resolution=RESOLUTION)


def read_with_vtk(xdmf):
    """The grid, with each cell's signed volume."""
    reader = vtkXdmfReader()
    reader.SetFileName(str(xdmf))
    sizes = vtkCellSizeFilter()
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    return sizes.GetOutput()


def assert_lopsided(points, density, field):
    np.testing.assert_allclose(density, LOPSIDED.density(points), rtol=1e-9)
    errors = field.errors(LOPSIDED.field(points))
    assert errors.potential < 1e-5
    assert errors.gravity < 2e-3


def test_the_file_says_what_made_it(solution, lopsided):
    with h5py.File(solution.path) as file:
        attributes = dict(file.attrs)
        assert {name: file[name].attrs["units"] for name in UNITS} == UNITS
    assert (attributes["format"], attributes["format_version"]) == ("gravinf", 2)
    assert attributes["gravitational_constant"] == G
    assert attributes["gravinf_version"] == gravinf("--version").stdout.split()[1]
    for library in ("petsc", "hdf5", "mpi"):
        assert re.search(r"\d+\.\d+", attributes[f"{library}_version"])
    overrides = {"discretization": {"degree": DEGREE, "resolution": RESOLUTION}}
    assert tomllib.loads(attributes["case"]) == tomllib.loads(lopsided.read_text()) | overrides


def test_every_node_in_the_file_has_its_density_and_field(solution):
    with h5py.File(solution.path) as file:
        points, density, potential, gravity = (file[name][:] for name in UNITS)
    assert lengths(points).max() == pytest.approx(LOPSIDED.radius, rel=1e-12)
    assert_lopsided(points, density, Field(potential, gravity))


def test_vtk_reads_the_ball_and_its_field(solution):
    grid = read_with_vtk(solution.path.with_suffix(".xdmf"))
    assert grid.GetNumberOfCells() == solution.summary["elements"] * DEGREE**3
    assert grid.IsHomogeneous()
    assert grid.GetCellType(0) == VTK_HEXAHEDRON
    volumes, ball = vtk_to_numpy(grid.GetCellData().GetArray("Volume")), 4 / 3 * np.pi * LOPSIDED.radius**3
    assert volumes.min() > 0
    # Straight cells between the nodes lie just inside the sphere.
    assert 0.99 * ball < volumes.sum() < ball
    density, potential, gravity = (
        vtk_to_numpy(grid.GetPointData().GetArray(name)) for name in ("density", "potential", "gravity")
    )
    assert_lopsided(vtk_to_numpy(grid.GetPoints().GetData()), density, Field(potential, gravity))


def test_a_jump_in_density_stays_sharp(solve):
    with h5py.File(solve(job("prem"), degree=2, resolution=2).path) as file:
        radii, density = lengths(file["mesh/coordinates"][:]), file["field/density"][:]
    for jump in (3480e3, PREM.radius):
        on_jump = density[np.abs(radii - jump) < 1e-3]
        outer, inner = PREM.density(np.array([jump + 1e-3, jump]))
        assert [on_jump.min(), on_jump.max()] == pytest.approx([outer, inner], rel=1e-6)


def test_the_files_work_after_a_move_and_without_the_case(solve, tmp_path):
    case = shutil.copy(job("sphere-infinite-1000"), tmp_path / "case.toml")
    solution, points = solve(case, degree=2, resolution=2), scattered(0, 3000, 100)
    before = solution.field(points)
    case.unlink()
    moved, xdmf = (shutil.move(solution.path.with_suffix(ending), tmp_path) for ending in (".h5", ".xdmf"))
    assert Solution(moved, solution.summary, "", "").field(points).errors(before) == (0, 0)
    assert read_with_vtk(xdmf).GetNumberOfCells() == solution.summary["elements"] * 2**3


def test_the_file_holds_a_shape_as_vertices_and_faces(solve, tmp_path):
    vertices, triangles = cube_surface(2)
    with h5py.File(solve(write_shape(tmp_path, 8 * vertices, triangles, 2000.0), degree=1, resolution=2).path) as file:
        body = file["body"]
        assert json.loads(body.attrs["definition"])["solids"] == [{"density": 2000, "faces": len(triangles)}]
        assert len(body["vertices"]) == len(np.unique(vertices, axis=0))
        assert set(map(tuple, body["vertices"][:][body["faces"][:]].sum(1))) == set(
            map(tuple, 8 * vertices[triangles].sum(1))
        )


def write_voxels(folder):
    return Voxels([np.linspace(0, 1e6, 4)] * 3, 100.0 * np.arange(27).reshape(3, 3, 3)).write(folder)


@pytest.mark.parametrize(("write", "solved"), [(write_planet, "departure"), (write_voxels, "potential")])
def test_a_compact_file_gives_the_same_products(solve, tmp_path, write, solved):
    case = write(tmp_path)
    full, compact = (solve(case, ranks=2, degree=3, resolution=3, options=each) for each in ([], ["--compact"]))
    with h5py.File(compact.path) as file:
        assert {f"{place}_{solved}" for place in ("block", "patch", "infinite")} < set(file["packed"])
        assert {*file["mesh"], *file["field"]} <= {"layers", "radial_model"}
    assert not compact.path.with_suffix(".xdmf").exists()
    points = scattered(0, 3e6, 100)
    assert max(compact.field(points).errors(full.field(points))) < 1e-12
    products = []
    for solution in (full, compact):
        # Products name their solution.
        path = shutil.copy(solution.path, tmp_path / "out.h5")
        gravinf("plot", path, "--slice", "z=4e5", "--raw", "-o", tmp_path / "out.png")
        (tmp_path / "out.gfc").write_text(gravinf("harmonics", path, "--degree", 2).stdout)
        gravinf("map", path, "--field", "potential", "--radius", 2e6, "--step", 30, "-o", tmp_path / "out.nc")
        products.append([(tmp_path / f"out.{ending}").read_bytes() for ending in ("png", "gfc", "nc")])
    assert products[0] == products[1]


def test_a_compact_file_removes_the_view_of_the_result_that_it_replaces_and_no_other(lopsided, tmp_path):
    gravinf("solve", lopsided, "-o", tmp_path / "out.h5", *TINY)
    gravinf("solve", lopsided, "-o", tmp_path / "out.hdf5", "--compact", *TINY)
    assert (tmp_path / "out.xdmf").exists()
    gravinf("solve", lopsided, "-o", tmp_path / "out.h5", "--compact", *TINY)
    assert {path.name for path in tmp_path.iterdir()} == {"out.h5", "out.hdf5"}


def test_the_summary_counts_the_mesh_and_times_each_phase(solution):
    summary = solution.summary
    assert (summary["ranks"], summary["converged"]) == (RANKS, True)
    assert summary["infinite_elements"] == 6 * RESOLUTION**2
    layers, remainder = divmod(summary["elements"] - RESOLUTION**3, summary["infinite_elements"])
    assert remainder == 0
    # The cube's nodes, then a sphere of nodes for each step outwards, less the one at infinity.
    edge = DEGREE * RESOLUTION
    assert summary["unknowns"] == (edge + 1) ** 3 + (6 * edge**2 + 2) * (
        DEGREE * layers + summary["outward_degree"] - 1
    )
    assert summary["peak_memory_bytes"] > 8 * summary["unknowns"]
    phases = ["mesh", "partition", "assemble", "setup", "solve", "write"]
    assert all(solution.seconds(phase) > 0 for phase in phases)
    assert summary["seconds"]["total"] >= max(solution.seconds(phase) for phase in phases)


def test_the_log_and_the_closing_report_appear_once(solution):
    assert solution.stdout.count(str(solution.path)) == 1
    log = solution.stderr.splitlines()
    assert any("mass" in line for line in log)
    assert len(set(log)) == len(log)


def test_outputs_go_through_links_and_leave_them(lopsided, tmp_path):
    (tmp_path / "real").mkdir()
    links = {"out.h5": "real/a.h5", "real/a.xdmf": "b.xdmf", "out.json": "real/a.json"}
    for name, target in links.items():
        (tmp_path / name).symlink_to(target)
    gravinf("solve", lopsided, "-o", tmp_path / "out.h5", "--summary", tmp_path / "out.json", *TINY)
    assert all((tmp_path / name).is_symlink() and (tmp_path / name).stat().st_size for name in links)


@pytest.mark.parametrize("links", [{"out.json": "out.h5"}, {"out.h5": "a.h5", "out.json": "a.xdmf"}])
def test_outputs_that_meet_behind_links_are_refused(fail, lopsided, tmp_path, links):
    for name, target in links.items():
        (tmp_path / name).symlink_to(target)
    message = fail(2, "solve", lopsided, "-o", tmp_path / "out.h5", "--summary", tmp_path / "out.json", *TINY)
    assert "another output" in message


@pytest.mark.parametrize("name", ["out.h5", "out.xdmf"])
def test_a_solution_never_replaces_a_pipe(fail, lopsided, tmp_path, name):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / name).symlink_to("pipe")
    assert "regular file" in fail(2, "solve", lopsided, "-o", tmp_path / "out.h5", *TINY)
    assert (tmp_path / "pipe").is_fifo()


def test_the_summary_alone_goes_to_standard_output(lopsided, tmp_path):
    text = gravinf("solve", lopsided, "-o", tmp_path / "out.h5", "--summary", "-", *TINY, ranks=2).stdout
    assert json.loads(text)["ranks"] == 2


def assert_whole(path, small_solution, **how):
    """`sample` reads the field of `small_solution` from it."""
    found, expected = (
        np.loadtxt(gravinf("sample", file, "-", stdin="x,y,z\n1,2,3\n", **how).stdout.splitlines()[1:], delimiter=",")
        for file in (path, small_solution)
    )
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP], ids=errno.errorcode.get)
@EACH_MPI_IO
def test_a_file_system_without_locks_is_written_and_read(lopsided, small_solution, tmp_path, code, mpi_io):
    shim, output = tmp_path / "no_locks.so", tmp_path / "out.h5"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", shim, ROOT / "tests/no_locks.c", "-ldl"], check=True)
    wrapper = ["env", "-u", "HDF5_USE_FILE_LOCKING", f"LD_PRELOAD={shim}", f"NO_LOCKS_ERRNO={code}"]
    assert subprocess.run([*wrapper, "flock", shim, "true"], capture_output=True).returncode != 0
    gravinf("solve", lopsided, "-o", output, *TINY, ranks=2, wrapper=wrapper, environment=mpi_io, timeout=TIMEOUT)
    assert_whole(output, small_solution, wrapper=wrapper)


# Relative, so that their lengths are exact. Linux takes 255 bytes in a name, and 4095 in a path.
PATHS = {
    "239 bytes": "a" * 232 + "/out.h5",
    "the longest name": "é" * 126 + ".h5",
    "the longest path": ("a" * 255 + "/") * 15 + "b" * 250 + "/o.h5",
    "colons": "12:00/ufs:a.h5",
    "not UTF-8": os.fsdecode(b"caf\xe9/caf\xe9.h5"),
}


@pytest.mark.parametrize("path", PATHS.values(), ids=PATHS)
@EACH_MPI_IO
def test_any_path_that_the_file_system_takes_is_written(lopsided, small_solution, tmp_path, monkeypatch, path, mpi_io):
    monkeypatch.chdir(tmp_path)
    folder = Path(path).parent
    folder.mkdir(parents=True, exist_ok=True)
    gravinf("solve", lopsided, "-o", path, *TINY, ranks=2, environment=mpi_io, timeout=TIMEOUT)
    assert_whole(path, small_solution)
    assert sorted(file.suffix for file in folder.iterdir()) == [".h5", ".xdmf"]


@pytest.mark.parametrize(("name", "cause"), [("a" * 253 + ".h5", "too long"), ("absent/", "folder")])
def test_a_name_that_no_file_can_have_is_refused(fail, lopsided, tmp_path, name, cause):
    assert cause in fail(2, "solve", lopsided, "-o", f"{tmp_path}/{name}", *TINY).rpartition("cannot be written")[2]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("stem", ["été", "地球", " a&<b>", "12:00", "é" * 126], ids=lambda stem: ascii(stem[:6]))
def test_vtk_finds_a_solution_of_any_name(lopsided, small_solution, tmp_path, stem):
    gravinf("solve", lopsided, "-o", tmp_path / f"{stem}.h5", *TINY)
    (xdmf,) = tmp_path.glob("*.xdmf")
    with h5py.File(small_solution) as file:
        expected = file["field/potential"][:]
    np.testing.assert_allclose(vtk_to_numpy(read_with_vtk(xdmf).GetPointData().GetArray("potential")), expected)


@pytest.mark.parametrize(("ranks", "compression"), [(3, "gzip"), (5, None)])
def test_the_cells_fill_the_mesh_whether_or_not_they_are_compressed(solve, lopsided, ranks, compression):
    solution = solve(lopsided, ranks=ranks, degree=4, resolution=5)
    with h5py.File(solution.path) as file:
        assert file["mesh/cells"].compression == compression
        points, cells = file["mesh/coordinates"][:], file["mesh/cells"][:]
    assert len(cells) > 2**14
    assert len(np.unique(cells)) == len(points)
    volumes = pyvista.UnstructuredGrid({pyvista.CellType.HEXAHEDRON: cells}, points).compute_cell_sizes()["Volume"]
    assert volumes.min() > 0
    assert volumes.sum() == pytest.approx(4 / 3 * np.pi * np.linalg.norm(points, axis=1).max() ** 3, rel=0.01)
