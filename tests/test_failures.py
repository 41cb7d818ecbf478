"""Bad input is refused once with status 2, not converging is status 3, and neither touches an earlier result."""

import math
import tomllib

import pytest

from conftest import contents
from gravinf_tools.run import discretization, set_arguments

SPHERE = "[planet]\nlayers = [{ radius = 1000.0, density = 1.92 }]\n"


def layer(radius, density):
    return f"[planet]\nlayers = [{{ radius = {radius}, density = {density} }}]\n"


# The case's text, and what the message must name.
BAD_CASES = {
    "unknown key": (SPHERE + "[discretization]\ndegre = 2\n", ["case.toml", "line 4", "degre", "degree"]),
    "missing case": (None, ["case.toml"]),
    "missing model": ('[planet]\nmodel = "absent.nd"\n', ["absent.nd"]),
    "negative radius": (layer(-1000.0, 1.92), ["case.toml", "line 2", "radius", "-1000"]),
    "density nan": (layer(1000.0, "nan"), ["case.toml", "line 2", "density"]),
    "density with a pole": (layer(1000.0, '"1 / r"'), ["case.toml", "line 2", "density"]),
    "density undefined in one corner": (layer(1000.0, '"sqrt(1500 - x - y - z)"'), ["case.toml", "line 2", "density"]),
    "too large for PetscInt": (SPHERE + "[discretization]\ndegree = 4\nresolution = 2000\n", ["case.toml", "PetscInt"]),
}
TETRAHEDRON = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 1 4 3\n"
SHAPE = '[shape]\nfile = "body.obj"\ndensity = 1000.0\n'
# The case's text, an override that no mesh can follow, and the cause.
EXTREMES = [
    (SPHERE, "planet.layers.0.radius=1e-300", "from 1e-30 to 1e30"),
    (SPHERE, "exterior.radius=1e300", "from 1e-30 to 1e30"),
    (SPHERE, "gravitational_constant=1e300", "from 1e-30 to 1e30"),
    (SPHERE, "planet.layers=[{radius=1,density=1},{radius=1.0000000000000002,density=2}]", "must increase"),
    (SPHERE, "discretization.resolution=20001", "too large for any memory"),
    (SHAPE, "discretization.resolution=9000000000000000000", "too large for any memory"),
    (SHAPE, "exterior.poles=[0.02,0.02,0.02]", "too near a face"),
    (SHAPE, "exterior.poles=[[0.001,0.5,0.5],[0.999,0.5,0.5]]", "too near a face"),
]


@pytest.mark.parametrize(("text", "override", "cause"), EXTREMES, ids=[row[1] for row in EXTREMES])
def test_an_extreme_value_is_refused(fail, tmp_path, text, override, cause):
    (tmp_path / "body.obj").write_text(TETRAHEDRON)
    (tmp_path / "case.toml").write_text(text)
    assert cause in fail(2, "check", tmp_path / "case.toml", "--set", override)


def test_an_exterior_radius_within_rounding_of_the_surface_adds_no_sliver(solve, lopsided):
    radius = tomllib.loads(lopsided.read_text())["planet"]["layers"][-1]["radius"]
    plain, rounded = (
        solve(lopsided, {"exterior.radius": outer}, degree=2, resolution=2).summary
        for outer in (radius, math.nextafter(radius, math.inf))
    )
    assert rounded["elements"] == plain["elements"]


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(("text", "named"), BAD_CASES.values(), ids=BAD_CASES)
def test_bad_input_is_refused_once(fail, tmp_path, text, named, ranks):
    case = tmp_path / "case.toml"
    if text:
        case.write_text(text)
    message = fail(2, "solve", case, "-o", tmp_path / "out.h5", ranks=ranks).replace(str(tmp_path), "")
    assert all(word in message for word in named), message
    assert set(tmp_path.iterdir()) <= {case}


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_mesh_too_large_for_memory_is_refused_once(fail, tmp_path, ranks):
    # 15 M assembled unknowns need tens of GiB. The limit makes that too much on any machine.
    case = tmp_path / "case.toml"
    case.write_text(SPHERE + '[discretization]\ndegree = 4\nresolution = 40\n[solver]\noperator = "assembled"\n')
    message = fail(2, "solve", case, "-o", tmp_path / "out.h5", ranks=ranks, wrapper=["prlimit", f"--as={4 * 2**30}"])
    assert "case.toml, line 5: the mesh is too large for memory" in message
    assert list(tmp_path.iterdir()) == [case]


def test_check_refuses_what_solve_refuses(fail, tmp_path):
    case = tmp_path / "case.toml"
    case.write_text(layer(1000.0, '"1 / r"'))
    assert fail(2, "check", case) == fail(2, "solve", case, "-o", tmp_path / "out.h5")


@pytest.mark.parametrize("ranks", [1, 3])
def test_not_converging_leaves_an_earlier_result_untouched(fail, lopsided, earlier, ranks):
    before = contents(earlier.parent)
    mesh = set_arguments(discretization(degree=3, resolution=3))
    message = fail(3, "solve", lopsided, "-o", earlier, *mesh, "-ksp_max_it", 2, ranks=ranks)
    assert "2 iterations" in message
    assert contents(earlier.parent) == before
