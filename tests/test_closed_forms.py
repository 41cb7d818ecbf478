"""The closed forms judge everything else, so they are checked against the equations that they claim to solve."""

import numpy as np
import pytest

from gravinf_tools.closed_forms import LOPSIDED, PREM, G
from gravinf_tools.field import lengths, scattered

BODIES = {
    "prem": (PREM, lambda points: PREM.density(lengths(points))),
    "lopsided": (LOPSIDED, lambda points: LOPSIDED.density(points) * (lengths(points) < LOPSIDED.radius)),
}


@pytest.mark.parametrize(("body", "density"), BODIES.values(), ids=BODIES)
def test_gravity_is_minus_the_gradient_and_its_divergence_gives_the_density(body, density):
    points, step = scattered(0, 2 * body.radius, 200), 1e-6 * body.radius
    differences = [body.field(points + shift) - body.field(points - shift) for shift in step * np.eye(3)]
    gradient = np.column_stack([difference.potential for difference in differences]) / (2 * step)
    divergence = sum(difference.gravity[:, axis] for axis, difference in enumerate(differences)) / (2 * step)
    gravity = body.field(points).gravity
    np.testing.assert_allclose(-gradient, gravity, rtol=0, atol=1e-8 * np.abs(gravity).max())
    np.testing.assert_allclose(-divergence / (4 * np.pi * G), density(points), rtol=0, atol=1e-3)


@pytest.mark.parametrize("body", [PREM, LOPSIDED], ids=BODIES)
def test_the_field_is_continuous_on_the_surface_and_a_point_mass_far_away(body):
    surface = scattered(body.radius, body.radius, 50)
    assert max(body.field(surface * (1 - 1e-12)).errors(body.field(surface * (1 + 1e-12)))) < 1e-10
    far = 1e8 * surface
    np.testing.assert_allclose(body.field(far).potential, -G * body.mass / lengths(far), rtol=1e-7)
