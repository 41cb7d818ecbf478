"""Stokes coefficients, maps and pictures, read by the programs that users read them with."""

import shutil
from xml.etree import ElementTree

import h5py
import numpy as np
import pyshtools
import pytest
import xarray
from matplotlib.image import imread

from gravinf_tools import run
from gravinf_tools.bodies import cube_surface, write_shape
from products import RADIUS, G, assert_near, sample, sample_geographic


def stokes(solution, folder, *options):
    path = folder / "model.gfc"
    path.write_text(run.gravinf("harmonics", solution, *options).stdout)
    return pyshtools.SHGravCoeffs.from_file(str(path), format="icgem")


def make_map(solution, folder, *options):
    run.gravinf("map", solution, "-o", folder / "map.nc", *options)
    return xarray.load_dataset(folder / "map.nc")


@pytest.mark.parametrize("options", [[], ["--reference-radius", 1.3 * RADIUS]])
def test_pyshtools_reads_the_coefficients_and_gives_the_sampled_field(lumpy, tmp_path, options):
    model = stokes(lumpy, tmp_path, "--degree", 10, *options)
    longitudes, latitudes, radius = np.arange(0, 360, 20.0), np.linspace(-85, 85, 18), 1.1 * RADIUS
    up_south_east = model.expand(lat=latitudes, lon=longitudes, r=np.full(18, radius))
    field = sample_geographic(lumpy, longitudes, latitudes, radius)
    assert_near(up_south_east, np.column_stack([field["g_up"], -field["g_north"], field["g_east"]]), 1e-6)


def test_a_spheroid_has_its_zonal_coefficients(spheroid, tmp_path):
    model = stokes(spheroid, tmp_path, "--degree", 4, "--reference-radius", RADIUS / 0.8 ** (1 / 3))
    e2 = 1 - 0.8**2
    assert -np.sqrt(5) * model.coeffs[0, 2, 0] == pytest.approx(e2 / 5, rel=1e-6)
    assert -3 * model.coeffs[0, 4, 0] == pytest.approx(-3 * e2**2 / 35, rel=1e-6)
    assert model.gm == pytest.approx(G * 4 / 3 * np.pi * RADIUS**3 * 3000, rel=1e-7)


def test_degrees_beyond_the_mesh_get_a_warning(lumpy):
    assert run.gravinf("harmonics", lumpy, "--degree", 18).stderr == ""
    assert "resolves degree 18" in run.gravinf("harmonics", lumpy, "--degree", 19).stderr


def test_xarray_reads_a_global_map_that_equals_the_samples(lumpy, tmp_path):
    options = ["--anomaly", "--units", "mgal", "--rotation-rate", 1e-4]
    grid = make_map(
        lumpy, tmp_path, "--field", "potential,g_north", "--field", "teu", "--radius", 1.1e6, "--step", 15, *options
    )
    assert dict(grid.sizes) == {"longitude": 25, "latitude": 13}
    assert [grid[name].units for name in ("latitude", "g_north", "teu")] == ["degrees_north", "mGal", "1e-9 s-2"]
    field = sample_geographic(lumpy, *np.meshgrid(grid.longitude, grid.latitude), 1.1e6, "--tensor", *options)
    assert len(grid.data_vars) == 6
    for name, values in grid.data_vars.items():
        assert (values.to_numpy().ravel() == field[name]).all()


def test_a_region_may_cross_the_date_line_and_the_disturbance_is_a_difference_of_magnitudes(lumpy, tmp_path):
    grid = make_map(lumpy, tmp_path, "--field", "gravity,disturbance", "--radius", RADIUS, "--region", "170/-170/-5/5")
    assert grid.longitude[[0, -1]].to_numpy().tolist() == [170, 190]
    assert_near(grid.gravity - grid.disturbance, G * 4 / 3 * np.pi * RADIUS * 3000 * (1 + 1 / 8), 1e-12)


def test_a_level_map_covers_the_bounds_of_a_body(lumpy, tmp_path):
    copy = shutil.copy(lumpy, tmp_path)
    with h5py.File(copy, "r+") as file:
        file.attrs["bounds"] = [-1e6, -5e5, -1e6, 1e6, 0, 1e6]
    grid = make_map(copy, tmp_path, "--field", "gz", "--z", "-1.2e6", "--step", 1e5)
    assert grid.gz.sizes == {"y": 6, "x": 21}
    assert grid.gz.sel(x=3e5, y=-1e5) == sample(lumpy, [[3e5, -1e5, -1.2e6]])["gz"][0] > 0


def test_the_geoid_is_level(lumpy, tmp_path):
    grid = make_map(lumpy, tmp_path, "--field", "geoid", "--step", 30)
    on_it = sample_geographic(lumpy, *np.meshgrid(grid.longitude, grid.latitude), RADIUS + grid.geoid.to_numpy())
    assert_near(on_it["potential"], -G * 4 / 3 * np.pi * RADIUS**2 * 3000 * (1 + 1 / 8), 1e-10)


def test_a_maclaurin_spheroid_is_its_own_geoid_and_has_no_disturbance(spheroid, tmp_path):
    e = 0.6
    rate = np.sqrt(2 * np.pi * G * 3000 * (0.8 * (3 - 2 * e**2) * np.arcsin(e) / e**3 - 3 * 0.8**2 / e**2))
    grid = make_map(spheroid, tmp_path, "--field", "geoid", "--step", 30, "--rotation-rate", rate)
    assert np.abs(grid.geoid_with_centrifugal).max() < 1e-5 * RADIUS < 1e-3 * np.abs(grid.geoid).max()
    above = ["--radius", 1.2 * RADIUS, "--step", 30, "--rotation-rate", rate]
    grid = make_map(spheroid, tmp_path, "--field", "disturbance,gravity", *above)
    assert np.abs(grid.disturbance_with_centrifugal).max() < 1e-4 * grid.gravity.max()


def test_a_shape_keeps_its_origin_for_coefficients_and_its_z_for_up(solve, tmp_path):
    vertices, triangles = cube_surface(1)
    solution = solve(write_shape(tmp_path, 500 * vertices + [0, 0, 200], triangles, 2000.0), degree=4, resolution=4)
    model = stokes(solution.path, tmp_path, "--degree", 2, "--reference-radius", 1000)
    assert np.sqrt(3) * model.coeffs[0, 1, 0] == pytest.approx(200 / 1000, rel=1e-3)
    grid = make_map(solution.path, tmp_path, "--field", "gx,gz,g_east,g_up", "--z", 900, "--step", 250)
    assert (grid.g_up == grid.gz).all()
    assert (grid.g_east == grid.gx).all()


def test_a_signed_map_is_red_where_it_is_positive_and_blue_where_negative(lumpy, tmp_path):
    run.gravinf("plot", lumpy, "-o", tmp_path / "map.png", "--map", "gz")
    picture = imread(tmp_path / "map.png")
    rows, columns, _ = picture.shape
    north, south = picture[rows // 7, columns // 2], picture[2 * rows // 3, columns // 2]
    assert north[2] > north[0] + 0.2
    assert south[0] > south[2] + 0.2


@pytest.mark.parametrize(
    ("options", "texts", "images"),
    [
        (["--profile"], {"density (kg/m³)", "gravity (m/s²)", "distance from the centre (km)", "6000"}, 0),
        (["--slice", "y=2e5", "--field", "tzz"], {"tzz (E)", "x (km)", "z (km)"}, 2),
    ],
)
def test_a_vector_picture_names_its_units(lumpy, tmp_path, options, texts, images):
    run.gravinf("plot", lumpy, "-o", tmp_path / "figure.svg", *options)
    root = ElementTree.parse(tmp_path / "figure.svg").getroot()
    assert texts <= {text.strip() for text in root.itertext()}
    assert len(root.findall("{*}image")) == images


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("map -o m.nc --field gz", "give --radius"),
        ("map -o m.nc --field geoid --z 0", "not on a plane"),
        ("map -o m.nc --field geoid --step 90 --rotation-rate 1", "no geoid at"),
        ("map -o m.nc --field gz --radius 1e6 --step 1e-9", "too large"),
        ("map -o m.nc --field gz --radius nan", "positive number"),
        ("map -o m.nc --field gz --radius 1e6 --region 0/10/80/100", "latitude outside"),
        ("map -o none/m.nc --field gz --z 0", "folder does not exist"),
        ("map -o link.png --field gz --z 0", "is the solution file"),
        ("plot -o link.png --profile", "is the solution file"),
        ("plot -o figure.pdf --profile", ".png or .svg"),
        ("plot -o figure.png --slice xw", "a plane is"),
        ("harmonics --degree 100000", "--degree"),
    ],
)
def test_a_bad_request_is_refused_and_writes_nothing(lumpy, tmp_path, monkeypatch, fail, words, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "link.png").symlink_to(lumpy)
    assert cause in fail(2, *words.split(), lumpy)
    assert [path.name for path in tmp_path.iterdir()] == ["link.png"]
