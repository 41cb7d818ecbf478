"""A build with a 64-bit PetscInt gives the same field, and counts further. scripts/test-petsc64 builds and runs it."""

import os

import pytest

from gravinf_tools.cases import job
from gravinf_tools.field import scattered
from gravinf_tools.run import discretization, gravinf, set_arguments


@pytest.mark.parametrize("operator", ["matrix-free", "assembled"])
def test_the_field_is_that_of_the_usual_build(solve, lopsided, monkeypatch, operator):
    settings, points = {"solver.operator": operator}, scattered(0, 3000)
    usual = solve(lopsided, settings, degree=3, resolution=3).field(points)
    monkeypatch.setenv("GRAVINF", os.environ["GRAVINF_PETSC64"])
    wide = solve(lopsided, settings, ranks=3, degree=3, resolution=3, options=["-log_view"])
    assert "sizeof(PetscInt) 8" in wide.stdout
    assert max(wide.field(points).errors(usual)) < 1e-8


def test_more_than_2_to_the_32_unknowns_can_be_planned(monkeypatch):
    monkeypatch.setenv("GRAVINF", os.environ["GRAVINF_PETSC64"])
    mesh = set_arguments(discretization(degree=4, resolution=400))
    report = gravinf("check", job("prem"), *mesh, "--ranks", 4096).stdout
    assert int(report.partition("unknowns a rank: ")[2].split()[0]) * 4096 > 2**32
