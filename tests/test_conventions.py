"""Signs, axes and derivatives of what `sample` writes."""

import shutil

import h5py
import numpy as np
import pytest

from gravinf_tools.field import lengths, scattered
from products import LUMP, RADIUS, G, assert_near, lump, sample, sample_geographic, tensors, vectors, write_planet


def test_a_mass_to_the_north_pulls_north_and_one_to_the_east_pulls_east(lumpy):
    field = sample_geographic(lumpy, [0, 60], 0, 1.1 * RADIUS, "--anomaly")
    assert (field["g_north"] > 0).all()
    assert field["g_east"][0] > 0 > field["g_east"][1]
    assert (field["g_up"] < 0).all()
    assert (field["potential"] < 0).all()


def test_a_mirrored_model_gives_the_mirrored_field(solve, tmp_path):
    points, mirror = scattered(0, 3 * RADIUS, 200), np.array([1, -1, 1])
    fields = []
    for formula, at in [(LUMP, points), (LUMP.replace("+ 0.3", "- 0.3"), points * mirror)]:
        solution = solve(write_planet(tmp_path, formula), degree=3, resolution=2).path
        fields.append(sample(solution, at, "--anomaly", "--tensor"))
    assert_near(fields[1]["potential"], fields[0]["potential"], 1e-7)
    assert_near(vectors(fields[1]), vectors(fields[0]) * mirror, 1e-7)
    assert_near(tensors(fields[1]), tensors(fields[0]) * np.outer(mirror, mirror), 1e-7)


@pytest.mark.parametrize("body", ["lumpy", "spheroid", "small_solution"])
def test_differences_of_the_potential_give_gravity_and_those_of_gravity_the_tensor(request, body):
    solution = request.getfixturevalue(body)
    with h5py.File(solution) as file:
        radius = file.attrs["radius"]
    points, step = scattered(0, 4 * radius, 200), 1e-6 * radius
    here = sample(solution, points, "--tensor")
    for axis, shift in enumerate(step * np.eye(3)):
        ahead, behind = sample(solution, points + shift), sample(solution, points - shift)
        assert_near((ahead["potential"] - behind["potential"]) / (2 * step), -vectors(here)[:, axis], 1e-7)
        assert_near((vectors(ahead) - vectors(behind)) / (2 * step), tensors(here)[:, axis], 1e-6)


def test_the_trace_is_the_density(lumpy):
    points = scattered(0, 3 * RADIUS, 600)
    r = lengths(points)
    excess, radial = lump(points) * (r < RADIUS), 3000.0 * (r < RADIUS) + 3000.0 * (r < RADIUS / 2)
    for options, density, share in [([], radial + excess, 1e-3), (["--anomaly"], excess, 1e-2)]:
        trace = np.trace(tensors(sample(lumpy, points, "--tensor", *options)), axis1=1, axis2=2)
        assert_near(trace, -4 * np.pi * G * density, share)


def test_a_point_on_a_jump_takes_the_upper_side(lumpy):
    longitudes = np.arange(0, 360, 7.0)
    for options in [[], ["--anomaly"]]:
        on, above, below = (
            sample_geographic(lumpy, longitudes, 41, RADIUS + height, "--tensor", *options)["tuu"]
            for height in (0, 1e-3, -1e-3)
        )
        assert np.abs(on - above).max() < 1e-6 * np.abs(on - below).min()


def test_the_anomaly_is_the_field_less_the_radial_models(lumpy):
    points = scattered(RADIUS, 5 * RADIUS, 50)
    gm = G * 4 / 3 * np.pi * RADIUS**3 * 3000 * (1 + 1 / 8)
    total, anomaly = sample(lumpy, points), sample(lumpy, points, "--anomaly")
    assert_near(total["potential"] - anomaly["potential"], -gm / lengths(points), 1e-12)
    assert_near(vectors(total) - vectors(anomaly), -gm * points / lengths(points)[:, None] ** 3, 1e-12)


def test_a_body_with_no_radial_model_has_no_anomaly(small_solution, tmp_path, fail):
    copy = shutil.copy(small_solution, tmp_path)
    with h5py.File(copy, "r+") as file:
        del file["field/radial_model"]
    assert "--anomaly needs a planet's radial model" in fail(2, "sample", copy, "-", "--anomaly", stdin="x,y,z\n0,0,0")


def test_geographic_components_hold_at_the_poles_and_in_both_longitude_conventions(lumpy):
    options = ["--tensor", "--anomaly", "--units", "mgal"]
    east, west = (sample_geographic(lumpy, longitude, [-90, 17, 90], RADIUS, *options) for longitude in (270, -90))
    assert all((east[name] == west[name]).all() for name in east.dtype.names[1:])
    # At the north pole, on the meridian of 270°: east is x, north is y and up is z.
    pole = sample(lumpy, [[0, 0, RADIUS]], "--tensor", "--anomaly")
    assert_near([east[name][2] for name in ("g_east", "g_north", "g_up")], 1e5 * vectors(pole)[0], 1e-12)
    for local, fixed in zip(["tee", "tnn", "tuu", "ten", "teu", "tnu"], pole.dtype.names[-6:], strict=True):
        assert east[local][2] == pytest.approx(1e9 * pole[fixed][0], rel=1e-12)


def test_rotation_adds_columns_and_leaves_the_others(lumpy):
    points, rate, suffix = scattered(0, 2 * RADIUS, 20), 3e-4, "_with_centrifugal"
    still, turning = sample(lumpy, points, "--tensor"), sample(lumpy, points, "--tensor", "--rotation-rate", rate)
    assert all((turning[name] == still[name]).all() for name in still.dtype.names)
    outwards = points * [1, 1, 0]
    assert_near(turning["potential" + suffix] - still["potential"], -0.5 * (rate * lengths(outwards)) ** 2, 1e-12)
    assert_near(vectors(turning, suffix) - vectors(still), rate**2 * outwards, 1e-12)
    assert_near(tensors(turning, suffix) - tensors(still), [np.diag([rate**2, rate**2, 0])] * 20, 1e-12)
