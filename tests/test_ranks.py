"""The number of ranks changes nothing in the answer."""

import pytest

from gravinf_tools.cases import job
from gravinf_tools.field import scattered

COUNTS = ["elements", "infinite_elements", "unknowns"]


def assert_same(parallel, serial, ranks, reach):
    assert parallel.summary["ranks"] == ranks
    assert [parallel.summary[key] for key in COUNTS] == [serial.summary[key] for key in COUNTS]
    assert parallel.summary["mass"] == pytest.approx(serial.summary["mass"], rel=1e-12)
    points = scattered(0, reach)
    assert max(parallel.field(points).errors(serial.field(points))) < 1e-8


@pytest.mark.parametrize("settings", [{}, {"solver.operator": "assembled"}], ids=["default", "assembled"])
def test_1_3_and_7_ranks_give_one_field(solve, lopsided, settings):
    solutions = {ranks: solve(lopsided, settings, ranks=ranks, degree=3, resolution=3) for ranks in (1, 3, 7)}
    for ranks in (3, 7):
        assert_same(solutions[ranks], solutions[1], ranks, 3000)


@pytest.mark.parametrize("name", ["sphere-exact", "sphere-zero-2000"])
def test_boundary_values_are_shared_between_ranks(solve, name):
    parallel, serial = (solve(job(name), ranks=ranks, degree=3, resolution=3) for ranks in (3, 1))
    assert_same(parallel, serial, 3, 1000)


@pytest.mark.parametrize("settings", [{}, {"solver.operator": "assembled"}], ids=["default", "assembled"])
def test_ranks_may_be_left_with_no_element(solve, lopsided, settings):
    # Resolution 1 has seven parts to hand out: the central cube and six columns.
    parallel, serial = (solve(lopsided, settings, ranks=ranks, degree=3, resolution=1) for ranks in (9, 1))
    assert_same(parallel, serial, 9, 3000)
