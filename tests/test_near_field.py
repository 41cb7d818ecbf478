"""The field on, in and just outside shapes, voxels and meshes in a box, with default settings."""

import io
import itertools

import h5py
import numpy as np
import pytest

import gmsh_meshes as meshes
from conftest import TIMEOUT
from gravinf_tools import run
from gravinf_tools.bodies import Voxels, cube_surface, write_shape
from gravinf_tools.closed_forms import Blob, G
from gravinf_tools.columns import Columns
from gravinf_tools.field import Field, lengths, scattered
from gravinf_tools.known import as_shape, prism
from products import assert_near, field_and_tensor, sample, tensors, vectors

# Shares of the largest value.
FIELD, TENSOR = 1e-5, 1e-3
HALF, DENSITY = np.array([500.0, 400.0, 300.0]), 2700.0
PRISM = prism(*HALF)
SIGNS = np.array(list(itertools.product([-1.0, 0.0, 1.0], repeat=3)))
# On the cube from -1 to 1, away from its planes of symmetry.
ON_CUBE = np.where(SIGNS == 0, np.random.default_rng(1).uniform(-0.9, 0.9, SIGNS.shape), SIGNS)
FACES, EDGES, CORNERS = (ON_CUBE[np.abs(SIGNS).sum(axis=1) == count] for count in (1, 2, 3))
SURFACE = np.vstack([FACES, EDGES, CORNERS])
INSIDE, OUTSIDE = np.vstack([0.999 * SURFACE, 0.5 * FACES]), np.vstack([1.001 * SURFACE, 1.5 * FACES])


def write_prism(kind, folder):
    if kind == "shape":
        return as_shape(folder, tuple(HALF)).case
    if kind == "voxels":
        return prism(*HALF, 2).write(folder)
    with meshes.session():
        meshes.boxes((-HALF, HALF), hexahedral=0)
        return meshes.write_case(meshes.write(folder / "prism.msh"), DENSITY)


@pytest.fixture(scope="module")
def prisms(solve, tmp_path_factory):
    """The case and the solution, by kind."""
    cases = {kind: write_prism(kind, tmp_path_factory.mktemp(kind)) for kind in ("shape", "voxels", "tetrahedra")}
    return {kind: (case, solve(case)) for kind, case in cases.items()}


@pytest.fixture(params=["shape", "voxels", "tetrahedra"])
def solution(request, prisms):
    return prisms[request.param][1]


def assert_exact(solution, body, points):
    field, tensor = field_and_tensor(solution, points)
    assert max(field.errors(body.field(points))) < FIELD
    assert_near(tensor, body.tensor(points), TENSOR)
    return tensor


def test_the_two_references_agree():
    block = Columns(*PRISM.edges[:2], lambda *_: -HALF[2], lambda *_: HALF[2], lambda *_: DENSITY)
    outside, others = HALF * OUTSIDE[::8], HALF * np.vstack([SURFACE[::9], INSIDE[-1]])
    assert_near(block.field_and_tensor(outside)[1], PRISM.tensor(outside), 1e-6)
    assert max(block.field(others).errors(PRISM.field(others))) < 1e-7


def test_gravity_on_the_faces_edges_and_corners_of_a_prism(solution):
    assert max(solution.field(HALF * SURFACE).errors(PRISM.field(HALF * SURFACE))) < FIELD


@pytest.mark.parametrize(("points", "density"), [(INSIDE, DENSITY), (OUTSIDE, 0.0)], ids=["inside", "outside"])
def test_the_field_beside_the_surface_and_the_trace_of_its_tensor(solution, points, density):
    trace = np.trace(assert_exact(solution, PRISM, HALF * points), axis1=1, axis2=2)
    assert -trace / (4 * np.pi * G) == pytest.approx(density, abs=TENSOR * DENSITY)


def test_the_tensor_on_a_face_is_that_above_it_and_on_an_edge_large_but_finite(solution):
    on_faces, on_edges = np.split(field_and_tensor(solution, HALF * SURFACE)[1], [len(FACES)])
    # On an upright face it is that to the east or north.
    assert_near(on_faces, PRISM.tensor(HALF * FACES + 1e-6), TENSOR)
    # It grows as the logarithm of the distance. The field is taken 1e-10 of the body's size above, and a little aside.
    nudged = HALF * SURFACE[len(FACES) :] + 1e-10 * np.linalg.norm(HALF) * np.array([0.013, 0.0097, 1])
    largest, expected = (np.abs(tensor).max(axis=(1, 2)) for tensor in (on_edges, PRISM.tensor(nudged)))
    assert largest == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("start", [FACES[-1], CORNERS[0]], ids=["face", "corner"])
def test_there_is_no_seam_where_the_correction_ends(prisms, start):
    _, solution = prisms["shape"]
    with h5py.File(solution.path) as file:
        length = file.attrs["near_field_length"]
    outwards = np.trunc(start) + [0.01, 0.02, 0.03]
    points = HALF * start + np.outer(length * np.linspace(0.02, 6, 300), outwards / lengths(outwards))
    assert_exact(solution, PRISM, points)
    found, raw = (vectors(sample(solution.path, points, *options)) for options in ([], ["--raw"]))
    assert (found[:100] != raw[:100]).any(axis=1).all()
    assert (found[-50:] == raw[-50:]).all()
    # A seam would be a step in the error from one point to the next.
    exact = PRISM.field(points).gravity
    assert lengths(np.diff(found - exact, axis=0)).max() < FIELD / 10 * lengths(exact).max()


def test_the_raw_field_is_smoothed_at_the_surface(solution):
    raw, _ = field_and_tensor(solution, HALF * SURFACE, "--raw")
    assert 10 * FIELD < raw.errors(PRISM.field(HALF * SURFACE)).gravity < 0.1


def test_a_tilted_prism_and_the_estimate_of_its_error(solve, tmp_path):
    body = as_shape(tmp_path, tuple(HALF), 0.5)
    solution, points = solve(body.case, options=["--estimate"]), body.points[::40]
    true, estimate = solution.field(points).errors(body.field(points)), solution.summary["estimated_error"]
    assert max(true) < FIELD
    assert estimate["gravity"] / 20 < true.gravity <= estimate["gravity"]
    assert estimate["potential"] / 20 < true.potential <= estimate["potential"]


@pytest.mark.parametrize("ranks", [1, 3])
def test_stations_in_the_solve_have_the_sampled_field(prisms, tmp_path, ranks):
    (case, solution), points = prisms["shape"], HALF * np.vstack([SURFACE, INSIDE[-6:], 3 * FACES])
    np.savetxt(tmp_path / "stations.csv", points, delimiter=",", header="x,y,z", comments="")
    result = run.gravinf(
        "solve", case, "--stations", tmp_path / "stations.csv", "--tensor", ranks=ranks, timeout=TIMEOUT
    )
    found = np.genfromtxt(io.StringIO(result.stdout), delimiter=",", names=True)
    field, tensor = field_and_tensor(solution, points)
    assert max(Field(found["potential"], vectors(found)).errors(field)) < 1e-8
    assert_near(tensors(found), tensor, 1e-7)


def test_rough_voxels_and_their_padding(solve, tmp_path):
    random, core, padding = np.random.default_rng(2), np.arange(-200.0, 201, 50), np.array([320.0, 600, 1200])
    across = np.concatenate([-padding[::-1], core, padding])
    densities = random.integers(-400, 600, (14, 14, 8)).astype(float)
    densities[5:8, 4:9, -2:] = 0
    body = Voxels([across + 4e5, across + 6e6, across[:9] - across[8]], densities)
    solution = solve(body.write(tmp_path))
    places = np.vstack([random.uniform(-reach, reach, (20, 2)) for reach in (200, 1300)]) + [4e5, 6e6]
    heights = [np.ones(40), random.uniform(-200, 0, 40), random.uniform(-1300, 0, 40)]
    assert_exact(solution, body, np.vstack([np.column_stack([places, height]) for height in heights]))
    nodes = np.array([[4e5 + x, 6e6 + y, 0] for x, y in zip(across, random.permutation(across), strict=True)])
    assert max(solution.field(nodes).errors(body.field(nodes))) < FIELD


def test_a_basin_whose_density_has_a_pole_above_it(solve, tmp_path):
    def law(_x, _y, z):
        return -450 * (600 / (600 - z)) ** 2

    def floor(x, _y):
        return -1500 - x / 4

    vertices, triangles = cube_surface(1)
    vertices *= [4000, 3000, 1]
    vertices[:, 2] = np.where(vertices[:, 2] > 0, 0, floor(*vertices.T[:2]))
    solution = solve(write_shape(tmp_path, vertices, triangles, "-450 * (600 / (600 - z))^2"))
    basin = Columns([-4000, 0, 4000], [-3000, 0, 3000], floor, lambda *_: 0.0, law, slices=6)
    above = np.array([[0, 0, 1], [3990, -1000, 1], [-4100, 2900, 1], [1000, 500, 600], [500, 0, -1700], [0, 9e3, 0]])
    (field, tensor), (exact, exact_tensor) = field_and_tensor(solution, above), basin.field_and_tensor(above)
    assert max(field.errors(exact)) < FIELD
    assert_near(tensor, exact_tensor, TENSOR)
    within = np.array([[1500, -700, 0], [-2000, 100, -40], [3000, 2000, -2000]])
    field, tensor = field_and_tensor(solution, within)
    assert max(field.errors(basin.field(within))) < FIELD
    assert_near(-np.trace(tensor[1:], axis1=1, axis2=2) / (4 * np.pi * G), law(*within[1:].T), TENSOR)
    # ∫ law dz = -450 · 600 d / (600 + d) down to the depth d, which runs from 500 to 2500 m.
    mass = -450 * 600 * 6000 * (8000 - 2400 * np.log(3100 / 1100))
    assert solution.summary["mass"] == pytest.approx(mass, rel=1e-6)


def test_a_narrow_gaussian_in_a_shape(solve, tmp_path):
    vertices, triangles = cube_surface(1)
    blob = Blob((10.0, -8.0, 5.0), 6.0, 2000.0)
    solution = solve(write_shape(tmp_path, 50 * vertices, triangles, blob.formula()))
    points = np.vstack([blob.centre + scattered(0, 12, 5), [[0, 0, 50], [50, 50, 50]]])
    assert max(field_and_tensor(solution, points)[0].errors(blob.field(points))) < FIELD


def test_a_thin_plate(solve, tmp_path):
    half = np.array([1000.0, 700.0, 2.0])
    solution = solve(as_shape(tmp_path, tuple(half)).case)
    assert_exact(solution, prism(*half), np.vstack([half * INSIDE, half * OUTSIDE, scattered(10, 3000, 30)]))


def test_a_moon_beside_its_asteroid(solve, tmp_path):
    (vertices, triangles), centre = cube_surface(1), np.array([6000.0, 1500.0, -800.0])
    both = np.vstack([HALF * vertices, 40 * vertices + centre]), np.vstack([triangles, triangles + len(vertices)])
    solution = solve(write_shape(tmp_path, *both, DENSITY))
    densities = np.zeros((3, 3, 3))
    densities[0, 0, 2] = densities[2, 2, 0] = DENSITY
    pair = Voxels(np.sort([-HALF, HALF, centre - 40, centre + 40], axis=0).T, densities)
    # Each against its own largest value.
    assert_exact(solution, pair, HALF * OUTSIDE)
    assert_exact(solution, pair, 40 * OUTSIDE + centre)


@pytest.mark.parametrize("slope", [0.0, 0.3], ids=["level", "draped"])
def test_voxel_stations_in_rows_get_what_each_gets_alone(solve, tmp_path, slope):
    edges = [np.linspace(0, 800, 21), np.geomspace(100, 900, 19), np.linspace(-300, 0, 9)]
    model = Voxels(edges, np.random.default_rng(3).uniform(-300, 500, (20, 18, 8)))
    solution = solve(model.write(tmp_path), resolution=3)
    x, y = (each.ravel() for each in np.meshgrid(np.arange(-93, 900, 45.0), np.arange(23, 1000, 70.0)))
    rows = np.column_stack([x, y, slope * (x - y) - 20.1])
    # A step of the last bits leaves no two stations a coordinate in common.
    apart = rows * (1 + 4e-16 * np.arange(len(rows)))[:, None]
    (together, tensor), (alone, tensor_alone) = (field_and_tensor(solution, points) for points in (rows, apart))
    assert max(together.errors(alone)) < 1e-10
    assert_near(tensor, tensor_alone, 1e-8)
    assert max(together.errors(model.field(rows))) < FIELD
