"""Errors fall at the method's rates, on a density with no symmetry."""

import numpy as np
import pytest

from gravinf_tools.closed_forms import LOPSIDED
from gravinf_tools.field import scattered

INSIDE = scattered(0, LOPSIDED.radius, 4000)
OUTSIDE = scattered(LOPSIDED.radius, 5 * LOPSIDED.radius)
# Harmonics up to degree 3 decay as 1/r to 1/r⁴, so infinite elements of this degree add no error of their own.
ENOUGH_OUTWARD = 4


def rms_errors(solution, points):
    return np.array(solution.field(points).rms_errors(LOPSIDED.field(points)))


@pytest.mark.parametrize(("degree", "resolutions"), [(1, (7, 14)), (2, (7, 14)), (3, (4, 8)), (4, (2, 4))])
def test_halving_the_elements_gains_degree_plus_one_orders_in_potential_and_degree_in_gravity(
    solve, lopsided, degree, resolutions
):
    coarse, fine = (
        rms_errors(solve(lopsided, degree=degree, resolution=resolution, outward_degree=ENOUGH_OUTWARD), INSIDE)
        for resolution in resolutions
    )
    potential_rate, gravity_rate = np.log2(coarse / fine)
    assert gravity_rate == pytest.approx(degree, abs=0.4)
    # The potential may do better: at degree 2, part of its error is the curved surface's, which falls as h⁴.
    assert potential_rate > degree + 1 - 0.4


def test_the_error_falls_exponentially_with_the_degree(solve, lopsided):
    errors = np.array(
        [
            rms_errors(solve(lopsided, degree=degree, resolution=2, outward_degree=ENOUGH_OUTWARD), INSIDE)
            for degree in range(1, 9)
        ]
    )
    assert np.all(errors[1:] < errors[:-1] / 2), errors
    assert np.all(errors[-1] < [1e-6, 1e-5]), errors


def test_each_outward_degree_adds_one_harmonic_to_the_field_outside(solve, lopsided):
    errors = np.array(
        [
            rms_errors(solve(lopsided, degree=5, resolution=3, outward_degree=outward_degree), OUTSIDE)
            for outward_degree in range(1, ENOUGH_OUTWARD + 1)
        ]
    )
    assert np.all(errors[1:] < errors[:-1] / 2), errors
    assert np.all(errors[-1] < errors[-2] / 10), errors


def test_a_density_with_no_symmetry_has_its_field_everywhere_with_default_settings(solve, lopsided):
    special = LOPSIDED.radius * np.array([[0, 0, 0], [0, 0, 1], [0, 0, -1], [1, 0, 0], [3**-0.5] * 3, [0, 1e3, 0]])
    points = np.vstack([INSIDE, OUTSIDE, special])
    errors = solve(lopsided, ranks=2).field(points).errors(LOPSIDED.field(points))
    assert errors.potential < 1e-6
    assert errors.gravity < 1e-5
