"""PETSc's options work as in any PETSc program."""

import re
from functools import partial

import pytest

from gravinf_tools.cases import job
from gravinf_tools.field import scattered
from gravinf_tools.run import discretization, set_arguments

ASSEMBLED = {"solver.operator": "assembled"}


@pytest.fixture(scope="module")
def small(solve, lopsided):
    return partial(solve, lopsided, degree=2, resolution=4)


def preconditioner(solution):
    """The outermost type that -ksp_view printed."""
    return re.search(r"^PC Object:.*\n\s*type: (\w+)", solution.stdout, re.MULTILINE)[1]


def warnings(solution):
    return [line for line in solution.stderr.splitlines() if line.startswith("warning: ")]


def test_ksp_monitor_prints_each_iteration_once_down_to_the_tolerance(small):
    solution = small(ranks=2, options=["-ksp_monitor"])
    steps = re.findall(r"(\d+) KSP Residual norm (\S+)", solution.stdout)
    assert [int(step) for step, _ in steps] == list(range(solution.summary["iterations"] + 1))
    assert float(steps[-1][1]) <= 1e-10 * float(steps[0][1]) < float(steps[-2][1])
    assert warnings(solution) == []


def test_the_assembled_matrix_is_exactly_preallocated_and_solved_by_cg_with_gamg(small):
    solution = small(ASSEMBLED, ranks=3, options=["-ksp_view"])
    assert re.search(r"^KSP Object:.*\n\s*type: cg", solution.stdout, re.MULTILINE)
    assert preconditioner(solution) == "gamg"
    used, allocated = re.findall(r"nonzeros=(\d+), allocated nonzeros=(\d+)", solution.stdout)[-1]
    assert used == allocated


def test_another_preconditioner_takes_longer_to_the_same_field(small):
    tuned, jacobi = small(ASSEMBLED), small(ASSEMBLED, options=["-pc_type", "jacobi", "-ksp_view"])
    assert preconditioner(jacobi) == "jacobi"
    assert jacobi.summary["iterations"] > 2 * tuned.summary["iterations"]
    points = scattered(0, 3000)
    assert max(jacobi.field(points).errors(tuned.field(points))) < 1e-8
    assert warnings(jacobi) == []


def test_tuned_gamg_needs_few_iterations_on_prem(solve):
    assert solve(job("prem"), ASSEMBLED, ranks=2, degree=2, resolution=6).summary["iterations"] <= 60


def test_options_come_from_a_file(small, tmp_path):
    (tmp_path / "options").write_text("# a comment\n-pc_type jacobi\n-ksp_view\n")
    assert preconditioner(small(ASSEMBLED, ranks=2, options=["-options_file", tmp_path / "options"])) == "jacobi"


def test_options_come_from_the_environment_and_the_command_line_wins(small):
    environment = {"PETSC_OPTIONS": "-pc_type jacobi -ksp_view"}
    assert preconditioner(small(ASSEMBLED, environment=environment)) == "jacobi"
    assert preconditioner(small(ASSEMBLED, environment=environment, options=["-pc_type", "sor"])) == "sor"


def test_ksp_rtol_overrides_the_case(small):
    by_option = small({"solver.tolerance": 1e-12}, options=["-ksp_rtol", "1e-3"])
    assert by_option.summary["iterations"] == small({"solver.tolerance": 1e-3}).summary["iterations"]


def test_the_summary_has_the_true_residual_whatever_the_solver_measures(small):
    once = ["-ksp_type", "preonly", "-pc_type"]
    assert 0 < small(options=[*once, "lu"]).summary["relative_residual"] < 1e-10
    rough = small(options=[*once, "jacobi"])
    assert rough.summary["relative_residual"] > 0.1
    assert "residual" in warnings(rough)[0]
    solution = small(options=["-ksp_norm_type", "preconditioned", "-ksp_monitor_true_residual"])
    true = float(re.findall(r"true resid norm (\S+)", solution.stdout)[-1])
    assert solution.summary["relative_residual"] == pytest.approx(true, rel=1e-2)


def test_an_unused_option_gets_one_warning(small):
    (warning,) = warnings(small(ranks=2, options=["-ksp_monitr"]))
    assert "-ksp_monitr" in warning


@pytest.mark.parametrize("ranks", [1, 3])
def test_an_unknown_preconditioner_is_bad_input(fail, lopsided, tmp_path, ranks):
    mesh = set_arguments(discretization(degree=2, resolution=2))
    assert "jacobbi" in fail(2, "solve", lopsided, "-o", tmp_path / "out.h5", *mesh, "-pc_type", "jacobbi", ranks=ranks)


@pytest.mark.parametrize(
    ("status", "options"),
    [(2, ["-options_file", "absent"]), (3, ["-ksp_error_if_not_converged", "-ksp_max_it", 1])],
)
def test_an_error_of_petsc_has_the_status_of_its_kind(fail, lopsided, tmp_path, status, options):
    mesh = set_arguments(discretization(degree=2, resolution=2))
    assert "PETSc" in fail(status, "solve", lopsided, "-o", tmp_path / "out.h5", *mesh, *options)


def test_our_phases_are_stages_of_log_view(small):
    stages = re.findall(r"^--- Event Stage \d+: (.*)", small(ranks=2, options=["-log_view"]).stdout, re.MULTILINE)
    assert {"mesh", "partition", "assemble", "setup", "solve", "write"} <= {stage.strip().lower() for stage in stages}
